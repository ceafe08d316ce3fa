"""Sweeps across four hosts: one with the scheduler and the driver, and three with a worker each."""

import signal
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from clusters.namespaces import Host, Switch, finished, require
from support import EXACTCRIT, stored_rows, wait_until

import lookup

_DASK = [sys.executable, "-m", "dask"]
_UNWATCHED = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, holding, job):
    """A sweep in which each worker holds a shard. The last has an empty disk of its own where the store is."""
    require("ip", "mount")
    (disk := tmp_path / "disk").mkdir()
    with ExitStack() as stack:
        switch = stack.enter_context(Switch("switch", tmp_path))
        head, *hosts = (switch.join(stack.enter_context(Host(number, tmp_path))) for number in range(4))
        address = f"tcp://{head.address}:8786"
        scheduler = head.start(*_DASK, "scheduler", "--host", head.address, "--port", 8786, *_UNWATCHED)
        wait_until(lambda: "Scheduler at" in scheduler.log.read_text())
        for host in hosts:
            blind = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', disk] if host is hosts[-1] else []
            options = ["--host", host.address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path]
            host.worker = host.start(*blind, *_DASK, "worker", address, *options, *_UNWATCHED, **holding)
        wait_until(lambda: all("Registered to" in host.worker.log.read_text() for host in hosts))
        driver = head.start(*EXACTCRIT, "sweep", job, "--store", disk / "store", "--scheduler", address)
        wait_until(lambda: all((tmp_path / f"working-{host.worker.pid}").exists() for host in hosts))
        yield SimpleNamespace(switch=switch, hosts=hosts, driver=driver, store=disk / "store", go=tmp_path / "go")


@pytest.mark.parametrize("fault", ["partition", "healed partition", "frozen", "killed"])
def test_every_row_is_that_of_one_worker(rows_of_one_worker, cluster, fault):
    victim, started = cluster.hosts[0], time.monotonic()
    if "partition" in fault:
        cluster.switch.cut(victim)  # it still reaches the store, and commits what it holds
    else:
        victim.worker.send_signal(signal.SIGSTOP if fault == "frozen" else signal.SIGKILL)
    cluster.go.touch()
    if fault == "healed partition":
        time.sleep(5)
        cluster.switch.heal(victim)
    output = finished(cluster.driver, seconds=120)
    print(f"{fault}: the sweep ended {time.monotonic() - started:.0f} s after the fault")
    if fault in ("partition", "frozen"):
        assert f"the worker at tcp://{victim.address}:" in output
    assert stored_rows(cluster.store) == rows_of_one_worker
    assert lookup.verify_store(cluster.store).ok
