"""Filling and keeping a store, from Python."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

from lookup.options import (
    STORE,
    flag,
    number,
    place,
)
from lookup.printing.progress import progress_bar
from lookup.printing.summary import Result, Summary
from precompute.datasets.registry import DATASETS, SPECS
from precompute.model import checks
from precompute.model.limits import MAX_SAMPLE
from precompute.model.wording import file_size, plural
from precompute.store import compaction, info, layout, verification
from precompute.store.backends import store_at
from precompute.store.layout import StorePath, store_root
from precompute.sweep import run
from precompute.sweep.job import grids_of, job_or_grid, read_job
from precompute.sweep.target import check_target

if TYPE_CHECKING:
    from distributed import Client

_Store = Annotated[StorePath, STORE]
_FAILURES_SHOWN = 20


@dataclass(frozen=True)
class StoreInfo(info.StoreInfo, Result):
    def _summary(self) -> Summary:
        title = f"{self.store}: {plural(self.rows, 'row')} in {plural(self.files, 'file')}, {file_size(self.bytes)}"
        rows = [
            [f"{p.dataset}/{p.partition}", f"{p.rows:,}", f"{p.files:,}", file_size(p.bytes)] for p in self.partitions
        ]
        notes = [f"Format version {self.format_version}, numerics version {self.numerics_version}."]
        if self.damaged_files:
            notes.append(f"{plural(self.damaged_files, 'damaged file')} not counted; run `exactcrit store verify`.")
        if self.retired_files:
            notes.append(f"{plural(self.retired_files, 'file')} of other numerics not counted; sweep again.")
        return Summary(title, [["partition", "rows", "files", "size"], *rows] if rows else [], notes)


@dataclass(frozen=True)
class Verification(verification.Verification, Result):
    def _summary(self) -> Summary:
        sampled = f", {plural(self.sampled, 'row')} computed again" if self.sampled else ""
        found = plural(len(self.problems), "problem")
        notes = [str(problem) for problem in self.problems]
        if self.set_aside:
            moved = plural(self.set_aside, "file")
            notes.append(f"Moved {moved} to {self.store}/{layout.QUARANTINE}; a sweep computes their rows again.")
        elif self.problems:
            notes.append("With --repair these files are set aside.")
        if self.litter:
            notes.append(f"Ignored {plural(len(self.litter), 'file')} left by copying, such as {self.litter[0]}.")
        return Summary(f"Checked {plural(self.files, 'file')} of {self.store}{sampled}: {found}.", notes=notes)


@dataclass(frozen=True)
class Compaction(compaction.Compaction, Result):
    def _summary(self) -> Summary:
        return Summary(f"Compacted {self.store}: {plural(self.files_before, 'file')} before, {self.files_after:,} now.")


@dataclass(frozen=True)
class SweepSummary(run.SweepSummary, Result):
    def _summary(self) -> Summary:
        found = f"{plural(self.requested, 'row')} requested, {self.skipped:,} already stored"
        if self.dry_run:
            duration = timedelta(seconds=min(math.ceil(self.estimated_seconds), 10**13))
            estimate = f"Estimate: {duration} on one core, {file_size(self.estimated_bytes)} on disk."
            return Summary(f"Dry run for {self.store}: {found}, {self.missing:,} missing.", notes=[estimate])
        failed = f", {self.failed:,} failed" if self.failed else ""
        title = f"Swept {self.store} in {self.seconds:.1f} s: {found}, {self.computed:,} computed{failed}."
        notes = [f"Failed: {failure}" for failure in self.failures[:_FAILURES_SHOWN]]
        if len(self.failures) > _FAILURES_SHOWN:
            notes.append(f"And {plural(len(self.failures) - _FAILURES_SHOWN, 'more shard')}.")
        return Summary(title, notes=notes)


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
    return Verification(
        **vars(
            verification.verify(
                store_at(store_root(store), patient=True), DATASETS.values(), repair=repair, sample=sample
            )
        )
    )


def compact_store(store: _Store = None) -> Compaction:
    """Merge small files. Safe while others read and sweep."""
    return Compaction(**vars(compaction.compact(store_at(store_root(store), patient=True), DATASETS.values())))
