"""Sample sizes and powers of varied designs, through the public calls, with no result kept."""

import statistics
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

import lookup
from benchmarks.measure import duration, report, side_by_side, slowdown
from precompute.model import fisher

_BOSCHLOO: list[dict[str, Any]] = [
    {"rates": [0.4, 0.5], "power": 0.9, "alpha": 0.025, "alternative": "greater"},
    {"rates": [0.2, 0.275], "power": 0.8},
    {"rates": [0.85, 0.795], "power": 0.8, "alternative": "less", "ratio": 1.5},
]
_THOUSANDS: list[dict[str, Any]] = [
    {"rates": [0.1, 0.11], "power": 0.9, "alpha": 0.1},
    {"rates": [0.5, 0.486], "alternative": "less"},
    {"rates": [0.3, 0.305, 0.3155]},
    {"rates": [0.03, 0.0356], "method": "conditional"},
]
_TRENDS: list[tuple[int, Any, float]] = [  # a group's size, the doses, and the control's rate
    (10, [0, 0.258, 0.507, 0.993], 0.2),
    (50, [0, 85.5, 285.2, 1077.4], 0.05),
    (50, [0, 0.1, 10, 100, 1000], 0.1),
    (50, np.log([1, 26, 76, 126, 201]), 0.1),
    (20, [0, 105.3, 400.07, 600.1, 1199.2, 1999.33], 0.4),
    (100, [0, 0.258, 0.507, 0.993], 0.3),
    (200, [0, 1.3, 4.7], 0.002),
]


def measure(folder: Path) -> None:
    stores = (folder / f"empty-{number}" for number in count())

    def size(plan: dict[str, Any], **more: Any) -> lookup.SampleSize:
        fisher.fisher_pvalue.cache_clear()
        return lookup.sample_size(**plan, **more, store=next(stores))

    def power(trials: tuple[int, ...], plan: dict[str, Any]) -> None:
        lookup.power(trials, **{name: plan[name] for name in plan.keys() - {"power"}}, store=next(stores))

    for plan in _BOSCHLOO:
        for max_n in (None, 700):
            ours = partial(size, plan, statistic="fisher", max_n=max_n)
            mine, pooled = side_by_side(ours, partial(size, plan, max_n=max_n), rounds=3)
            found = ours()
            work = f"Boschloo's sample size, {found.n} a group, {len(found.powers)} sizes tried"
            slowdown(work, mine, "`pooled`, every size", pooled, 0 if max_n else 3)
    for plan in _THOUSANDS:
        found = size(plan)
        whole, one = side_by_side(partial(size, plan), partial(power, found.trials, plan), rounds=3)
        slowdown(f"a sample size of {found.n:,}, `{found.method}`", whole, "one power", one, 100)
    for alternative in ("greater", "two-sided"):
        times = []
        for n, doses, rate in _TRENDS:
            rates = np.linspace(rate, 1.5 * rate + 0.01, len(doses)).tolist()
            call = partial(lookup.power, [n] * len(doses), rates, scores=doses, alternative=alternative)
            times.append(side_by_side(partial(call, method="berger-boos"), call, rounds=3))
        ratios = [ours / sup for ours, sup in times]
        detail = f"up to {duration(max(times)[0])}; the median {statistics.median(ratios):.2g}× the time of `sup`"
        work = f"trend power by `berger-boos`, {alternative}, the worst of {len(times)} designs with real doses"
        report(work, detail, max(ratios), "× the time", most=10)
