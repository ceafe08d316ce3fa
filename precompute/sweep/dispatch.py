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
from precompute.sweep.access import Host
from precompute.sweep.dask_internals import pickled
from precompute.sweep.tasks import Merge, Order, Task
from precompute.sweep.workers import Workers, scheduler_needed

_Task = TypeVar("_Task", bound=Task)

_TASKS_A_THREAD = 3
# An adaptive cluster grows by the work that its scheduler sees waiting, so it must see more than threads can take.
_SPARE_TASKS = 32
_BATCHES_TO_FILL = 16  # a large cluster; one call for each task would leave it idle for seconds
_RECOUNT_SECONDS, _LISTEN_SECONDS = 1.0, 5.0
_RESULT_SECONDS = 20
_AGAIN = object()


def outcomes(workers: Workers, host: Host, next_task: Callable[[int], _Task | None]) -> Iterator[tuple[_Task, Any]]:
    """Each task with its result, or with the error that it failed with twice.

    `next_task` is told the cluster's threads. It is asked again after each result, until none is in flight.
    """
    flight = _Flight[_Task](workers, host)
    capacity, counted, listened = -1, -math.inf, time.monotonic()
    try:
        while True:
            if time.monotonic() - counted > _RECOUNT_SECONDS:
                capacity, counted = _capacity(workers, capacity), time.monotonic()
            if time.monotonic() - listened > _LISTEN_SECONDS:
                workers.listen()
                flight.reroute()
                listened = time.monotonic()
            room = _TASKS_A_THREAD * capacity + _SPARE_TASKS - len(flight.tasks)
            for batch in _batches(iter(partial(next_task, capacity), None), room, 1 + capacity // _BATCHES_TO_FILL):
                flight.submit(batch)
            if not flight.tasks:
                return
            if landed := flight.next_landed():
                yield landed
    finally:
        for future in flight.tasks:
            future.release()


class _Flight(Generic[_Task]):
    """The tasks that the cluster has. While a worker is silent, they are confined to the others."""

    def __init__(self, workers: Workers, host: Host) -> None:
        self._workers, self._host, self._numbers = workers, host, count()
        self.tasks: dict[Future[object], _Task] = {}
        self._confined: dict[Future[object], set[str]] = {}
        self._landed: queue.SimpleQueue[Future[object]] = queue.SimpleQueue()

    def submit(self, batch: Sequence[_Task], *, urgent: bool = False) -> None:
        """Shards run in their order, so that neighbours finish together; merges go first, so that files stay few."""
        orders = [pickle.dumps(Order(pickled((task, self._host.invitation)))) for task in batch]
        keys = [f"{type(task).__name__.lower()}-{os.urandom(16).hex()}" for task in batch]
        priority = 1 if urgent or isinstance(batch[0], Merge) else -next(self._numbers)
        allowed = self._workers.responsive if self._workers.silent else set()
        options: dict[str, Any] = {"key": keys, "retries": 1, "priority": priority, "workers": list(allowed) or None}
        with scheduler_needed(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a merge's parts, for a worker without the store
            for future, task in zip(self._workers.client.map(pickle.loads, orders, **options), batch, strict=True):
                self.tasks[future] = task
                if allowed:
                    self._confined[future] = allowed
                future.add_done_callback(self._landed.put)

    def reroute(self) -> None:
        """A worker that wakes may still finish such a task; its file is then a harmless duplicate."""
        if not (responsive := self._workers.responsive):
            return
        stranded = self._workers.stranded_keys()
        for future in list(self.tasks):
            if future.key in stranded or self._confined.get(future, responsive).isdisjoint(responsive):
                self.submit([self._taken_out(future)], urgent=True)

    def next_landed(self) -> tuple[_Task, Any] | None:
        try:
            future = self._landed.get(timeout=_LISTEN_SECONDS)
        except queue.Empty:
            return None
        if future not in self.tasks:  # rerouted
            return None
        if (outcome := _outcome(future)) is _AGAIN:
            future.add_done_callback(self._landed.put)
            return None
        if isinstance(outcome, BaseException):
            self._workers.check()  # the cause may be a worker that joined with another release
        if isinstance(outcome, SweepError):
            raise outcome
        return self._taken_out(future), outcome

    def _taken_out(self, future: "Future[object]") -> _Task:
        future.release()
        self._confined.pop(future, None)
        return self.tasks.pop(future)


def _batches(tasks: Iterator[_Task], room: int, size: int) -> Iterator[list[_Task]]:
    """Each of one kind."""
    for _, alike in groupby(islice(tasks, max(room, 0)), type):
        while batch := list(islice(alike, size)):
            yield batch


def _capacity(workers: Workers, before: int) -> int:
    now = workers.threads()
    if now == 0 and before != 0 and not workers.silent:
        announce("the cluster has no workers; waiting for some")
    return now


def _outcome(future: "Future[object]") -> object:
    """`_AGAIN` if the worker died with the result, which Dask then computes again, or does not hand it over."""
    with scheduler_needed(), suppress(TimeoutError):
        if future.status != "error":
            return future.result(timeout=_RESULT_SECONDS)
        if isinstance(error := future.exception(timeout=_RESULT_SECONDS), BaseException):
            return error
    return _AGAIN
