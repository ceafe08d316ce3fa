"""Keeping a bounded number of shards in flight on a Dask cluster."""

import logging
import queue
import time
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, Future

from precompute.model.errors import SweepError
from precompute.store.inspection import first_line
from precompute.sweep.shard import Shard, compute_shard, installed_versions

_SHARDS_A_THREAD = 3
_MOST_ROWS_IN_FLIGHT = 4_000_000  # their keys stay in the driver's and the scheduler's memory
_POLL_SECONDS = 1.0
_SILENCE_SECONDS = 20
_LOST = "lost the scheduler; what was committed is intact, and a rerun computes the rest"


def threads(client: Client) -> int:
    with _scheduler_needed():
        scheduler: Any = client.scheduler
        counts = client.sync(scheduler.ncores, callback_timeout=_SILENCE_SECONDS)
    return int(sum(counts.values()))


def outcomes(client: Client, shards: Iterator[Shard]) -> Iterator[tuple[Shard, bytes | BaseException]]:
    """Each shard with its Parquet file, or with the error that it failed with twice."""
    flying: dict[Future[bytes], Shard] = {}
    landed: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()
    capacity, counted = None, 0.0
    try:
        while True:
            if capacity is None or time.monotonic() - counted > _POLL_SECONDS:
                capacity, counted = _capacity(client, capacity), time.monotonic()
            while _has_room(flying.values(), capacity) and (shard := next(shards, None)) is not None:
                with _scheduler_needed():
                    future = client.submit(
                        compute_shard, shard.dataset, shard.keys, installed_versions(), pure=False, retries=1
                    )
                    future.add_done_callback(landed.put)
                flying[future] = shard
            if not flying:
                return
            with suppress(queue.Empty):
                future = landed.get(timeout=_POLL_SECONDS)
                if (outcome := _outcome(future)) is None:
                    future.add_done_callback(landed.put)
                    continue
                future.release()
                yield flying.pop(future), outcome
    finally:
        for future in flying:
            future.release()


def _has_room(flying: Collection[Shard], threads: int) -> bool:
    rows = sum(len(shard.keys) for shard in flying)
    return len(flying) < _SHARDS_A_THREAD * max(threads, 1) and rows < _MOST_ROWS_IN_FLIGHT


def _capacity(client: Client, before: int | None) -> int:
    now = threads(client)
    if now == 0 and before != 0:
        logging.getLogger("exactcrit").warning("exactcrit: the cluster has no workers; waiting for some")
    return now


def _outcome(future: "Future[bytes]") -> bytes | BaseException | None:
    """None if the worker died with the result, which Dask then computes again."""
    if future.status == "error":
        with _scheduler_needed():
            error: Any = future.exception()
        if isinstance(error, SweepError):
            raise error
        return error if isinstance(error, BaseException) else None
    with _scheduler_needed(), suppress(TimeoutError):
        return future.result(timeout=_SILENCE_SECONDS)
    return None


@contextmanager
def _scheduler_needed() -> Iterator[None]:
    try:
        yield
    except (
        OSError,
        CancelledError,
        RuntimeError,
        AttributeError,
    ) as error:  # Dask drops `scheduler` once it is lost
        raise SweepError(f"{_LOST} ({first_line(error) or type(error).__name__})") from error
