"""Clusters, strata and survival, from a made-up table in memory to the result, beside single calls of scipy."""

from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import lookup
from benchmarks.measure import duration, report, side_by_side
from lookup.readers.inputs import scored_counts

Table = dict[str, Any]
_DOSES = {
    "0, 10, 30, 100": (0, 10, 30, 100),
    "0, 37, 75, 150": (0, 37, 75, 150),
    "0, √2, π, 10": (0, 2**0.5, np.pi, 10),
}
_CUTS = (365, 550, 640)


def _centres(draw: np.random.Generator, doses: tuple[float, ...]) -> Table:
    rates = np.add.outer(draw.uniform(0.05, 0.5, 5), np.linspace(0, draw.uniform(0, 0.3), 4)).ravel()
    counts = {"affected": draw.binomial(10, rates), "examined": [10] * 20}
    return {"centre": np.repeat(list("ABCDE"), 4).tolist(), "dose": doses * 5, **counts}


def _days(draw: np.random.Generator) -> Any:
    return np.minimum(draw.weibull(5, 200) * np.repeat([850, 830, 800, 750], 50), 730).astype(int)


def _tumours(draw: np.random.Generator, days: Any, rate: float) -> Any:
    return draw.random(200) < (rate + np.repeat(np.linspace(0, 0.3, 4), 50) * (draw.random() < 0.2)) * (days / 730) ** 3


def _fatal(draw: np.random.Generator, doses: tuple[float, ...]) -> Table:
    days = _days(draw)
    early, firsts = np.unique(days, return_index=True)
    fatal = np.isin(np.arange(200), draw.choice(firsts[early < 730], 30, replace=False))
    return {"dose": np.repeat(doses, 50), "day": days, "response": fatal | _tumours(draw, days, 0.15), "fatal": fatal}


def _litters(draw: np.random.Generator) -> Table:
    """With an effect, so that the drawing does not stop early."""
    doses, sizes = np.repeat([0, 10, 30, 100], [27, 19, 21, 17]), draw.integers(3, 13, 84)
    return {
        "dose": doses,
        "litter": range(84),
        "affected": draw.binomial(sizes, draw.beta(1 + doses / 40, 5)),
        "n": sizes,
    }


def _bioassay(draw: np.random.Generator, doses: tuple[float, ...]) -> Table:
    days = _days(draw)
    found = np.concatenate([_tumours(draw, days, rate) for rate in draw.beta(0.5, 6, 300)])
    animals = {"animal": np.arange(200), "dose": np.repeat(doses, 50), "day": days}
    table = {name: np.tile(column, 300) for name, column in animals.items()}
    fatal = found & (table["day"] < 730) & (draw.random(len(found)) < 0.3)
    return table | {"tumour": np.repeat([f"type {at}" for at in range(300)], 200), "response": found, "fatal": fatal}


def _cases(draw: np.random.Generator) -> Iterator[tuple[str, list[Table], Callable[[Table], object], float]]:
    def trend(**options: Any) -> Callable[[Table], object]:
        return lambda table: lookup.analyze("trend", table, alternative="greater", **options)

    peto: dict[str, Any] = {"time": "day", "method": "peto", "fatal": "fatal", "cuts": _CUTS}
    for name, doses in _DOSES.items():
        tables = [_centres(draw, doses) for _ in range(20)]
        yield f"exact trend, 4 × 50 in 5 strata, doses {name}", tables, trend(strata="centre"), 0
    yield "reading such a table alone", tables, lambda table: scored_counts(table, strata="centre"), 0
    for name, doses in _DOSES.items():
        tables = [_fatal(draw, doses) for _ in range(10)]
        yield f"Peto's trend, 4 × 50, 30 fatal times, doses {name}", tables, trend(**peto), 0.5
    yield "100,000 drawn splits of 84 litters", [_litters(draw) for _ in range(5)], trend(clusters="litter"), 1

    def both(table: Table) -> object:
        return [lookup.study(table, by="tumour", **options).render() for options in ({"time": "day"}, peto)]

    yield (
        "`study`, 300 tumours of 4 × 50, by poly-3 and by Peto",
        [_bioassay(draw, _DOSES["0, 37, 75, 150"])],
        both,
        100,
    )


def measure(_: Path) -> None:
    draw = np.random.default_rng(0)
    pairs = cycle([counts, 200 - counts] for counts in draw.binomial(200, [0.3, 0.4], (10, 2)))
    for work, tables, analyse, most in _cases(draw):

        def all_tables(tables: list[Table] = tables, analyse: Callable[[Table], object] = analyse) -> object:
            return list(map(analyse, tables))

        ours, theirs = side_by_side(all_tables, lambda: stats.barnard_exact(next(pairs)), rounds=3, least=0.2)
        detail = f"{duration(ours / len(tables))}; `barnard_exact` at n = 200 {duration(theirs)}"
        report(work, detail, ours / len(tables) / theirs, " calls", most=most)
