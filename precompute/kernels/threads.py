"""Rows of a batch on several cores. The kernels release the interpreter's lock, so threads suffice."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np

from precompute.kernels.lanes import Floats
from precompute.model import checks
from precompute.model.limits import MAX_WORKERS
from precompute.model.progress import counted, interruptible

_STEPS_A_PART = 25_000  # along the edges of staircases: some milliseconds
_MOST_STEPS_A_PART = 1_000_000
_PARTS_A_THREAD = 16


def cores() -> int:
    """One in a thread of the user's own or of a Dask worker, whose neighbours have the other cores."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    if asked := os.environ.get("EXACTCRIT_THREADS"):
        return checks.count("EXACTCRIT_THREADS", int(asked) if asked.isdecimal() else asked, 1, MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def by_parts(work: Callable[[slice], Floats], steps: np.ndarray) -> Floats:
    """The rows that `work` gives for consecutive parts. `steps` measures each row's work."""
    threads = cores()
    # The rows of a part share their work, so a long batch has long parts.
    even_steps = int(steps.sum()) // (_PARTS_A_THREAD * threads)
    steps_a_part = min(max(even_steps, _STEPS_A_PART), _MOST_STEPS_A_PART)
    ends = np.flatnonzero(np.diff(np.cumsum(steps) // steps_a_part, append=-1)) + 1
    parts = list(map(slice, [0, *ends[:-1].tolist()], ends.tolist()))

    def run() -> Floats:
        if min(threads, len(parts)) == 1:
            with counted(parts, "parts") as each:
                return np.concatenate([work(part) for part in each])
        pool = ThreadPoolExecutor(threads)
        try:
            with counted([pool.submit(copy_context().run, work, part) for part in parts], "parts") as futures:
                return np.concatenate([future.result() for future in futures])
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    return interruptible(run, long=len(parts) > 1 or bool(steps[0] > _STEPS_A_PART))
