"""The server's memory and its queue, whatever is posted, refused, left half sent or left unread."""

import socket
import sys
from contextlib import ExitStack, suppress
from http.client import HTTPConnection

import httpx
import psutil
import pytest
from served import served
from support import ROOT, wait_until

pytestmark = pytest.mark.slow

MIB = 1 << 20
HIT = "/api/critical?n0=12&n=9&k=2"
MISS = "/api/critical?n=3"
ANALYSIS = "/api/analyze/many-to-one"
MICE = (ROOT / "docs" / "examples" / "mice.csv").read_bytes()


def port_of(server):
    return httpx.URL(server.address).port


def connected(server):
    return socket.create_connection(("127.0.0.1", port_of(server)), timeout=90)


def posting(server, address, announced, sent, headers=""):
    client = connected(server)
    head = f"POST {address} HTTP/1.1\r\nHost: 127.0.0.1\r\n{headers}Content-Length: {announced}\r\n\r\n"
    client.sendall(head.encode() + sent)
    return client


def held_bytes(server):
    return server.get("/api/health").json()["held_bytes"]


def is_dropped(client):
    with suppress(ConnectionResetError):
        return client.recv(1) == b""
    return True


def test_refused_uploads_leave_no_memory_behind(cramped):
    def post(times):
        for _ in range(times):
            assert cramped.post(f"{ANALYSIS}?alhpa=0.05", content=bytes(19 * MIB)).status_code == 400
        return psutil.Process(cramped.process.pid).memory_info().rss

    before = post(1)
    assert post(6) - before < 19 * MIB


def test_one_request_and_all_bodies_together_are_bounded(server):
    """The largest upload is 1 MiB here, so a request may have 3 MiB, and all of them 10."""
    connection = HTTPConnection("127.0.0.1", port_of(server))
    connection.request("POST", "/analyze", bytes(20 * MIB), {"Connection": "close"})  # it reads only after sending
    assert connection.getresponse().status == 413
    connection.close()
    assert server.post("/analyze", content=iter([bytes(MIB)] * 4)).status_code == 413
    with ExitStack() as clients:
        for count in range(1, 5):
            clients.enter_context(posting(server, "/analyze", 3 * MIB, bytes(11 * MIB // 4)))
            wait_until(lambda count=count: held_bytes(server) == count * 10 * MIB // 4)
        answer = server.post(ANALYSIS, content=bytes(MIB))
        assert answer.status_code == 429 and "10 MiB" in answer.json()["error"]
        assert server.post(ANALYSIS, content=MICE).status_code == 200
    wait_until(lambda: held_bytes(server) == 0)


def test_half_sent_uploads_take_no_place_in_the_queue(server):
    with ExitStack() as clients:
        for _ in range(40):
            clients.enter_context(posting(server, ANALYSIS, 5_000, b"do"))
        assert server.get(MISS).json()["source"] == "computed"
        assert server.get("/api/health").json()["waiting"] == 0


def test_an_unread_answer_counts_as_held_until_its_client_leaves(cramped):
    form = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n%PDF-' + bytes(15 * MIB)
    form += b"\r\n--x--\r\n"
    headers = "Authorization: Bearer sesame\r\nContent-Type: multipart/form-data; boundary=x\r\n"
    with posting(cramped, "/analyze", len(form), form, headers) as client:
        assert client.recv(12) == b"HTTP/1.1 400"
        assert held_bytes(cramped) > 19 * MIB  # the page carries the file along, in base 64
    wait_until(lambda: held_bytes(cramped) == 0)
    assert "socket" not in cramped.log()


def test_silent_clients_make_way_and_are_dropped(server):
    start = """if True:
        import resource, sys, lookup.cli, lookup.service.connections as connections
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))
        connections.SILENT_SECONDS = 2
        sys.exit(lookup.cli.run())"""
    options = "--store", server.store, "--time-limit", 1
    with served(*options, command=[sys.executable, "-c", start]) as small, ExitStack() as clients:
        silent = [clients.enter_context(connected(small)) for _ in range(300)]
        assert small.get("/api/health").is_success
        silent[-1].sendall(b"GET / HTTP/1.1\r\nHost: 127")
        slow = clients.enter_context(posting(small, ANALYSIS, 5_000, b"do"))
        assert slow.recv(12) == b"HTTP/1.1 408"
        assert all(map(is_dropped, silent))
        assert small.log() == ""


def test_head_is_answered_like_get(server):
    with httpx.Client(base_url=server.address, trust_env=False, timeout=120) as client:
        for address in (HIT, MISS, "/api/health", "/", "/page.css"):
            head = client.head(address)
            assert (head.status_code, head.content) == (200, b"")
            assert int(head.headers["Content-Length"]) == len(client.get(address).content)
