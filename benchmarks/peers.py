"""From counts to a p-value, against scipy on the same varied tables. The store is empty, and no result is kept."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import lookup
from benchmarks.measure import side_by_side, slowdown, speedup
from benchmarks.tables import Table, over, varied_tables
from precompute.exact.supremum import rate_ranges
from precompute.model import fisher

_SCIPYS = {"two-sided": "two-sided", "greater": "less"}  # it compares the first group with the second


def _each(tables: list[Table], *calls: Callable[[Table], object]) -> list[float]:
    def afresh(call: Callable[[Table], object]) -> None:
        fisher.fisher_pvalue.cache_clear()
        rate_ranges.clopper_pearson_odds.cache_clear()
        over(tables, call)

    return [time / len(tables) for time in side_by_side(*(partial(afresh, call) for call in calls))]


def _scipy(test: Callable[..., object], alternative: str = "two-sided") -> Callable[[Table], object]:
    return lambda table: test(table.cells, alternative=_SCIPYS[alternative])


def measure(folder: Path) -> None:
    empty = str(folder / "empty")

    def ours(**options: Any) -> Callable[[Table], object]:
        return lambda table: lookup.many_to_one(table.successes, table.trials, store=empty, **options)

    for n, count, target in ((50, 40, 150), (200, 40, 500), (1000, 2, 0)):
        own, theirs = _each(varied_tables(n, count), ours(), _scipy(stats.barnard_exact))
        speedup(f"`many_to_one`, n = {n}", own, "`barnard_exact`", theirs, target)

    for alternative, target in (("two-sided", 5), ("greater", 0)):
        for n in (50, 200):
            exact = ours(statistic="fisher", method="conditional", alternative=alternative)
            own, theirs = _each(varied_tables(n, 200), exact, _scipy(stats.fisher_exact, alternative))
            speedup(f"Fisher's test, n = {n}, {alternative}", own, "`fisher_exact`", theirs, target)
        boschloo = ours(statistic="fisher", alternative="central" if alternative == "two-sided" else alternative)
        own, theirs = _each(varied_tables(200, 5), boschloo, _scipy(stats.boschloo_exact, alternative))
        speedup(f"Boschloo's test, n = 200, {alternative}", own, "`boschloo_exact`", theirs, 100)

    penalised, plain = _each(varied_tables(200, 200), ours(method="berger-boos"), ours())
    slowdown("`berger-boos`, n = 200", penalised, "`sup`", plain, 2)

    listed = varied_tables(200, 200)
    arrays = [(np.array(table.successes), np.array(table.trials)) for table in listed]
    of_arrays, of_lists = side_by_side(
        lambda: [lookup.many_to_one(*counts, store=empty) for counts in arrays],
        lambda: [lookup.many_to_one(*counts, store=empty) for counts in listed],
    )
    slowdown("`many_to_one` of NumPy arrays, n = 200", of_arrays / len(listed), "of lists", of_lists / len(listed), 1.2)

    def constant(table: Table) -> object:
        return lookup.critical_value(150 + table.successes[0] // 2, 200, 3, store=empty)

    own, theirs = _each(varied_tables(200, 10), constant, _scipy(stats.barnard_exact))
    speedup("one constant, k = 3, n = 200", own, "one `barnard_exact`", theirs, 30)

    large, small = (_each(varied_tables(n, 25), ours())[0] for n in (10_000, 1_000))
    slowdown("`many_to_one`, n = 10,000", large, "n = 1,000", small, 15)
