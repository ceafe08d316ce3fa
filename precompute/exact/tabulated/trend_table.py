"""The outcomes of a trend design. The statistic depends on the total and the score sum alone, so convolve."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from precompute.exact.arithmetic.binomial_rows import centred_row, exact_row, scaled_share, sum_error
from precompute.exact.arithmetic.exact_order import TREND
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.score_sums import ScoreSums, convolve, merged
from precompute.exact.tabulated.statistic_ranks import Ranking, rank_cells
from precompute.exact.tabulated.table import Outcomes
from precompute.kernels.lanes import Floats, Integers
from precompute.model.trend import TrendDesign

_MAX_EXACT_ENTRIES = 200_000


@dataclass(frozen=True)
class TrendOutcomes(Outcomes):
    design: TrendDesign
    two_sided: bool
    gaps: Integers  # by entry; of tied sums, the least

    def rank_of(self, total: int, gap: int) -> int:
        """Of the total's least extreme level that reaches this gap; past the last rank if none does."""
        entries = self.entries(total)
        least = (abs(gap) if self.two_sided else gap) - 2 * self.design.slack * total * (self.subjects - total)
        reaching = np.count_nonzero(self.gaps[entries] >= least)
        return int(self.ranks[entries][reaching - 1]) if reaching else len(self.scores)

    def exact_count(self, total: int, cut: int) -> int | None:
        if len(self.gaps) > _MAX_EXACT_ENTRIES:
            return None
        if cut == 0:
            return 0
        law = self._exact_law
        gaps = _gaps(self.design, law, total)
        extreme = (abs(gaps) if self.two_sided else gaps) >= self.gaps[self.starts[total] + cut - 1]
        return int(law.weights[law.starts[total] : law.starts[total + 1]][extreme].sum())

    @cached_property
    def _exact_law(self) -> ScoreSums:
        rows = [np.array(exact_row(n), object) for n in self.design.sizes]
        return convolve(self.design.lattice, rows, self.subjects)

    def profile_with_mirror(self, cuts: Integers) -> Floats:
        """An upper and a lower tail of one statistic are disjoint, or they cover their whole total."""
        profile = self.profile(cuts)
        return np.asarray(np.minimum(profile + profile[::-1], SCALE))


def _gaps(design: TrendDesign, law: ScoreSums, total: int) -> Integers:
    return design.subjects * law.sums[law.starts[total] : law.starts[total + 1]] + design.gap(total, 0)


def tabulate_trend(design: TrendDesign, two_sided: bool) -> TrendOutcomes:
    n = design.subjects
    law = convolve(design.lattice, [centred_row(size) for size in design.sizes], n)
    sequences = centred_row(n, sum(size // 2 for size in design.sizes))
    by_total = []
    for total, (start, stop) in enumerate(pairwise(law.starts)):
        gaps, counts = _gaps(design, law, total), law.weights[start:stop]
        gaps, counts = merged(abs(gaps), counts) if two_sided else (gaps, counts)
        by_total.append((gaps[::-1], scaled_share(np.cumsum(counts[::-1]), sequences[total])))
    lengths = [len(gaps) for gaps, _ in by_total]
    gaps, tails = (np.concatenate(column) for column in zip(*by_total, strict=True))
    totals = np.repeat(np.arange(n + 1, dtype=np.int16), lengths)
    if design.slack:
        ranks, scores = _rank_within_rounding(design, totals, gaps)
        last_of_tie = np.append((np.diff(ranks) != 0) | (np.diff(totals) != 0), True)
        totals, gaps, tails, ranks = (column[last_of_tie] for column in (totals, gaps, tails, ranks))
    else:
        cells = np.zeros((len(gaps), 4), np.int16)
        cells[:, 3] = totals
        ranks, scores = rank_cells(TREND, 0, n, cells, gaps)
    starts, scores = np.searchsorted(totals, np.arange(n + 2)), scores * (n / design.spread) ** 0.5
    return TrendOutcomes(starts, ranks, tails, scores, sum_error(max(lengths), n), design, two_sided, gaps)


def _rank_within_rounding(design: TrendDesign, totals: np.ndarray, gaps: Integers) -> Ranking:
    """For computed scores: levels that their rounding cannot tell apart share a rank, and its least score."""
    roots = np.sqrt(totals * (float(design.subjects) - totals))
    levels = gaps / np.maximum(roots, 1)
    order = np.argsort(levels)
    levels, reach = levels[order], design.slack * roots[order]
    steps = np.append(True, np.diff(levels) > reach[1:] + reach[:-1])
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.cumsum(steps) - 1
    scores = levels[steps]
    scores[ranks[0]] = 0.0  # the level of a total of 0
    return Ranking(ranks, scores)
