"""The joint null distribution of a statistic and the total number of successes.

Every method but the factored `sup` works on this table, whatever the test.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic import counted_shares
from precompute.exact.tabulated.statistic_ranks import Ranks
from precompute.kernels.compiler import kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.records import Enclosure


@dataclass(frozen=True)
class Outcomes(ABC):
    """Entries starts[s] … starts[s + 1] − 1 are the levels attainable at total s, most extreme first.

    A region takes the first cuts[s] entries of each total.
    """

    starts: Integers
    ranks: Ranks  # by entry
    tails: Floats  # by entry: P(this level or more extreme | total), times SCALE
    scores: Floats  # by rank, ascending; every rank is attainable
    error: float  # bound on the relative error of `tails`

    @property
    def subjects(self) -> int:
        return len(self.starts) - 2

    def entries(self, total: int) -> slice:
        return slice(int(self.starts[total]), int(self.starts[total + 1]))

    def scores_at(self, total: int) -> Floats:
        """Most extreme first."""
        return self.scores[self.ranks[self.entries(total)]]

    def cuts(self, rank: int) -> Integers:
        """The region of all outcomes of at least this rank."""
        return cuts_at(self.starts, self.ranks, rank)

    def last_entry(self, total: int, rank: int) -> int:
        """The total's least extreme entry of at least this rank; before its first if there is none."""
        start = int(self.starts[total])
        return start + int(cuts_at(self.starts[total : total + 2], self.ranks, rank)[0]) - 1

    def profile(self, cuts: Integers) -> Floats:
        return np.where(cuts > 0, self.tails[self.starts[:-1] + cuts - 1], 0.0)

    @abstractmethod
    def exact_count(self, total: int, cut: int) -> int | Fraction | None:
        """C(N, total) times the cut's probability, which for groups counts sequences; None where that is costly."""

    def sharpened(self, pvalue: Enclosure, total: int) -> Enclosure:
        """A conditional p-value, narrowed by what is known of its denominator."""
        return counted_shares.sharpened(pvalue, self.subjects, total)

    @abstractmethod
    def profile_with_mirror(self, cuts: Integers) -> Floats:
        """The profile of the union of a one-sided region and its mirror image."""


@kernel
def cuts_at(starts: Integers, ranks: Ranks, least_rank: int) -> Integers:
    cuts = np.empty(len(starts) - 1, np.int64)
    for total in range(len(cuts)):
        low = starts[total]
        high = starts[total + 1]
        while low < high:
            middle = (low + high) // 2
            if ranks[middle] >= least_rank:
                low = middle + 1
            else:
                high = middle
        cuts[total] = low - starts[total]
    return cuts


def attained(ranks: Ranks, scores: Floats) -> tuple[Ranks, Floats]:
    """Renumber so that no rank is unused."""
    used = np.zeros(len(scores), bool)
    used[ranks] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[ranks], scores[used]
