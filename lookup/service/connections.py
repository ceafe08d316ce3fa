"""How many connections the server keeps, and how long it waits for a client. uvicorn limits neither.

Unless a request is being computed, its connection waits for the client: to send a request's headers, or the next
part of its body, or to read the next part of the answer.
"""

import asyncio
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

SILENT_SECONDS = 15.0
_MOST_CONNECTIONS = 500  # beside those in the queue
_SECONDS_BETWEEN_LOOKS = 0.25


def most_connections(queue: int) -> int:
    """Return the limit, which leaves half of the process's file descriptors to the store and the workers."""
    most = _MOST_CONNECTIONS + queue
    if sys.platform != "win32":
        import resource

        descriptors, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        if descriptors != resource.RLIM_INFINITY:
            most = min(most, descriptors // 2)
    return most


class Connections:
    def __init__(self, most: int) -> None:
        self._most = most
        self._open: set[asyncio.Transport] = set()
        self._waiting_since: dict[asyncio.Transport, float] = {}  # the earliest comes first

    def add(self, transport: asyncio.Transport) -> None:
        """At the limit, the connection that has waited longest makes way, so silent ones shut nobody out."""
        self._open.add(transport)
        self.restart_clock(transport)
        if len(self._open) > self._most:
            self._drop(next(iter(self._waiting_since)))

    def remove(self, transport: asyncio.Transport) -> None:
        self._open.discard(transport)
        self.stop_clock(transport)

    def restart_clock(self, transport: asyncio.Transport) -> None:
        self.stop_clock(transport)
        if transport in self._open:
            self._waiting_since[transport] = time.monotonic()

    def stop_clock(self, transport: asyncio.Transport) -> None:
        self._waiting_since.pop(transport, None)

    async def drop_silent(self) -> None:
        """Run for as long as the server does."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            now = time.monotonic()
            for transport, since in list(self._waiting_since.items()):
                if now - since > SILENT_SECONDS:
                    self._drop(transport)

    def drop_waiting(self) -> None:
        """A server that stops waits for no client."""
        for transport in list(self._waiting_since):
            self._drop(transport)

    def _drop(self, transport: asyncio.Transport) -> None:
        self.remove(transport)
        transport.abort()  # `close` would wait for the client to read what is left


def protocol_for(connections: Connections) -> type[asyncio.Protocol]:
    """Return uvicorn's protocol, extended to report to `connections` and to name itself in each request's state."""

    class Protocol(H11Protocol):
        def __init__(self, *, app_state: dict[str, Any], **others: Any) -> None:
            self._state = dict(app_state)
            super().__init__(app_state=self._state, **others)

        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            self._clock = ClientClock(connections, cast(asyncio.Transport, transport))
            self._state["clock"] = self._clock
            super().connection_made(self._clock.transport)
            connections.add(self._clock.transport)

        def connection_lost(self, exc: Exception | None) -> None:
            connections.remove(self._clock.transport)
            super().connection_lost(exc)

    return Protocol


class ClientClock:
    """The time for which one connection has waited for its client."""

    def __init__(self, connections: Connections, transport: asyncio.Transport) -> None:
        self._connections = connections
        self.transport = transport

    def restart(self) -> None:
        self._connections.restart_clock(self.transport)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Stop it while the client waits for the server."""
        self._connections.stop_clock(self.transport)
        try:
            yield
        finally:
            self.restart()


def clock_of(scope: Scope) -> ClientClock:
    clock: ClientClock = scope["state"]["clock"]
    return clock


def timed(app: ASGIApp) -> ASGIApp:
    """Return the application with a client's clock restarted at each step of its request."""

    async def timed_app(scope: Scope, receive: Receive, send: Send) -> None:
        exchange = _Exchange(scope, receive, send)
        await app(scope, exchange.receive, exchange.send)

    return timed_app


class _Exchange:
    """One request and its answer."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._receive = receive
        self._send = send
        self._clock = clock_of(scope)
        self._clock.restart()
        self._has_unread_body = any(name in (b"content-length", b"transfer-encoding") for name, _ in scope["headers"])

    async def receive(self) -> Message:
        message = await self._receive()
        self._has_unread_body = message.get("more_body", False)
        if self._has_unread_body:
            self._clock.restart()
        return message

    async def send(self, message: Message) -> None:
        is_last = message["type"] == "http.response.body" and not message.get("more_body")
        if is_last and self._has_unread_body:
            await self._send({**message, "more_body": True})
            await self._discard_body()
            message = {"type": "http.response.body"}
        await self._send(message)
        self._clock.restart()

    async def _discard_body(self) -> None:
        """Closing on a client that still sends would reset the connection, and it would never read its refusal."""
        with suppress(TimeoutError):
            async with asyncio.timeout(SILENT_SECONDS):
                while self._has_unread_body:
                    await self.receive()
