"""The addresses."""

from collections.abc import Awaitable, Callable
from functools import partial
from importlib import resources
from importlib.resources.abc import Traversable
from urllib.parse import parse_qsl, quote, urlencode

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse

from lookup.commands.analyses import ANALYSES
from lookup.printing.json_text import to_json
from lookup.service import api, openapi, pages
from lookup.service.calls import CALLS, LOOKUPS, Call, Pairs
from lookup.service.dispatch import UPLOADS_A_REQUEST, Dispatcher, refuse, response
from lookup.service.pages import analyses, asking, tasks
from lookup.service.work import LONGEST_HEADER, Refusal
from precompute.model.versions import RELEASE

Route = Callable[[Request], Awaitable[Response]]

_STATIC = {"page.css": "text/css", "page.js": "text/javascript"}


def build(dispatcher: Dispatcher) -> FastAPI:
    """Every address that an answer names is relative, so that a proxy may serve all of them under a prefix."""
    app = FastAPI(
        title="exactcrit",
        version=RELEASE,
        openapi_url="/api/openapi.json",
        servers=[{"url": ".."}],
        docs_url=None,  # FastAPI's own documentation pages load scripts from another host
        redoc_url=None,
        redirect_slashes=False,  # it would name an absolute address
    )
    app.add_exception_handler(HTTPException, _no_route)
    for call in CALLS.values():
        for method in _methods(call):
            route = _api_route(dispatcher, call, method)
            app.add_api_route(call.address, route, methods=[method], openapi_extra=openapi.operation(call, method))

    @app.get("/api/health", operation_id="health")
    async def health() -> Response:
        """The release, how many computations run and wait, and the bytes of large uploads and answers in memory."""
        state = {
            "status": "ok",
            "version": RELEASE,
            "running": dispatcher.pool.running,
            "waiting": dispatcher.pool.waiting,
            "held_bytes": dispatcher.allowance.used,
        }
        return Response(to_json(state) + "\n", media_type=api.JSON)

    _add_pages(app, dispatcher)
    return app


def _methods(call: Call) -> list[str]:
    if not call.uploads:
        return ["GET"]
    if any(field.is_required for field in call.uploads.values()):
        return ["POST"]
    return ["GET", "POST"]


def _query(request: Request) -> Pairs:
    return parse_qsl(request.scope["query_string"].decode(errors="replace"), keep_blank_values=True)


def _api_route(dispatcher: Dispatcher, call: Call, method: str) -> Route:
    files = min(len(call.uploads), UPLOADS_A_REQUEST) if method == "POST" else 0
    is_lookup = call.words in LOOKUPS and not files

    async def route(request: Request) -> Response:
        query = _query(request)
        may_hit = is_lookup and dict(query).get("format", "") in api.TEXTS
        return await dispatcher.respond(request, api.answer, call.words, query, may_hit=may_hit, files=files)

    return route


def _add_pages(app: FastAPI, dispatcher: Dispatcher) -> None:
    async def start(request: Request) -> Response:
        """Addresses that were shared before there was a first page are those of lookups."""
        if tasks.LOOKUP.has_fields_in(_query(request)):
            return await _task_route(dispatcher, tasks.LOOKUP, "./")(request)
        return response(pages.page("start"))

    async def guide(_: Request) -> Response:
        return response(pages.page("help"))

    async def analysis_form(request: Request) -> Response:
        return await dispatcher.respond(request, analyses.blank, _query(request), may_hit=True)

    async def analysis(request: Request) -> Response:
        return await dispatcher.respond(request, analyses.analysed, files=UPLOADS_A_REQUEST)

    app.add_route("/", start)
    app.add_route("/help", guide)
    for task in tasks.TASKS:
        app.add_route(f"/{task.path}", _task_route(dispatcher, task, f"./{task.path}"))
    app.add_route("/analyze", analysis_form)
    app.add_route("/analyze", analysis, ["POST"])
    for name, media_type in _STATIC.items():
        app.add_route(f"/{name}", _fixed(resources.files("lookup.service.pages") / "static" / name, media_type))


def _task_route(dispatcher: Dispatcher, task: tasks.Task, here: str) -> Route:
    async def route(request: Request) -> Response:
        arguments = (task.path, here, _query(request))
        refused = partial(asking.refused, *arguments)
        return await dispatcher.respond(request, asking.answer, *arguments, may_hit=True, refused=refused)

    return route


def _fixed(file: Traversable, media_type: str) -> Route:
    content = file.read_bytes()

    async def route(_: Request) -> Response:
        return Response(content, media_type=media_type)

    return route


async def _no_route(request: Request, error: Exception) -> Response:
    path = request.scope["path"]
    if isinstance(error, HTTPException) and error.status_code == 405:
        refused = refuse(
            path, Refusal(405, f"{path} takes no {request.method}; a file is sent by POST, all else by GET")
        )
        refused.headers.update(error.headers or {})
        return refused
    if path.endswith("/"):
        last = quote(path.removesuffix("/").rpartition("/")[2])
        address = f"../{last}?{urlencode(_query(request))}".removesuffix("?")
        if last and len(address) <= LONGEST_HEADER:
            return RedirectResponse(address)
    if path.startswith("/api/analyze/"):
        names = ", ".join(ANALYSES)
        return refuse(path, Refusal(400, f"unknown analysis {path.rpartition('/')[2]!r}; choose from {names}"))
    return refuse(path, Refusal(404, "there is nothing at this address; /api/openapi.json lists the API's"))
