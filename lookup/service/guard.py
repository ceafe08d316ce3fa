"""What every request must pass, and the headers that every answer carries."""

import hashlib
import hmac
from collections.abc import Collection
from urllib.parse import parse_qsl, quote, urlencode

from starlette.requests import cookie_parser
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lookup.service.dispatch import refuse
from lookup.service.work import Refusal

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


class Guard:
    """A browser runs other sites' scripts inside the firewall; Host and Origin tell their requests from the user's."""

    def __init__(self, app: ASGIApp, names: Collection[str], token: str | None) -> None:
        self._app, self._names = app, {name.lower().strip("[]") for name in names}
        self._digest = token and _digest(token)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
        try:
            self._check_sender(headers, scope["server"][0])
            app = self._admit(scope, headers) if self._digest else self._app
        except Refusal as refusal:
            app = refuse(scope["path"], refusal)
        await app(scope, receive, send_with_headers)

    def _check_sender(self, headers: dict[bytes, str], own_address: str) -> None:
        """The port is free, for tunnels and containers."""
        host = headers.get(b"host", "").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if name not in self._names and name != own_address:
            raise Refusal(403, f"the Host {name!r} is not a name of this server; start it with --name to add one")
        if b"origin" in headers and headers[b"origin"].lower() not in (f"http://{host}", f"https://{host}"):
            raise Refusal(403, "a page of another Origin cannot use this server")
        is_foreign = headers.get(b"sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign and headers.get(b"sec-fetch-dest") != "document":  # images and frames send no Origin
            raise Refusal(403, "a page of another Origin can link to this server, but not embed it")

    def _admit(self, scope: Scope, headers: dict[bytes, str]) -> ASGIApp:
        """A browser trades the token in its address for a cookie, so that addresses can be shared without it."""
        cookie = f"exactcrit-{scope['server'][1]}"
        scheme, _, bearer = headers.get(b"authorization", "").partition(" ")
        shown = [_digest(bearer.strip())] if scheme.lower() == "bearer" else []
        shown += [cookie_parser(headers[b"cookie"]).get(cookie, "")] if b"cookie" in headers else []
        in_address = []
        if b"token=" in scope["query_string"]:
            query = parse_qsl(scope["query_string"].decode(errors="replace"), keep_blank_values=True)
            in_address = [_digest(text) for key, text in query if key == "token"]
            scope["query_string"] = urlencode([pair for pair in query if pair[0] != "token"]).encode()
        if not any(hmac.compare_digest(each.encode(), str(self._digest).encode()) for each in shown + in_address):
            raise Refusal(401, "this server needs its token: send Authorization: Bearer TOKEN, or add token=TOKEN")
        if not in_address or scope["method"] != "GET" or scope["path"].startswith("/api/"):
            return self._app
        address = f"/{quote(scope['path'].lstrip('/'))}?{scope['query_string'].decode()}"
        onward = RedirectResponse(address.removesuffix("?"), 303)
        onward.set_cookie(cookie, str(self._digest), httponly=True, samesite="lax")
        return onward


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
