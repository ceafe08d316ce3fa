"""Single results against scipy, through the public calls, on an empty store. Nothing computed is cached."""

import math
from functools import partial
from pathlib import Path

from scipy import stats

import lookup
from benchmarks.measure import side_by_side, slowdown, speedup


def _table(n: int) -> list[list[int]]:
    """Rates of 0.3 and enough more for a p-value near 0.04."""
    control, treated = round(0.3 * n), round(0.3 * n + 1.4 * math.sqrt(n))
    return [[control, treated], [n - control, n - treated]]


def _pooled_z(n: int) -> float:
    control, treated = _table(n)[0]
    rate = (control + treated) / (2 * n)
    return (treated - control) / math.sqrt(2 * n * rate * (1 - rate))


def measure(folder: Path) -> None:
    empty = str(folder / "empty")

    def pvalue(n: int) -> partial[lookup.PValue]:
        return partial(lookup.p_value, _pooled_z(n), n, n, store=empty)

    for n, target in ((50, 100), (200, 200), (1000, 2000)):
        ours, theirs = side_by_side(pvalue(n), partial(stats.barnard_exact, _table(n)), rounds=3 if n > 200 else 9)
        speedup(f"p-value, k = 1, n = {n}", ours, "`barnard_exact`", theirs, target)

    for alternative, scipys in (("two-sided", "two-sided"), ("greater", "less")):
        fisher = float(stats.fisher_exact(_table(200), alternative=scipys).pvalue)
        ours, theirs = side_by_side(
            partial(lookup.p_value, fisher, 200, 200, statistic="fisher", alternative=alternative, store=empty),
            partial(stats.boschloo_exact, _table(200), alternative=scipys),
        )
        speedup(f"`fisher` p-value, n = 200, {alternative}", ours, "`boschloo_exact`", theirs, 100)

    constant = partial(lookup.critical_value, 200, 200, 3, store=empty)
    ours, theirs = side_by_side(constant, partial(stats.barnard_exact, _table(200)))
    speedup("one constant, k = 3, n = 200", ours, "one `barnard_exact`", theirs, 30)

    # The work depends on how flat the size is in π, which varies from one t to the next.
    def many(n: int) -> None:
        for step in range(25):
            lookup.p_value(1.5 + step / 10, n, n, store=empty)

    large, small = side_by_side(partial(many, 10_000), partial(many, 1_000))
    slowdown("p-value, n = 10,000, mean over t = 1.5 … 3.9", large / 25, "n = 1,000", small / 25, 15)
