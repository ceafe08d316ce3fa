"""Critical values, p-values and tails from a method over a table of outcomes."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar, cast

import numpy as np

from precompute.exact.supremum import profiles
from precompute.exact.tabulated.methods import METHODS, Method, Supremum
from precompute.exact.tabulated.table import Outcomes
from precompute.kernels.lanes import Floats, Integers
from precompute.model import sides
from precompute.model.checks import typed_decimal
from precompute.model.errors import InputError
from precompute.model.options import Options
from precompute.model.records import IMPOSSIBLE, CriticalRow, Enclosure, Rule, TailRow
from precompute.model.rounding import decimal_between, locate
from precompute.model.statistics import unattainable

_Rule = TypeVar("_Rule", bound=Rule)


class TabulatedTest:
    """One test of one design. For `central`, the outcomes are those of `greater`."""

    def __init__(self, outcomes: Outcomes, options: Options) -> None:
        self.outcomes = outcomes
        self.options = options
        self.method: Method = METHODS[options.method](outcomes, options.bound, options.beta)

    def critical_row(self, alpha: float) -> CriticalRow:
        level = sides.level_per_direction(typed_decimal(alpha), self.options.alternative)
        if self.options.by_total:
            cuts = self.method.region(level)
            by_total = [self._threshold(total, cut) for total, cut in enumerate(cuts.tolist())]
            return CriticalRow(None, None, None, *self._size_within(cuts, alpha), self._checked(by_total, cuts))
        rank = self._least_rejected(level)
        scores = self.outcomes.scores
        sign = self.options.sign
        below = float(scores[rank - 1])
        size = self._size_within(self.outcomes.cuts(rank), alpha)
        if rank == len(scores):
            return CriticalRow(None, sign * below, None, *size, None)
        value = float(scores[rank])
        threshold = self._checked(sign * decimal_between(below, value), self.outcomes.cuts(rank))
        return CriticalRow(sign * value, sign * below, threshold, *size, None)

    def prepared(self) -> "TabulatedTest":
        self.method.prepare()
        return self

    def pvalue(self, score: float, total: int | None) -> Enclosure:
        rank = locate(cast(Sequence[float], self.outcomes.scores), score)
        if total is not None and self._is_beyond(total, rank):
            raise unattainable(score)
        return self.pvalue_of(total or 0, rank)

    def rejects(self, score: float, total: int | None, alpha: Fraction) -> bool:
        return self.rejects_from(total, locate(cast(Sequence[float], self.outcomes.scores), score), alpha)

    def pvalue_of(self, total: int, rank: int) -> Enclosure:
        return self.method.pvalue(total, rank)

    def rejects_from(self, total: int | None, rank: int, alpha: Fraction) -> bool:
        """True also of a level that no outcome with this total reaches."""
        if total is not None and self.options.by_total and self._is_beyond(total, rank):
            return True
        return self.method.rejects(alpha, total or 0, rank)

    def tail_row(self, cutoff: float, pvalue: Callable[[float, int], Enclosure] | None = None) -> TailRow:
        """The table lists the levels; their p-values may come from another engine, by score and total."""
        outcomes = self.outcomes
        by_total = self.options.by_total
        totals = []
        ranks = []
        pvalues = []
        for total in reversed(range(outcomes.subjects + 1 if by_total else 1)):
            descending = outcomes.ranks[outcomes.entries(total)] if by_total else np.arange(len(outcomes.scores))[::-1]
            for rank in descending.tolist():
                totals.append(total)
                ranks.append(rank)
                pvalues.append(pvalue(float(outcomes.scores[rank]), total) if pvalue else self.pvalue_of(total, rank))
                if pvalues[-1].lower > cutoff:
                    break
        lower, upper, pi = zip(*reversed(pvalues), strict=True)
        statistics = (self.options.sign * outcomes.scores[ranks[::-1]]).tolist()
        return TailRow(totals[::-1] if by_total else None, statistics, upper, lower, pi)

    def cuts_of(self, rule: Rule) -> Integers:
        """The region of a threshold, or of one for each total."""
        totals = range(self.outcomes.subjects + 1)
        thresholds = rule if isinstance(rule, Sequence) else [rule] * len(totals)
        cuts = np.zeros(len(totals), np.int64)
        for total, threshold in zip(totals, thresholds, strict=True):
            if threshold is not None:
                scores = cast(Sequence[float], self.outcomes.scores_at(total)[::-1])
                cuts[total] = len(scores) - locate(scores, self.options.sign * threshold)
        return cuts

    def profile(self, cuts: Integers) -> Floats:
        central = self.options.alternative == "central"
        return self.outcomes.profile_with_mirror(cuts) if central else self.outcomes.profile(cuts)

    def size(self, cuts: Integers) -> Enclosure:
        return (
            profiles.supremum(self.profile(cuts), self.outcomes.error, self.options.bound)
            if np.any(cuts)
            else IMPOSSIBLE
        )

    def _least_rejected(self, level: Fraction) -> int:
        if self.options.method == "asymptotic":
            quantile = sides.normal_critical_value(float(level), self.options.alternative)
            return max(int(np.searchsorted(self.outcomes.scores, quantile)), 1)
        assert isinstance(self.method, Supremum)
        return self.method.least_rejected(level)

    def _is_beyond(self, total: int, rank: int) -> bool:
        return bool(self.outcomes.ranks[self.outcomes.starts[total]] < rank)

    def _checked(self, rule: _Rule, cuts: Integers) -> _Rule:
        """Scores of many digits can leave two levels nearer than floats tell apart."""
        if self.options.statistic == "trend" and not np.array_equal(self.cuts_of(rule), cuts):
            raise InputError(
                "no threshold can state this rule: its last level and the next agree to 14 digits; "
                "trend and power decide exactly without one, or give the scores with fewer digits"
            )
        return rule

    def _threshold(self, total: int, cut: int) -> float | None:
        if cut == 0:
            return None
        scores = [*self.outcomes.scores_at(total)[cut - 1 : cut + 1].tolist(), -math.inf]
        return self.options.sign * decimal_between(scores[1], scores[0]) + 0.0

    def _size_within(self, cuts: Integers, alpha: float) -> Enclosure:
        size = self.size(cuts)
        # The other methods are proven to keep the level, which is a second upper bound.
        return size._replace(upper=min(size.upper, alpha)) if self.options.level_guaranteed else size
