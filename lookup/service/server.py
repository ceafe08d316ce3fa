"""Listening, announcing the address, and stopping."""

import asyncio
import gc
import os
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlencode

import uvicorn

from lookup.catalog.catalog import Catalog
from lookup.service import OWN_HOSTS
from lookup.service.app import build
from lookup.service.connections import Connections, most_connections, protocol_for, timed
from lookup.service.dispatch import Dispatcher
from lookup.service.guard import Guard
from lookup.service.work import Limits
from lookup.service.worker import log_to
from precompute.model.errors import InputError, InputWarning

_EVERY_ADDRESS = ("0.0.0.0", "::")
# asyncio accepts a whole backlog before any connection can make way, and could so run out of file descriptors.
# It is given a short one, and the system a long one afterwards.
_ACCEPTED_AT_ONCE = 16
_BACKLOG = 2_048
_PYTHONS_GC_THRESHOLD = 700


def run(
    store: Catalog, limits: Limits, host: str, port: int, token: str | None, names: Sequence[str], *, open_page: bool
) -> None:
    listener = _listening(host, port)
    dispatcher = Dispatcher(store, limits)
    connections = Connections(most_connections(limits.queue))
    shown = _shown_host(host)
    address = f"http://{shown}:{listener.getsockname()[1]}/"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            listener.listen(_BACKLOG)
            self._dropping = asyncio.create_task(connections.drop_silent())
            gc.freeze()  # a full collection among the imports would hold up a hit
            gc.set_threshold(_PYTHONS_GC_THRESHOLD)  # the command line raises it, for processes that soon end
            print(f"Serving {address}\nStore: {store.path}. Ctrl-C ends it.", flush=True)
            link = f"{address}?{urlencode({'token': token})}" if token else address
            if token and sys.stdout.isatty():  # a log must not hold the token
                print(f"This link signs a browser in: {link}", flush=True)
            if open_page:
                threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            await dispatcher.pool.close()  # first, or running work would be waited for
            connections.drop_waiting()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        timed(Guard(build(dispatcher), [*OWN_HOSTS, shown, *names], token)),
        http=protocol_for(connections),
        backlog=_ACCEPTED_AT_ONCE,
        lifespan="off",
        ws="none",
        log_level="error",
        access_log=False,  # addresses hold users' headings, and perhaps the token
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    log_to(sys.stderr)
    warnings.simplefilter("error", InputWarning)  # see `RequestContext.run`
    with listener, suppress(KeyboardInterrupt):
        asyncio.run(Server(config).serve([listener]))


def _shown_host(host: str) -> str:
    if host in _EVERY_ADDRESS:
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


def _listening(host: str, port: int) -> socket.socket:
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol)  # asyncio turns Nagle's delay off only if it sees the protocol
        if os.name == "posix":  # on Windows this would share the port with another server
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; choose another --host or --port") from None
    return listener
