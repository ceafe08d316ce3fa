"""Stores behind a URL, on a real S3 server."""

import os
import pickle
import re
import socket
import sys
import time
from pathlib import Path

import boto3
import fsspec
import pytest
from dask_processes import Cluster
from s3_server import KEY, SECRET, Server, settings
from support import parquet_files, stored_rows

import lookup
from precompute.store.backends import connection, store_at

pytestmark = pytest.mark.slow

GRID = {"n0": "71:100", "n": "71:100", "k": "1:6"}
ROWS = 30 * 30 * 6
IMPATIENT = "from precompute.store.backends import connection\nconnection.BRIEF = connection.Patience(6, 0)"


@pytest.fixture(scope="module")
def server():
    started = Server()
    yield started
    started.close()


@pytest.fixture(scope="module")
def cluster(server, tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), settings(server.endpoint)) as started:
        started.add_workers(1, IMPATIENT)
        yield started


@pytest.fixture(scope="module")
def s3(server):
    credentials = {"aws_access_key_id": KEY, "aws_secret_access_key": SECRET}
    client = boto3.client("s3", endpoint_url=server.endpoint, region_name="us-east-1", **credentials)
    client.create_bucket(Bucket="team")
    return client


@pytest.fixture(autouse=True)
def point_at(server, monkeypatch, tmp_path):
    def use(endpoint):
        for name, value in settings(endpoint).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})

    use(server.endpoint)
    monkeypatch.setenv("EXACTCRIT_CACHE", str(tmp_path / "cache"))
    server.requests.clear()
    yield use
    server.fault = None


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    def use(silence, retrying):
        for name in ("BRIEF", "LONG"):
            monkeypatch.setattr(connection, name, connection.Patience(silence, retrying))

    use(15, 0.05)
    monkeypatch.setattr(connection, "FIRST_DELAY", 0.01)
    return use


@pytest.fixture
def url(s3):
    return f"s3://team/a store/{os.urandom(4).hex()}"


@pytest.fixture
def uploaded(s3, url, store):
    """The two files of `store`, and more."""
    for k in (3, 4, 5):
        lookup.Catalog(store, on_miss="save").critical_values({"n0": 12, "n": list(range(5, 15)), "k": k})
    for file in parquet_files(store):
        s3.put_object(Bucket="team", Key=f"{prefix(url)}/{file.relative_to(store)}", Body=file.read_bytes())
    return url


def prefix(url):
    return url.removeprefix("s3://team/")


def objects(s3, url):
    pages = s3.get_paginator("list_objects_v2").paginate(Bucket="team", Prefix=prefix(url))
    keys = [entry["Key"] for page in pages for entry in page.get("Contents", [])]
    return {key: s3.get_object(Bucket="team", Key=key)["Body"].read() for key in keys}


def test_a_sweep_whose_workers_commit_through_a_write_that_fails_midway(server, s3, cluster, url, tmp_path, cli):
    writes = []

    def fail_from_the_second_file(method, path):
        if method == "PUT" and path.endswith(".parquet"):
            writes.append(path)
            return "drop" if path != writes[0] else None

    server.fault = fail_from_the_second_file
    with pytest.raises(lookup.StoreError, match=f"cannot write to the store {url}: .*intact"):
        lookup.sweep(GRID, store=url, scheduler=cluster.address)
    server.fault = None
    kept = lookup.store_info(url).rows
    assert 0 < kept < ROWS and lookup.verify_store(url).ok

    rerun = lookup.sweep(GRID, store=url, scheduler=cluster.address)
    assert (rerun.store, rerun.computed + rerun.skipped) == (url, ROWS) and rerun.skipped >= kept
    assert lookup.sweep(GRID, store=url).computed == 0
    assert cli("store compact --json --store", url).json()["files_after"] == 1
    assert cli("store verify --sample 2 --store", url).status == 0
    assert lookup.store_info(url).rows == ROWS
    hit = lookup.Catalog(url, on_miss="error").critical_value(80, 90, 2)
    assert hit.to_dict() == lookup.critical_value(80, 90, 2).to_dict() | {"source": "store"}
    written = [*objects(s3, url).values(), *(file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())]
    written += [process.log.read_bytes() for process in cluster.processes]
    assert not any(word.encode() in content for content in written for word in (KEY, SECRET))


def test_the_worker_writes_and_the_driver_does_not(s3, cluster, url, monkeypatch):
    monkeypatch.setattr("precompute.store.writer.commit", None)
    assert lookup.sweep(GRID, store=url, scheduler=cluster.address).computed == ROWS
    assert len(objects(s3, url)) == 1


def test_lookups_sql_saves_and_compaction_over_paged_listings(server, s3, uploaded, store):
    catalog = pickle.loads(pickle.dumps(lookup.Catalog(uploaded + "/", on_miss="save")))
    assert catalog.path == uploaded
    keys = {"n0": 12, "n": 9, "k": [1, 2, 3, 4, 5]}
    assert catalog.critical_values(keys) == lookup.critical_values(keys, store=store)
    assert any(method == "GET" and path == "/team" and token for method, path, token in server.requests)
    assert [catalog.critical_value(30, 9).source for _ in range(2)] == ["computed", "store"]
    assert catalog.sql("SELECT count(*) AS n FROM critical_values").to_pylist() == [{"n": 51}]
    compaction = lookup.compact_store(uploaded)
    assert (compaction.files_before, compaction.files_after, len(objects(s3, uploaded))) == (6, 1, 1)
    assert catalog.critical_value(12, 9, 2).source == "store"


def test_local_copies_are_of_the_files_in_use_checked_and_bounded(server, uploaded, store, tmp_path, monkeypatch):
    def look_up(k):
        server.requests.clear()
        assert lookup.Catalog(uploaded).critical_value(12, 9, k) == lookup.critical_value(12, 9, k, store=store)
        return len(server.downloads())

    assert (look_up(1), look_up(1), len(server.requests) <= 8) == (1, 0, True)
    [copy] = parquet_files(tmp_path / "cache")
    copy.write_bytes(copy.read_bytes().replace(b"PAR1", b"PAR2", 1))
    assert (look_up(1), look_up(1)) == (1, 0)

    size = copy.stat().st_size
    bound = sum(file.stat().st_size for file in copy.parent.iterdir()) + 1.5 * size
    monkeypatch.setenv("EXACTCRIT_CACHE_MB", str(bound / 1e6))
    assert [look_up(k) for k in (2, 1, 3, 1, 2)] == [1, 0, 1, 0, 1]
    assert len(lookup.Catalog(uploaded).sql("FROM critical_values")) == len(stored_rows(store))
    assert sum(file.stat().st_size for file in copy.parent.rglob("*")) <= bound


def test_verify_reads_the_store_and_not_the_copies(s3, uploaded, tmp_path, monkeypatch):
    assert len(lookup.Catalog(uploaded).sql("FROM critical_values")) == 50
    key, content = next(iter(objects(s3, uploaded).items()))
    s3.put_object(Bucket="team", Key=key, Body=b"?" + content[1:])
    monkeypatch.setenv("EXACTCRIT_CACHE", str(Path(__file__) / "no folder"))
    with pytest.warns(lookup.StoreWarning, match=f"s3://team/{key}"):
        assert len(lookup.Catalog(uploaded).sql("FROM critical_values")) == 40
    monkeypatch.setenv("EXACTCRIT_CACHE", str(tmp_path / "cache"))
    assert [problem.file for problem in lookup.verify_store(uploaded, repair=True).problems] == [f"s3://team/{key}"]
    assert lookup.verify_store(uploaded).ok
    assert sum("/quarantine/" in name for name in objects(s3, uploaded)) == 1
    with pytest.raises(lookup.StoreError, match="is not a store"):
        lookup.verify_store(uploaded + "/mistyped")


@pytest.mark.parametrize("fault", ["closed", "silent", "denied", "no bucket"])
def test_a_store_that_cannot_be_reached(server, point_at, url, fault, cli, patience):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if fault in ("closed", "silent"):
            point_at(f"http://127.0.0.1:{port.getsockname()[1]}")
        if fault == "silent":
            port.listen()
            patience(0.3, 0)
        server.fault = (lambda *_: "deny") if fault == "denied" else None
        url = "s3://no-such-bucket/store" if fault == "no bucket" else url
        catalog = lookup.Catalog(url, on_miss="save")
        with pytest.warns(lookup.StoreWarning) as warned:
            assert catalog.critical_value(12, 9) == lookup.critical_value(12, 9)
            assert catalog.critical_values({"n": [9]})["source"].to_pylist() == ["computed"]
        assert f"cannot reach the store {url}" in str(warned[0].message)
        with pytest.raises(lookup.StoreError, match="cannot reach"):
            catalog.sql("SELECT count(*) FROM critical_values")
        results = [cli(f"{command} --store", url) for command in ("sweep --n 5", "store verify")]
    assert all(result.status == 1 and "cannot reach the store" in result.err for result in results)
    said = str([*(warning.message for warning in warned), *results])
    assert KEY not in said and SECRET not in said


def test_every_kind_of_request_is_repeated_after_a_fault_that_passes(server, s3, uploaded, patience, caplog):
    faults, failed = iter([500, "drop", 503, 502, 429] * 20), set()

    def fail_once(method, path):
        kind = method, path.endswith(".parquet"), bool(server.requests[-1][2])
        return None if kind in failed else failed.add(kind) or next(faults)

    patience(15, 60)
    server.fault, started = fail_once, time.monotonic()
    assert lookup.compact_store(uploaded).files_after == 1
    assert {method for method, *_ in failed} >= {"GET", "PUT", "DELETE"}
    notice = re.search(rf"the store {re.escape(uploaded)} failed .*; trying again, for up to (\d+) s", caplog.text)
    assert 60 - (time.monotonic() - started) <= int(notice[1]) <= 60  # what is left after the failed attempt
    assert (lookup.store_info(uploaded).rows, len(objects(s3, uploaded))) == (50, 1)


@pytest.mark.parametrize("source", ["environment", "profile", "fsspec"])
def test_the_users_number_of_attempts_holds(server, url, source, monkeypatch, tmp_path):
    if source == "environment":
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "3")
    elif source == "profile":
        (tmp_path / "config").write_text("[default]\nmax_attempts = 3\nretry_mode = standard")
        monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    else:
        fsspec.config.conf["s3"]["config_kwargs"] = {"retries": {"max_attempts": 2}}
    server.fault = lambda method, path: 500 if method == "PUT" else None
    with pytest.raises(lookup.StoreError, match="cannot write"):
        lookup.sweep(n=5, store=url)
    assert sum(method == "PUT" for method, *_ in server.requests) == 3


def test_a_silent_put_is_repeated_and_a_frozen_server_is_named(server, url, patience, monkeypatch):
    patience(1.5, 60)
    place, hangs = store_at(url, patient=True), ["hang"]
    server.fault = lambda method, path: hangs.pop() if method == "PUT" and hangs else None
    place.write("small", b"x")
    assert place.names("") == ["small"] and not hangs

    patience(1.5, 0)
    monkeypatch.setattr(connection.Connection, "_silence", 0.2)
    server.fault = lambda *_: "hang"
    with pytest.raises(lookup.StoreError, match=f"{url}: no answer in 0.2 seconds"):
        place.write("large", bytes(20_000_000))  # which may take minutes, but only while the server answers


def test_a_slow_transfer_gets_its_time(url, server, monkeypatch, caplog):
    place = store_at(url)
    place.names("")
    monkeypatch.setattr(connection.Connection, "_silence", 0.05)
    monkeypatch.setattr(connection.Connection, "_greeted", lambda self: self._open[1:])
    server.fault = lambda method, path: time.sleep(0.3)
    place.write("large", bytes(2_000_000))
    assert sum(method == "PUT" for method, *_ in server.requests) == 1 and "waiting for the store" in caplog.text


def test_a_read_only_bucket(server, uploaded):
    server.fault = lambda method, path: "deny" if method not in ("GET", "HEAD") else None
    catalog = lookup.Catalog(uploaded, on_miss="save")
    with pytest.warns(lookup.StoreWarning, match="not saved"):
        catalog.critical_value(30, 9)
    assert catalog.critical_value(12, 9).source == "store"
    with pytest.raises(lookup.StoreError, match="cannot write"):
        lookup.sweep(n=5, store=uploaded)


def test_bad_urls_are_refused_without_repeating_a_secret(cli, monkeypatch):
    for url in (f"s3://{KEY}:{SECRET}@team/x", f"s3://{KEY}@team/x", f"s3://team/x?key={KEY}"):
        result = cli("critical --n 9 --store", url)
        assert result.status == 2 and "credentials" in result.err and KEY not in result.err
    for url, message in (("s4://team", "does not know"), ("s3://", "no bucket"), (Path("s3://team"), "as text")):
        with pytest.raises(lookup.InputError, match=message):
            lookup.Catalog(url)
    monkeypatch.setitem(sys.modules, "s3fs", None)
    monkeypatch.delitem(sys.modules["fsspec.registry"]._registry, "s3", raising=False)
    with pytest.raises(lookup.MissingExtraError, match="s3 extra"):
        lookup.Catalog("s3://team/x")


def test_other_file_systems_of_fsspec(cluster, store):
    assert lookup.Catalog(store.as_uri()).path == store
    url = f"memory://{os.urandom(4).hex()}/store"  # each process has its own, so the driver writes
    assert lookup.sweep(GRID, store=url, scheduler=cluster.address).computed == ROWS
    assert lookup.critical_value(80, 90, 2, store=url).source == "store"
    report = lookup.verify_store(url)
    assert (report.ok, report.files) == (True, 1)


def test_the_codes_that_botocore_or_s3fs_would_repeat_are_repeated_and_no_other(server, s3, url, patience):
    patience(15, 60)
    codes = ["BadDigest", "XAmzContentSHA256Mismatch", "RequestTimeout", "Throttling", "SlowDown"]
    server.fault = lambda method, path: codes.pop() if method == "PUT" and codes else None
    store_at(url).write("file", b"content")
    assert not codes and store_at(url).names("") == ["file"]
    codes += ["InvalidArgument"] * 2
    with pytest.raises(lookup.StoreError, match="cannot write"):
        store_at(url).write("file", b"content")
    assert len(codes) == 1
