"""The observed statistics of the rank tests, in units of their deviation given the ties; 0 if all values are tied."""

import math
from itertools import accumulate
from operator import mul

from precompute.permutation.pooled import Pooled


def kendall_z(pooled: Pooled) -> float:
    """Return the z of Jonckheere's count, and so of Wilcoxon's. There is no continuity correction."""
    margins = pooled.margins
    variance = 0.0
    # Kendall's variance has a term for the pairs of subjects and one for the triples. Each is the number that are
    # not all of one group, times the number that are not all of one value, over all.
    for members, divisor in ((2, 2), (3, 9)):
        ways = math.perm(margins.subjects, members)
        if ways:
            across_groups = ways - sum(math.perm(size, members) for size in margins.sizes)
            across_values = ways - sum(math.perm(tie, members) for tie in margins.ties)
            variance += across_groups * across_values / (divisor * ways)
    if not variance:
        return 0.0
    return pooled.concordance / math.sqrt(variance)


def mean_ranks(pooled: Pooled) -> list[float]:
    """Return each group's mean midrank."""
    return [total / size for total, size in zip(_rank_sums(pooled), pooled.margins.sizes, strict=True)]


def dunn_z(pooled: Pooled) -> list[float]:
    """Return the z of each arm's mean rank against the control's."""
    control, *arms = mean_ranks(pooled)
    sizes = pooled.margins.sizes[1:]
    return [_standardised(pooled, mean - control, n) for mean, n in zip(arms, sizes, strict=True)]


def shirley_z(pooled: Pooled) -> tuple[float, float]:
    """Return the z of the top dose's mean rank against the control's, as a rising fit gives it and as a falling one."""
    control_sum, *sums = _rank_sums(pooled)
    n0, *sizes = pooled.margins.sizes
    # The fit is the most extreme mean of the top dose pooled with those under it.
    means = [total / size for total, size in zip(accumulate(sums[::-1]), accumulate(sizes[::-1]), strict=True)]
    control = control_sum / n0
    rising = _standardised(pooled, max(means) - control, sizes[-1])
    falling = _standardised(pooled, min(means) - control, sizes[-1])
    return rising, falling


def _rank_sums(pooled: Pooled) -> list[float]:
    ranks = pooled.margins.midranks
    counts_by_group = zip(*pooled.table, strict=True)
    return [sum(map(mul, ranks, counts)) for counts in counts_by_group]


def _standardised(pooled: Pooled, difference: float, n: int) -> float:
    """Return the difference in mean rank between a group of n and the control, over its standard error."""
    variance = pooled.margins.rank_variance
    if not variance:
        return 0.0
    n0 = pooled.margins.sizes[0]
    return difference / math.sqrt(variance * (1 / n0 + 1 / n))
