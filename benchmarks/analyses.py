"""The heavier analyses, beside a peer or beside one scipy call as a yardstick for the machine."""

import csv
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import lookup
from benchmarks.measure import duration, report, run, side_by_side, speedup

_DUCTUS = {"11": 57, "10": 12, "01": 10, "00": 2}, {"11": 80, "10": 13, "01": 1, "00": 0}
_FIVE_GROUPS = "import lookup; lookup.trend([9, 8, 12, 15, 19], [100] * 5, [0, 1, 3, 7, 10], method='e+m')"


def _timed(work: str, call: Callable[[], object], most: float) -> None:
    ours, yardstick = side_by_side(call, partial(stats.barnard_exact, [[60, 80], [140, 120]]), rounds=3)
    report(
        work, f"{ours / yardstick:.2g}× one `barnard_exact` at n = 200 ({duration(yardstick)})", ours, " s", most=most
    )


def measure(folder: Path) -> None:
    em = partial(lookup.many_to_one, alternative="greater", method="e+m", store=folder / "empty")
    _timed("E+M closed test, 40, 20, 20, 20", partial(em, [4, 1, 6, 8], [40, 20, 20, 20]), 1)
    _timed("E+M closed test, k = 3, n = 100", partial(em, [10, 12, 20, 25], [100] * 4), 3)
    _timed("E+M trend, four groups of 50", partial(lookup.trend, [0, 1, 3, 6], [50] * 4, method="e+m"), 1)
    five = run([sys.executable, "-c", _FIVE_GROUPS])
    report(
        "E+M trend, five groups of 100, scores to 10",
        f"peak memory; {duration(five.seconds)}",
        five.megabytes,
        " MB",
        most=2000,
    )

    draw = np.random.default_rng(0)
    control, *arms = (draw.normal(0.3 * group, 1, 10) for group in range(6))
    t = stats.dunnett(*arms, control=control).statistic
    for procedure in ("single-step", "step-down"):
        ours, theirs = side_by_side(
            partial(lookup.dunnett, t, df=54, procedure=procedure), partial(stats.dunnett, *arms, control=control)
        )
        speedup(f"Dunnett {procedure} p-values, k = 5", ours, "`scipy.stats.dunnett`", theirs, 10)

    rates = {"control_rates": [0.75] * 2, "treatment_rates": [0.9] * 2}
    for method in ("greedy", "optimal-alpha", "optimal-area", "optimal-power"):
        for consonant in (False, True) if method != "greedy" else (False,):
            call = partial(lookup.endpoints, *_DUCTUS, method=method, consonant=consonant, **rates)  # type: ignore[arg-type]
            _timed(f"two endpoints, {'consonant ' if consonant else ''}{method}", call, 1)

    samples: dict[str, list[float]] = {}
    with (Path(__file__).parent.parent / "docs" / "examples" / "watson.csv").open() as stream:
        for row in csv.DictReader(stream):
            samples.setdefault(row["group"], []).append(float(row["value"]))
    _timed(
        "relative effects, 100,000 resamples", lambda: lookup.relative_effects(*samples.values(), resamples=100_000), 1
    )
