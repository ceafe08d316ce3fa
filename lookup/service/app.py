"""The addresses."""

from collections.abc import Awaitable, Callable
from importlib import resources
from importlib.resources.abc import Traversable
from urllib.parse import parse_qsl

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from lookup.commands.analyses import ANALYSES
from lookup.printing.json_text import to_json
from lookup.service import api, openapi
from lookup.service.calls import CALLS, LOOKUPS, Call, Pairs
from lookup.service.dispatch import Dispatcher, refuse
from lookup.service.pages import analyses, lookups
from lookup.service.work import Refusal
from precompute.model.versions import RELEASE

Route = Callable[[Request], Awaitable[Response]]

_STATIC = {"page.css": "text/css", "page.js": "text/javascript"}
_FILES_OF_A_PAGE = 3  # for each upload: a new file, and the one that it carries along in base 64


def build(dispatcher: Dispatcher) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(title="exactcrit", version=RELEASE, openapi_url="/api/openapi.json", docs_url=None, redoc_url=None)
    app.add_exception_handler(HTTPException, _no_route)
    for call in CALLS.values():
        needs_file = any(field.is_required for field in call.uploads.values())
        for method in ["GET"] * (not needs_file) + ["POST"] * bool(call.uploads):
            route, described = _api_route(dispatcher, call, method), openapi.operation(call, method)
            app.add_api_route(call.address, route, methods=[method], openapi_extra=described)

    @app.get("/api/health", operation_id="health")
    async def health() -> Response:
        """The release, and how many computations run and wait."""
        pool = dispatcher.pool
        state = {"status": "ok", "version": RELEASE, "running": pool.running, "waiting": pool.waiting}
        return Response(to_json(state) + "\n", media_type=api.JSON)

    _add_pages(app, dispatcher)
    return app


def _query(request: Request) -> Pairs:
    return parse_qsl(request.scope["query_string"].decode(errors="replace"), keep_blank_values=True)


def _api_route(dispatcher: Dispatcher, call: Call, method: str) -> Route:
    files = len(call.uploads) if method == "POST" else 0
    is_lookup = call.words in LOOKUPS and not files

    async def route(request: Request) -> Response:
        query = _query(request)
        may_hit = is_lookup and dict(query).get("format", "") in api.TEXTS
        return await dispatcher.respond(request, api.answer, call.words, query, may_hit=may_hit, files=files)

    return route


def _add_pages(app: FastAPI, dispatcher: Dispatcher) -> None:
    async def lookup(request: Request) -> Response:
        return await dispatcher.respond(request, lookups.lookup, _query(request), may_hit=True)

    async def table(request: Request) -> Response:
        query = _query(request)
        return await dispatcher.respond(request, lookups.table, query, may_hit=not query)

    async def analysis_form(request: Request) -> Response:
        return await dispatcher.respond(request, analyses.blank, _query(request), may_hit=True)

    async def analysis(request: Request) -> Response:
        files = _FILES_OF_A_PAGE * max(len(call.uploads) for call in CALLS.values())
        return await dispatcher.respond(request, analyses.analysed, files=files)

    app.add_route("/", lookup)
    app.add_route("/table", table)
    app.add_route("/analyze", analysis_form)
    app.add_route("/analyze", analysis, ["POST"])
    for name, media_type in _STATIC.items():
        app.add_route(f"/{name}", _fixed(resources.files("lookup.service.pages") / "static" / name, media_type))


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
    if path.startswith("/api/analyze/"):
        names = ", ".join(ANALYSES)
        return refuse(path, Refusal(400, f"unknown analysis {path.rpartition('/')[2]!r}; choose from {names}"))
    return refuse(path, Refusal(404, "there is nothing at this address; /api/openapi.json lists the API's"))
