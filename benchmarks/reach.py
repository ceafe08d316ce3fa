"""Designs from real studies that no table can hold, beside one scipy call as a yardstick."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import lookup
from benchmarks.measure import duration, report, side_by_side, slowdown
from precompute.model import fisher

_ALL = ("conditional", "sup", "berger-boos", "estimated")
_TRENDS: list[tuple[str, list[int], list[int], Any, tuple[str, ...]]] = [
    ("five groups of 50, doses 0.1 to 1000", [2, 3, 5, 8, 11], [50] * 5, [0, 0.1, 10, 100, 1000], _ALL),
    (
        "eight groups of 20, measured doses",
        [1, 0, 2, 1, 3, 2, 5, 6],
        [20] * 8,
        [0, 105.3, 400.07, 600.1, 1199.2, 1999.33, 3198.52, 5596.91],
        _ALL[:2],
    ),
    ("five groups of 20, log doses", [0, 1, 2, 3, 5], [20] * 5, np.log([1, 26, 76, 126, 201]), _ALL[:2]),
    ("six groups of 50, log doses", [20, 22, 25, 28, 31, 30], [50] * 6, np.log([1, 2.5, 7, 31, 101, 307]), _ALL),
    ("four groups of 5, log doses", [0, 1, 3, 4], [5] * 4, np.log([1, 2, 4, 8]), _ALL[:2]),
    ("four groups of 51", [0, 2, 1, 1], [51] * 4, [0, 85.5, 285.2, 1077.4], _ALL[:1]),
    (
        "seven groups, 1,777 subjects",
        [11, 6, 2, 7, 14, 39, 57],
        [470, 211, 232, 220, 241, 237, 166],
        [0, 7, 35, 100, 175, 350, 500],
        _ALL[:1],
    ),
    ("93 events in 32,574", [48, 38, 5, 1, 1], [17114, 14502, 793, 127, 38], [0, 0.5, 1.5, 4, 7], _ALL[:1]),
]


_MEASURED = [0, 0.258, 0.507, 0.993, 1.255, 1.52, 1.762, 2.038, 3.016, 4.996, 6.113, 7.771]


def _enclosed(draw: np.random.Generator) -> None:
    for name, doses in (("measured", np.array(_MEASURED)), ("log", np.log(np.add(_MEASURED, 0.1)))):
        tables = [draw.binomial(100, rate + np.linspace(0, 0.08, 12)) for rate in (0.05, 0.2, 0.5)]
        for method in (*_ALL, "e+m"):
            started = time.perf_counter()
            found = [lookup.trend(table, [100] * 12, doses, method=method) for table in tables]
            taken = f"{duration((time.perf_counter() - started) / len(tables))} each; the widest enclosure"
            widest = max(100 * (1 - each.lower / each.pvalue) for each in found)
            report(f"trend, twelve groups of 100, {name} doses, `{method}`", taken, widest, "%")


def _timed(work: str, call: Callable[[], object], most: float) -> None:
    def afresh() -> None:
        fisher.fisher_pvalue.cache_clear()
        call()

    ours, yardstick = side_by_side(afresh, partial(stats.barnard_exact, [[60, 80], [140, 120]]), rounds=3)
    slowdown(work, ours, "`barnard_exact` at n = 200", yardstick, most)


def measure(folder: Path) -> None:
    for name, successes, trials, scores, methods in _TRENDS:
        for method in methods:
            call = partial(lookup.trend, successes, trials, scores, alternative="greater", method=method)
            _timed(f"trend, {name}, `{method}`", call, 2 if method == "conditional" else 20)
    _enclosed(np.random.default_rng(0))
    series = [1, 3, 7, 35, 48, 50, 50, 49, 50, 50], [110] + [50] * 9, _MEASURED[:10]
    _timed("NOEC of ten measured doses", partial(lookup.no_effect_dose, *series), 0)
    pair = partial(lookup.many_to_one, store=folder / "empty")
    _timed("6,865 against 114, `berger-boos`", partial(pair, [37, 6], [6865, 114], method="berger-boos"), 20)
    trial = partial(pair, [801722, 333], [8466007, 714], test="fisher", procedure="holm")
    _timed("Fisher's test, 8 million against 714", trial, 20)
    _timed("Boschloo's test, 100,000 a group", partial(pair, [50_000, 50_500], [100_000] * 2, statistic="fisher"), 0)
    options: dict[str, Any] = {"method": "conditional", "alternative": "greater"}
    rates = lookup.logistic_rates(0.0001, 0.049, doses := [0, 5, 30, 75])
    _timed(
        "trend power, 7,960 subjects",
        partial(lookup.power, [2500, 3600, 1450, 410], rates, scores=doses, **options),
        20,
    )
    search = partial(lookup.sample_size, [0.1, 0.13, 0.16, 0.19, 0.22], scores=[0, 1, 2, 4, 8], **options)
    _timed("trend sample size, five groups of 108", search, 40)
