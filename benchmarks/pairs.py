"""Pairs and equivalence, through the public calls, on an empty store."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import lookup
from benchmarks.measure import duration, report, seconds, side_by_side, slowdown
from benchmarks.tables import over, varied_tables

_TABLES = 40


def _varied_pairs(pairs: int) -> list[tuple[int, int]]:
    """Return discordant counts, from rare to common, with and without an effect."""
    rng = np.random.default_rng(0)
    discordant = rng.binomial(pairs, rng.uniform(0.05, 0.6, _TABLES))
    treatment_only = rng.binomial(discordant, rng.uniform(0.4, 0.75, _TABLES))
    return list(zip((discordant - treatment_only).tolist(), treatment_only.tolist(), strict=True))


def _pvalues(counts: list[tuple[int, int]], pairs: int, **options: Any) -> None:
    for control_only, treatment_only in counts:
        lookup.paired(control_only, treatment_only, pairs, **options)


def _once(work: str, call: Callable[[], object]) -> None:
    time = seconds(call)
    report(work, duration(time), time, " s")


def measure(folder: Path) -> None:
    empty = folder / "empty"
    tables = varied_tables(200, _TABLES)
    counts = _varied_pairs(200)
    groups, pairs, with_margin, one_margin, equivalence = (
        time / _TABLES
        for time in side_by_side(
            partial(over, tables, lambda table: lookup.many_to_one(table.successes, table.trials, store=empty)),
            partial(_pvalues, counts, 200, store=empty),
            partial(_pvalues, counts, 200, margin=-0.1, alternative="greater", store=empty),
            partial(
                over,
                tables,
                lambda table: lookup.many_to_one(
                    table.successes, table.trials, margin=-0.2, alternative="greater", store=empty
                ),
            ),
            partial(over, tables, lambda table: lookup.equivalence(table.successes, table.trials, margins=(-0.2, 0.2))),
        )
    )
    slowdown("p-value of 200 pairs", pairs, "`many_to_one` at 200", groups, 2)
    slowdown("the same with a margin", with_margin, "`many_to_one` with one", one_margin, 0)
    slowdown("equivalence, n = 200", equivalence, "`many_to_one` with a margin", one_margin, 0)

    large = partial(lookup.paired, 10_000, 10_300, 100_000, store=empty)
    _once("p-value of 100,000 pairs", large)
    _once("the same with a margin", partial(large, margin=-0.001, alternative="greater"))
    _once("`e+m`, 1,000 pairs", partial(lookup.paired, 100, 130, 1000, method="e+m", store=empty))
    _once("sample size of 233 pairs", partial(lookup.paired_sample_size, 0.1, 0.2, store=empty))
    _once("sample size for equivalence", partial(lookup.sample_size, [0.8, 0.8], equivalence=(-0.1, 0.1), store=empty))
