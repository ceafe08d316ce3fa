"""Where work runs: a hit in memory at once, a hit on disk in a thread, and all else in a worker."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from lookup.catalog.catalog import Catalog, rows_of
from lookup.service import api, pages
from lookup.service.bodies import Allowance, HeldBody
from lookup.service.connections import clock_of
from lookup.service.pool import Pool
from lookup.service.process import Job
from lookup.service.work import Limits, NoHit, Refusal, Reply, RequestContext, Work, refusal_of

# In multiples of the largest upload. A page may send a new file beside the one that it carries along in base 64.
UPLOADS_A_REQUEST = 3
_UPLOADS_HELD = 10
_FORM_BYTES = 1 << 16  # beside its files
_READING_THREADS = 4
_READING_SECONDS = 2  # a slower store is left to a worker, which can be ended
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}


class Dispatcher:
    def __init__(self, store: Catalog, limits: Limits) -> None:
        self.pool = Pool(store, limits)
        self.allowance = Allowance(_UPLOADS_HELD * limits.upload_bytes)
        self._limits = limits
        self._on_disk = RequestContext(Catalog(store.path, on_miss="error"), limits)
        self._in_memory = RequestContext(Catalog(store.path, on_miss="error"), limits)
        rows_of(self._in_memory.store).find = partial(rows_of(self._on_disk.store).find, held=True)
        self._threads = ThreadPoolExecutor(_READING_THREADS)
        self._free_threads = asyncio.Semaphore(_READING_THREADS)

    async def respond(
        self,
        request: Request,
        work: Work,
        *arguments: object,
        may_hit: bool = False,
        files: int = 0,
        refused: Callable[[Refusal], Reply] | None = None,
    ) -> Response:
        """With `files`, the body may be as large as that many uploads, and is the work's last argument.

        `refused` makes the answer to a refusal, in place of the usual one. It must be quick.
        """
        try:
            if may_hit and (reply := await self._hit(work, arguments)):
                return response(reply)
            return await self._computed(request, work, arguments, files)
        except Exception as error:
            refusal = refusal_of(error)
            if refused is None:
                return refuse(request.scope["path"], refusal)
            return response(refused(refusal)._replace(headers=_ADVICE.get(refusal.status)))

    async def _hit(self, work: Work, arguments: tuple[object, ...]) -> Reply | None:
        with suppress(NoHit):
            return work(self._in_memory, *arguments)
        with suppress(NoHit, TimeoutError):
            async with asyncio.timeout(_READING_SECONDS):
                return await self._hit_on_disk(work, arguments)
        return None

    async def _hit_on_disk(self, work: Work, arguments: tuple[object, ...]) -> Reply:
        """Requests wait here for a thread. In the executor's queue they would pile up while the store hangs."""

        def release(reading: asyncio.Future[Reply]) -> None:
            self._free_threads.release()
            reading.exception()  # or asyncio would log that of a reading which was given up

        await self._free_threads.acquire()
        reading = asyncio.wrap_future(self._threads.submit(work, self._on_disk, *arguments))
        reading.add_done_callback(release)
        return await asyncio.shield(reading)

    async def _computed(self, request: Request, work: Work, arguments: tuple[object, ...], files: int) -> Response:
        """Only a whole body gets a place in the queue."""
        deadline = asyncio.get_running_loop().time() + self._limits.seconds
        with closing(HeldBody(self.allowance)) as upload, ExitStack() as on_failure:
            answer = on_failure.enter_context(closing(HeldBody(self.allowance)))
            content_type = None
            if files:
                content_type = request.headers.get("content-type", "")
            await self._read(request, upload, files, deadline)
            with clock_of(request.scope).stopped():
                reply = await self._run(request, Job(work, arguments, content_type, upload, answer), deadline)
            on_failure.pop_all()
            return _HeldResponse(reply, answer)

    async def _read(self, request: Request, upload: HeldBody, files: int, deadline: float) -> None:
        most = files * self._limits.upload_bytes + _FORM_BYTES
        too_large = f"the request is beyond the limit of {self._limits.upload_bytes >> 20} MiB for an upload"
        if int(request.headers.get("content-length", 0)) > most:
            raise Refusal(413, too_large)
        try:
            async with asyncio.timeout_at(deadline):
                async for part in request.stream():
                    if upload.size + len(part) > most:
                        raise Refusal(413, too_large)
                    upload.append(part)
        except TimeoutError:
            limit = f"the server's time limit of {self._limits.seconds} s"
            raise Refusal(408, f"the upload did not arrive within {limit}") from None
        except ClientDisconnect:
            raise _gone() from None

    async def _run(self, request: Request, job: Job, deadline: float) -> Reply:
        working = asyncio.create_task(self.pool.run(job))
        leaving = asyncio.ensure_future(request.receive())  # after the body, the only message is that the client left
        seconds_left = deadline - asyncio.get_running_loop().time()
        try:
            await asyncio.wait((working, leaving), timeout=seconds_left, return_when=asyncio.FIRST_COMPLETED)
            if working.done():
                return working.result()
            if leaving.done():
                raise _gone()
            limit = f"the server's time limit of {self._limits.seconds} s"
            raise Refusal(503, f"this passed {limit}; the command has none")
        finally:
            working.cancel()
            leaving.cancel()
            await asyncio.wait((working, leaving))  # the job's bodies are in use until then


class _HeldResponse(Response):
    """Its body is sent no faster than the client reads it, and counts as held until then."""

    def __init__(self, reply: Reply, body: HeldBody) -> None:
        headers = {**(reply.headers or {}), "Content-Length": str(body.size)}
        super().__init__(None, reply.status, headers, reply.media_type)
        self._held = body

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with closing(self._held):
            await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
            for part in self._held.parts():
                await send({"type": "http.response.body", "body": part, "more_body": True})
                await asyncio.sleep(0)  # lets uvicorn hear of a client that has left, before asyncio logs each write
        await send({"type": "http.response.body"})


def _gone() -> Refusal:
    return Refusal(499, "the client has left")


def response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers, reply.media_type)


def refuse(path: str, refusal: Refusal) -> Response:
    reply = api.refused(refusal) if path.startswith("/api") else pages.refused(refusal, path)
    return response(reply._replace(headers=_ADVICE.get(refusal.status)))
