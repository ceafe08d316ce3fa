"""A sweep from start to end: plan, compute what is missing, merge."""

import time
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from precompute.model.errors import StoreError
from precompute.model.serialisable import Serialisable
from precompute.store.backends.base import Store
from precompute.store.reader import StoreReader
from precompute.sweep.access import Host, hosting
from precompute.sweep.grid import Grid
from precompute.sweep.plan import Plan
from precompute.sweep.survey import Held, Survey
from precompute.sweep.target import Report, Target

if TYPE_CHECKING:
    from precompute.sweep.workers import Workers

# With fewer stored values to look through, about two million constants, the driver is done before Dask is imported.
_SURVEYED_BY_DRIVER = 40_000_000
_SURVEY_THREADS = 4


@dataclass(frozen=True)
class SweepSummary(Serialisable):
    """Of `requested` rows, `skipped` were in the store and `missing` were not. Estimates are for one core."""

    store: str
    dry_run: bool
    requested: int
    skipped: int
    missing: int
    computed: int
    failed: int
    failures: tuple[str, ...]
    seconds: float
    estimated_seconds: float
    estimated_bytes: int


def run_sweep(grids: list[Grid], store: Store, target: Target, *, dry_run: bool, report: Report) -> SweepSummary:
    started = time.monotonic()
    reader = StoreReader(store)
    computed, failures = 0, list[tuple[int, str]]()
    with ExitStack() as stack:
        means = _Means(store, target, stack)
        plan = Plan(grids, reader, means.survey_here if dry_run else means.survey)
        if plan.missing and not dry_run:
            from precompute.sweep.driver import Driver  # Dask is slow to import, and a full store needs none

            host = means.host
            report(0, plan.missing, 0.0)
            driver = Driver(plan, reader, host, report)
            driver.run(means.workers(driver.most_shards))
            computed, failures = driver.computed, driver.failures
    return SweepSummary(
        store=str(store.root),
        dry_run=dry_run,
        requested=plan.requested,
        skipped=plan.requested - plan.missing,
        missing=plan.missing,
        computed=computed,
        failed=sum(rows for rows, _ in failures),
        failures=tuple(message for _, message in failures),
        seconds=time.monotonic() - started,
        estimated_seconds=plan.seconds,
        estimated_bytes=round(plan.bytes),
    )


class _Means:
    """The proof of access and the cluster, each set up when it is first needed."""

    def __init__(self, store: Store, target: Target, stack: ExitStack) -> None:
        self._store, self._target, self._stack = store, target, stack
        self._workers: Workers | None = None

    @cached_property
    def host(self) -> Host:
        from precompute.sweep.local_cluster import refuse_in_starting_worker

        refuse_in_starting_worker()
        return self._stack.enter_context(hosting(self._store))

    def workers(self, shards: int) -> "Workers":
        from precompute.sweep.cluster import connected

        self._workers = self._workers or self._stack.enter_context(connected(self._target, shards))
        return self._workers

    def survey(self, surveys: list[Survey]) -> Iterable[tuple[Survey, Held | None]]:
        if self._target.is_local or sum(survey.values for survey in surveys) <= _SURVEYED_BY_DRIVER:
            return self.survey_here(surveys)
        from precompute.sweep.driver import surveyed_by_workers

        try:
            host = self.host
        except StoreError:  # a job may well be finished in a store that is read-only
            return self.survey_here(surveys)
        found = surveyed_by_workers(self.workers(len(surveys)), host, surveys)
        return [*found.items(), *self.survey_here([survey for survey in surveys if survey not in found])]

    def survey_here(self, surveys: list[Survey]) -> Iterable[tuple[Survey, Held | None]]:
        return zip(
            surveys, self._store.each(lambda survey: survey.of(self._store), surveys, _SURVEY_THREADS), strict=True
        )
