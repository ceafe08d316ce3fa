"""Run a job on SLURM through dask-jobqueue (the slurm extra), from a login node.

    python jobs/slurm.py jobs/standard.toml --store STORE --host LOGIN_NODE --queue short --jobs 10

The nodes need this Python environment. They write to the store if they can reach it, and else through this process.
"""

import argparse
import asyncio
import re
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any
from urllib.parse import urlsplit

import dask.config
from dask.utils import parse_timedelta
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Adaptive, Client, Status

import lookup

LOOPBACK = "127.0.0.1"
FAILED_STARTS_A_JOB = 3
SQUEUE_SECONDS = 30
WAKE_SECONDS = 0.5
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# Reasons of squeue's with which a job waits until its request or the cluster's limits are changed.
HOPELESS = re.compile("Partition(TimeLimit|Config)|BadConstraints|Invalid(Account|QOS)|NotAllowed|PerJob")
# Run by each job. Connecting a datagram socket chooses the route, and sends nothing.
OWN_ADDRESS = (
    "import socket, sys; family, kind, *_, to = socket.getaddrinfo(sys.argv[1], 9, type=socket.SOCK_DGRAM)[0]; "
    "own = socket.socket(family, kind); own.connect(to); print(own.getsockname()[0])"
)


class Job(SLURMJob):
    """Binds its workers, and keeps what sbatch says against it, of which Dask would log a traceback."""

    job_id: Any
    refusal = ""

    def __init__(self, scheduler: str, **options: Any) -> None:
        host = urlsplit(scheduler).hostname or LOOPBACK
        if options.get("interface"):
            binding = []
        elif host == LOOPBACK:
            binding = ["--host", LOOPBACK]
        else:
            own_address = shlex.join([sys.executable, "-c", OWN_ADDRESS, host])
            binding = ["--host", f'"$({own_address})"']
        arguments = [*binding, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        super().__init__(scheduler, **options, worker_extra_args=arguments)  # type: ignore[no-untyped-call]

    async def start(self) -> None:
        try:
            await super().start()  # type: ignore[no-untyped-call]
        except (OSError, RuntimeError) as error:
            self.refusal = "; ".join(str(error).rpartition("stderr:")[2].strip().splitlines()) or "sbatch failed"
            self.status = Status.running  # until `Replacing` takes it out

    async def close(self) -> None:
        await super().close()  # type: ignore[no-untyped-call]
        self.status = Status.closed  # Dask asserts it, and dask-jobqueue does not set it


class Replacing(Adaptive):
    """Gives up each job that has ended, so that another is submitted. Dask does so only for a job of one process."""

    def __init__(self, *arguments: Any, jobs: int, host: str, endings: SimpleQueue[str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._jobs = jobs
        self._host = host
        self._endings = endings
        self._patience = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self._noticed: dict[Job, float] = {}  # when it was last known to live
        self._connected: set[Job] = set()
        self._said: set[str] = set()
        self._failed_starts = 0  # since a job last connected
        self._has_given_up = False

    async def adapt(self) -> None:
        cluster: Any = self.cluster
        workers = set(map(str, self.observed))
        jobs = dict(cluster.workers)
        if jobs and not self._connected and all(job.refusal for job in jobs.values()):
            self._give_up(f"SLURM refused the job: {next(iter(jobs.values())).refusal}")
        for name, job in jobs.items():
            if any(worker == name or worker.rpartition("-")[0] == name for worker in workers):
                if job not in self._connected:
                    self._failed_starts = 0
                self._connected.add(job)
                self._noticed[job] = time.monotonic()
            elif time.monotonic() - self._noticed.setdefault(job, time.monotonic()) > self._patience:
                self._noticed[job] = time.monotonic()
                if job in self._connected or await self._has_failed(job, alone=not workers):
                    await cluster.scale_down([name])
        if not self._has_given_up:
            await super().adapt()

    async def _has_failed(self, job: Job, *, alone: bool) -> bool:
        """Return whether a job that has not connected never will. Say why it waits, or end the sweep if none can start.

        `alone` means that the cluster has no worker at all.
        """
        if job.refusal:
            cause = f"SLURM refused a job: {job.refusal}"
            self._say(cause)
        elif (state := await asyncio.to_thread(state_in_queue, job.job_id)) is None:
            cause = f"{self._failed_starts + 1} jobs ended without reaching {self._host}; {cause_in_output(job.job_id)}"
        else:
            if alone and HOPELESS.search(state):
                self._give_up(f"SLURM will not start job {job.job_id}: it is {state}; see --walltime, --cores, --queue")
            elif alone and state.startswith("PENDING"):
                self._say(f"jobs wait in the queue: {state}")
            return False
        self._failed_starts += 1
        if alone and self._failed_starts >= FAILED_STARTS_A_JOB * self._jobs:
            self._give_up(cause)
        return True

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            print(f"exactcrit: {message}", file=sys.stderr)

    def _give_up(self, failure: str) -> None:
        self._has_given_up = True
        self._endings.put(failure)


def state_in_queue(job_id: str) -> str | None:
    """Return a job's state, like "PENDING (Priority)"; empty if SLURM does not say, and None if the job has left."""
    command = ["squeue", "--noheader", "--jobs", job_id, "--format=%T (%r)"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=SQUEUE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    has_left = "Invalid job id" in answer.stderr or (answer.returncode == 0 and not answer.stdout.strip())
    return None if has_left else answer.stdout.strip()


def cause_in_output(job_id: str) -> str:
    """Return the line of a job's output that best says why it ended."""
    output = Path(f"slurm-{job_id}.out")
    with suppress(OSError, IndexError):
        lines = output.read_text(errors="replace").strip().splitlines()
        errors = [line for line in lines if re.match(r"[\w.]+Error: ", line)]  # the first is the cause of the rest
        return f"{output} says: {(errors or lines[-1:])[0]}"
    return "see --host and their output"


def parsed_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job")
    parser.add_argument("--store")
    parser.add_argument("--host", help=f"an address of this machine that the nodes can reach ({LOOPBACK} is none)")
    parser.add_argument("--interface", help="where the workers listen, such as ib0 (default: the way to --host)")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--jobs", type=positive, default=4, help="the most SLURM jobs at once")
    parser.add_argument("--cores", type=positive, default=16, help="of each job")
    parser.add_argument("--walltime", default="01:00:00")
    return parser.parse_args()


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def new_cluster(options: argparse.Namespace, host: str) -> Any:
    try:
        return SLURMCluster(
            job_cls=Job,  # type: ignore[arg-type]
            queue=options.queue,
            account=options.account,
            walltime=options.walltime,
            cores=options.cores,
            processes=options.cores,
            memory=f"{options.cores}GB",
            interface=options.interface,
            scheduler_options={"host": host, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        )
    except (RuntimeError, ValueError) as error:
        cause: BaseException = error
        while earlier := cause.__cause__ or cause.__context__:
            cause = earlier
        sys.exit(f"exactcrit: error: cannot start a cluster at {host}: {cause}")


def on_ending_signals(handler: Any) -> None:
    for each in ENDING_SIGNALS:
        if signal.getsignal(each) != signal.SIG_IGN:  # as under nohup
            signal.signal(each, handler)


def first_ending(endings: SimpleQueue[str]) -> str:
    """Wait for an ending. A signal that another thread receives does not wake this one, which runs the handlers."""
    while True:
        with suppress(Empty):
            return endings.get(timeout=WAKE_SECONDS)


def main() -> int:
    """Run the sweep, and return the exit status.

    Signals raise nothing, since a library may swallow the exception, and the jobs would run on.
    """
    options = parsed_options()
    host = options.host or LOOPBACK
    if not options.host:
        message = f"listening on {LOOPBACK}, which other nodes cannot reach; give --host unless the jobs run here"
        print(f"exactcrit: warning: {message}", file=sys.stderr)
    endings: SimpleQueue[str] = SimpleQueue()  # a failure, or nothing once the sweep is over
    on_ending_signals(lambda *_: endings.put("interrupted; the jobs are cancelled"))
    with ThreadPoolExecutor(1) as thread:
        with new_cluster(options, host) as cluster, Client(cluster) as client:  # leaving it cancels the jobs
            limits = {"minimum_jobs": options.jobs, "maximum_jobs": options.jobs}
            cluster.adapt(Replacing, jobs=options.jobs, host=host, endings=endings, **limits)
            sweep = thread.submit(lookup.sweep, options.job, store=options.store, client=client)
            sweep.add_done_callback(lambda _: endings.put(""))
            failure = first_ending(endings)
        on_ending_signals(signal.SIG_DFL)  # while the sweep notices that its client is closed, and tidies up
    if failure or isinstance(sweep.exception(), lookup.ExactcritError):
        sys.exit(f"exactcrit: error: {failure or sweep.exception()}")
    summary = sweep.result()
    print(summary)
    return 1 if summary.failed else 0


if __name__ == "__main__":
    sys.exit(main())
