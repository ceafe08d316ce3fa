"""The standard job, from the command line to the compacted store."""

import json
import random
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

import lookup
from benchmarks import paper_search
from benchmarks.measure import EXACTCRIT, JOBS, Run, duration, report, run, seconds, speedup
from precompute.exact.binomial import memo_memory
from precompute.exact.search import critical_constants

ALPHAS = (0.01, 0.025, 0.05, 0.1)
STATISTICS = ("pooled", "unpooled", "difference")
ALTERNATIVES = ("greater", "two-sided")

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


def _kernel_seconds() -> float:
    """A constant's time in the bare kernel, over every fifth design of the job."""
    copies, alphas = np.repeat(np.arange(1, 7), 4)[:, None].copy(), np.tile(ALPHAS, 6)
    designs = [np.array(sizes) for sizes in product(range(2, 101), repeat=2)][::5]
    memory = memo_memory()
    calls = list(product(range(3), (False, True), designs))
    spent = seconds(
        lambda: [critical_constants(kind, sizes, sides, copies, alphas, memory) for kind, sides, sizes in calls]
    )
    return spent / (len(calls) * len(alphas))


def measure(folder: Path) -> None:
    store, sweep = swept(folder)
    rows, info = json.loads(sweep.output)["computed"], lookup.store_info(store)
    report("standard job, two workers", f"{rows:,} constants", sweep.seconds, " s")
    report("its store", f"{info.files} files", info.bytes / 1e6, " MB")
    report("its driver", "peak resident memory", sweep.megabytes, " MB")
    report("its larger worker", "peak resident memory", sweep.child_megabytes, " MB", most=500)

    a_core, kernel = 2 * sweep.seconds / rows, _kernel_seconds()
    detail = f"{duration(a_core)} a constant a core; the bare kernel {duration(kernel)}"
    report("its rate, against twice the kernel's", detail, 100 * kernel / a_core, "%", least=80)

    keys = random_keys(600)
    theirs = seconds(lambda: [paper_search.search(*key) for key in keys]) / len(keys)
    speedup("a constant in that sweep, a core", a_core, "the paper's search", theirs, 100)
