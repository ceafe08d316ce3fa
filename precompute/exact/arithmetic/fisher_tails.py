"""Fisher's p-values of all tables with one total, from their hypergeometric weights."""

from precompute.kernels.compiler import inlined
from precompute.kernels.lanes import Floats, Integers
from precompute.model.fisher import FISHER_SLACK

_SLACK = float(FISHER_SLACK)


@inlined
def sum_tails(weights: Floats, low: int, high: int, two_sided: bool, order: Integers, sums: Floats) -> None:
    """Fill sums[0, x] with the weight of x's tail and sums[1, x] with that of the rest, for x from `low` to `high`.

    `order` receives the counts, the most extreme first. The rest has a sum of its own, as 1 − tail would cancel.
    """
    length = high - low + 1
    # The weights rise to the mode and then fall, so the two-sided order is a merge of the two flanks.
    for place in range(length):
        if two_sided and weights[low] < weights[high]:
            order[place] = low
            low += 1
        else:
            order[place] = high
            high -= 1

    # A two-sided tail also holds the counts that are tied with x.
    end = 0
    mass = 0.0
    for place in range(length):
        while end <= place or (two_sided and end < length and weights[order[end]] <= weights[order[place]] * _SLACK):
            mass += weights[order[end]]
            end += 1
        sums[0, order[place]] = mass
        sums[1, order[place]] = end  # where the rest begins, until the next loop replaces it

    end = length
    mass = 0.0
    for place in range(length - 1, -1, -1):
        while end > sums[1, order[place]]:
            end -= 1
            mass += weights[order[end]]
        sums[1, order[place]] = mass
