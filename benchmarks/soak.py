"""`exactcrit serve` through 10,000 mixed requests, a third of them refused. Its memory must stay flat."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

import psutil

import lookup
from benchmarks.measure import report
from benchmarks.service import serving

_REQUESTS = 10_000
_ROUND = 500
_WARM_ROUNDS = 2  # not counted: they start the workers, which import what they need
_CLIENTS = 4
_MIB = 1 << 20
_FORM = {"Content-Type": "multipart/form-data; boundary=x"}


class Request(NamedTuple):
    status: int | None  # that it must get; None if the client leaves with half of the body sent
    address: str
    body: bytes | None = None
    headers: dict[str, str] | None = None


def measure(folder: Path) -> None:
    store = folder / "soak"
    lookup.Catalog(store, on_miss="save").critical_values({"n0": 30, "n": list(range(5, 55)), "k": 2})
    draw = random.Random(0)
    own = []
    family = []
    refused = 0
    with serving(store) as (port, server), ThreadPoolExecutor(_CLIENTS) as clients:
        for number in range(-_WARM_ROUNDS, _REQUESTS // _ROUND):
            requests = _round(draw)
            list(clients.map(lambda request: _send(port, request), requests))
            if number >= 0:
                refused += sum(request.status != 200 for request in requests)
            if number >= -1:
                own.append(_megabytes([server]))
                family.append(_megabytes([server, *server.children()]))
    work = f"the server's memory over {_REQUESTS:,} mixed requests, {refused:,} of them refused"
    for name, sizes in ((work, own), ("the same with its workers", family)):
        detail = f"{sizes[0]:.0f} MB before, {sizes[-1]:.0f} MB after, {max(sizes):.0f} MB at most between rounds"
        report(name, detail, max(sizes) / sizes[0], "× as much", most=1.1)


def _megabytes(processes: list[psutil.Process]) -> float:
    return float(sum(process.memory_info().rss for process in processes)) / 1e6


def _round(draw: random.Random) -> list[Request]:
    def counts() -> bytes:
        rows = (f"{dose},{draw.randrange(10)},{draw.randrange(10, 30)}\n" for dose in (0, 10, 30))
        return f"dose,affected,examined\n{''.join(rows)}".encode()

    def page() -> Request:
        head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
        return Request(200, "/analyze", head + counts() + b"\r\n--x--\r\n", _FORM)

    def size() -> int:
        return draw.randrange(5, 55)

    analysis = "/api/analyze/many-to-one"
    requests = [
        *(Request(200, f"/api/critical?n0=30&n={size()}&k=2") for _ in range(150)),  # hits
        *(Request(200, f"/?n0=30&n={size()}&k=2") for _ in range(40)),
        *(Request(200, f"/api/critical?n0={size()}&n={size()}&k=3") for _ in range(60)),  # misses
        *(Request(200, f"/api/table?n=5:{size()}&k=1:3&format=html") for _ in range(10)),
        *(Request(200, analysis, counts()) for _ in range(68)),
        *(page() for _ in range(5)),
        *(Request(400, f"/api/critical?n={size()}&alpha=5") for _ in range(35)),
        *(Request(400, analysis, draw.randbytes(50_000)) for _ in range(30)),
        *[Request(400, f"{analysis}?alhpa=0.05", bytes(_MIB))] * 20,
        *[Request(400, f"{analysis}?alhpa=0.05", bytes(19 * _MIB))] * 5,
        *[Request(413, "/analyze", bytes(61 * _MIB), _FORM)] * 2,
        *[Request(403, "/api/health", headers={"Origin": "null"})] * 25,
        *(Request(404, f"/{draw.random()}") for _ in range(25)),
        *[Request(None, analysis, bytes(4 * _MIB))] * 25,
    ]
    assert len(requests) == _ROUND
    draw.shuffle(requests)
    return requests


def _send(port: int, request: Request) -> None:
    if request.status is None:
        _send_half(port, request.address, request.body or b"")
        return
    connection = HTTPConnection("127.0.0.1", port)
    try:
        method = "GET" if request.body is None else "POST"
        connection.request(method, request.address, request.body, request.headers or {})
        answer = connection.getresponse()
        content = answer.read()
    finally:
        connection.close()
    if answer.status != request.status:
        raise SystemExit(f"{request.address} was answered with {answer.status}: {content[:300]!r}")


def _send_half(port: int, address: str, body: bytes) -> None:
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.sendall(f"POST {address} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(body)}\r\n\r\n".encode())
        client.sendall(body[: len(body) // 2])
