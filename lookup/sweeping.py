"""Filling and keeping a store, from Python."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from lookup.options import (
    STORE,
    flag,
    number,
    place,
)
from lookup.printing.progress import progress_bar
from lookup.results import Result
from precompute.datasets.registry import DATASETS, SPECS
from precompute.model import checks
from precompute.model.limits import MAX_SAMPLE
from precompute.store import compaction, info, verification
from precompute.store.backends import store_at
from precompute.store.layout import StorePath, store_root
from precompute.sweep import run
from precompute.sweep.job import grids_of, job_or_grid, read_job
from precompute.sweep.target import check_target

if TYPE_CHECKING:
    from distributed import Client

_Store = Annotated[StorePath, STORE]


@dataclass(frozen=True)
class StoreInfo(info.StoreInfo, Result):
    """The report of `precompute`, as a result that prints."""


@dataclass(frozen=True)
class Verification(verification.Verification, Result):
    """The report of `precompute`, as a result that prints."""


@dataclass(frozen=True)
class Compaction(compaction.Compaction, Result):
    """The report of `precompute`, as a result that prints."""


@dataclass(frozen=True)
class SweepSummary(run.SweepSummary, Result):
    """The report of `precompute`, as a result that prints."""


def sweep(
    job: str | os.PathLike[str] | Mapping[str, object] | None = None,
    *,
    store: _Store = None,
    workers: Annotated[int | None, number("Local worker processes (default: one a core).", "N")] = None,
    scheduler: Annotated[str | None, place("A running Dask scheduler.", "ADDRESS")] = None,
    scheduler_file: Annotated[str | os.PathLike[str] | None, place("A running Dask scheduler's file.", "FILE")] = None,
    client: "Client | None" = None,
    dry_run: Annotated[bool, flag("Count and estimate; compute nothing.")] = False,
    progress: bool = True,
    **grid: object,
) -> SweepSummary:
    """Compute and store the rows of a job that the store lacks.

    The job is a TOML file, a dictionary with the same keys, or those keys as arguments:
    `sweep(n="5:30", k=[1, 2, 3])`. It runs on a new local cluster of `workers` processes (default: one a
    core), or on a scheduler or client of yours. A script needs `if __name__ == "__main__":` for the former.
    Shards that fail are named in the summary; the others are kept.
    """
    grids = grids_of(read_job(job_or_grid(job, grid), SPECS))
    opened = store_at(store_root(store), patient=not dry_run)
    target = check_target(workers, scheduler, scheduler_file, client)
    with progress_bar("rows", shown=progress) as report:
        return SweepSummary(**vars(run.run_sweep(grids, opened, target, dry_run=dry_run, report=report)))


def store_info(store: _Store = None) -> StoreInfo:
    """Rows, files and bytes, by partition."""
    return StoreInfo(**vars(info.describe(store_at(store_root(store)), DATASETS.values())))


def verify_store(
    store: _Store = None,
    *,
    repair: Annotated[bool, flag("Set bad files aside.")] = False,
    sample: Annotated[int, number("Also compute this many random rows by the second proof.", "N")] = 0,
) -> Verification:
    """Check every file's hash and every row's invariants, and compute `sample` random rows by the second proof.

    With `repair`, files with a problem move to the store's quarantine folder. A path that holds no store raises
    `StoreError`.
    """
    sample = checks.count("sample", sample, 0, MAX_SAMPLE)
    opened = store_at(store_root(store), patient=True)
    return Verification(**vars(verification.verify(opened, DATASETS.values(), repair=repair, sample=sample)))


def compact_store(store: _Store = None) -> Compaction:
    """Merge small files. Safe while others read and sweep."""
    return Compaction(**vars(compaction.compact(store_at(store_root(store), patient=True), DATASETS.values())))
