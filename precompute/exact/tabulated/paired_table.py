"""The table of all outcomes of pairs, at equal rates.

The total is the number of discordant pairs, which is binomial. Given it, those that favour the treatment are binomial
at one half. So pairs have a profile like any other design, and every method of a table applies.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic.binomial_rows import exact_row, sum_error
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.tabulated.table import Outcomes
from precompute.kernels.lanes import Floats, Integers
from precompute.model.records import Enclosure


def exact_tail(total: int, cut: int, *, two_sided: bool) -> Fraction:
    """Return the probability of a total's `cut` most extreme levels: McNemar's exact p-value of the last of them."""
    tail = Fraction(sum(exact_row(total)[:cut]), 2**total)
    return min(2 * tail, Fraction(1)) if two_sided else tail


@dataclass(frozen=True)
class PairedOutcomes(Outcomes):
    """A total's entry i is the outcome in which i pairs favour the control; two-sided, with its mirror image."""

    two_sided: bool

    def exact_count(self, total: int, cut: int) -> Fraction:
        return exact_row(self.subjects)[total] * exact_tail(total, cut, two_sided=self.two_sided)

    def sharpened(self, pvalue: Enclosure, total: int) -> Enclosure:
        """A tail is no whole count over C(N, total) here."""
        return pvalue

    def profile_with_mirror(self, cuts: Integers) -> Floats:
        return np.asarray(np.minimum(2 * self.profile(cuts), SCALE))


def tabulate_pairs(pairs: int, two_sided: bool) -> PairedOutcomes:
    """Return every outcome with its rank, and its tail given the total."""
    scores_by_total = []
    tails_by_total = []
    at_most = np.array([SCALE])  # the probability of at most i pairs for the control
    for total in range(pairs + 1):
        gaps = np.arange(total, -1 if two_sided else -total - 1, -2)
        # Equal fractions give equal floats, and others lie too far apart for rounding to join them.
        scores_by_total.append(np.copysign(np.sqrt(gaps * gaps / max(total, 1)), gaps))
        tails_by_total.append(np.minimum(2 * at_most[: len(gaps)], SCALE) if two_sided else at_most)
        with np.errstate(under="ignore"):
            at_most = (np.append(0.0, at_most) + np.append(at_most, SCALE)) / 2  # Pascal's rule
    scores, ranks = np.unique(np.concatenate(scores_by_total), return_inverse=True)
    starts = np.cumsum([0, *map(len, scores_by_total)])
    tails = np.concatenate(tails_by_total)
    return PairedOutcomes(starts, ranks.astype(np.int32), tails, scores, sum_error(0, pairs), two_sided)
