"""Barnard's CSM order: a new one, a p-value from a stored one, and the room that they take."""

from functools import partial
from pathlib import Path
from typing import Any

from scipy import stats

import lookup
from benchmarks.measure import duration, report, seconds, side_by_side, slowdown
from benchmarks.tables import Table, over, varied_tables
from precompute.exact.csm_order import forget_orders

_ALTERNATIVES = ("greater", "two-sided")
_CALLS = " calls of `barnard_exact` at 200"


def _new_order(n: int, alternative: str, store: Path) -> None:
    """The whole order is searched, and its critical value at 0.1 is then proven."""
    forget_orders()
    lookup.critical_value(n, n, alpha=0.1, statistic="csm", alternative=alternative, store=store)


def _pvalue(table: Table, **test: Any) -> None:
    lookup.many_to_one(table.successes, table.trials, **test)


def _new_orders(empty: Path) -> None:
    tables = varied_tables(200, 5)
    scipys = partial(over, tables, lambda table: stats.barnard_exact(table.cells))
    for n, target in ((100, 0.3), (200, 3)):
        theirs, *ours = side_by_side(scipys, *(partial(_new_order, n, each, empty) for each in _ALTERNATIVES))
        for alternative, time in zip(_ALTERNATIVES, ours, strict=True):
            calls = time / (theirs / len(tables))
            report(f"a new CSM order, n = {n}, {alternative}", duration(time), calls, _CALLS, most=target)
    for n, k in ((500, 1), (1000, 1), (500, 10)):
        forget_orders()
        successes = [n // 5 + arm * n // 100 for arm in range(k + 1)]
        time = seconds(partial(lookup.many_to_one, successes, [n] * (k + 1), statistic="csm", store=empty))
        report(f"the closed CSM test with new orders, n = {n}, k = {k}", "", time, " s")


def _stored_orders(folder: Path, empty: Path) -> None:
    saving = lookup.Catalog(folder / "csm", on_miss="save")
    stored = lookup.Catalog(saving.path, on_miss="error")
    for n in (20, 100, 200):
        lookup.critical_value(n, n, statistic="csm", store=saving)
        tables = varied_tables(n, 200)
        default, ours = side_by_side(
            partial(over, tables, partial(_pvalue, store=empty)),
            partial(over, tables, partial(_pvalue, statistic="csm", store=stored)),
        )
        slowdown(f"p-value from a stored CSM order, n = {n}", ours / 200, "the default test", default / 200, 2)


def _room(folder: Path) -> None:
    for alternative in _ALTERNATIVES:
        store = folder / f"csm-{alternative}"
        time = seconds(
            partial(lookup.sweep, dataset="csm_orders", n0="1:100", n="1:100", alternative=alternative, store=store)
        )
        megabytes = sum(file.stat().st_size for file in store.rglob("*.parquet")) / 1e6
        report(f"10,000 one-arm CSM orders, {alternative}", f"swept in {duration(time)}", megabytes, " MB", most=20)


def measure(folder: Path) -> None:
    empty = folder / "empty"
    _new_orders(empty)
    _stored_orders(folder, empty)
    _room(folder)
