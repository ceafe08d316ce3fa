"""The permutation distribution of the smallest Fisher p-value among some of the arms, computed exactly."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic.counted_shares import known_share
from precompute.exact.tabulated import given_total
from precompute.exact.tabulated.many_to_one_table import rank_pairs
from precompute.exact.tabulated.statistic_ranks import arm_columns
from precompute.exact.windowed import pair_region
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.fisher import fisher_pvalue
from precompute.model.options import Options
from precompute.model.rounding import as_pvalue


class MinP:
    """Westfall and Young's test. Successes are permuted over all groups, whichever arms are tested."""

    def __init__(self, successes: Sequence[int], trials: Sequence[int], two_sided: bool) -> None:
        self._successes = successes
        self._trials = trials
        self._total = sum(successes)
        direction = "two-sided" if two_sided else "greater"
        self._options = Options("fisher", direction, "conditional", 0.0, "convex")
        arms = zip(successes[1:], trials[1:], strict=True)
        self._unadjusted = [fisher_pvalue(successes[0], trials[0], x, n, direction) for x, n in arms]

    def pvalue(self, arms: Collection[int], level: Fraction) -> Fraction:
        """Return an upper bound on these arms' p-value. Too near `level` to tell, it is exact if that is cheap."""
        strongest = min(arms, key=lambda arm: self._unadjusted[arm])
        score = -as_pvalue(self._unadjusted[strongest])
        pvalue = pair_region.pvalue(self._options, self._trials, score, self._total, tested=arms)
        exact = known_share(pvalue, sum(self._trials), self._total)
        if not exact and pvalue.at_most(level) is None:
            exact = self._counted(arms, strongest)
        return exact or Fraction(pvalue.upper)

    def _counted(self, arms: Collection[int], strongest: int) -> Fraction | None:
        """Count the permutations in which one of these arms is as extreme as the strongest. None if too many."""
        design = Design.from_sizes(self._trials[0], self._trials[1:])
        if workload.table_excess(design):
            return None
        ranks = rank_pairs("fisher", self._options.alternative == "two-sided", design).ranks
        ranks_by_arm = [ranks[:, arm_columns(design)[n]] for n in self._trials[1:]]
        observed = ranks_by_arm[strongest][self._successes[0], self._successes[strongest + 1]]
        rejects = [np.greater_equal(own, observed) & (arm in arms) for arm, own in enumerate(ranks_by_arm)]
        count = given_total.exact_count(rejects, self._total)
        if count is None:
            return None
        return Fraction(count, math.comb(design.subjects, self._total))
