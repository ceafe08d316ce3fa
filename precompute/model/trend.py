"""Designs of the Cochran-Armitage trend test: group sizes, and scores on an integer lattice."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from precompute.model import checks
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_LATTICE_SCORE, MAX_TABULATED_SUBJECTS, MAX_TREND_ENTRIES, MAX_TREND_WORK
from precompute.model.options import METHODS, Options, check_options
from precompute.model.scores import as_typed, lattice_of, scores_text
from precompute.model.workload import Excess, first_excess

TREND_METHODS = (*METHODS, "asymptotic")

# A study's findings, and a search's sizes, share their scores.
_scores_text = lru_cache(maxsize=64)(scores_text)


class _Numbers(NamedTuple):
    sizes: tuple[int, ...]
    subjects: int
    lattice: tuple[int, ...]
    slack: int
    whole_sum: int
    spread: int


@lru_cache(maxsize=64)
def _numbers_of(trials: str, scores: str) -> _Numbers:
    sizes = tuple(map(int, trials.split(";")))
    lattice, slack = lattice_of(scores, subjects := sum(sizes))
    whole, squares = (sum(n * score**power for n, score in zip(sizes, lattice, strict=True)) for power in (1, 2))
    return _Numbers(sizes, subjects, lattice, 2 * slack, whole, subjects * squares - whole**2)


class TrendDesign(NamedTuple):
    """Like "20;20;20" and "0;1;3": see `scores_text`. Shift and scale change no test."""

    trials: str
    scores: str

    @classmethod
    def of(cls, trials: Sequence[int], scores: Sequence[float]) -> "TrendDesign":
        return cls(";".join(map(str, trials)), _scores_text(tuple(map(float, scores))))

    @property
    def sizes(self) -> tuple[int, ...]:
        return _numbers_of(*self).sizes

    @property
    def lattice(self) -> tuple[int, ...]:
        return _numbers_of(*self).lattice

    @property
    def slack(self) -> int:
        """Computed scores leave a gap uncertain by this times total·(N − total); typed ones by nothing."""
        return _numbers_of(*self).slack

    @property
    def subjects(self) -> int:
        return _numbers_of(*self).subjects

    @property
    def whole_sum(self) -> int:
        """The score sum of all subjects."""
        return _numbers_of(*self).whole_sum

    def score_sum(self, counts: Sequence[int]) -> int:
        return sum(count * score for count, score in zip(counts, self.lattice, strict=True))

    def gap(self, total: int, score_sum: int) -> int:
        """The statistic's numerator: N times the score sum's excess over its mean."""
        return self.subjects * score_sum - total * self.whole_sum

    def mirrored(self, total: int, score_sum: int) -> tuple[int, int]:
        """The total and the score sum of the failures."""
        return self.subjects - total, self.whole_sum - score_sum

    @property
    def spread(self) -> int:
        """N·Σ n·(score − mean score)²."""
        return _numbers_of(*self).spread

    def statistic(self, successes: Sequence[int]) -> float:
        n, total = self.subjects, sum(successes)
        gap, variance = self.gap(total, self.score_sum(successes)), total * (n - total)
        if abs(gap) <= self.slack * variance:
            return 0.0
        return math.copysign(math.sqrt(Fraction(gap**2 * n, variance * self.spread)), gap)


def check_trend_options(alternative: object, method: object, beta: object, bound: object) -> Options:
    method = checks.choice("method", method, TREND_METHODS)
    options = check_options("pooled", alternative, method if method in METHODS else "sup", beta, bound)
    return options._replace(statistic="trend", method=method)


def check_scores(scores: object, groups: int) -> tuple[float, ...]:
    if scores is None:
        return tuple(map(float, range(groups)))
    values = as_typed(list(map(_score, checks.sequence("scores", scores))))
    if len(values) != groups:
        raise InputError(f"there are {groups} groups, but {len(values)} scores: {checks.shown(values)}")
    if len(set(values)) == 1:
        raise InputError(f"the scores are all {values[0]:g}; a trend needs at least two different ones")
    return values


def _score(score: Any) -> float:
    """NumPy's single precision keeps its bits, as that of other containers does, for `as_typed` to read."""
    value = checks.finite("a score", score)
    return float(score) if type(score).__name__ == "float32" else value


def check_trend_size(design: TrendDesign) -> None:
    """For what needs the table of all levels."""
    if excess := table_excess(design):
        raise LimitError(
            f"the groups {design.trials} have {excess} for a table of all levels, which a critical value needs; "
            "trend and power need none: call them with method conditional or asymptotic"
        )


def table_excess(design: TrendDesign, most_entries: int = MAX_TREND_ENTRIES) -> Excess | None:
    if design.subjects > MAX_TABULATED_SUBJECTS:
        return Excess(design.subjects, MAX_TABULATED_SUBJECTS, "subjects")
    groups = sorted(zip(design.lattice, design.sizes, strict=True))
    entries, work = 1, 0
    for count, (_, n) in enumerate(groups, 1):
        work += entries * (n + 1)
        entries = min(entries * (n + 1), _lattice_points(groups[:count]))
    return first_excess(
        Excess(0 if design.slack else groups[-1][0], MAX_LATTICE_SCORE, "as their top score in whole numbers"),
        Excess(entries, most_entries, "pairs of total and score sum"),
        Excess(work, MAX_TREND_WORK, "terms"),
    )


def _lattice_points(ascending: list[tuple[int, int]]) -> int:
    """The pairs (total, score sum) between the least and the greatest sum of each total."""
    scores = [score for score, n in ascending for _ in range(n)]
    return sum(accumulate(reversed(scores))) - sum(accumulate(scores)) + len(scores) + 1
