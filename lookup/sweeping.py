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

    The work runs on a new local Dask cluster, or on your own. A script that starts a local one needs ``if __name__ ==
    "__main__":``, because each worker imports it.

    Parameters
    ----------
    job : path or mapping, optional
        A TOML job file, or a dictionary with the same keys.
    **grid : optional
        The keys of a job, in place of `job`, such as ``n="5:30"`` or ``k=[1, 2, 3]``.
    client : distributed.Client, optional
        Your own client, which is left open.
    store : path or URL, optional

    Returns
    -------
    summary
        Of the `requested` rows, `skipped` were in the store and `missing` were not. Of those, `computed` are now stored
        and `failed` are not; `failures` says why. `estimated_seconds` is for one core.

    Examples
    --------
    >>> summary = exactcrit.sweep(n="5:30", k=[1, 2, 3], store="store", dry_run=True)
    >>> summary.requested, summary.missing
    (78, 78)
    """
    grids = grids_of(read_job(job_or_grid(job, grid), SPECS))
    opened = store_at(store_root(store), patient=not dry_run)
    target = check_target(workers, scheduler, scheduler_file, client)
    with progress_bar("rows", shown=progress) as report:
        return SweepSummary(**vars(run.run_sweep(grids, opened, target, dry_run=dry_run, report=report)))


def store_info(store: _Store = None) -> StoreInfo:
    """Count the rows, files and bytes of a store.

    Parameters
    ----------
    store : path or URL, optional

    Returns
    -------
    report
        `rows`, `files` and `bytes`, in all and for each of the `partitions`. It also counts `damaged_files`, and
        `retired_files`, which other numerics made.

    Examples
    --------
    >>> exactcrit.store_info("example-store").damaged_files
    0
    """
    return StoreInfo(**vars(info.describe(store_at(store_root(store)), DATASETS.values())))


def verify_store(
    store: _Store = None,
    *,
    repair: Annotated[bool, flag("Set bad files aside.")] = False,
    sample: Annotated[int, number("Also compute this many random rows by the second proof.", "N")] = 0,
) -> Verification:
    """Check the hash of every file in a store, and the invariants of every row.

    Parameters
    ----------
    store : path or URL, optional
    repair
        They move to the store's folder quarantine, and a sweep then computes their rows again.

    Returns
    -------
    report
        `ok` says whether all is well, and `problems` lists what is not.

    Raises
    ------
    StoreError
        If the path holds no store.

    Examples
    --------
    >>> exactcrit.verify_store("example-store", sample=3).ok
    True
    """
    sample = checks.count("sample", sample, 0, MAX_SAMPLE)
    opened = store_at(store_root(store), patient=True)
    return Verification(**vars(verification.verify(opened, DATASETS.values(), repair=repair, sample=sample)))


def compact_store(store: _Store = None) -> Compaction:
    """Merge a store's small files. Others may read and sweep meanwhile.

    Parameters
    ----------
    store : path or URL, optional

    Returns
    -------
    report
        The numbers `files_before` and `files_after`.

    Examples
    --------
    >>> report = exactcrit.compact_store("example-store")
    >>> report.files_after <= report.files_before
    True
    """
    return Compaction(**vars(compaction.compact(store_at(store_root(store), patient=True), DATASETS.values())))
