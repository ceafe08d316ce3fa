"""Starting workers on this machine, and saying why if they do not start."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask.config
from distributed import LocalCluster

from precompute.model.errors import SweepError
from precompute.store.backends.copies import private_folder
from precompute.store.inspection import first_line
from precompute.sweep import own_process
from precompute.sweep.dask_internals import UnrepeatingNanny

_GUARD_ADVICE = 'a script that starts a sweep must be a file, with the call under `if __name__ == "__main__":`'
# Names the file by which a starting worker tells the driver that it met the sweep again.
_SIGN_VARIABLE = "EXACTCRIT_UNGUARDED_SIGN"
# Nobody reads these measurements without a dashboard, and they take from the cores that compute.
_LITTLE_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "10s",
}
# The others take over from a silent worker much sooner; this is for one that has no others.
_RESTART_SILENT_WORKER = {"distributed.scheduler.worker-ttl": "35s"}  # noticed within twice that


def refuse_in_starting_worker() -> None:
    """Exit if this is a new worker that is importing the user's script, which without a guard would sweep again."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        sign = os.environ.get(_SIGN_VARIABLE)
        if sign:
            Path(sign).touch()
        raise SystemExit(f"exactcrit: {_GUARD_ADVICE}")


@contextmanager
def local_cluster(workers: int) -> Iterator[LocalCluster]:
    """Yield a cluster of this many processes, which listens on 127.0.0.1 alone."""
    with dask.config.set(_LITTLE_MONITORING | _RESTART_SILENT_WORKER):
        with private_folder() as folder:
            sign = folder / "unguarded"
            os.environ[_SIGN_VARIABLE] = str(sign)
            try:
                cluster = _start_cluster(workers)
            except RuntimeError as error:
                raise SweepError(f"the local workers did not start ({first_line(error)}); {_cause(sign)}") from None
            finally:
                os.environ.pop(_SIGN_VARIABLE, None)
        with cluster:
            yield cluster


def _cause(sign: Path) -> str:
    """Return the likeliest reason why the workers did not start."""
    script = getattr(sys.modules["__main__"], "__file__", None)
    if sign.exists() or script == "<stdin>":
        return _GUARD_ADVICE
    return "one ended while starting: see its error above, or else the limits on memory and processes"


def _start_cluster(workers: int) -> LocalCluster:
    with own_process.interrupts_held(), own_process.starting_workers():
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            worker_class=UnrepeatingNanny,
            host="127.0.0.1",
            # Even without a dashboard the scheduler serves HTTP, by default on every interface.
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            memory_limit=0,
            preload=[own_process.__name__],
            silence_logs=logging.CRITICAL,
        )
