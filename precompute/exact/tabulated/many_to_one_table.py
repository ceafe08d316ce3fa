"""The outcomes of a many-to-one design under any of the five statistics."""

from dataclasses import dataclass

import numpy as np

from precompute.exact.arithmetic.binomial_rows import sum_error
from precompute.exact.arithmetic.exact_order import TOTAL_POOLED
from precompute.exact.tabulated import given_total
from precompute.exact.tabulated.fisher_ranks import rank_fisher
from precompute.exact.tabulated.largest_pair import joint_distribution
from precompute.exact.tabulated.statistic_ranks import Ranking, Ranks, arm_columns, mirrored, pair_cells, rank_cells
from precompute.exact.tabulated.table import Outcomes, attained
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.options import STATISTICS


@dataclass(frozen=True)
class PairOutcomes(Outcomes):
    design: Design
    pair_ranks: Ranks  # by x0 and column
    entry_pair_ranks: Ranks  # by entry: given the total, the statistic is a function of the largest pair rank

    def exact_count(self, total: int, cut: int) -> int | None:
        return given_total.exact_count(arm_masks(self.design, self._rejects(self.pair_ranks, total, cut)), total)

    def profile_with_mirror(self, cuts: Integers) -> Floats:
        """With several arms one may rise while another falls, so the two regions overlap."""
        profile = self.profile(cuts)
        opposite = mirrored(self.design, self.pair_ranks)
        profile = np.maximum(profile, profile[::-1])
        for total in range(self.subjects // 2 + 1):
            other = self.subjects - total
            if cuts[total] and cuts[other]:
                either = self._rejects(self.pair_ranks, total, cuts[total]) | self._rejects(
                    opposite, other, cuts[other]
                )
                profile[total] = profile[other] = given_total.conditional_probability(
                    arm_masks(self.design, either), total
                )
        return profile

    def _rejects(self, pair_ranks: Ranks, total: int, cut: int) -> Mask:
        if cut == 0:
            return np.zeros(pair_ranks.shape, bool)
        return pair_ranks >= int(self.entry_pair_ranks[self.starts[total] + cut - 1])


def arm_masks(design: Design, rejects: Mask) -> list[Mask]:
    columns = arm_columns(design)
    return [rejects[:, columns[n]] for n in design.sizes]


def rank_pairs(statistic: str, two_sided: bool, design: Design) -> Ranking:
    """Ranks by x0 and column. For `total-pooled`, those of its pairwise factor."""
    if statistic == "fisher":
        ranks, scores = rank_fisher(design, two_sided)
        return Ranking(ranks.reshape(design.n0 + 1, -1), scores)
    ranks, scores = rank_cells(STATISTICS.index(statistic), design.n0, 2, pair_cells(design))
    ranks = ranks.reshape(design.n0 + 1, -1)
    return Ranking(np.maximum(ranks, mirrored(design, ranks)) if two_sided else ranks, scores)


def rounding_error(design: Design) -> float:
    """Of a tail, which is a sum over pairs."""
    return sum_error(workload.pair_cells(design), design.subjects)


def tabulate(statistic: str, two_sided: bool, design: Design) -> PairOutcomes:
    pair_ranks, scores = rank_pairs(statistic, two_sided, design)
    starts, entry_pair_ranks, tails = joint_distribution(design, pair_ranks)
    if statistic == "total-pooled":
        ranks, scores = _rank_by_total(design, two_sided, pair_ranks, starts, entry_pair_ranks)
    else:
        ranks, scores = attained(entry_pair_ranks, scores)
    return PairOutcomes(starts, ranks, tails, scores, rounding_error(design), design, pair_ranks, entry_pair_ranks)


def _rank_by_total(
    design: Design, two_sided: bool, pair_ranks: Ranks, starts: Integers, entry_pair_ranks: Ranks
) -> Ranking:
    cells = pair_cells(design)
    ranks = pair_ranks.ravel()
    if two_sided:  # the pair that stands for a rank must be the one with the positive difference
        n, x0, x = cells[:, :3].T.astype(np.int64)
        rising = x * design.n0 >= x0 * n
        cells = cells[rising]
        ranks = ranks[rising]
    representative = np.empty(ranks.max() + 1, np.int64)
    representative[ranks] = np.arange(len(ranks))
    entries = cells[representative[entry_pair_ranks]]
    entries[:, 3] = np.repeat(np.arange(design.subjects + 1, dtype=np.int16), np.diff(starts))
    return rank_cells(TOTAL_POOLED, design.n0, design.subjects, entries)
