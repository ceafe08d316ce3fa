"""A store behind a static web server; and local copies, while it is gone or their disk is full."""

import errno
import io
import threading
import warnings
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
from support import parquet_files

import lookup
from precompute.store.backends import connection, web

pytestmark = pytest.mark.slow


class Handler(SimpleHTTPRequestHandler):
    """Python's own, which escapes `=` and ignores ranges. `server.fault` may answer with a status instead."""

    def send_head(self):
        self.server.requests.append(self.path)
        if status := self.server.fault(self.path):
            self.send_error(status)
            return io.BytesIO()
        return super().send_head()

    def translate_path(self, path):
        """A proxy is asked for a whole URL."""
        return super().translate_path(urlsplit(path).path)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(store, tmp_path, monkeypatch):
    monkeypatch.setenv("EXACTCRIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(connection, "BRIEF", connection.Patience(15, 0))
    (tmp_path / "a store").symlink_to(store)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as started:
        started.url = f"http://127.0.0.1:{started.server_port}/{quote('a store')}"
        started.requests, started.fault = [], lambda path: None
        threading.Thread(target=started.serve_forever, args=[0.01], daemon=True).start()
        yield started
        started.shutdown()


def source(url, k, **options):
    return lookup.Catalog(url, **options).critical_value(12, 9, k).source


@pytest.mark.filterwarnings("error::lookup.StoreWarning")
def test_lookups_sql_info_and_verify(server, store, monkeypatch):
    monkeypatch.setattr("precompute.store.reader.TAIL_BYTES", 2_000)  # less than a file
    lookup.Catalog(store, on_miss="save").critical_value(5, 5, method="e+m")
    catalog = lookup.Catalog(server.url)
    assert catalog.critical_value(12, 9, 2) == lookup.critical_value(12, 9, 2, store=store)
    assert catalog.critical_value(5, 5, method="e+m").source == "store"
    assert catalog.critical_value(5, 5, statistic="unpooled").source == catalog.p_value(2, 5, 5).source == "computed"
    assert len(catalog.sql("FROM critical_values")) == 21
    assert len([path for path in server.requests if path.endswith(".parquet")]) == 3  # each once
    assert lookup.store_info(server.url).partitions == lookup.store_info(store).partitions
    assert lookup.sweep(n0=12, n="5:14", store=server.url).skipped == 10
    report = lookup.verify_store(server.url)
    assert (report.ok, report.files) == (True, 3)
    (damaged := parquet_files(store)[0]).write_bytes(b"")
    assert [problem.file.rpartition("/")[2] for problem in lookup.verify_store(server.url).problems] == [damaged.name]


def test_it_is_read_only(server):
    with pytest.warns(lookup.StoreWarning, match="not saved.*read-only"):
        assert source(server.url, 3, on_miss="save") == "computed"
    for write in (lookup.compact_store, lambda url: lookup.sweep(n=30, store=url)):
        with pytest.raises(lookup.StoreError, match="read-only"):
            write(server.url)


@pytest.mark.parametrize("hidden", [403, 404, "index.html", "below the top", "mistyped"])
def test_without_listings(server, store, hidden):
    if hidden == "index.html":
        for folder in (store, *(path for path in store.rglob("*") if path.is_dir())):
            (folder / "index.html").write_text('<a href="/">Home</a> <a href="about.html">About</a> <a href=a/>A</a>')
    elif hidden == "below the top":
        server.fault = lambda path: 403 if path.endswith("sup/") else None
    elif hidden == "mistyped":
        server.url += "s"
    else:
        server.fault = lambda path: hidden if path.endswith("/") else None
    with pytest.warns(lookup.StoreWarning, match="must list its folders"):
        assert source(server.url, 1) == "computed"
    for read in (lookup.store_info, lookup.verify_store, lambda url: lookup.Catalog(url).sql("FROM critical_values")):
        with pytest.raises(lookup.StoreError, match="must list its folders"):
            read(server.url)


def test_the_links_of_other_servers():
    page = """<a href="?C=N;O=D">Name</a> <a href="../">Up</a> <a href="/s/">Parent</a> <A HREF='k=e+m/'>a</A>
        <a href="./k%3db/">b</a> <a class=x href="/s/d/k&#61;c">c</a> <a href="http://127.0.0.1/s/d/x.parquet?y#z">d</a>
        <a href="deep/er/">e</a> <a href="%2e%2e/">f</a> <a href="http://[">g</a> <link href="style.css"> <a>h</a>"""
    assert web._children("http://127.0.0.1/s/d/", page) == ["k=b", "k=c", "k=e+m", "x.parquet"]


def test_a_lookup_waits_out_a_short_outage(server, monkeypatch, caplog):
    monkeypatch.setattr(connection, "BRIEF", connection.Patience(15, 60))
    monkeypatch.setattr(connection, "FIRST_DELAY", 0.001)
    server.fault = lambda path: 503 if server.requests.count(path) < 3 else None
    assert source(server.url, 1, on_miss="error") == "store"
    assert caplog.text.count("trying again") == 1


@pytest.mark.filterwarnings("ignore::lookup.StoreWarning")
def test_offline_sound_copies_answer_and_the_rest_is_not_called_absent(server, store, tmp_path):
    assert source(server.url, 1) == "store"
    server.shutdown()
    server.server_close()
    with pytest.warns(lookup.StoreWarning, match="cannot reach"):
        assert source(server.url, 1, on_miss="error") == "store"
    catalog = lookup.Catalog(server.url)
    assert catalog.critical_values({"n0": 12, "n": 9, "k": [1, 3]})["source"].to_pylist() == ["store", "computed"]
    strict = lookup.Catalog(server.url, on_miss="error")
    for read in (
        lambda: strict.critical_value(12, 9, 3),
        lambda: strict.critical_values({"n": [30]}),
        lambda: strict.p_value(2, 12, 9),
        lambda: strict.sql("FROM critical_values"),  # some of the rows would be a wrong answer
    ):
        with pytest.raises(lookup.StoreError, match="cannot reach"):
            read()
    assert source(f"{server.url}/another", 1) == "computed"
    for copy in parquet_files(tmp_path / "cache"):
        copy.write_bytes(b"?" + copy.read_bytes()[1:])
    assert source(server.url, 1) == "computed"


def test_a_copy_of_a_file_that_has_left_the_store_does_not_answer_offline(server, store):
    assert source(server.url, 1) == "store"
    for file in parquet_files(store):
        file.unlink()
    assert source(server.url, 1) == "computed"
    server.fault = lambda path: 500
    with pytest.warns(lookup.StoreWarning):
        assert source(server.url, 1) == "computed"


@pytest.mark.parametrize("room", [30_000, 0])
def test_a_full_disk_evicts_copies_or_is_done_without(server, tmp_path, monkeypatch, room):
    copies, write_bytes = tmp_path / "cache" / "copies", Path.write_bytes
    copies.mkdir(parents=True)
    (old := copies / f"{'0' * 64}.parquet").write_bytes(bytes(30_000))

    def write_if_there_is_room(path, content):
        used = sum(file.stat().st_size for file in copies.glob("*") if file.is_file())
        if copies in path.parents and used + len(content) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_if_there_is_room)
    with warnings.catch_warnings(action="error", category=lookup.StoreWarning):
        assert source(server.url, 1) == "store"
    assert not old.exists()


def test_the_environments_proxy_is_used_unless_the_host_is_exempt(server, monkeypatch):
    """The server is its own proxy here."""
    monkeypatch.delenv("http_proxy", raising=False)
    monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{server.server_port}")
    for exempt, start in (("127.0.0.1", "/"), ("", "http://127.0.0.1:")):
        monkeypatch.setenv("no_proxy", exempt)
        server.requests.clear()
        assert source(server.url, 1) == "store"
        assert server.requests and all(path.startswith(start) for path in server.requests)


@pytest.mark.filterwarnings("ignore::lookup.StoreWarning")
def test_a_file_that_was_half_published_is_read_later(server, store, monkeypatch):
    monkeypatch.setattr("precompute.store.backends.base._SECONDS_A_REVISION", 1e-6)
    sound = {file: file.read_bytes() for file in parquet_files(store)}
    for file, content in sound.items():
        file.write_bytes(content[: len(content) // 2])
    catalog = lookup.Catalog(server.url)
    assert catalog.critical_value(12, 9, 1).source == "computed"
    for file, content in sound.items():
        file.write_bytes(content)
    assert catalog.critical_value(12, 9, 1).source == "store"
