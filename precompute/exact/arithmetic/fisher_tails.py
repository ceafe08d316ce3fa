"""Fisher's p-values of all tables with one total, from their hypergeometric weights."""

from precompute.kernels.compiler import inlined
from precompute.kernels.lanes import Floats, Integers
from precompute.model.fisher import FISHER_SLACK

_SLACK = float(FISHER_SLACK)


@inlined
def sum_tails(weights: Floats, low: int, high: int, two_sided: bool, order: Integers, sums: Floats) -> None:
    """For the counts x from `low` to `high`: the mass of x's tail into sums[0, x], and of the rest into sums[1, x]."""
    length = high - low + 1
    for place in range(length):  # most extreme first; two-sided, merging the two monotone flanks
        if two_sided and weights[low] < weights[high]:
            order[place], low = low, low + 1
        else:
            order[place], high = high, high - 1
    end, mass = 0, 0.0
    for place in range(length):
        while end <= place or (two_sided and end < length and weights[order[end]] <= weights[order[place]] * _SLACK):
            mass += weights[order[end]]
            end += 1
        sums[0, order[place]], sums[1, order[place]] = mass, end
    end, mass = length, 0.0
    for place in range(length - 1, -1, -1):
        while end > sums[1, order[place]]:
            end -= 1
            mass += weights[order[end]]
        sums[1, order[place]] = mass
