"""The standard job, from the command line to the compacted store."""

import json
import random
import time
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

import lookup
from benchmarks import paper_search
from benchmarks.measure import EXACTCRIT, JOBS, Run, duration, report, run, seconds, speedup
from precompute.exact.arithmetic.lane_weights import workspace
from precompute.exact.staircase.constant_search import critical_constants

ALPHAS = (0.01, 0.025, 0.05, 0.1)
STATISTICS = ("pooled", "unpooled", "difference")
ALTERNATIVES = ("greater", "two-sided")
KEY_NAMES = ("n0", "n", "k", "alpha", "statistic", "alternative")

Key = tuple[int, int, int, float, str, str]


def random_keys(count: int) -> list[Key]:
    """From the standard job's grid."""
    draw = random.Random(1)
    size, pick = draw.randint, draw.choice
    return [
        (size(2, 100), size(2, 100), size(1, 6), pick(ALPHAS), pick(STATISTICS), pick(ALTERNATIVES))
        for _ in range(count)
    ]


@cache
def swept(folder: Path, workers: int = 2) -> tuple[Path, Run]:
    lookup.critical_value(5, 5, store=folder / "empty")  # compiles, if that is still to do
    store = folder / f"standard-{workers}"
    job = str(JOBS / "standard.toml")
    return store, run([EXACTCRIT, "sweep", job, "--store", str(store), "--workers", str(workers), "--json"])


def bare_kernel(statistic: int, two_sided: bool, rows: list[tuple[float, ...]]) -> float:
    """The processor time of these (n0, n, k, alpha), in one call."""
    counts, alphas = np.array([row[:3] for row in rows]), np.array([row[3] for row in rows])
    groups, copies = counts[:, :2].copy(), counts[:, 2:].copy()
    critical_constants(statistic, groups[:1], two_sided, copies[:1], alphas[:1], *workspace())
    started = time.process_time()
    critical_constants(statistic, groups, two_sided, copies, alphas, *workspace())
    return time.process_time() - started


def _one_process() -> float:
    """A constant's time in the bare kernel, over every fifth design of the job."""
    designs = list(product(range(2, 101), repeat=2))[::5]
    rows = [(*design, k, alpha) for design, k, alpha in product(designs, range(1, 7), ALPHAS)]
    return sum(bare_kernel(kind, sides, rows) for kind, sides in product(range(3), (False, True))) / (6 * len(rows))


def measure(folder: Path) -> None:
    store, sweep = swept(folder)
    rows, info = json.loads(sweep.output)["computed"], lookup.store_info(store)
    report("standard job, two workers", f"{rows:,} constants", sweep.seconds, " s")
    report("its store", f"{info.files} files", info.bytes / 1e6, " MB")
    report("its driver", "peak resident memory", sweep.megabytes, " MB")
    report("its driver and scheduler", "processor time a constant", 1e6 * sweep.processor_seconds / rows, " µs")
    report("its larger worker", "peak resident memory", sweep.child_megabytes, " MB", most=500)

    a_core, bare = 2 * sweep.seconds / rows, _one_process()
    detail = f"{duration(a_core)} a constant a core; {duration(bare)}"
    report("its rate, against twice that of the bare kernel in one process", detail, 100 * bare / a_core, "%")

    keys = random_keys(600)
    theirs = seconds(lambda: [paper_search.search(*key) for key in keys]) / len(keys)
    speedup("a constant in that sweep, a core", a_core, "the paper's search", theirs, 130)
