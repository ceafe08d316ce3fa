"""Designs of the Cochran-Armitage trend test: group sizes, and scores on a lattice of whole numbers.

With N subjects whose scores add up to W, an outcome with s successes whose scores add up to w has

    z = gap · √(N / (s·(N − s) · spread)),    gap = N·w − s·W,    spread = N·Σ n·score² − W².

All of these but z are whole numbers, so outcomes are compared exactly.
"""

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


class TrendDesign(NamedTuple):
    """The groups' sizes and scores as text, like "20;20;20" and "0;1;3", which is how a store keys them.

    Shift and scale change no test, so `scores_text` writes equivalent scores alike.
    """

    trials: str
    scores: str

    @classmethod
    def from_scores(cls, trials: Sequence[int], scores: Sequence[float]) -> "TrendDesign":
        """Return the design of groups with these sizes and scores."""
        return cls(";".join(map(str, trials)), _scores_text(tuple(map(float, scores))))

    @property
    def sizes(self) -> tuple[int, ...]:
        return _parsed(*self).sizes

    @property
    def subjects(self) -> int:
        return _parsed(*self).subjects

    @property
    def lattice(self) -> tuple[int, ...]:
        """The scores as whole numbers from 0."""
        return _parsed(*self).lattice

    @property
    def slack(self) -> int:
        """Computed scores leave a gap uncertain by this times s·(N − s). For typed scores it is 0."""
        return _parsed(*self).slack

    @property
    def whole_sum(self) -> int:
        """W, the score sum of all subjects."""
        return _parsed(*self).whole_sum

    @property
    def spread(self) -> int:
        """N·Σ n·(score − mean score)²."""
        return _parsed(*self).spread

    def score_sum(self, counts: Sequence[int]) -> int:
        """Return the sum of the scores of so many subjects from each group."""
        return sum(count * score for count, score in zip(counts, self.lattice, strict=True))

    def gap(self, total: int, score_sum: int) -> int:
        """Return the statistic's numerator, which is N times the score sum's excess over its mean."""
        return self.subjects * score_sum - total * self.whole_sum

    def mirrored(self, total: int, score_sum: int) -> tuple[int, int]:
        """Return the total and the score sum of the failures."""
        return self.subjects - total, self.whole_sum - score_sum

    def statistic(self, successes: Sequence[int]) -> float:
        """Return Cochran and Armitage's z. It is 0 where the rounding of the scores leaves its sign in doubt."""
        total = sum(successes)
        gap = self.gap(total, self.score_sum(successes))
        variance = total * (self.subjects - total)
        if abs(gap) <= self.slack * variance:
            return 0.0
        # The gap may be beyond any float; the quotient is at most N.
        size = math.sqrt(Fraction(gap**2 * self.subjects, variance * self.spread))
        return size if gap > 0 else -size


class _Parsed(NamedTuple):
    """The numbers behind the properties of a `TrendDesign`."""

    sizes: tuple[int, ...]
    subjects: int
    lattice: tuple[int, ...]
    slack: int
    whole_sum: int
    spread: int


@lru_cache(maxsize=64)
def _parsed(trials: str, scores: str) -> _Parsed:
    sizes = tuple(map(int, trials.split(";")))
    subjects = sum(sizes)
    lattice, score_slack = lattice_of(scores, subjects)
    whole_sum = sum(n * score for n, score in zip(sizes, lattice, strict=True))
    sum_of_squares = sum(n * score**2 for n, score in zip(sizes, lattice, strict=True))
    spread = subjects * sum_of_squares - whole_sum**2
    # A gap is the sum of score − score' over the s·(N − s) pairs of a success and a failure, and both may be off.
    return _Parsed(sizes, subjects, lattice, 2 * score_slack, whole_sum, spread)


def check_trend_options(alternative: object, method: object, beta: object, bound: object) -> Options:
    """Return the options of a trend test, or raise `InputError`."""
    method = checks.choice("method", method, TREND_METHODS)
    exact_method = "sup" if method == "asymptotic" else method
    options = check_options("pooled", alternative, exact_method, beta, bound)
    return options._replace(statistic="trend", method=method)


def check_scores(scores: object, groups: int) -> tuple[float, ...]:
    """Return a score for each group, by default 0, 1, 2 and so on, or raise `InputError`."""
    if scores is None:
        return tuple(map(float, range(groups)))
    values = as_typed([_check_score(score) for score in checks.sequence("scores", scores)])
    if len(values) != groups:
        raise InputError(f"there are {groups} groups, but {len(values)} scores: {checks.shown(values)}")
    if len(set(values)) == 1:
        raise InputError(f"the scores are all {values[0]:g}; a trend needs at least two different ones")
    return values


def _check_score(score: Any) -> float:
    value = checks.finite("a score", score)
    # NumPy's single precision keeps its bits, as that of other containers does, for `as_typed` to read.
    return float(score) if type(score).__name__ == "float32" else value


def check_trend_size(design: TrendDesign) -> None:
    """Raise `LimitError` if no table can hold all levels of the design."""
    if excess := table_excess(design):
        raise LimitError(
            f"the groups {design.trials} have {excess} for a table of all levels, which a critical value needs; "
            "a test of your counts and its power need none, with method conditional or asymptotic"
        )


def table_excess(design: TrendDesign, most_entries: int = MAX_TREND_ENTRIES) -> Excess | None:
    """Return what makes the design too large for a table of all levels, or None if one can hold it."""
    if design.subjects > MAX_TABULATED_SUBJECTS:
        return Excess(design.subjects, MAX_TABULATED_SUBJECTS, "subjects")
    groups = sorted(zip(design.lattice, design.sizes, strict=True))
    entries = 1
    terms = 0
    for count, (_, n) in enumerate(groups, 1):  # the convolution adds a group at a time
        terms += entries * (n + 1)
        entries = min(entries * (n + 1), _lattice_points(groups[:count]))
    top_typed_score = 0 if design.slack else max(design.lattice)  # computed scores were rounded to fit
    return first_excess(
        Excess(top_typed_score, MAX_LATTICE_SCORE, "as their top score in whole numbers"),
        Excess(entries, most_entries, "pairs of total and score sum"),
        Excess(terms, MAX_TREND_WORK, "terms"),
    )


def _lattice_points(ascending_groups: list[tuple[int, int]]) -> int:
    """Return the number of pairs (total, score sum) from the least to the greatest sum of each total."""
    scores = [score for score, n in ascending_groups for _ in range(n)]  # one for each subject
    least_sums = accumulate(scores)
    greatest_sums = accumulate(reversed(scores))
    totals = len(scores) + 1
    return sum(greatest_sums) - sum(least_sums) + totals
