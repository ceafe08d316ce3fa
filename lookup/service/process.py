"""One worker process, from the server's side. worker.py is the other side, and describes the messages."""

import asyncio
import pickle
import sys
import time
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import NamedTuple

import psutil

from lookup.catalog.catalog import Catalog
from lookup.service import worker
from lookup.service.bodies import BLOCK_BYTES, HeldBody
from lookup.service.work import Limits, Refusal, Reply, Work

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {worker.__name__} import main; main()"


class Job(NamedTuple):
    work: Work
    arguments: tuple[object, ...]
    content_type: str | None  # of the upload; None if the work takes none
    upload: HeldBody
    answer: HeldBody  # receives the reply's body


class WorkerProcess:
    """It starts at once, in the background."""

    def __init__(self, store: Catalog, limits: Limits) -> None:
        self._process: Process | None = None
        self._working_since: float | None = None
        self._is_unwanted = False
        self._starting = asyncio.create_task(self._start(store, limits))

    async def _start(self, store: Catalog, limits: Limits) -> Process:
        command = [sys.executable, "-c", _START, *sys.path]
        # In a group of its own, it hears no Ctrl-C.
        process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, process_group=0)
        self._process = process
        if self._is_unwanted:
            self.kill()
        assert process.stdin and process.stdout
        process.stdin.write(worker.framed(pickle.dumps((store, limits))))
        with suppress(EOFError):  # the first exchange will meet it again
            await _read_size(process.stdout)
        return process

    @property
    def has_died(self) -> bool:
        if self._process is None:
            return self._starting.done()
        return self._process.returncode is not None

    def working_seconds(self) -> float:
        """Return the time spent on the present job, without that for starting."""
        if self._working_since is None:
            return 0.0
        return time.monotonic() - self._working_since

    def resident_bytes(self) -> int:
        if self._process is not None:
            with suppress(psutil.Error):
                return int(psutil.Process(self._process.pid).memory_info().rss)
        return 0

    async def exchange(self, job: Job) -> Reply | Refusal | None:
        """Send the job and return its outcome, or None if the worker has died."""
        process = await asyncio.shield(self._starting)
        assert process.stdin and process.stdout
        self._working_since = time.monotonic()
        try:
            await _send(job, process.stdin)
            return await _receive(process.stdout, job.answer)
        except (ConnectionError, EOFError):
            return None
        finally:
            self._working_since = None

    def kill(self) -> None:
        """Kill it, now or as soon as it exists."""
        self._is_unwanted = True
        if self._process is not None:
            with suppress(ProcessLookupError):
                self._process.kill()

    async def end(self) -> None:
        """Kill it, and close its pipes. No exchange may be under way."""
        self.kill()
        with suppress(OSError):  # it could not be started
            process = await self._starting
            await process.communicate()


async def _send(job: Job, pipe: asyncio.StreamWriter) -> None:
    """The upload goes in parts, so that the pipe's buffer never holds a second copy."""
    pipe.write(worker.framed(pickle.dumps((job.work, job.arguments, job.content_type))))
    pipe.write(job.upload.size.to_bytes(worker.SIZE_BYTES))
    for part in job.upload.parts():
        pipe.write(part)
        await pipe.drain()
    await pipe.drain()


async def _receive(pipe: asyncio.StreamReader, answer: HeldBody) -> Reply | Refusal:
    outcome: Reply | Refusal = pickle.loads(await pipe.readexactly(await _read_size(pipe)))
    size = await _read_size(pipe)
    while answer.size < size:
        answer.append(await pipe.readexactly(min(size - answer.size, BLOCK_BYTES)))
    return outcome


async def _read_size(pipe: asyncio.StreamReader) -> int:
    return int.from_bytes(await pipe.readexactly(worker.SIZE_BYTES))
