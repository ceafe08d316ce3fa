"""The table of all outcomes of a trend design.

The statistic depends on the total and the score sum alone, so their joint law is a convolution over the groups. At one
total the gap orders the outcomes. Between totals they are ranked by gap / √(total·(N − total)).
"""

from dataclasses import dataclass

import numpy as np

from precompute.exact.arithmetic.binomial_rows import centred_row, exact_row, scaled_share, sum_error
from precompute.exact.arithmetic.exact_order import TREND
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.score_sums import ScoreSums, convolve, merged
from precompute.exact.tabulated.statistic_ranks import Ranking, rank_cells
from precompute.exact.tabulated.table import Outcomes
from precompute.kernels.lanes import Floats, Integers
from precompute.model.caching import cached_property
from precompute.model.trend import TrendDesign

_MAX_EXACT_ENTRIES = 200_000
_TOTAL_COLUMN = 3  # of the cells that `rank_cells` takes


@dataclass(frozen=True)
class TrendOutcomes(Outcomes):
    design: TrendDesign
    two_sided: bool
    gaps: Integers  # by entry; of tied sums, the least

    def rank_of(self, total: int, gap: int) -> int:
        """Return the rank of the total's least extreme level that reaches this gap, or one past the last rank."""
        if self.two_sided:
            gap = abs(gap)
        least_tied = gap - 2 * self.design.slack * total * (self.subjects - total)
        entries = self.entries(total)  # the most extreme first
        reaching = np.count_nonzero(self.gaps[entries] >= least_tied)
        if not reaching:
            return len(self.scores)
        return int(self.ranks[entries][reaching - 1])

    def exact_count(self, total: int, cut: int) -> int | None:
        """Return the number of ways to reach one of the total's first `cut` entries, or None in a large table."""
        if len(self.gaps) > _MAX_EXACT_ENTRIES:
            return None
        if cut == 0:
            return 0
        law = self._exact_law
        gaps = _gaps(self.design, law, total)
        if self.two_sided:
            gaps = abs(gaps)
        least_gap = self.gaps[self.starts[total] + cut - 1]
        return int(law.weights[law.entries(total)][gaps >= least_gap].sum())

    @cached_property
    def _exact_law(self) -> ScoreSums:
        rows = [np.array(exact_row(n), object) for n in self.design.sizes]
        return convolve(self.design.lattice, rows, self.subjects)

    def profile_with_mirror(self, cuts: Integers) -> Floats:
        """Add the two tails. An upper and a lower tail of one statistic are disjoint, or cover their whole total."""
        profile = self.profile(cuts)
        return np.asarray(np.minimum(profile + profile[::-1], SCALE))


def tabulate_trend(design: TrendDesign, two_sided: bool) -> TrendOutcomes:
    """Return every attained pair of a total and a level, with its rank and its tail given the total."""
    n = design.subjects
    gaps_by_total, tails_by_total = _conditional_tails(design, two_sided)
    lengths = [len(each) for each in gaps_by_total]
    gaps = np.concatenate(gaps_by_total)
    tails = np.concatenate(tails_by_total)
    totals = np.repeat(np.arange(n + 1, dtype=np.int16), lengths)

    if design.slack:
        ranks, scores = _rank_within_rounding(design, totals, gaps)
        # Of a total's tied entries the last stays, as its tail holds them all.
        is_last_of_tie = np.append((np.diff(ranks) != 0) | (np.diff(totals) != 0), True)
        totals, gaps, tails, ranks = (column[is_last_of_tie] for column in (totals, gaps, tails, ranks))
    else:
        cells = np.zeros((len(gaps), 4), np.int16)
        cells[:, _TOTAL_COLUMN] = totals
        ranks, scores = rank_cells(TREND, 0, n, cells, gaps)

    starts = np.searchsorted(totals, np.arange(n + 2))
    z = scores * (n / design.spread) ** 0.5
    return TrendOutcomes(starts, ranks, tails, z, sum_error(max(lengths), n), design, two_sided, gaps)


def _conditional_tails(design: TrendDesign, two_sided: bool) -> tuple[list[Integers], list[Floats]]:
    """Return each total's gaps, descending, and the probability of reaching each, times SCALE."""
    n = design.subjects
    law = convolve(design.lattice, [centred_row(size) for size in design.sizes], n)
    ways = centred_row(n, sum(size // 2 for size in design.sizes))  # C(N, total), on the scale of those rows
    gaps_by_total = []
    tails_by_total = []
    for total in range(n + 1):
        gaps = _gaps(design, law, total)
        counts = law.weights[law.entries(total)]
        if two_sided:
            gaps, counts = merged(abs(gaps), counts)
        gaps_by_total.append(gaps[::-1])
        tails_by_total.append(scaled_share(np.cumsum(counts[::-1]), ways[total]))
    return gaps_by_total, tails_by_total


def _gaps(design: TrendDesign, law: ScoreSums, total: int) -> Integers:
    return design.subjects * law.sums[law.entries(total)] - total * design.whole_sum


def _rank_within_rounding(design: TrendDesign, totals: np.ndarray, gaps: Integers) -> Ranking:
    """Rank the entries of computed scores. Those that rounding cannot tell apart share a rank, and its least score."""
    deviations = np.sqrt(totals * (float(design.subjects) - totals))
    scores = gaps / np.maximum(deviations, 1)
    order = np.argsort(scores)
    ascending = scores[order]
    doubts = design.slack * deviations[order]
    starts_a_rank = np.append(True, np.diff(ascending) > doubts[1:] + doubts[:-1])
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.cumsum(starts_a_rank) - 1
    score_by_rank = ascending[starts_a_rank]
    score_by_rank[ranks[0]] = 0.0  # the first entry is that of no success, whose statistic is exactly 0
    return Ranking(ranks, score_by_rank)
