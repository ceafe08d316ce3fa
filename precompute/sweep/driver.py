"""The driver's part in a sweep. It handles shards and files' names; bytes only for workers without the store."""

import math
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from precompute.store import merging
from precompute.store.compaction import ROUNDS, Compactor, remove_leftovers
from precompute.store.dataset import Dataset, Values
from precompute.store.inspection import first_line
from precompute.store.layout import partition_folder
from precompute.store.reader import StoreReader, passed_over
from precompute.sweep.access import AccessCheck
from precompute.sweep.dispatch import run_tasks
from precompute.sweep.plan import Plan
from precompute.sweep.shard import SHORTEST_SECONDS, ShardCutter
from precompute.sweep.survey import StoredKeys, Survey
from precompute.sweep.target import Report
from precompute.sweep.tasks import ComputeTask, Delivery, MergeTask, SurveyTask, commit_all
from precompute.sweep.workers import Workers

# A relayed merge is one whose parts the driver sends to a worker without the store.
_MOST_RELAYED_MERGES = 4  # at once: their parts pass through the driver's and the scheduler's memory


class FailedShard(NamedTuple):
    rows: int
    message: str


@dataclass
class _Partition:
    """The new files of a partition, put in the order of their keys though shards finish in any.

    Files are held by name, with the number of their values.
    """

    dataset: Dataset
    values: Values
    awaited: deque[ComputeTask] = field(default_factory=deque)  # in the order of their keys
    finished_early: dict[ComputeTask, dict[str, int]] = field(default_factory=dict)
    unmerged: dict[str, int] = field(default_factory=dict)

    def add_files(self, task: ComputeTask, files: dict[str, int]) -> list[MergeTask]:
        """Note a finished shard's files, and return a merge for each run of neighbours that now fills a file."""
        self.finished_early[task] = files
        while self.awaited and self.awaited[0] in self.finished_early:
            self.unmerged |= self.finished_early.pop(self.awaited.popleft())
        full_runs = list(merging.packed(self.unmerged.items()))[:-1]  # the last run may still grow
        for run in full_runs:
            for name in run:
                del self.unmerged[name]
        return [MergeTask(self.dataset, self.values, run, fresh=True) for run in full_runs if len(run) > 1]


class Driver:
    """Hands out a plan's shards and the merges of their files, and counts what comes back."""

    def __init__(self, plan: Plan, reader: StoreReader, access_check: AccessCheck, report: Report) -> None:
        self._plan = plan
        self._reader = reader
        self._access_check = access_check
        self._report = report
        self._cutter = ShardCutter(plan)
        self._partitions: dict[str, _Partition] = {}  # by folder
        self._fresh_files: dict[str, set[str]] = defaultdict(set)  # by folder: those with this sweep's rows alone
        self._shards_to_repeat: deque[ComputeTask] = deque()
        self._merges: deque[MergeTask] = deque()
        self._merges_to_relay: deque[MergeTask] = deque()
        self._relays_running = 0
        self._seconds_done = 0.0  # as the plan estimates them
        self._failed_rows = 0
        self.most_shards = min(plan.missing, math.ceil(plan.seconds / SHORTEST_SECONDS))
        self.computed = 0
        self.failures: list[FailedShard] = []

    def run(self, workers: Workers) -> None:
        """Compute the missing rows, and then compact the partitions that got any."""
        self._run_until_idle(workers)
        self._compact(workers)
        for folder in self._partitions:
            remove_leftovers(self._reader.store, folder)

    def _compact(self, workers: Workers) -> None:
        compactors = {
            folder: Compactor(self._reader, partition.dataset, partition.values)
            for folder, partition in self._partitions.items()
        }
        for _ in range(ROUNDS):
            for folder, partition in self._partitions.items():
                for names in compactors[folder].merges():
                    fresh = self._fresh_files[folder].issuperset(names)
                    self._merges.append(MergeTask(partition.dataset, partition.values, names, fresh=fresh))
            if not self._merges:
                return
            self._run_until_idle(workers)

    def _run_until_idle(self, workers: Workers) -> None:
        for task, outcome in run_tasks(workers, self._access_check, self._next_task):
            if isinstance(task, ComputeTask):
                self._finish_shard(task, outcome)
            else:
                self._finish_merge(task, outcome)

    def _next_task(self, threads: int) -> ComputeTask | MergeTask | None:
        """Return the most urgent task, or None if there is none for now."""
        if self._shards_to_repeat:
            return self._shards_to_repeat.popleft()
        if self._merges and self._access_check.workers_have_store:
            return self._merges.popleft()
        to_relay = self._merges_to_relay or self._merges
        if to_relay and self._relays_running < _MOST_RELAYED_MERGES:
            self._relays_running += 1
            return self._with_parts(to_relay.popleft())
        if self._cutter.finished:
            return None
        dataset, partition, shard = self._cutter.cut(threads)
        task = ComputeTask(shard, partition_folder(dataset, partition))
        self._partitions.setdefault(task.folder, _Partition(dataset, partition)).awaited.append(task)
        return task

    def _with_parts(self, task: MergeTask) -> MergeTask:
        """Return the merge with the bytes of its files, for a worker without the store."""
        files = [f"{task.folder}/{name}" for name in task.names]
        with suppress(OSError), self._reader.store.opened(files) as paths:
            return replace(task, parts={path.name: path.read_bytes() for path in paths})
        return replace(task, parts={})  # another process has merged them

    def _finish_shard(self, task: ComputeTask, outcome: Delivery | BaseException) -> None:
        rows = len(task.shard.ranks)
        if isinstance(outcome, BaseException):
            self.failures.append(FailedShard(rows, f"{task.shard}: {_cause(outcome)}"))
            self._failed_rows += rows
            files = {}
        elif self._accept(task.folder, outcome, fresh=True):
            self.computed += rows
            self._cutter.record_time(task.shard, outcome.seconds)
            files = outcome.files
        else:
            self._shards_to_repeat.append(task)
            return
        self._merges.extend(self._partitions[task.folder].add_files(task, files))
        self._seconds_done += task.shard.seconds
        self._report(self.computed + self._failed_rows, self._plan.missing, self._seconds_done / self._plan.seconds)

    def _finish_merge(self, task: MergeTask, outcome: Delivery | BaseException | None) -> None:
        if task.parts is not None:
            self._relays_running -= 1
        if isinstance(outcome, BaseException):
            folder = self._reader.store.shown(task.folder)
            passed_over(f"files in {folder} were not merged ({_cause(outcome)}); no row is lost")
        elif outcome is not None and self._accept(task.folder, outcome, fresh=task.fresh):
            replaced = set(task.names) - outcome.files.keys()
            self._fresh_files[task.folder] -= replaced
        else:
            self._merges_to_relay.append(task)

    def _accept(self, folder: str, delivery: Delivery, *, fresh: bool) -> bool:
        """Commit what the worker could not. Return False if the worker has written to another store."""
        if delivery.answer is not None and not self._access_check.confirm(delivery.answer):
            return False
        commit_all(self._reader.store, folder, delivery.uncommitted, delivery.replaced)
        if fresh:
            self._fresh_files[folder].update(delivery.files)
        return True


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {first_line(error)}"


def survey_on_workers(
    workers: Workers, access_check: AccessCheck, surveys: list[Survey]
) -> dict[Survey, StoredKeys | None]:
    """Return the results of those surveys that reached a worker with the store. No worker is waited for."""
    waiting: deque[Survey] = deque()
    if workers.threads() > 0:
        waiting.extend(surveys)

    def next_task(threads: int) -> SurveyTask | None:
        if not waiting:
            return None
        return SurveyTask(waiting.popleft())

    found = {}
    for task, outcome in run_tasks(workers, access_check, next_task):
        if outcome is None or isinstance(outcome, BaseException):
            continue
        answer, stored_keys = outcome
        if access_check.confirm(answer):
            found[task.survey] = stored_keys
    return found
