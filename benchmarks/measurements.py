"""Williams's test and the rank tests, on varied data, so that no call finds the work of another."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import lookup
from benchmarks.measure import side_by_side, slowdown, speedup
from precompute.permutation.pvalues import Counting, linear_pvalue

Groups = list[np.ndarray]
_YARDSTICK = partial(stats.barnard_exact, [[60, 80], [140, 120]])
_DRAWS, _SCIPYS_DRAWS = 100_000, 10_000


def _data(sizes: Sequence[int], step: float = 0.3) -> Iterator[Groups]:
    """Normal values whose mean rises by `step` a dose, rounded coarsely or finely: many ties, or few."""
    rng = np.random.default_rng(0)
    for number in count():
        scale = (1, 3, 10)[number % 3]
        yield [np.round(scale * rng.normal(step * dose, 1, n)) for dose, n in enumerate(sizes)]


def _unequal() -> Iterator[Groups]:
    rng = np.random.default_rng(0)
    while True:
        yield [rng.normal(0.3 * dose, 1, n) for dose, n in enumerate(rng.integers(5, 30, 6))]


def _on(data: Iterator[Any], call: Callable[[Any], object], prepared: int = 3_000) -> Callable[[], object]:
    inputs = iter([next(data) for _ in range(prepared)])
    return lambda: call(next(inputs))


def measure(folder: Path) -> None:
    with warnings.catch_warnings(action="ignore"):
        _counting()
        _drawing()
        ours = _on(_unequal(), lambda groups: lookup.williams(*lookup.summarise(*groups), store=folder / "empty"))
        theirs = _on(_unequal(), lambda groups: stats.dunnett(*groups[1:], control=groups[0], alternative="greater"))
        own, scipys = side_by_side(ours, theirs, least=0.2)
        speedup("Williams's p-values and constants, five unequal doses", own, "`scipy.stats.dunnett`", scipys, 10)


def _counting() -> None:
    for groups, most in ((4, 0.5), (5, 10)):
        ours = _on(_data([10] * groups), lambda each: lookup.rank_test(*each, method="exact"))
        own, yardstick = side_by_side(ours, _YARDSTICK, rounds=3, least=0.5)
        slowdown(f"exact Jonckheere with ties, {groups} groups of 10", own, "`barnard_exact` at 200", yardstick, most)
    every_split = stats.PermutationMethod(n_resamples=np.inf)
    ours = _on(_data([10, 10]), lambda pair: lookup.rank_test(*pair, test="wilcoxon"), 10_000)
    own, theirs = side_by_side(
        ours, _on(_data([10, 10]), lambda pair: stats.mannwhitneyu(*pair, method=every_split), 4), rounds=3
    )
    speedup("exact Wilcoxon with ties, two groups of 10", own, "scipy's list of every split", theirs, 5_000)


def _drawing() -> None:
    """Strong effects, so that no drawing stops early. Shirley's lower step is counted, and timed too."""

    def scipys(groups: Groups) -> object:
        ranks = np.split(stats.rankdata(np.concatenate(groups)), len(groups))
        return stats.permutation_test(
            ranks, _shirley, vectorized=True, n_resamples=_SCIPYS_DRAWS, alternative="greater"
        )

    ours = _on(_data([20] * 3, 1), lambda groups: lookup.rank_test(*groups, test="shirley", alternative="greater"))
    own, theirs = side_by_side(ours, _on(_data([20] * 3, 1), scipys), least=0.2)
    speedup(
        "a drawn split, Shirley's test, three groups of 20",
        own / _DRAWS,
        "`permutation_test`",
        theirs / _SCIPYS_DRAWS,
        10,
    )
    counting = Counting("greater", _DRAWS, np.random.default_rng(0))
    own, yardstick = side_by_side(
        _on(_litters(), lambda each: linear_pvalue(each, range(4), counting), 300), _YARDSTICK
    )
    slowdown("100,000 drawn splits of 84 litters", own, "`barnard_exact` at 200", yardstick, 1)


def _shirley(control: np.ndarray, low: np.ndarray, high: np.ndarray, axis: int) -> np.ndarray:
    top = high.mean(axis)
    return np.asarray(np.maximum(top, (top + low.mean(axis)) / 2) - control.mean(axis))


def _litters() -> Iterator[list[list[Fraction]]]:
    rng = np.random.default_rng(0)
    while True:
        trials = rng.integers(4, 14, (4, 21))
        successes = rng.binomial(trials, [[0.1], [0.2], [0.3], [0.4]])
        rate = Fraction(int(successes.sum()), int(trials.sum()))
        yield (successes.astype(object) - trials.astype(object) * rate).tolist()
