"""The calls that a user waits seconds for, beside single calls of scipy; and the start of a new process."""

import io
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import lookup
from benchmarks.measure import duration, report, seconds, side_by_side, slowdown
from benchmarks.studies import barnard_seconds
from precompute.model import fisher

_RATES = [0.2, 0.3, 0.3, 0.33]
_RISING = [0.2, 0.3, 0.35, 0.4]
_COMPUTED = "import sys, lookup; lookup.critical_value(40, 30, 3, store=sys.argv[1])"
_NUMBAS_OWN = "import numba; numba.njit(lambda: 0)()"


def _cases(store: Path) -> Iterator[tuple[str, Callable[[], object], float]]:
    """Yield each call with its target, in calls of `barnard_exact`."""
    size = partial(lookup.sample_size, store=store)
    yield "a sample size of four groups, `fisher`", partial(size, _RATES, statistic="fisher"), 88
    yield "the same by `conditional`", partial(size, _RATES, method="conditional"), 98
    yield "the same by `berger-boos`", partial(size, _RATES, method="berger-boos"), 50
    step_down = {"method": "conditional", "procedure": "step-down"}
    yield "a sample size by `conditional` and `step-down`", partial(size, _RISING, **step_down), 75

    def plot() -> None:
        figure = Figure()
        power = lookup.power([92] * 4, _RISING, method="conditional", procedure="step-down", store=store)
        power.plot(figure.subplots())
        figure.savefig(io.BytesIO())

    yield "the power plot at that size", plot, 75
    yield "a trend's sample size", partial(size, [0.1, 0.13, 0.16, 0.2], test="trend"), 35
    for trials, most in (([150, 149, 148, 147], 35), ([200, 199, 198, 197], 0)):
        analyse = partial(lookup.many_to_one, [15, 22, 28, 38], trials, store=store)
        yield f"`many_to_one`, groups of {trials[0]} to {trials[-1]}, `e+m`", partial(analyse, method="e+m"), most
        yield "the same by `fisher`", partial(analyse, statistic="fisher"), most


def measure(folder: Path) -> None:
    draw = np.random.default_rng(0)
    for work, call, most in _cases(folder / "empty"):
        rounds = []
        for _ in range(3):
            fisher.fisher_pvalue.cache_clear()
            rounds.append((seconds(call), barnard_seconds(draw)))
        ours, theirs = np.median(rounds, axis=0)
        detail = f"{duration(ours)}; `barnard_exact` at n = 200 {duration(theirs)}"
        report(work, detail, ours / theirs, " calls", most=most)

    commands = [[sys.executable, "-c", code, str(folder / "empty")] for code in (_COMPUTED, _NUMBAS_OWN)]
    ours, theirs = side_by_side(*(partial(subprocess.run, command, check=True) for command in commands))
    slowdown("a computed constant in a new process, which loads kernels", ours, "numba's least function", theirs)
