"""Which work runs when, in the worker processes. Work is ended by killing its process.

There is one process more than the limit on long computations. Work starts in any free process, and counts as long
after five seconds. If the limit is reached then, it is ended, and starts again in its turn. So small work never waits
for long work to finish.
"""

import asyncio
from contextlib import AsyncExitStack

from lookup.catalog.catalog import Catalog
from lookup.service.process import Job, WorkerProcess
from lookup.service.work import Limits, Refusal, Reply

SHORT_SECONDS = 5.0  # enough for a small analysis that must first import scipy and matplotlib
_SECONDS_BETWEEN_LOOKS = 0.05


class _MustWait(Exception):
    """The work has turned out to be long, and the limit on long computations is reached."""


class Pool:
    def __init__(self, store: Catalog, limits: Limits) -> None:
        self._store = store
        self._limits = limits
        self._most_processes = limits.workers + 1
        self._any_turns = asyncio.Semaphore(self._most_processes)
        self._long_turns = asyncio.Semaphore(limits.workers)
        self._busy: set[WorkerProcess] = set()
        self._idle: list[WorkerProcess] = []  # the one that was used last has the most in its caches, and comes last
        self._ending: set[asyncio.Task[None]] = set()
        self._is_closed = False
        self._admitted = 0

    @property
    def running(self) -> int:
        return len(self._busy)

    @property
    def waiting(self) -> int:
        return self._admitted - self.running

    async def run(self, job: Job) -> Reply:
        """Return the reply, whose body is in `job.answer`. Cancelling this kills the worker."""
        if self._admitted >= self._limits.workers + self._limits.queue:
            raise Refusal(429, f"the server's queue is full, with {self._admitted} computations; try again shortly")
        self._admitted += 1
        try:
            try:
                outcome = await self._attempt(job, has_long_turn=False)
            except _MustWait:
                job.answer.close()
                async with self._long_turns:
                    outcome = await self._attempt(job, has_long_turn=True)
        finally:
            self._admitted -= 1
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome

    async def _attempt(self, job: Job, *, has_long_turn: bool) -> Reply | Refusal:
        async with self._any_turns:
            process = self._take()
            exchange = asyncio.create_task(process.exchange(job))
            is_reusable = False
            try:
                await self._watch(process, exchange, job, has_long_turn)
                outcome = exchange.result()
                if outcome is None:
                    raise self._outgrown("the work broke off, and probably needs more than", job)
                # The next request would pay for the memory that this one has left behind.
                is_reusable = 2 * process.resident_bytes() <= self._limits.memory_bytes
                return outcome
            finally:
                exchange.cancel()
                self._give_back(process, is_reusable)

    async def _watch(
        self, process: WorkerProcess, exchange: asyncio.Task[Reply | Refusal | None], job: Job, has_long_turn: bool
    ) -> None:
        """Wait until the exchange is done, and raise if the work passes a limit before that."""
        async with AsyncExitStack() as turns:
            while True:
                done, _ = await asyncio.wait([exchange], timeout=_SECONDS_BETWEEN_LOOKS)
                if done:
                    return
                if process.resident_bytes() > self._limits.memory_bytes:
                    raise self._outgrown("this needs more than", job)
                if not has_long_turn and process.working_seconds() > SHORT_SECONDS:
                    if self._long_turns.locked():
                        raise _MustWait
                    await turns.enter_async_context(self._long_turns)
                    has_long_turn = True

    def _outgrown(self, lead: str, job: Job) -> Refusal:
        if self._is_closed:
            return _stopping()
        reason = f"{lead} the server's limit of {self._limits.memory_bytes >> 20:,} MiB of memory"
        return Refusal(503 if job.content_type is None else 413, reason)

    def _take(self) -> WorkerProcess:
        if self._is_closed:
            raise _stopping()
        while self._idle and self._idle[-1].has_died:
            self._end(self._idle.pop())
        self._keep_one_ready()
        process = self._idle.pop()
        self._busy.add(process)
        self._keep_one_ready()
        return process

    def _give_back(self, process: WorkerProcess, is_reusable: bool) -> None:
        self._busy.remove(process)
        if is_reusable and not self._is_closed:
            self._idle.append(process)
        else:
            self._end(process)
            self._keep_one_ready()

    def _keep_one_ready(self) -> None:
        """A process takes a second or two to start, so it is started before it is needed."""
        if not self._idle and len(self._busy) < self._most_processes and not self._is_closed:
            self._idle.append(WorkerProcess(self._store, self._limits))

    def _end(self, process: WorkerProcess) -> None:
        ending = asyncio.create_task(process.end())
        self._ending.add(ending)
        ending.add_done_callback(self._ending.discard)

    async def close(self) -> None:
        self._is_closed = True
        while self._idle:
            self._end(self._idle.pop())
        for process in self._busy:
            process.kill()
        while self._busy or self._ending:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)


def _stopping() -> Refusal:
    return Refusal(503, "the server is stopping")
