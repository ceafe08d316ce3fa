"""The driver's part in a sweep. It handles shards and files' names; bytes only for workers without the store."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from precompute.store import merging
from precompute.store.compaction import ROUNDS, Compactor, remove_leftovers
from precompute.store.dataset import Dataset, Values
from precompute.store.inspection import first_line
from precompute.store.layout import partition_folder
from precompute.store.reader import StoreReader, passed_over
from precompute.sweep import dispatch
from precompute.sweep.access import Host
from precompute.sweep.plan import Plan
from precompute.sweep.shard import SHORTEST_SECONDS, Cutter
from precompute.sweep.survey import Held, Survey
from precompute.sweep.target import Report
from precompute.sweep.tasks import Compute, Delivery, Inquiry, Merge, commit_all
from precompute.sweep.workers import Workers

_CARRIED_MERGES = 4  # at once: their parts pass through the driver's and the scheduler's memory


@dataclass
class _Partition:
    """Its new files in the order of their keys, though shards finish in any."""

    dataset: Dataset
    values: Values
    awaited: deque[Compute] = field(default_factory=deque)
    early: dict[Compute, dict[str, int]] = field(default_factory=dict)
    unmerged: dict[str, int] = field(default_factory=dict)

    def full_runs(self, task: Compute, files: dict[str, int]) -> Iterator[list[str]]:
        self.early[task] = files
        while self.awaited and self.awaited[0] in self.early:
            self.unmerged |= self.early.pop(self.awaited.popleft())
        for run in list(merging.packed(self.unmerged.items()))[:-1]:
            for name in run:
                del self.unmerged[name]
            yield run


class Driver:
    def __init__(self, plan: Plan, reader: StoreReader, host: Host, report: Report) -> None:
        self._plan, self._reader, self._host, self._report = plan, reader, host, report
        self._cutter = Cutter(plan)
        self._partitions: dict[str, _Partition] = {}
        self._again: deque[Compute] = deque()
        self._merges: deque[Merge] = deque()
        self._merges_to_carry: deque[Merge] = deque()
        self._carried = 0
        self._seconds_done = 0.0
        self._fresh: dict[str, set[str]] = defaultdict(set)
        self.most_shards = min(plan.missing, math.ceil(plan.seconds / SHORTEST_SECONDS))
        self.computed = 0
        self.failures: list[tuple[int, str]] = []  # the rows of each failed shard, and why
        self._failed = 0

    def run(self, workers: Workers) -> None:
        self._work(workers)
        partitions = self._partitions.items()
        compactors = {folder: Compactor(self._reader, each.dataset, each.values) for folder, each in partitions}
        for _ in range(ROUNDS):
            for folder, each in partitions:
                self._merges += (
                    Merge(each.dataset, each.values, names, self._fresh[folder].issuperset(names))
                    for names in compactors[folder].merges()
                )
            if not self._merges:
                break
            self._work(workers)
        for folder in self._partitions:
            remove_leftovers(self._reader.store, folder)

    def _work(self, workers: Workers) -> None:
        for task, outcome in dispatch.outcomes(workers, self._host, self._next_task):
            if isinstance(task, Compute):
                self._computed(task, outcome)
            else:
                self._merged(task, outcome)

    def _next_task(self, threads: int) -> Compute | Merge | None:
        if self._again:
            return self._again.popleft()
        if self._merges and self._host.has_guests:
            return self._merges.popleft()
        if (waiting := self._merges_to_carry or self._merges) and self._carried < _CARRIED_MERGES:
            self._carried += 1
            return self._with_parts(waiting.popleft())
        if self._cutter.finished:
            return None
        dataset, partition, shard = self._cutter.cut(threads)
        task = Compute(shard, partition_folder(dataset, partition))
        self._partitions.setdefault(task.folder, _Partition(dataset, partition)).awaited.append(task)
        return task

    def _with_parts(self, task: Merge) -> Merge:
        files = [f"{task.folder}/{name}" for name in task.names]
        with suppress(OSError), self._reader.store.opened(files) as paths:
            return replace(task, parts={path.name: path.read_bytes() for path in paths})
        return replace(task, parts={})  # another process has merged them

    def _computed(self, task: Compute, outcome: Delivery | BaseException) -> None:
        rows, partition, files = len(task.shard.ranks), self._partitions[task.folder], {}
        if isinstance(outcome, BaseException):
            self.failures.append((rows, f"{task.shard}: {type(outcome).__name__}: {first_line(outcome)}"))
            self._failed += rows
        elif self._received(task.folder, outcome, fresh=True):
            self.computed, files = self.computed + rows, outcome.files
            self._cutter.took(task.shard, outcome.seconds)
        else:
            self._again.append(task)
            return
        runs = partition.full_runs(task, files)
        self._merges += (Merge(partition.dataset, partition.values, run, True) for run in runs if len(run) > 1)
        self._seconds_done += task.shard.seconds
        self._report(self.computed + self._failed, self._plan.missing, self._seconds_done / self._plan.seconds)

    def _merged(self, task: Merge, outcome: Delivery | BaseException | None) -> None:
        self._carried -= task.parts is not None
        if isinstance(outcome, BaseException):
            cause = f"{type(outcome).__name__}: {first_line(outcome)}"
            passed_over(f"files in {self._reader.store.shown(task.folder)} were not merged ({cause}); no row is lost")
        elif outcome is None or not self._received(task.folder, outcome, fresh=task.fresh):
            self._merges_to_carry.append(task)
        else:
            self._fresh[task.folder].difference_update(set(task.names) - outcome.files.keys())

    def _received(self, folder: str, delivery: Delivery, *, fresh: bool) -> bool:
        """False if it went to another store."""
        if delivery.answer is not None and not self._host.confirms(delivery.answer):
            return False
        commit_all(self._reader.store, folder, delivery.uncommitted, delivery.replaced)
        if fresh:
            self._fresh[folder].update(delivery.files)
        return True


def surveyed_by_workers(workers: Workers, host: Host, surveys: list[Survey]) -> dict[Survey, Held | None]:
    """Those that a worker with the store has answered. No worker is waited for."""
    waiting, found = deque(surveys if workers.threads() else ()), {}
    for task, outcome in dispatch.outcomes(workers, host, lambda _: Inquiry(waiting.popleft()) if waiting else None):
        if isinstance(outcome, tuple) and host.confirms(outcome[0]):
            found[task.survey] = outcome[1]
    return found
