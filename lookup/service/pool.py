"""The worker processes, from the server's side. Work is ended by killing its process; the next starts a new one."""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import psutil

from lookup.catalog.catalog import Catalog
from lookup.service import worker
from lookup.service.work import Limits, Refusal, Reply, Work

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {worker.__name__} import main; main()"
_SECONDS_BETWEEN_LOOKS = 0.05
_STOPPING = 503, "the server is stopping"


class Pool:
    def __init__(self, store: Catalog, limits: Limits) -> None:
        self._store, self._limits = store, limits
        self._turns = asyncio.Semaphore(limits.workers)
        self._all: set[Process] = set()
        self._idle: list[Process] = []
        self._closed = False
        self._admitted = self.running = 0

    @property
    def waiting(self) -> int:
        return max(self._admitted - self.running, 0)

    @asynccontextmanager
    async def place(self) -> AsyncIterator[None]:
        if self._admitted >= self._limits.workers + self._limits.queue:
            raise Refusal(429, f"the server's queue is full, with {self._admitted} computations; try again shortly")
        self._admitted += 1
        try:
            yield
        finally:
            self._admitted -= 1

    async def run(self, work: Work, arguments: tuple[object, ...], *, has_upload: bool) -> Reply:
        """Cancelling this kills the worker."""
        async with self._turns:
            process = await self._ready()
            exchange = asyncio.create_task(_exchange(process, (work, arguments)))
            self.running += 1
            try:
                while not (await asyncio.wait([exchange], timeout=_SECONDS_BETWEEN_LOOKS))[0]:
                    if _resident_bytes(process) > self._limits.memory_bytes:
                        raise self._outgrown("this needs more than", has_upload)
                if (reply := exchange.result()) is None:
                    raise self._outgrown("the work broke off, and probably needs more than", has_upload)
            except BaseException:
                exchange.cancel()
                self._kill(process)
                raise
            finally:
                self.running -= 1
            if 2 * _resident_bytes(process) > self._limits.memory_bytes:  # the next request would pay for it
                self._kill(process)
            else:
                self._idle.append(process)
        if isinstance(reply, Refusal):
            raise reply
        return reply

    def _outgrown(self, lead: str, has_upload: bool) -> Refusal:
        reason = f"{lead} the server's limit of {self._limits.memory_bytes >> 20:,} MiB of memory"
        return Refusal(*_STOPPING) if self._closed else Refusal(413 if has_upload else 503, reason)

    async def _ready(self) -> Process:
        """The worker that was used last has the most in its caches."""
        if self._closed:
            raise Refusal(*_STOPPING)
        while self._idle:
            if (process := self._idle.pop()).returncode is None:
                return process
            self._all.discard(process)
        command = sys.executable, "-c", _START, *sys.path  # in a group of its own, it hears no Ctrl-C
        process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, process_group=0)
        self._all.add(process)
        assert process.stdin
        process.stdin.write(worker.framed((self._store, self._limits)))
        return process

    def _kill(self, process: Process) -> None:
        self._all.discard(process)
        with suppress(ProcessLookupError):
            process.kill()

    async def close(self) -> None:
        self._closed = True
        for process in list(self._all):
            self._kill(process)
            await process.wait()


async def _exchange(process: Process, job: object) -> Reply | Refusal | None:
    """None if the worker has died."""
    assert process.stdin and process.stdout
    try:
        process.stdin.write(worker.framed(job))
        await process.stdin.drain()
        size = int.from_bytes(await process.stdout.readexactly(worker.SIZE_BYTES))
        reply: Reply | Refusal = pickle.loads(await process.stdout.readexactly(size))
    except (ConnectionError, EOFError):
        return None
    return reply


def _resident_bytes(process: Process) -> int:
    try:
        return int(psutil.Process(process.pid).memory_info().rss)
    except psutil.Error:
        return 0
