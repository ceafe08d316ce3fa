"""The exact power of the tests of pairs. Their rules come from the analysis itself, so the two never disagree."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic.windows import true_windows
from precompute.exact.paired import UpwardTest, statistic
from precompute.kernels.lanes import Floats, Integers
from precompute.model import sides
from precompute.model.checks import typed_decimal
from precompute.model.pairs import PairCounts, PairedTest
from precompute.model.progress import counted
from precompute.model.records import CriticalRow

_Rejects = Callable[[PairCounts], bool]


def power(test: PairedTest, pairs: int, alpha: float, rates: tuple[float, float], row: CriticalRow | None) -> float:
    """Return the chance of rejecting, where `rates` are those of the control-only and of the treatment-only pairs.

    `row` is the rule, which `sup` and `e+m` need. Without it, the other methods are asked at the likely totals.
    """
    control_only, treatment_only = rates
    discordance = min(control_only + treatment_only, 1.0)
    [totals] = true_windows([pairs], [discordance])
    edges = _edges(test, pairs, totals.counts, alpha, row)
    chances = np.zeros(len(edges))
    if test.options.alternative != "less":
        chances += _binomial_tails(totals.counts, edges, treatment_only, control_only)
    if test.options.alternative != "greater":
        chances += _binomial_tails(totals.counts, edges, control_only, treatment_only)
    return min(float(totals.weights @ chances), 1.0)


def _edges(test: PairedTest, pairs: int, totals: Integers, alpha: float, row: CriticalRow | None) -> Integers:
    """Return for each total the least number of pairs in the direction tested that rejects."""
    upward = UpwardTest(test.upward(), pairs)
    if row is None:
        level: Fraction = sides.level_per_direction(typed_decimal(alpha), test.options.alternative)
        return _searched_edges(lambda counts: upward.rejects(counts, level), test, pairs, totals)
    thresholds = row.by_total
    if thresholds is None:
        assert row.below is not None
        return upward.edges(row.below, above=True)[totals]

    def reaches_threshold(counts: PairCounts) -> bool:
        threshold = thresholds[counts.discordant]
        return threshold is not None and statistic(counts, 0.0) >= threshold

    return _searched_edges(reaches_threshold, test, pairs, totals)


def _searched_edges(rejects: _Rejects, test: PairedTest, pairs: int, totals: Integers) -> Integers:
    """Bisect the first total's edge, and walk from each edge to the next, which is near."""
    two_sided = test.options.alternative == "two-sided"
    edges: list[int] = []
    with counted(totals.tolist(), "totals") as each:
        for total in each:

            def rejects_at(count: int, total: int = total) -> bool:
                return rejects(PairCounts(total - count, count, pairs))

            least = total // 2 + 1 if two_sided else 0
            if edges:
                edge = max(edges[-1], least)
            else:
                edge = bisect_left(range(total + 1), True, least, key=rejects_at)
            while edge > least and rejects_at(edge - 1):
                edge -= 1
            while edge <= total and not rejects_at(edge):
                edge += 1
            edges.append(edge)
    return np.array(edges)


def _binomial_tails(totals: Integers, edges: Integers, rate: float, other_rate: float) -> Floats:
    """Return the chance that at least `edges` of the discordant pairs are of the kind that has this rate."""
    from scipy.special import betainc  # slow to import

    share = rate / (rate + other_rate) if rate else 0.0
    is_partial = (edges > 0) & (edges <= totals)
    tails = np.where(edges == 0, 1.0, 0.0)
    tails[is_partial] = betainc(edges[is_partial], (totals - edges + 1)[is_partial], share)
    return tails
