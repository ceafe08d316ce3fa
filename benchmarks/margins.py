"""Intervals and margins on varied tables, through the public calls, on an empty store."""

from functools import partial
from pathlib import Path
from typing import Any

from scipy import stats

import lookup
from benchmarks.measure import duration, report, seconds, side_by_side, slowdown, speedup
from benchmarks.tables import Table, over, varied_tables
from precompute.exact import intervals


def _interval(table: Table, store: Path, **kind: Any) -> None:
    intervals.lower.cache_clear()
    lookup.intervals(table.successes, table.trials, store=store, **kind)


def _pvalue(table: Table, store: Path, **margin: Any) -> None:
    lookup.many_to_one(table.successes, table.trials, alternative="greater", store=store, **margin)


def measure(folder: Path) -> None:
    empty = folder / "empty"
    for n in (50, 200):
        tables, many = varied_tables(n, 40), varied_tables(n, 200)
        scipys = partial(over, tables, lambda table: stats.barnard_exact(table.cells))
        kinds: dict[str, dict[str, Any]] = {
            "Chan–Zhang interval": {},
            "Chan–Zhang interval of a ratio": {"measure": "ratio"},
            "Agresti–Min interval": {"alternative": "two-sided"},
        }
        calls = [partial(_interval, store=empty, **kind) for kind in kinds.values()]
        theirs, *ours = side_by_side(scipys, *(partial(over, tables, call) for call in calls), rounds=3)
        for name, call, time in zip(kinds, calls, ours, strict=True):
            target = 5 if name.startswith("Chan") else 0
            speedup(f"{name}, n = {n}", time / len(tables), "`barnard_exact`", theirs / len(tables), target)
            times = sorted((min(seconds(partial(call, table)) for _ in range(2)), table) for table in many)
            (worst, slowest), (median, _) = times[-1], times[len(times) // 2]
            detail = f"{slowest.successes[0]} and {slowest.successes[1]} successes, {duration(worst)}"
            report(f"the slowest of {len(many)} tables", detail, worst / median, "× the median", most=4)
        margins: list[dict[str, Any]] = [{}, {"margin": -0.1}, {"margin": 0.8, "measure": "ratio"}]
        plain, *shifted = side_by_side(
            *(partial(over, tables, partial(_pvalue, store=empty, **each)) for each in margins)
        )
        for margin, time in zip(margins[1:], shifted, strict=True):
            slowdown(
                f"p-value with margin {margin['margin']}, n = {n}", time / len(tables), "none", plain / len(tables), 3
            )
