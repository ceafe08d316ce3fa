"""Starting and stopping, the token, and the limits on work."""

import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest
from served import served
from support import ROOT, parquet_files, wait_until

from lookup.cli.app import COMMANDS

pytestmark = pytest.mark.slow

WEIGHTS = (ROOT / "docs" / "examples" / "weights.csv").read_bytes()
HIT = "/api/critical?n0=12&n=9&k=2"
LONG = "/api/table?n=20000:22000&k=1:20"


@contextmanager
def waiting_client(server, address):
    """It sends an upload, never reads the answer, and leaves."""
    with socket.create_connection(("127.0.0.1", httpx.URL(server.address).port)) as client:
        head = f"Host: 127.0.0.1\r\nAuthorization: Bearer sesame\r\nContent-Length: {len(WEIGHTS)}\r\n\r\n"
        client.sendall(f"{address} HTTP/1.1\r\n{head}".encode() + WEIGHTS)
        yield


def load(server):
    health = server.get("/api/health").json()
    return health["running"], health["waiting"]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_bad_options_are_refused_before_anything_listens(cli, refused, server, monkeypatch):
    monkeypatch.delenv("EXACTCRIT_TOKEN", raising=False)
    refused("serve --host 0.0.0.0", "--token")
    refused(["serve", "--token", ""], "token")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "uvicorn", None)
        assert '".[serve]"' in cli("serve").err
    refused("serve --port 70000", "port", "70000")
    refused(f"serve --port {httpx.URL(server.address).port}", "in use", "--port")


def test_every_address_needs_the_token_and_a_browser_keeps_it(cramped):
    with httpx.Client(base_url=cramped.address, trust_env=False) as client:
        for address in (HIT, "/", "/api/health", "/api/openapi.json", f"{HIT}&token=wrong", "/?token="):
            assert client.get(address).status_code == 401
        assert client.get(HIT, headers={"Authorization": "Bearer sesam"}).status_code == 401
        assert client.get(f"{HIT}&token=sesame", headers={"Host": "lab.example"}).json()["source"] == "store"
        assert client.get("/?n=9&token=sesame").headers["location"] == "./?n=9"
        assert client.get(HIT).status_code == 200 and "sesame" not in str(dict(client.cookies))


def test_new_options_appear_by_themselves_and_new_paths_are_refused(cramped):
    address, file = "/api/analyze/novel", {"file": ("weights.csv", WEIGHTS)}
    described = cramped.get("/api/openapi.json").json()["paths"][address]["post"]
    assert [each["name"] for each in described["parameters"]] == ["rest", "fail", "warn", "hoard", "format"]
    form = cramped.get("/analyze?analysis=novel").text
    assert 'name="rest"' in form and 'type="file" id="instead"' in form and 'name="cache"' not in form
    for option in ("instead", "cache", "notes"):
        answer = cramped.post(address, params={option: "store"}, files=file)
        assert answer.status_code == 400 and "names a path" in answer.json()["error"]
    answer = cramped.post(address, files={"file": ("a", b"nothing"), "instead": file["file"]})
    assert answer.json() == cramped.post("/api/analyze/dunnett", files=file).json()


def test_a_failure_tells_the_client_no_path_and_the_log_no_data(cramped):
    answer = cramped.post("/api/analyze/novel?fail", content=b"confidential")
    assert answer.status_code == 500 and "/" not in answer.json()["error"]
    assert "ValueError" in cramped.log() and "confidential" not in cramped.log()


def test_misses_are_saved_if_asked(cramped):
    before = len(parquet_files(cramped.store))
    assert cramped.get("/api/critical?n=4").json()["source"] == "computed"
    assert len(parquet_files(cramped.store)) == before + 1
    wait_until(lambda: cramped.get("/api/critical?n=4").json()["source"] == "store")


def test_damage_in_the_store_is_told_to_the_log_and_not_to_the_client(cramped):
    damaged = parquet_files(cramped.store / "critical_values")[0].with_stem("0" * 64)
    damaged.write_bytes(b"damaged")
    try:
        wait_until(lambda: cramped.get("/api/critical?n=2").is_success and damaged.name in cramped.log())
        answer = cramped.get("/api/critical?n0=2&n=3")
        assert answer.json()["source"] == "computed" and ".parquet" not in f"{answer.headers}{answer.text}"
    finally:
        damaged.unlink()


def test_small_work_passes_long_work_a_full_queue_refuses_no_hit_and_work_ends_with_its_client(cramped):
    with ExitStack() as clients:
        clients.enter_context(waiting_client(cramped, "POST /api/analyze/novel?rest=600"))
        wait_until(lambda: load(cramped) == (1, 0))
        assert cramped.get("/api/table?n=x").status_code == 400  # from a worker, beside the long work
        clients.enter_context(waiting_client(cramped, "POST /api/analyze/novel?rest=600"))
        wait_until(lambda: load(cramped) == (1, 1))
        worker = min(filter(lambda each: not has_ended(each), cramped.workers()), key=psutil.Process.create_time)
        answer = cramped.get("/api/critical?n=3")
        assert answer.status_code == 429 and "queue" in answer.json()["error"] and answer.headers["Retry-After"]
        page = cramped.get("/compare?counts=1/9,5/9")
        assert page.status_code == 429 and page.headers["Retry-After"] and 'value="1/9,5/9"' in page.text
        assert "queue is full" in page.text and "exactcrit compare 1/9,5/9" in page.text
        for address in (HIT, "/api/pvalue?t=2.5&n0=12&n=8&k=2"):
            assert cramped.get(address).json()["source"] == "store"
        assert "Reject when" in cramped.get("/?n0=12&n=9&k=2").text
    wait_until(lambda: load(cramped) == (0, 0) and has_ended(worker))
    assert cramped.get("/api/critical?n=3").json()["source"] == "computed"


def test_the_helps_example_opens_the_page_and_the_time_limit_and_a_kill_end_the_work(tmp_path):
    browser = f'{sys.executable} -c \'import sys; open("opened", "w").write(sys.argv[1])\' %s'
    options = [*COMMANDS["serve"].example.split(), "--time-limit", 1]
    with served(*options, cwd=tmp_path, env=os.environ | {"BROWSER": browser}) as server:
        wait_until(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text() == f"{server.address}/")
        answer = server.get(LONG)
        assert answer.status_code == 503 and "time limit of 1 s" in answer.json()["error"]
        wait_until(lambda: load(server) == (0, 0))
        with waiting_client(server, f"GET {LONG}"):
            wait_until(lambda: load(server) == (1, 0) and server.workers())
            workers = server.workers()
            server.process.kill()
            server.process.wait()
        wait_until(lambda: all(map(has_ended, workers)))


def test_long_work_that_had_to_wait_is_answered_in_its_turn(cramped):
    with ThreadPoolExecutor(2) as clients:
        answers = list(clients.map(lambda _: cramped.post("/api/analyze/novel?rest=0.8", content=WEIGHTS), range(2)))
    assert answers[0].status_code == 200 and answers[0].json() == answers[1].json()


def test_work_meets_the_limit_on_memory(cramped):
    answer = cramped.post("/api/analyze/novel?hoard=600&rest=600", content=WEIGHTS)
    assert answer.status_code == 413 and "600 MiB of memory" in answer.json()["error"]
