"""Clusters that grow, and SLURM jobs that end."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from distributed import Client, LocalCluster
from support import ROOT, wait_until

import lookup
from precompute.sweep import shard

pytestmark = pytest.mark.slow


def test_an_adaptive_cluster_grows_and_the_shards_follow_its_size(tmp_path, monkeypatch):
    """The workers are threads of this process, so that growing costs no imports."""
    sizes, results_of = [], shard.results_of
    monkeypatch.setattr(shard, "shard_seconds", lambda threads, *work: sizes.append(threads) or 0.0004)
    monkeypatch.setattr(shard, "results_of", lambda *shard: time.sleep(0.05) or results_of(*shard))
    monkeypatch.setattr("precompute.sweep.dispatch._RECOUNT_SECONDS", 0.05)
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=3, interval="50ms", target_duration="0.5s")  # ten shards a worker
        summary = lookup.sweep(n0="11:40", n="11:40", k="1:4", store=tmp_path, client=client)
    assert summary.computed == lookup.store_info(tmp_path).rows == 3_600
    assert (sizes[0], max(sizes)) == (0, 3)


def test_shards_shrink_to_reach_every_thread_and_grow_to_spare_the_driver():
    small_job = [shard.shard_seconds(threads, 40, 40) for threads in (1, 10, 100)]
    assert small_job == sorted(small_job, reverse=True) and small_job[-1] * 100 <= 40
    assert 1_000 / shard.shard_seconds(1_000, 1e6, 1e6) <= 25
    assert 1_000 / shard.shard_seconds(1_000, 1e6, 1) <= 100


@pytest.fixture
def slurm(tmp_path):
    """Starts the example, with stand-ins for SLURM's commands. Jobs are numbered from 1, and `run` is each one's."""
    started = []

    def start(run, *options, **commands):
        scripts = {
            "sbatch": 'echo >>jobs; export N=$(wc -l <jobs); cp "$1" job$N.sh\n'
            f"setsid bash -c '{run}' >job$N.log 2>&1 </dev/null &\n"
            'echo $! >job$N.pid; echo "Submitted batch job $N"',
            "scancel": 'kill -9 -- -"$(cat job$1.pid)" 2>/dev/null || true',
            "squeue": 'grep -s "^State:.[^Z]" "/proc/$(cat job$3.pid)/status" || true',
        }
        for name, script in (scripts | commands).items():
            (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
            (tmp_path / name).chmod(0o755)
        (tmp_path / "job.toml").write_text('n = "5:20"')
        command = [sys.executable, ROOT / "jobs" / "slurm.py", "job.toml", "--store", "store", "--jobs", "1", *options]
        environment = os.environ | {
            "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}",
            "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "200ms",
            "DASK_DISTRIBUTED__ADAPTIVE__INTERVAL": "100ms",
        }
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, **pipes))
        return started[0]

    yield start
    started[0].kill()
    for job in tmp_path.glob("job*.pid"):
        with suppress(ProcessLookupError):
            os.killpg(int(job.read_text()), signal.SIGKILL)


def test_the_slurm_example_replaces_a_job_of_several_processes(tmp_path, slurm):
    (tmp_path / "stuck1.py").write_text(
        "import time\nfrom precompute.sweep import shard\n"
        "shard.results_of = lambda *_: (open('working', 'w'), time.sleep(100))"
    )
    (tmp_path / "stuck2.py").touch()
    driver = slurm('DASK_DISTRIBUTED__WORKER__PRELOAD=[\\"stuck$N.py\\"] bash job$N.sh', "--cores", "2")
    wait_until((tmp_path / "working").exists)
    os.killpg(int((tmp_path / "job1.pid").read_text()), signal.SIGKILL)
    output, errors = driver.communicate(timeout=90)
    assert "16 computed" in output, errors
    assert "127.0.0.1, which other nodes cannot reach; give --host" in errors.splitlines()[0]
    assert "#SBATCH" in (tmp_path / "job2.sh").read_text() and not (tmp_path / "job3.sh").exists()
    assert "--host 127.0.0.1" in (tmp_path / "job2.sh").read_text()
    assert set(re.findall(r"\d+\.\d+\.\d+\.\d+", (tmp_path / "job2.log").read_text())) == {"127.0.0.1"}


def test_the_slurm_example_gives_up_on_jobs_that_never_connect(slurm):
    driver = slurm("false", "--cores", "2", "--host", "127.0.0.1")
    errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == 1 and "Traceback" not in errors and "other nodes" not in errors, errors
    assert "3 jobs ended without reaching 127.0.0.1" in errors.splitlines()[-1]


@pytest.mark.parametrize(
    ("commands", "reason"),
    [
        ({"sbatch": "echo 'sbatch: error: invalid partition' >&2; exit 1"}, "refused the job: sbatch: error: invalid"),
        ({"squeue": "echo 'PENDING (PartitionTimeLimit)'"}, "job 1: it is PENDING (PartitionTimeLimit)"),
    ],
)
def test_the_slurm_example_shows_why_a_job_is_refused(slurm, commands, reason):
    driver = slurm("sleep 60", "--host", "127.0.0.1", **commands)
    errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == 1 and "Traceback" not in errors and reason in errors.splitlines()[-1], errors


def test_the_slurm_example_names_another_release(tmp_path, slurm):
    (tmp_path / "old.py").write_text(
        "import sys\nfrom precompute.model import versions\n"
        "versions.RELEASE, sys.modules['precompute.sweep.tasks'] = '0.0.1', None"
    )
    driver = slurm('DASK_DISTRIBUTED__WORKER__PRELOAD=[\\"old.py\\"] bash job$N.sh', "--cores", "1")
    errors = driver.communicate(timeout=90)[1]
    assert driver.returncode == 1 and "has exactcrit 0.0.1, but this sweep has" in errors.splitlines()[-1], errors


@pytest.mark.parametrize("thread", [0, 1], ids=["main thread", "another thread"])
def test_the_slurm_example_cancels_its_jobs_when_it_is_ended(tmp_path, slurm, thread):
    driver = slurm("sleep 60", scancel='touch "cancelled$1"', squeue="touch asked; echo 'PENDING (Priority)'")
    wait_until((tmp_path / "asked").exists)
    # Linux prefers the thread whose id is given, but any thread may receive a process's signal.
    os.kill(psutil.Process(driver.pid).threads()[thread].id, signal.SIGTERM)
    errors = driver.communicate(timeout=60)[1]
    assert driver.returncode == 1 and "Traceback" not in errors and (tmp_path / "cancelled1").exists(), errors
