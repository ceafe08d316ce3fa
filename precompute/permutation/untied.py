"""Jonckheere's count without ties, in whole numbers. Its generating function is a product of Gaussian binomials."""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precompute.model.rank_design import pair_count, splits


class UntiedLaw(NamedTuple):
    """It is symmetric, so `at_most` counts the splits only up to half the pairs."""

    pairs: int
    splits: int
    at_most: Sequence[int]

    def tail(self, count: int) -> Fraction:
        """The chance of at least this count."""
        if not 0 < count <= self.pairs:
            return Fraction(count <= 0)
        if self.pairs - count < len(self.at_most):
            return Fraction(self.at_most[self.pairs - count], self.splits)
        return 1 - Fraction(self.at_most[count - 1], self.splits)

    def least_rejected(self, level: Fraction) -> int:
        """The least count whose tail is at most the level; beyond the pairs if there is none."""
        return bisect_left(range(self.pairs + 1), True, key=lambda count: self.tail(count) <= level)


@lru_cache(maxsize=64)
def untied_law(sizes: tuple[int, ...]) -> UntiedLaw:
    """The order of the groups does not matter; it is quickest with the largest first."""
    pairs, (subjects, *others) = pair_count(sizes), sorted(sizes, reverse=True)
    length = pairs // 2 + 1
    counts = np.zeros(length + max(others), object)
    counts[0] = 1
    degree = 0
    for size in others:
        for member in range(1, size + 1):  # times (1 − q^(subjects + member)) / (1 − q^member)
            degree += subjects
            used = counts[: -(-min(degree + 1, length) // member) * member]
            used[subjects + member :] -= used[: -subjects - member].copy()
            used[:] = used.reshape(-1, member).cumsum(axis=0).ravel()
        subjects += size
    return UntiedLaw(pairs, splits(sizes), counts[:length].cumsum().tolist())
