"""Sweeps on a local cluster."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pyarrow.parquet as pq
import pytest
from support import EXACTCRIT, ROOT, make_read_only, obey_permissions, parquet_files, reference, wait_until

import lookup

pytestmark = pytest.mark.slow

LONG_GRID = ["--n0", "2:100", "--n", "2:100", "--k", "1:6", "--alpha", "0.01,0.025,0.05,0.1"]


def test_the_quick_job_covers_the_paper_and_runs_once(tmp_path, cli):
    first = cli("sweep --workers 2 --json", ROOT / "jobs" / "quick.toml", "--store", tmp_path)
    assert first.status == 0 and "100%" in first.err and "left" in first.err
    summary = first.json()
    assert (
        summary["computed"]
        == summary["requested"]
        == sum(pq.read_metadata(f).num_rows for f in parquet_files(tmp_path))
    )
    assert len(parquet_files(tmp_path)) == 6

    catalog = lookup.Catalog(tmp_path, on_miss="error")
    for row in reference("koch_hothorn_tables"):
        design = int(row["n0"]), int(row["n"]), int(row["k"])
        options = {"alpha": float(row["alpha"]), "statistic": row["statistic"], "alternative": "greater"}
        hit, miss = catalog.critical_value(*design, **options), lookup.critical_value(*design, **options)
        assert hit.to_dict() | {"source": "computed"} == miss.to_dict()  # to the last bit, whatever the shard

    files = parquet_files(tmp_path)
    again = lookup.sweep(ROOT / "jobs" / "quick.toml", store=tmp_path)
    assert (again.computed, again.skipped) == (0, summary["requested"])
    assert parquet_files(tmp_path) == files
    assert lookup.verify_store(tmp_path, sample=30).ok


def test_every_method_and_dataset_can_be_swept(tmp_path):
    methods = "sup,conditional,estimated,berger-boos,e+m"
    grids = [
        {"n": "4:5", "k": 2},
        {"n0": 5, "arms": [[3, 4], [4, 3], [5, 5]]},
        {"dataset": "p_values", "n": 5, "k": "1:2"},
    ]
    job = {"statistic": "pooled,fisher", "method": methods, "alternative": "less,greater,central", "grid": grids}
    summary = lookup.sweep(job, store=tmp_path, workers=1, progress=False)
    assert (summary.computed, summary.failed) == (20 * 3 + 10 * 2, 0)
    assert lookup.verify_store(tmp_path, sample=80).problems == ()
    strict = lookup.Catalog(tmp_path, on_miss="error")
    assert strict.critical_value(5, [4, 3], method="e+m", alternative="less").source == "store"
    assert lookup.many_to_one([0, 4, 5], [5, 5, 5], method="e+m", alternative="greater", store=strict).reject == (
        True,
        True,
    )
    tails = {"dataset": "p_values", "n": 5, "alternative": "less", "store": tmp_path, "dry_run": True}
    assert (lookup.sweep(cutoff=0.05, **tails).missing, lookup.sweep(cutoff=0.5, **tails).missing) == (0, 1)


def test_a_dry_run_counts_estimates_and_writes_nothing(store, tmp_path, cli):
    summary = cli("sweep --n0 12 --n 1:20 --k 1:3 --dry-run --json --store", store).json()
    assert (summary["requested"], summary["missing"], summary["computed"]) == (60, 40, 0)
    assert summary["estimated_seconds"] > 0 and summary["estimated_bytes"] > 0
    assert (
        "1,411,344 missing" in cli("sweep --dry-run", ROOT / "jobs" / "standard.toml", "--store", tmp_path / "new").out
    )
    assert not (tmp_path / "new").exists()


def test_a_local_cluster_listens_on_loopback_and_ctrl_c_ends_it_cleanly(tmp_path):
    command = [*EXACTCRIT, "sweep", *LONG_GRID, "--workers", "2", "--store", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as driver:
        wait_until(lambda: parquet_files(tmp_path))
        family = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)]
        listening = {c.laddr.ip for each in family for c in each.net_connections() if c.status == psutil.CONN_LISTEN}
        os.killpg(driver.pid, signal.SIGINT)
        errors = driver.communicate(timeout=60)[1]
    assert listening == {"127.0.0.1"}
    assert driver.returncode == 1 and "interrupted" in errors and "Traceback" not in errors
    wait_until(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in family))
    assert lookup.verify_store(tmp_path).ok
    rest = json.loads(subprocess.run([*command, "--dry-run", "--json"], capture_output=True).stdout)
    assert 0 < rest["skipped"] == lookup.store_info(tmp_path).rows < rest["requested"]


def test_a_read_only_store_is_refused_before_any_work(store):
    make_read_only(store)
    command = [*EXACTCRIT, "sweep", "--n", "5:9", "--store", store]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=obey_permissions)
    assert result.returncode == 1
    assert (
        result.stderr
        == f"exactcrit: error: cannot write to the store {store}: Permission denied; what it holds is intact\n"
    )


def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text("import lookup\nlookup.sweep(n=5, store='store', workers=1)\n")
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert result.returncode == 1
    assert '__name__ == "__main__"' in result.stderr.splitlines()[-1]


def test_a_worker_that_dies_while_starting_is_not_blamed_on_the_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, lookup\nif __name__ != '__main__':\n    os._exit(1)\nlookup.sweep(n=5, store='store', workers=1)\n"
    )
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert result.returncode == 1
    assert "ended while starting" in result.stderr.splitlines()[-1] and "__main__" not in result.stderr.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize("temporary", ["t", "t" * 120])
def test_the_commands_workers_ignore_the_current_folder_and_count_as_its_children(tmp_path, temporary):
    """A long path leaves no room for a fork server's socket, so the workers then start in the other way."""
    (tmp_path / temporary).mkdir()
    (tmp_path / "distributed.py").write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-P", "-m", "exactcrit", "sweep", "--n", "2:9", "--store", "store", "--json"]
    environment = os.environ | {"TMPDIR": str(tmp_path / temporary)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as driver:
        summary = json.loads(driver.stdout.read())
        wait_until(lambda: psutil.Process(driver.pid).status() == psutil.STATUS_ZOMBIE)
        times = psutil.Process(driver.pid).cpu_times()
    assert (driver.returncode, summary["computed"]) == (0, 8)
    assert times.children_user > 0.1
