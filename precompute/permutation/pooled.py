"""The pooled values of some groups, and the table of which group has which."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from precompute.model.rank_design import splits
from precompute.model.rounding import LEAST_DOUBLE

Tables = NDArray[np.int32]  # subjects by distinct value, group and table
_MOST_IN_FRACTIONS = 2_000  # subjects


class Margins(NamedTuple):
    """All that the null law of a rank statistic depends on. `ties` counts the subjects at each value, rising."""

    sizes: tuple[int, ...]
    ties: tuple[int, ...]

    @property
    def subjects(self) -> int:
        return sum(self.sizes)

    @property
    def midranks(self) -> list[float]:
        return [through - (tie - 1) / 2 for through, tie in zip(accumulate(self.ties), self.ties, strict=True)]

    @property
    def rank_variance(self) -> float:
        subjects = self.subjects
        return (subjects**3 - sum(tie**3 for tie in self.ties)) / (12 * (subjects - 1))

    def as_fraction(self, probability: float) -> Fraction:
        """The share of the splits that a sum of floats stands for, so that a p-value equal to alpha rejects.

        Dealing out the groups, or the values, gives the same law, so its denominator divides both counts of splits.
        """
        probability = min(max(probability, LEAST_DOUBLE), 1.0)
        if self.subjects <= _MOST_IN_FRACTIONS and (whole := math.gcd(splits(self.sizes), splits(self.ties))) < 2**53:
            return Fraction(max(round(probability * whole), 1), whole)
        return Fraction(f"{probability:.11e}")


def log_splits(sizes: Sequence[int]) -> float:
    return math.lgamma(sum(sizes) + 1) - sum(math.lgamma(size + 1) for size in sizes)


class Pooled(NamedTuple):
    """`table` has a row for each distinct value, rising, and a column a group."""

    values: list[float]
    table: list[list[int]]
    margins: Margins

    @classmethod
    def from_samples(cls, groups: Sequence[Sequence[float]]) -> "Pooled":
        rows = {value: [0] * len(groups) for value in sorted(set(chain(*groups)))}
        for group, sample in enumerate(groups):
            for value in sample:
                rows[value][group] += 1
        table = list(rows.values())
        return cls(list(rows), table, Margins(tuple(map(len, groups)), tuple(map(sum, table))))

    @property
    def observed(self) -> Tables:
        return np.array(self.table, np.int32)[:, :, None]

    @property
    def concordance(self) -> int:
        """Kendall's S: the pairs in which the later group has the larger value, less those in which it has the smaller.

        Jonckheere's count is (S + pairs) / 2.
        """
        lower_by_group = [0] * len(self.margins.sizes)  # the subjects with a lower value than the present row's
        lower = 0
        concordance = 0
        for row in self.table:
            in_earlier_groups = 0
            for group, count in enumerate(row):
                in_later_groups = lower - in_earlier_groups - lower_by_group[group]
                concordance += count * (in_earlier_groups - in_later_groups)
                in_earlier_groups += lower_by_group[group]
                lower_by_group[group] += count
            lower += sum(row)
        return concordance
