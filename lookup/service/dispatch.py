"""Where work runs: a hit in memory at once, a hit on disk in a thread, and all else in a worker."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from lookup.catalog.catalog import Catalog, rows_of
from lookup.service import api, pages
from lookup.service.pool import Pool
from lookup.service.uploads import Body
from lookup.service.work import Limits, NoHit, Refusal, Reply, RequestContext, Work, refusal_of

_READING_THREADS = 4
_READING_SECONDS = 2  # a slower store is left to a worker, which can be ended
_FORM_BYTES = 1 << 16  # beside its files
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}
_GONE = 499, "the client has left"


class Dispatcher:
    def __init__(self, store: Catalog, limits: Limits) -> None:
        self.pool, self._limits = Pool(store, limits), limits
        self._on_disk, self._in_memory = (
            RequestContext(Catalog(store.path, on_miss="error"), limits) for _ in range(2)
        )
        rows_of(self._in_memory.store).find = partial(rows_of(self._on_disk.store).find, held=True)
        self._threads = ThreadPoolExecutor(_READING_THREADS)

    async def respond(
        self, request: Request, work: Work, *arguments: object, may_hit: bool = False, files: int = 0
    ) -> Response:
        """With `files`, the body may hold that many uploads, and is the work's last argument."""
        try:
            reply = await self._hit(work, arguments) if may_hit else None
            return response(reply or await self._computed(request, work, arguments, files))
        except Exception as error:
            return refuse(request.scope["path"], refusal_of(error))

    async def _hit(self, work: Work, arguments: tuple[object, ...]) -> Reply | None:
        try:
            return work(self._in_memory, *arguments)
        except NoHit:
            reading = asyncio.wrap_future(self._threads.submit(work, self._on_disk, *arguments))
        with suppress(NoHit, TimeoutError):
            return await asyncio.wait_for(reading, _READING_SECONDS)
        return None

    async def _computed(self, request: Request, work: Work, arguments: tuple[object, ...], files: int) -> Reply:
        """An upload is read only once it has a place in the queue, which so bounds the memory of all of them."""
        seconds = self._limits.seconds
        try:
            async with asyncio.timeout(seconds), self.pool.place():
                arguments += (await self._body(request, files),) if files else ()
                job = asyncio.create_task(self.pool.run(work, arguments, has_upload=bool(files)))
                leaving = asyncio.create_task(_until_gone(request))
                try:
                    await asyncio.wait((job, leaving), return_when=asyncio.FIRST_COMPLETED)
                    if not job.done():
                        raise Refusal(*_GONE)
                    return job.result()
                finally:
                    job.cancel()
                    leaving.cancel()
        except TimeoutError:
            raise Refusal(503, f"this passed the server's time limit of {seconds} s; the command has none") from None
        except ClientDisconnect:
            raise Refusal(*_GONE) from None

    async def _body(self, request: Request, files: int) -> Body:
        most, parts = files * self._limits.upload_bytes + _FORM_BYTES, []
        size = 0
        if int(request.headers.get("content-length", 0)) <= most:
            async for part in request.stream():
                parts.append(part)
                if (size := size + len(part)) > most:
                    break
            else:
                return Body(request.headers.get("content-type", ""), b"".join(parts))
        raise Refusal(413, f"the file is beyond the limit of {self._limits.upload_bytes >> 20} MiB for an upload")


async def _until_gone(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


def response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers, reply.media_type)


def refuse(path: str, refusal: Refusal) -> Response:
    reply = api.refused(refusal) if path.startswith("/api") else pages.refused(refusal)
    return response(reply._replace(headers=_ADVICE.get(refusal.status)))
