"""moto's S3 server on loopback, with short pages and faults on demand."""

import logging
import socket
import threading
from urllib.parse import parse_qsl, urlencode

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

KEY, SECRET = "AKIADUMMYDUMMYDUMMY1", "dummy/secret+for-tests"
PAGE = 2


def settings(endpoint):
    """With these, nothing but the endpoint is contacted."""
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "FSSPEC_S3_ENDPOINT_URL": endpoint,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


class Server:
    """`fault` gets a request's method and path, and may answer "drop", "deny", "hang", a status or an error code."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.requests, self.fault = [], None
        self._closed = threading.Event()
        self._moto = DomainDispatcherApplication(create_backend_app)
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self.endpoint = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self):
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()

    def downloads(self):
        return [path for method, path, part in self.requests if method == "GET" and ".parquet" in path and not part]

    def _answer(self, request, start_response):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        query = dict(parse_qsl(request["QUERY_STRING"], keep_blank_values=True))
        self.requests.append((method, path, request.get("HTTP_RANGE") or query.get("continuation-token")))
        if "list-type" in query:
            request["QUERY_STRING"] = urlencode(query | {"max-keys": PAGE})
        fault = self.fault and self.fault(method, path)
        if fault == "hang":
            self._closed.wait()
            raise ConnectionResetError
        if isinstance(fault, int):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            start_response(f"{fault} Trouble", [("Content-Length", "0")])
            return []
        if fault == "drop":
            request["wsgi.input"].read(min(100, int(request.get("CONTENT_LENGTH") or 0)))
            request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
            raise ConnectionResetError
        if fault == "deny":
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            body = f"<Error><Code>AccessDenied</Code><Message>Not for {KEY}, {SECRET}</Message></Error>".encode()
            start_response("403 Forbidden", [("Content-Length", str(len(body)))])
            return [] if method == "HEAD" else [body]
        if isinstance(fault, str):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            body = f"<Error><Code>{fault}</Code><Message>Trouble</Message></Error>".encode()
            start_response("400 Bad Request", [("Content-Length", str(len(body)))])
            return [body]
        return self._moto(request, start_response)
