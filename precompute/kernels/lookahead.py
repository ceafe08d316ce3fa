"""The steps of a search on several cores. While one is waited for, other threads compute those that may follow."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from itertools import islice
from typing import Generic, TypeVar

from precompute.kernels.threads import cores
from precompute.model.progress import abandoned_at_exit

_Result = TypeVar("_Result")

_MOST_THREADS = 4  # a step's Python code runs in one thread at a time, so more would only wait
# Quicker steps are mostly Python. Slower ones may take much memory each, and could not all be stopped at once.
_LEAST_SECONDS = 0.003
_MOST_SECONDS = 1.0


class Lookahead(Generic[_Result]):
    """Gives the result, or the error, of `work` at each step that is asked for. Other steps leave no trace."""

    def __init__(self, work: Callable[[int], _Result], pool: ThreadPoolExecutor, threads: int) -> None:
        self._work = work
        self._pool = pool
        self._threads = threads
        self._started: dict[int, Future[_Result]] = {}
        self._seconds = 0.0  # of the step that ended last

    def result(self, step: int, likely_next: Iterable[int]) -> _Result:
        """Return the result of a step, and start on some of those that are likely to be asked for next."""
        if self._threads > 1 and _LEAST_SECONDS < self._seconds < _MOST_SECONDS:
            for each in (step, *islice(likely_next, 2 * self._threads)):
                if each not in self._started:
                    self._started[each] = self._pool.submit(copy_context().run, self._timed, each)
        future = self._started.pop(step, None)
        if future is None:
            return self._timed(step)
        while not future.done():
            wait([future], 0.2)  # on Windows a wait without an end is deaf to Ctrl-C
        return future.result()

    def _timed(self, step: int) -> _Result:
        started = time.perf_counter()
        result = self._work(step)
        self._seconds = time.perf_counter() - started
        return result


@contextmanager
def looking_ahead(work: Callable[[int], _Result]) -> Iterator[Lookahead[_Result]]:
    """Yield a `Lookahead`. The steps that are still under way at the end are abandoned."""
    threads = min(cores(), _MOST_THREADS)
    pool = ThreadPoolExecutor(threads)
    try:
        with abandoned_at_exit():
            yield Lookahead(work, pool, threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
