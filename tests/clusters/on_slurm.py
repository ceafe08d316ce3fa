"""jobs/slurm.py on a real SLURM of one node."""

import os
import signal
import socket
import sys

import pytest
from clusters.namespaces import Host, finished, require
from support import ROOT, stored_rows, wait_until

import lookup

# An address of the node beside 127.0.0.1, which SLURM's look-up of names does not count as a network.
_SECOND_ADDRESS = "192.0.2.1"


def _configuration(folder):
    node = socket.gethostname().partition(".")[0]
    identity = {"ClusterName": "exactcrit", "SlurmUser": "root", "SlurmctldHost": f"{node}(127.0.0.1)"}
    files = {
        "AuthInfo": f"socket={folder}/munge.socket",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder / "spool",
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
    }
    without_cgroups_or_mail = {
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "MailProg": "/bin/true",
    }
    resources = {
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SelectType": "select/cons_tres",
        "SlurmdParameters": "config_overrides",  # more cores and memory than the machine may have
        "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000",
        "PartitionName": "test Nodes=ALL Default=YES MaxTime=60",
    }
    return "".join(
        f"{name}={value}\n" for name, value in (identity | files | without_cgroups_or_mail | resources).items()
    )


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    require("ip", "ss", "munged", "slurmctld", "slurmd", "sbatch")
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "slurm.conf").write_text(_configuration(folder))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # unused, but slurmd would look for version 2
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    with Host("slurm", folder) as node:
        node.environment["SLURM_CONF"] = str(folder / "slurm.conf")
        node.run("ip", "address", "add", f"{_SECOND_ADDRESS}/32", "dev", "lo")
        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        node.start("munged", "--foreground", "--force", *(f"--{o}={folder}/munge.{end}" for o, end in files.items()))
        wait_until((folder / "munge.socket").exists)
        node.start("slurmctld", "-D")
        node.start("slurmd", "-D")
        wait_until(lambda: node.run("sinfo", "--noheader", "--format=%T").strip() == "idle")
        print(node.run("sinfo", "--version"))
        yield node


@pytest.fixture
def example(slurm, job, tmp_path):
    def start(*options, **variables):
        script = [sys.executable, ROOT / "jobs" / "slurm.py", job, "--store", tmp_path / "store"]
        return slurm.start(*script, "--jobs", 2, "--cores", 1, "--host", "127.0.0.1", *options, **variables)

    slurm.folder = tmp_path
    yield start
    wait_until(lambda: not queued(slurm), 10)


def queued(slurm):
    return slurm.run("squeue", "--noheader", "--format=%i").split()


def wait_for_workers(folder, count):
    wait_until(lambda: len(list(folder.glob("working-*"))) >= count)


def test_a_job_that_is_ended_is_replaced_and_every_row_is_right(rows_of_one_worker, slurm, example, holding, tmp_path):
    driver = example("--jobs", 1, "--cores", 2, **holding)
    wait_for_workers(tmp_path, 2)
    assert slurm.listening() == {"127.0.0.1"}
    slurm.run("scancel", *queued(slurm))  # the signals of a wall time
    wait_for_workers(tmp_path, 4)
    (tmp_path / "go").touch()
    finished(driver)
    assert stored_rows(tmp_path / "store") == rows_of_one_worker
    assert lookup.verify_store(tmp_path / "store").ok


def test_workers_listen_on_their_way_to_the_host_and_end_with_the_script(slurm, example, holding, tmp_path):
    driver = example("--host", f"{_SECOND_ADDRESS}:8786", **holding)
    wait_for_workers(tmp_path, 2)
    assert slurm.listening() == {"127.0.0.1", _SECOND_ADDRESS}
    driver.send_signal(signal.SIGTERM)
    output = finished(driver, 1)
    assert "the jobs are cancelled" in output and "Traceback" not in output, output
    assert not slurm.run("squeue", "--noheader", "--states=PENDING,RUNNING")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--queue", "nosuch"], "invalid partition"),
        (["--walltime", "02:00:00"], "PartitionTimeLimit"),
        (["--cores", 64], "PartitionConfig"),
        (["--interface", "nosuch"], "not a valid network interface"),
        (["--host", "192.0.2.2"], "Cannot assign requested address"),
    ],
)
def test_a_refusal_shows_its_reason(example, options, reason):
    output = finished(example("--jobs", 1, *options, DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT="2s"), 1)
    assert reason in output.splitlines()[-1] and "Traceback" not in output, output
