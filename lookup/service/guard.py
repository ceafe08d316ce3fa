"""What every request must pass, and the headers that every answer carries."""

import hashlib
import hmac
from collections.abc import Collection
from urllib.parse import parse_qsl, quote, urlencode

from starlette.requests import cookie_parser
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lookup.service.dispatch import refuse
from lookup.service.work import LONGEST_HEADER, Refusal

Headers = dict[bytes, str]

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),  # with no-referrer, a browser posts our own forms from the origin null
    (b"cache-control", b"private"),
]
_HTTP_PORT = 80
_COOKIE_SECONDS = 30 * 24 * 3600
_OPEN_PATHS = ("/page.css", "/page.js")  # the page that asks for the token needs them


class Guard:
    """A browser runs other sites' scripts inside the firewall; Host and Origin tell their requests from the user's."""

    def __init__(self, app: ASGIApp, names: Collection[str], token: str | None) -> None:
        self._app = app
        self._names = {name.lower().strip("[]") for name in names}
        self._digest = _digest(token) if token else ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        if scope["method"] == "HEAD":  # uvicorn keeps its own scope, and so leaves the body out
            scope = {**scope, "method": "GET"}
        headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
        try:
            self._check_sender(headers, *scope["server"])
            is_open = not self._digest or scope["path"] in _OPEN_PATHS
            app = self._app if is_open else self._admit(scope, headers)
        except Refusal as refusal:
            app = refuse(scope["path"], refusal)
        await app(scope, receive, send_with_headers)

    def _check_sender(self, headers: Headers, own_address: str, own_port: int) -> None:
        """The Host's port is free, for tunnels and containers."""
        name, _ = _name_and_port(headers.get(b"host", ""))
        if name not in self._names and name != own_address:
            raise Refusal(403, f"the Host {name!r} is not a name of this server; start it with --name to add one")
        if b"origin" in headers and not _is_own_origin(headers, own_port):
            raise Refusal(403, "a page of another Origin cannot use this server; a proxy must pass Host on")
        if _is_marked_foreign(headers) and headers.get(b"sec-fetch-dest") != "document":  # images send no Origin
            raise Refusal(403, "a page of another Origin can link to this server, but not embed it")

    def _admit(self, scope: Scope, headers: Headers) -> ASGIApp:
        """A browser trades the token in its address for a cookie, so that addresses can be shared without it."""
        cookie = f"exactcrit-{scope['server'][1]}"
        in_address = _take_tokens(scope)
        shown = [_digest(token) for token in in_address]
        scheme, _, bearer = headers.get(b"authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            shown.append(_digest(bearer.strip()))
        if b"cookie" in headers:
            shown.append(cookie_parser(headers[b"cookie"]).get(cookie, ""))
        if not any(hmac.compare_digest(each.encode(), self._digest.encode()) for each in shown):
            raise Refusal(401, "this server needs its token: send Authorization: Bearer TOKEN, or add token=TOKEN")
        if not in_address or scope["method"] != "GET" or scope["path"].startswith("/api/"):
            return self._app
        # The address is relative and the cookie has no path, so both stay under a proxy's prefix.
        page = quote(scope["path"].rpartition("/")[2])
        address = f"./{page}?{scope['query_string'].decode()}".removesuffix("?")
        if len(address) > LONGEST_HEADER:
            return self._app
        onward = RedirectResponse(address, 303)
        onward.set_cookie(cookie, self._digest, max_age=_COOKIE_SECONDS, path=None, httponly=True, samesite="lax")
        return onward


def _name_and_port(host: str) -> tuple[str, str]:
    if host.startswith("["):
        name, _, port = host[1:].partition("]")
        return name.lower(), port.removeprefix(":")
    name, _, port = host.partition(":")
    return name.lower(), port


def _is_own_origin(headers: Headers, own_port: int) -> bool:
    scheme, _, origin = headers[b"origin"].partition("://")
    origin_name, origin_port = _name_and_port(origin)
    name, port = _name_and_port(headers.get(b"host", ""))
    if scheme.lower() not in ("http", "https") or origin_name != name:
        return False
    if origin_port == port:
        return True
    # nginx's `Host $host` drops the port. Only the browser can then say that the page is from another one.
    port_was_dropped = not port and own_port != _HTTP_PORT
    return port_was_dropped and not _is_marked_foreign(headers)


def _is_marked_foreign(headers: Headers) -> bool:
    return headers.get(b"sec-fetch-site") in ("cross-site", "same-site")


def _take_tokens(scope: Scope) -> list[str]:
    """Remove the tokens from the request's address, and return them."""
    if b"token=" not in scope["query_string"]:
        return []
    query = parse_qsl(scope["query_string"].decode(errors="replace"), keep_blank_values=True)
    scope["query_string"] = urlencode([(key, text) for key, text in query if key != "token"]).encode()
    # A token has no space, so one in the address was a + that nobody escaped.
    return [text.replace(" ", "+") for key, text in query if key == "token"]


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
