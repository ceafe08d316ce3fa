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
from precompute.sweep.access import AccessCheck, checking_access
from precompute.sweep.grid import Grid
from precompute.sweep.plan import Plan
from precompute.sweep.survey import StoredKeys, Survey
from precompute.sweep.target import Report, Target

if TYPE_CHECKING:
    from precompute.sweep.driver import FailedShard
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
    """Compute the keys of the grids that the store lacks; in a dry run, only count them and estimate their cost."""
    started = time.monotonic()
    reader = StoreReader(store)
    computed = 0
    failures: list[FailedShard] = []
    with ExitStack() as stack:
        resources = _Resources(store, target, stack)
        run_surveys = resources.survey_on_driver if dry_run else resources.survey
        plan = Plan(grids, reader, run_surveys)
        if plan.missing and not dry_run:
            from precompute.sweep.driver import Driver  # Dask is slow to import, and a full store needs none

            access_check = resources.access_check  # a store that cannot be written is refused before any progress
            report(0, plan.missing, 0.0)
            driver = Driver(plan, reader, access_check, report)
            driver.run(resources.workers(driver.most_shards))
            computed = driver.computed
            failures = driver.failures
    return SweepSummary(
        store=str(store.root),
        dry_run=dry_run,
        requested=plan.requested,
        skipped=plan.requested - plan.missing,
        missing=plan.missing,
        computed=computed,
        failed=sum(failure.rows for failure in failures),
        failures=tuple(failure.message for failure in failures),
        seconds=time.monotonic() - started,
        estimated_seconds=plan.seconds,
        estimated_bytes=round(plan.bytes),
    )


class _Resources:
    """The proof of access and the cluster, each set up when it is first needed."""

    def __init__(self, store: Store, target: Target, stack: ExitStack) -> None:
        self._store = store
        self._target = target
        self._stack = stack
        self._workers: Workers | None = None

    @cached_property
    def access_check(self) -> AccessCheck:
        from precompute.sweep.local_cluster import refuse_in_starting_worker

        refuse_in_starting_worker()
        return self._stack.enter_context(checking_access(self._store))

    def workers(self, most_tasks: int) -> "Workers":
        """Return the cluster's workers. A new local cluster gets no more than there can be tasks."""
        from precompute.sweep.cluster import connected

        if self._workers is None:
            self._workers = self._stack.enter_context(connected(self._target, most_tasks))
        return self._workers

    def survey(self, surveys: list[Survey]) -> Iterable[tuple[Survey, StoredKeys | None]]:
        """Return each survey with its result. A running cluster does them if they are large."""
        if self._target.is_local or sum(survey.values for survey in surveys) <= _SURVEYED_BY_DRIVER:
            return self.survey_on_driver(surveys)
        from precompute.sweep.driver import survey_on_workers

        try:
            access_check = self.access_check
        except StoreError:  # a job may well be finished in a store that is read-only
            return self.survey_on_driver(surveys)
        found = survey_on_workers(self.workers(len(surveys)), access_check, surveys)
        left = [survey for survey in surveys if survey not in found]
        return [*found.items(), *self.survey_on_driver(left)]

    def survey_on_driver(self, surveys: list[Survey]) -> Iterable[tuple[Survey, StoredKeys | None]]:
        """Return each survey with its result, found in this process."""
        results = self._store.each(lambda survey: survey.run(self._store), surveys, _SURVEY_THREADS)
        return zip(surveys, results, strict=True)
