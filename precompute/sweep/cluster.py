"""Getting a Dask client: the user's own, one on a running scheduler, or one on a new local cluster."""

import asyncio
import json
import logging
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import dask.config
from distributed import Client, LocalCluster

from precompute.model.errors import SweepError
from precompute.store.inspection import first_line
from precompute.sweep.dask_internals import shake_hands
from precompute.sweep.local_cluster import local_cluster
from precompute.sweep.target import Target
from precompute.sweep.workers import Workers

CONNECT_SECONDS = 5
# The sweep asks the scheduler for what it needs, and notices by that if it is gone.
_RARE_POLLING = {"distributed.client.scheduler-info-interval": "1h", "distributed.client.heartbeat": "60s"}


@contextmanager
def connected(target: Target, most_tasks: int) -> Iterator[Workers]:
    """Yield the target's workers, once they are known to run our exactcrit. The user's own client is left open."""
    with ExitStack() as stack:
        client = target.client
        if client is None:
            # Also bounds how long Dask tries to reconnect to a scheduler that is gone.
            stack.enter_context(dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"}))
            stack.enter_context(dask.config.set(_RARE_POLLING))
            stack.enter_context(_quiet_dask())
            address = target.scheduler
            if target.scheduler_file is not None:
                address = _address_in(target.scheduler_file)
            if address:
                client = _connect(address)
            else:
                cluster = stack.enter_context(local_cluster(min(target.local_workers, most_tasks)))
                client = _connect(cluster)
            stack.callback(_close, client)
        workers = Workers(client)
        workers.check_versions()
        yield workers


def _address_in(scheduler_file: Path) -> str:
    """Return the address in a scheduler's file. Dask would wait for ever on a file that is missing or malformed."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(scheduler_file.read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > deadline:
                problem = "does not exist" if isinstance(error, FileNotFoundError) else "holds no readable address"
                raise SweepError(f"the scheduler file {scheduler_file} {problem}") from error
        time.sleep(0.1)  # a scheduler that is starting may be writing it


def _connect(address: str | LocalCluster) -> Client:
    try:
        if isinstance(address, str):
            with ThreadPoolExecutor(1) as thread:  # a notebook already runs an event loop on this one
                thread.submit(asyncio.run, _check_reachable(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        raise SweepError(f"cannot reach the scheduler at {address}: {first_line(error)}") from error


async def _check_reachable(address: str) -> None:
    """Raise OSError unless the scheduler answers in time.

    Dask's handshake has no time limit: a port that accepts and stays silent would hold a client for ever.
    """
    try:
        async with asyncio.timeout(CONNECT_SECONDS):
            await shake_hands(address)
    except TimeoutError:
        raise OSError(f"no answer in {CONNECT_SECONDS} seconds") from None


def _close(client: Client) -> None:
    with suppress(TimeoutError):  # a scheduler that hangs must not hide the sweep's own outcome
        client.close(CONNECT_SECONDS)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Silence Dask's logs. The sweep reports faults itself, in a line each; Dask would add tracebacks."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
