"""A quicker start for processes that do nothing but sweep: the command's own, and local workers.

These settings hold for a whole process, so they would not suit a user's script, or a user's workers.
"""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

_GC_THRESHOLD = 100_000
# What Dask would set for a worker before it starts. The server must have it from its own start.
_WORKERS_ENVIRONMENT = {
    "MALLOC_TRIM_THRESHOLD_": "65536",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass
class _Driver:
    has_fork_server: bool = False


_driver = _Driver()


def prepare_driver(*, has_local_workers: bool) -> None:
    """Prepare a process that will only drive a sweep. Only Linux can safely fork one that has our libraries."""
    if has_local_workers and sys.platform == "linux":
        _start_fork_server()
    hide_pandas_from_arrow()


def dask_setup(worker: object = None) -> None:
    """Prepare a local worker; Dask calls this. Collecting garbage among its imports and at exit would take a second."""
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)
    hide_pandas_from_arrow()


def _start_fork_server() -> None:
    """Start a process that imports what local workers need while the driver makes its plan. They are forked from it."""
    from multiprocessing import forkserver

    # The server would look for modules in the current folder, and not where this process does.
    paths = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    os.environ.update(_WORKERS_ENVIRONMENT | paths)
    forkserver.set_forkserver_preload(["precompute.sweep.preloaded"])
    try:
        with interrupts_held():
            forkserver.ensure_running()
    except OSError:  # as where the temporary folder's path is too long for its socket; workers then start anew
        return
    _driver.has_fork_server = True
    atexit.register(_end_fork_server)


def _end_fork_server() -> None:
    """It would end by itself after this process, but then the workers' time would not count as the command's."""
    from multiprocessing import forkserver

    with suppress(KeyError, AttributeError, OSError):  # Python has no public name for it
        pid = vars(forkserver)["_forkserver"]._forkserver_pid
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


@contextmanager
def starting_workers() -> Iterator[None]:
    """Let Dask take its local workers from the fork server, if there is one."""
    if not _driver.has_fork_server:
        yield
        return
    import dask.config

    dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
    with _without_pandas():  # Dask would import it, to see whether a server could
        yield


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Block SIGINT. Processes started meanwhile inherit that, so Ctrl-C reaches the driver alone."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def hide_pandas_from_arrow() -> None:
    """Arrow looks for pandas once, at its first conversion, and takes half a second to import it."""
    import pyarrow as pa

    with _without_pandas():
        pa.array([0])


@contextmanager
def _without_pandas() -> Iterator[None]:
    finder = _PandasIsMissing()
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


class _PandasIsMissing:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)
