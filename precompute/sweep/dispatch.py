"""Keeping a Dask cluster supplied with tasks."""

import math
import os
import pickle
import queue
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, groupby, islice
from typing import Any, Generic, TypeVar

from distributed import Future

from precompute.model.errors import SweepError
from precompute.store.waiting import announce
from precompute.sweep.access import AccessCheck
from precompute.sweep.dask_internals import pickled
from precompute.sweep.tasks import MergeTask, PackedTask, Task
from precompute.sweep.workers import Workers, scheduler_needed

_Task = TypeVar("_Task", bound=Task)

_TASKS_PER_THREAD = 3
# An adaptive cluster grows by the work that its scheduler sees waiting, so it must see more than threads can take.
_SPARE_TASKS = 32
_BATCHES_TO_FILL = 16  # a large cluster; one call for each task would leave it idle for seconds
_RECOUNT_SECONDS = 1.0  # between counts of the cluster's threads
_LISTEN_SECONDS = 5.0  # between looks at the workers' heartbeats
_RESULT_SECONDS = 20  # to wait for the result of a finished task
_NO_RESULT_YET = object()


def run_tasks(
    workers: Workers, access_check: AccessCheck, next_task: Callable[[int], _Task | None]
) -> Iterator[tuple[_Task, Any]]:
    """Yield each task with its result, or with the error that it failed with twice.

    `next_task` is told the number of the cluster's threads, and returns None if it has nothing for now. It is asked
    again after each result, until the cluster has no task left.
    """
    submitted = _SubmittedTasks[_Task](workers, access_check)
    threads = -1  # not counted yet
    counted_at = -math.inf
    listened_at = time.monotonic()
    try:
        while True:
            if time.monotonic() - counted_at > _RECOUNT_SECONDS:
                threads = _count_threads(workers, before=threads)
                counted_at = time.monotonic()
            if time.monotonic() - listened_at > _LISTEN_SECONDS:
                workers.listen()
                submitted.reroute()
                listened_at = time.monotonic()

            room = _TASKS_PER_THREAD * threads + _SPARE_TASKS - len(submitted.tasks)
            new_tasks = islice(iter(partial(next_task, threads), None), max(room, 0))
            for batch in _batches(new_tasks, size=1 + threads // _BATCHES_TO_FILL):
                submitted.submit(batch)
            if not submitted.tasks:
                return

            finished = submitted.next_finished()
            if finished is not None:
                yield finished
    finally:
        for future in submitted.tasks:
            future.release()


class _SubmittedTasks(Generic[_Task]):
    """The tasks that the cluster has. While a worker is silent, they are confined to the others."""

    def __init__(self, workers: Workers, access_check: AccessCheck) -> None:
        self._workers = workers
        self._access_check = access_check
        self._batch_numbers = count()
        self.tasks: dict[Future[object], _Task] = {}
        self._confined_to: dict[Future[object], set[str]] = {}
        self._finished: queue.SimpleQueue[Future[object]] = queue.SimpleQueue()

    def submit(self, batch: Sequence[_Task], *, urgent: bool = False) -> None:
        """Hand tasks of one kind to the scheduler.

        Shards run in their order, so that neighbours finish together; merges go first, so that files stay few.
        """
        packed = [pickle.dumps(PackedTask(pickled((task, self._access_check.probe)))) for task in batch]
        keys = [f"{type(task).__name__.lower()}-{os.urandom(16).hex()}" for task in batch]
        priority = 1
        if not urgent and not isinstance(batch[0], MergeTask):
            priority = -next(self._batch_numbers)
        allowed = self._workers.responsive if self._workers.silent else set()
        options: dict[str, Any] = {"key": keys, "retries": 1, "priority": priority, "workers": list(allowed) or None}
        with scheduler_needed(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a merge's parts, for a worker without the store
            futures = self._workers.client.map(pickle.loads, packed, **options)
            for future, task in zip(futures, batch, strict=True):
                self.tasks[future] = task
                if allowed:
                    self._confined_to[future] = allowed
                future.add_done_callback(self._finished.put)

    def reroute(self) -> None:
        """Submit again the tasks that only silent workers could finish.

        A worker that wakes may still finish such a task; its file is then a harmless duplicate.
        """
        responsive = self._workers.responsive
        if not responsive:
            return
        stranded = self._workers.stranded_keys()
        for future in list(self.tasks):
            allowed = self._confined_to.get(future, responsive)
            if future.key in stranded or allowed.isdisjoint(responsive):
                self.submit([self._withdraw(future)], urgent=True)

    def next_finished(self) -> tuple[_Task, Any] | None:
        """Wait a few seconds for a task to finish, and return it with its result or error, or else None."""
        try:
            future = self._finished.get(timeout=_LISTEN_SECONDS)
        except queue.Empty:
            return None
        if future not in self.tasks:  # rerouted
            return None
        outcome = _outcome(future)
        if outcome is _NO_RESULT_YET:
            future.add_done_callback(self._finished.put)
            return None
        if isinstance(outcome, BaseException):
            self._workers.check_versions()  # the cause may be a worker that joined with another release
        if isinstance(outcome, SweepError):
            raise outcome
        return self._withdraw(future), outcome

    def _withdraw(self, future: "Future[object]") -> _Task:
        """Let the scheduler forget a future, and return its task."""
        future.release()
        self._confined_to.pop(future, None)
        return self.tasks.pop(future)


def _batches(tasks: Iterator[_Task], size: int) -> Iterator[list[_Task]]:
    """Yield the tasks in batches of up to `size`, each of one kind."""
    for _, alike in groupby(tasks, type):
        while batch := list(islice(alike, size)):
            yield batch


def _count_threads(workers: Workers, before: int) -> int:
    """Return the number of the cluster's threads, and tell the user once if there are none."""
    threads = workers.threads()
    if threads == 0 and before != 0 and not workers.silent:
        announce("the cluster has no workers; waiting for some")
    return threads


def _outcome(future: "Future[object]") -> object:
    """Return a finished task's result or error.

    That is `_NO_RESULT_YET` if the worker does not hand it over, or died with it. Dask then computes it again.
    """
    with scheduler_needed(), suppress(TimeoutError):
        if future.status != "error":
            return future.result(timeout=_RESULT_SECONDS)
        error = future.exception(timeout=_RESULT_SECONDS)
        if isinstance(error, BaseException):
            return error
    return _NO_RESULT_YET
