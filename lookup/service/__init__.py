"""`exactcrit serve`: the commands over HTTP, and a page. Only this file loads without the serve extra."""

import os
from importlib.util import find_spec
from typing import Annotated

from lookup.catalog.catalog import Catalog, StoreChoice, catalog_for
from lookup.options import flag, number, place, text
from precompute.model import checks
from precompute.model.errors import InputError, MissingExtraError
from precompute.model.limits import MAX_FILE_BYTES, MAX_WORKERS

OWN_HOSTS = ("127.0.0.1", "localhost", "::1")
_NEEDED = ("fastapi", "uvicorn", "python_multipart", "jinja2", "psutil")
_Names = Annotated[list[str] | None, text("Another name of this server; repeatable.", "NAME", repeatable=True)]


def serve(
    store: StoreChoice = None,
    host: Annotated[str, place("The address; any but 127.0.0.1 needs a token.", "ADDRESS")] = OWN_HOSTS[0],
    port: Annotated[int, number("The port; 0 takes a free one.", "PORT")] = 8750,
    token: Annotated[str | None, text("What every client must show; else $EXACTCRIT_TOKEN.", "TOKEN")] = None,
    name: _Names = None,
    open_page: Annotated[bool, flag("Open the page in a browser.", "--open")] = False,
    save_misses: Annotated[bool, flag("Keep computed constants in the store.")] = False,
    workers: Annotated[int | None, number("Computations at once (default: the cores, at least 2).", "N")] = None,
    queue: Annotated[int, number("Computations that may wait.", "N")] = 16,
    time_limit: Annotated[int, number("For a request, with its wait.", "SECONDS")] = 120,
    max_upload: Annotated[int, number("The largest file.", "MiB")] = 20,
    max_memory: Annotated[int, number("For one computation.", "MiB")] = 3072,
) -> None:
    """Serve lookups, tables and analyses over HTTP, with a page for a browser. Ctrl-C ends it."""
    token = os.environ.get("EXACTCRIT_TOKEN") or None if token is None else token
    if token is not None and not (token and token.isascii() and token.isprintable() and " " not in token):
        raise InputError("the token must be ASCII letters, digits or signs, without a space")
    if host not in OWN_HOSTS and token is None:
        raise InputError(f"others can reach the address {host!r}, so it needs --token TOKEN or $EXACTCRIT_TOKEN")
    if not all(map(find_spec, _NEEDED)):
        raise MissingExtraError("The service", "serve")
    from lookup.service.server import run
    from lookup.service.work import Limits
    from precompute.kernels.threads import cores

    limits = Limits(
        checks.count("workers", max(cores(), 2) if workers is None else workers, 1, MAX_WORKERS),
        checks.count("queue", queue, 0, 10_000),
        checks.count("time-limit", time_limit, 1, 10**6),
        checks.count("max-upload", max_upload, 1, MAX_FILE_BYTES >> 20) << 20,
        checks.count("max-memory", max_memory, 256, 10**7) << 20,
    )
    catalog = Catalog(catalog_for(store).path, on_miss="save" if save_misses else "compute")
    run(catalog, limits, host, checks.count("port", port, 0, 65_535), token, name or [], open_page=open_page)
