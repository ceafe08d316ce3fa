"""Many-to-one tests with a margin. Scores are statistics with the sign of `greater`: the larger, the more extreme."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from precompute.exact import many_to_one
from precompute.exact.staircase import margin_scores, margin_tails
from precompute.exact.staircase.rows import run
from precompute.exact.supremum import level_search
from precompute.exact.supremum.convexity import DECISION_WIDTH, RESULT_WIDTH
from precompute.kernels.lanes import Integers
from precompute.model.checks import typed_decimal
from precompute.model.design import Design
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.records import CriticalRow, Enclosure, Key, MarginKey, as_asked


def score_kind(statistic: str, measure: str) -> int:
    if statistic == "difference":
        return margin_scores.RAW_DIFFERENCE
    return margin_scores.RATIO_SCORE if measure == "ratio" else margin_scores.DIFFERENCE_SCORE


@lru_cache(maxsize=16)
def _complement(margin: Margin) -> float:
    """Return |1 − |margin||, from the typed decimal: the float's own complement may have lost digits."""
    return float(abs(1 - abs(typed_decimal(margin.value))))


def statistic(name: str, margin: Margin, x0: int, n0: int, x: int, n: int) -> float:
    """Return the statistic of one arm against the control, at the margin."""
    null = score_kind(name, margin.measure), n0, n, margin.value, _complement(margin), False
    return margin_tails.pair_score(null, x0, x)


class MarginTest:
    """The p-values and critical values of one design at one margin."""

    def __init__(self, options: Options, margin: Margin, design: Design) -> None:
        copies = design.copies
        self._design = design
        self._groups = np.array([design.n0, *copies])  # the control's size, and each distinct size of an arm
        self._copies = np.array([*copies.values()])
        kind = score_kind(options.statistic, margin.measure)
        self._null = kind, design.n0, max(copies), margin.value, _complement(margin), options.alternative == "less"

    def pvalue(self, score: float, goal: tuple[float, float, float] = (RESULT_WIDTH, 0.0, math.inf)) -> Enclosure:
        """Enclose the p-value. Its `pi` is the control's rate."""
        lower, upper, pi = run(margin_tails.margin_tail, self._null, self._groups, self._copies, score, goal)
        return Enclosure(lower, upper, None if math.isnan(pi) else pi)

    def rejects(self, score: float, alpha: Fraction | float) -> bool:
        """Return whether the p-value is proven under alpha. Within its rounding error, it is not."""
        return self.pvalue(score, (DECISION_WIDTH, float(alpha), float(alpha))).upper < float(alpha)

    def edges(self, score: float, *, above: bool) -> dict[int, Integers]:
        """Return what `staircase.rows.edges` does without a margin. For `less`, the counts are of failures."""
        found = np.empty((len(self._copies), self._design.n0 + 1), np.int64)
        margin_tails.margin_edges(self._null, self._groups, score, above, found.reshape(-1))
        return dict(zip(self._design.copies, found, strict=True))

    def critical_row(self, alpha: float) -> CriticalRow:
        """Return the critical value as a score."""
        return level_search.critical_row(self._beside, lambda score: self.rejects(score, alpha), self.pvalue, alpha)

    def _beside(self, score: float, *, above: bool = False) -> tuple[float, float]:
        """Return the greatest level outside the region from this score on, and the least inside it."""
        return margin_tails.levels_beside(self._null, self._groups, score, above)


def critical_rows(keys: Iterable[MarginKey]) -> Iterator[CriticalRow]:
    """Yield each key's critical value, with the sign of its own alternative."""
    for options, margin, design, alpha in keys:
        if margin.is_equality:
            [row] = many_to_one.critical_rows([Key(options.unmirrored(), design, alpha)])
            yield as_asked(row, options)
        else:
            row = MarginTest(options, margin, design).critical_row(alpha)
            yield as_asked(row, options)._replace(pi=row.pi)
