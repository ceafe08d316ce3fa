"""The observed statistics of the rank tests, in units of their deviation given the ties; 0 if all values are tied."""

import math
from collections.abc import Sequence
from itertools import accumulate

from precompute.permutation.pooled import Pooled


def kendall_z(pooled: Pooled) -> float:
    """Of Jonckheere's count, and so of Wilcoxon's. There is no continuity correction."""
    subjects, variance = pooled.margins.subjects, 0.0
    for members, divisor in ((2, 2), (3, 9)):  # the pairs, and the triples, that are not all alike
        whole = math.perm(subjects, members)
        by_group, by_value = (whole - sum(math.perm(count, members) for count in side) for side in pooled.margins)
        variance += whole and by_group * by_value / (divisor * whole)
    return variance and pooled.concordance / math.sqrt(variance)


def mean_ranks(pooled: Pooled) -> list[float]:
    return [total / size for total, size in zip(_rank_sums(pooled), pooled.margins.sizes, strict=True)]


def dunn_z(pooled: Pooled) -> list[float]:
    """Each arm's mean rank against the control's."""
    control, *arms = mean_ranks(pooled)
    return _in_errors(pooled, [mean - control for mean in arms], pooled.margins.sizes[1:])


def shirley_z(pooled: Pooled) -> tuple[float, float]:
    """The top dose's mean rank against the control's, as a rising fit gives it, and as a falling one."""
    (control, *sums), (n0, *sizes) = _rank_sums(pooled), pooled.margins.sizes
    means = [total / size for total, size in zip(accumulate(sums[::-1]), accumulate(sizes[::-1]), strict=True)]
    rising, falling = _in_errors(pooled, [fit(means) - control / n0 for fit in (max, min)], sizes[-1:] * 2)
    return rising, falling


def _rank_sums(pooled: Pooled) -> list[float]:
    ranks = pooled.margins.midranks
    return [sum(map(float.__mul__, ranks, column)) for column in zip(*pooled.table, strict=True)]


def _in_errors(pooled: Pooled, differences: Sequence[float], sizes: Sequence[int]) -> list[float]:
    variance, n0 = pooled.margins.rank_variance, pooled.margins.sizes[0]
    return [
        variance and difference / math.sqrt(variance * (1 / n0 + 1 / n))
        for difference, n in zip(differences, sizes, strict=True)
    ]
