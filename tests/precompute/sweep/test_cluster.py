"""Sweeps on separate Dask processes, and their faults. After each, a rerun ends with the rows of a clean run."""

import json
import re
import resource
import shutil
import signal
import socket
import subprocess
from itertools import chain, product

import pyarrow.parquet as pq
import pytest
import trustme
from dask_processes import ELSEWHERE, Cluster, before_each_shard
from distributed import Client
from support import EXACTCRIT, parquet_files, python, stored_rows, wait_until

import lookup
from precompute.store.backends.local import LocalStore

pytestmark = pytest.mark.slow

GRID = {"n0": "91:130", "n": "91:130", "k": "1:6"}
FLAGS = [word for name, value in GRID.items() for word in (f"--{name}", value)]
ROWS = 40 * 40 * 6
SLOW = before_each_shard("time.sleep(0.3)")


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(2, before_each_shard("time.sleep(0.1)") + ELSEWHERE)
        yield cluster


@pytest.fixture(scope="module")
def clean_rows(tmp_path_factory):
    store = tmp_path_factory.mktemp("clean")
    n0, n, k = zip(*product(range(91, 131), range(91, 131), range(1, 7)), strict=True)
    lookup.Catalog(store, on_miss="save").critical_values({"n0": n0, "n": n, "k": k})
    return stored_rows(store)


@pytest.fixture
def target(tmp_path, request):
    return tmp_path / getattr(request, "param", "store")


THROUGH_THE_DRIVER = pytest.mark.parametrize("target", ["store-unshared"], indirect=True)
EITHER_WAY = pytest.mark.parametrize("target", ["store", "store-unshared"], indirect=True)


@pytest.fixture
def recovers(healthy, clean_rows, target):
    def check():
        with Client(healthy.address, set_as_default=False) as client:  # a shard may outlive its driver
            wait_until(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))
        kept = stored_rows(target)
        assert kept < clean_rows and lookup.verify_store(target).ok
        rerun = lookup.sweep(GRID, store=target, scheduler=healthy.address, progress=False)
        assert (rerun.skipped, rerun.computed) == (len(kept), ROWS - len(kept))
        assert stored_rows(target) == clean_rows
        assert len(parquet_files(target)) == 1

    return check


def start_sweep(cluster, store, **options):
    command = [*EXACTCRIT, "sweep", *FLAGS, "--scheduler", cluster.address, "--store", store, "--json"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def assert_fails_cleanly(driver, *words):
    errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == 1 and "Traceback" not in errors, errors
    assert all(word in errors.splitlines()[-1] for word in words), errors


def test_a_scheduler_file_and_the_users_own_client(healthy, target, clean_rows):
    assert lookup.sweep(GRID | {"k": 1}, store=target, scheduler_file=healthy.file).computed == ROWS // 6
    with Client(healthy.address, set_as_default=False) as client:
        assert lookup.sweep(GRID, store=target, client=client).computed == ROWS * 5 // 6
        hit = client.submit(lookup.Catalog(target, on_miss="error").critical_value, 100, 110, 2).result()
    assert (hit.source, hit.value) == ("store", lookup.critical_value(100, 110, 2).value)
    assert stored_rows(target) == clean_rows


def test_workers_with_the_store_commit_and_merge_while_the_driver_touches_no_row(healthy, target, clean_rows):
    code = """if True:
        import sys
        from lookup.cli import main
        def refuse(event, arguments):
            assert not (event in ("os.rename", "os.remove") and ".parquet" in str(arguments)), arguments
        sys.addaudithook(refuse)
        status = main(sys.argv[1:])
        assert "numba" not in sys.modules
        sys.exit(status)
    """
    result = python(code, "sweep", *FLAGS, "--scheduler", healthy.address, "--store", target)
    assert result.returncode == 0, result.stderr
    assert stored_rows(target) == clean_rows
    assert [file for file in target.rglob("*") if file.is_file()] == parquet_files(target)[:1]


@THROUGH_THE_DRIVER
def test_another_store_at_the_same_path_is_left_alone_and_the_workers_still_merge(
    healthy, target, clean_rows, monkeypatch
):
    lookup.Catalog(target, on_miss="save").critical_value(100, 100)
    other = shutil.copytree(target, target.with_name("store-elsewhere"))
    before = sorted(other.rglob("*"))
    monkeypatch.setattr("precompute.store.writer.encode", None)
    assert lookup.sweep(GRID, store=target, scheduler=healthy.address).computed == ROWS - 1
    assert (stored_rows(target), len(parquet_files(target))) == (clean_rows, 1)
    assert sorted(other.rglob("*")) == before


@THROUGH_THE_DRIVER
def test_a_mirror_that_shows_the_drivers_files_but_keeps_the_workers_own(healthy, target, clean_rows, monkeypatch):
    mirror, write = target.with_name("store-elsewhere"), LocalStore.write
    monkeypatch.setattr(LocalStore, "write", lambda store, *file: [write(each, *file) for each in (store, mirrored)])
    mirrored = LocalStore(mirror)
    assert lookup.sweep(GRID, store=target, scheduler=healthy.address).computed == ROWS
    assert list(mirror.glob(".*.*.probe"))  # the workers took it for the store
    assert (stored_rows(target), len(parquet_files(target))) == (clean_rows, 1)


@EITHER_WAY
def test_neighbours_are_merged_as_they_arrive_and_workers_look_through_a_large_store(
    healthy, target, clean_rows, monkeypatch
):
    monkeypatch.setattr("precompute.store.merging.MERGED_VALUES", 19 * ROWS // 2)
    lookup.sweep(GRID, store=target, scheduler=healthy.address)
    designs = [
        sorted(zip(*pq.ParquetFile(f).read(["n0", "n", "k"]).to_pydict().values(), strict=True))
        for f in parquet_files(target)
    ]
    assert 2 <= len(designs) <= 3
    assert list(chain(*sorted(designs))) == list(product(range(91, 131), range(91, 131), range(1, 7)))

    damaged = parquet_files(target)[0]
    damaged.write_bytes(b"?" + damaged.read_bytes()[1:])
    monkeypatch.setattr("precompute.sweep.run._SURVEYED_BY_DRIVER", 0)
    if target.name == "store":
        monkeypatch.setattr("precompute.sweep.survey.pack_mask", None)
    with pytest.warns(lookup.StoreWarning, match=damaged.name):
        assert lookup.sweep(GRID, store=target, scheduler=healthy.address).computed == len(designs[0])
    lookup.verify_store(target, repair=True)
    assert stored_rows(target) == clean_rows


def test_workers_that_die_or_find_the_disk_full_in_the_middle_of_a_write(tmp_path, target, clean_rows):
    dying = """
import signal, sys
def die_before_a_rename(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith(".parquet"):
        os.truncate(arguments[0], 100)
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(die_before_a_rename)
"""
    full = """
import errno, sys
def refuse(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith(".parquet"):
        raise OSError(errno.ENOSPC, "No space left on device")
sys.addaudithook(refuse)
"""
    with Cluster(tmp_path) as cluster:
        [victim], _ = cluster.add_workers(1, dying), cluster.add_workers(1, full)
        assert lookup.sweep(GRID, store=target, scheduler=cluster.address).computed == ROWS
        assert victim.wait(10) == -signal.SIGKILL
    assert (stored_rows(target), len(parquet_files(target))) == (clean_rows, 1)
    assert lookup.verify_store(target).ok


def test_a_killed_worker_and_workers_that_cannot_see_the_store(tmp_path, target, clean_rows):
    blind = f"""
import sys
def hide_the_store(event, arguments):
    if event in ("open", "os.listdir", "os.scandir", "os.mkdir") and {str(target)!r} in str(arguments[0]):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(hide_the_store)
"""
    with Cluster(tmp_path) as cluster:
        victim, _ = cluster.add_workers(2, SLOW + blind)
        driver = start_sweep(cluster, target)
        wait_until(lambda: parquet_files(target))
        victim.kill()
        assert driver.poll() is None
        output, errors = driver.communicate(timeout=120)
    assert driver.returncode == 0, errors
    assert json.loads(output)["computed"] == ROWS
    assert stored_rows(target) == clean_rows


@THROUGH_THE_DRIVER
def test_the_driver_killed_in_the_middle_of_a_write(healthy, target, recovers):
    code = """if True:
        import os, signal, sys
        from lookup.cli import main
        renames = []
        def die_before_the_third_rename(event, arguments):
            if event == "os.rename" and str(arguments[1]).endswith(".parquet"):
                renames.append(arguments)
                if len(renames) == 3:
                    os.truncate(arguments[0], 100)
                    os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(die_before_the_third_rename)
        main(sys.argv[1:])
    """
    assert (
        python(code, "sweep", *FLAGS, "--scheduler", healthy.address, "--store", target).returncode == -signal.SIGKILL
    )
    assert (len(parquet_files(target)), len(list(target.rglob("*.tmp")))) == (2, 1)
    recovers()


@EITHER_WAY
def test_ctrl_c(healthy, target, recovers):
    driver = start_sweep(healthy, target)
    wait_until(lambda: parquet_files(target))
    driver.send_signal(signal.SIGINT)
    assert_fails_cleanly(driver, "interrupted")
    assert not list(target.glob("*.probe"))
    recovers()


@pytest.mark.parametrize("when", ["before", "during"])
def test_a_frozen_worker_is_named_passed_over_and_left_in_its_cluster(
    healthy, target, clean_rows, when, monkeypatch, caplog
):
    monkeypatch.setattr("precompute.sweep.workers.SILENCE_SECONDS", 1.5)
    monkeypatch.setattr("precompute.sweep.dispatch._LISTEN_SECONDS", 0.2)
    monkeypatch.setattr("precompute.sweep.dispatch._RESULT_SECONDS", 0.5)
    frozen = healthy.processes[1]
    address = re.search(r"Start worker at: +(\S+)", frozen.log.read_text())[1]

    def freeze(*_):
        frozen.send_signal(signal.SIGSTOP)

    if when == "before":
        freeze()
    else:
        monkeypatch.setattr("precompute.sweep.shard.ShardCutter.record_time", freeze)
    try:
        assert lookup.sweep(GRID, store=target, scheduler=healthy.address).computed == ROWS
    finally:
        frozen.send_signal(signal.SIGCONT)
    assert f"the worker at {address} has been silent" in caplog.text
    with Client(healthy.address, set_as_default=False) as client:
        wait_until(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))
        assert address in client.nthreads()
    assert stored_rows(target) == clean_rows


def test_the_scheduler_gone(tmp_path, target, recovers):
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1, SLOW)
        driver = start_sweep(cluster, target)
        wait_until(lambda: parquet_files(target))
        cluster.scheduler.kill()
        assert_fails_cleanly(driver, "lost the scheduler")
    recovers()


def test_the_scheduler_never_there(target, cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = cli("sweep --n 5 --scheduler", address, "--store", target)
    assert result.status == 1 and f"cannot reach the scheduler at {address}" in result.err


def test_a_port_that_accepts_and_never_answers(target, monkeypatch):
    monkeypatch.setattr("precompute.sweep.cluster.CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(lookup.SweepError, match="no answer"):
        lookup.sweep(n=5, store=target, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_scheduler_file_that_is_missing_or_malformed(target, tmp_path, monkeypatch):
    monkeypatch.setattr("precompute.sweep.cluster.CONNECT_SECONDS", 0.2)
    (tmp_path / "other.json").write_text("group,successes")
    for name, message in (("none.json", "does not exist"), ("other.json", "no readable address")):
        with pytest.raises(lookup.SweepError, match=message):
            lookup.sweep(n=5, store=target, scheduler_file=tmp_path / name)


@THROUGH_THE_DRIVER
def test_a_full_disk(healthy, target, recovers):
    lookup.sweep(GRID | {"n0": 91}, store=target, scheduler=healthy.address)
    driver = start_sweep(healthy, target, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000, 2_000)))
    assert_fails_cleanly(driver, "cannot write to the store")
    assert not list(target.rglob("*.tmp"))
    recovers()


def test_a_shard_that_always_fails(tmp_path, target, recovers):
    failing = before_each_shard(
        "assert (110, 110) not in zip(*keys.select(['n0', 'n']).to_pydict().values()), 'bad luck'"
    )
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1, failing)
        assert_fails_cleanly(start_sweep(cluster, target), "keys of critical_values from", "n0 = ", "bad luck")
    assert len(stored_rows(target)) > 0.8 * ROWS
    recovers()


def test_other_numerics_are_refused_before_any_work(tmp_path, target):
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1, "from precompute.model import versions\nversions.NUMERICS_VERSION = 99")
        assert_fails_cleanly(start_sweep(cluster, target), "the worker at", "numerics version 99", "numerics version 1")
    assert not parquet_files(target)


@EITHER_WAY
def test_two_sweeps_on_one_store_with_a_reader_beside_them(healthy, target, clean_rows):
    drivers = [start_sweep(healthy, target) for _ in range(2)]
    catalog, keys = lookup.Catalog(target), {"n0": [91, 110, 130], "n": 100, "k": 3}
    expected = lookup.critical_values(keys)["size"]
    while any(driver.poll() is None for driver in drivers):
        assert catalog.critical_values(keys)["size"] == expected
    assert [driver.returncode for driver in drivers] == [0, 0], [driver.communicate() for driver in drivers]
    assert stored_rows(target) == clean_rows
    assert lookup.verify_store(target).ok


def test_tls_through_dasks_configuration(tmp_path, target):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    prefix = "DASK_DISTRIBUTED__COMM__"
    settings = {f"{prefix}REQUIRE_ENCRYPTION": "True", f"{prefix}TLS__CA_FILE": str(tmp_path / "ca.pem")}
    settings |= {f"{prefix}TLS__{role}__CERT": str(tmp_path / "own.pem") for role in ("CLIENT", "SCHEDULER", "WORKER")}
    with Cluster(tmp_path, settings, "tls") as cluster:
        cluster.add_workers()
        output, errors = start_sweep(cluster, target, env=cluster.environment).communicate(timeout=120)
    assert cluster.address.startswith("tls://")
    assert json.loads(output)["computed"] == ROWS, errors
