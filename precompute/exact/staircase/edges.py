"""The region {T ≥ level} of a pairwise statistic, without visiting every pair.

Each of these statistics rises with the arm's count and falls with the control's, so the region's
edge is a staircase that one walk finds.
"""

import math
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.exact_order import Level, compare, pair_level, zero_level
from precompute.exact.supremum.probability import Region, rounding_error
from precompute.kernels.compiler import hot_kernel, inlined
from precompute.kernels.lanes import Integers

# For `cut`. NumPy integers, because numba compiles a function anew for each literal.
AT_LEAST = np.int64(0)
ABOVE = np.int64(1)


class Ordering(NamedTuple):
    statistic: int
    groups: Integers  # the control's size, then each distinct arm size, ascending
    two_sided: bool


class Cut(NamedTuple):
    """The neighbours of a region's edge."""

    empty: bool
    least_inside: Level  # the least value that the test statistic takes in the region
    greatest_outside: Level  # the greatest value of any pair outside it, or 0 if that is more


@inlined
def new_region(groups: Integers, copies: Integers) -> Region:
    subjects = groups[0]
    k = 0
    for arm in range(len(copies)):
        subjects += copies[arm] * groups[arm + 1]
        k += copies[arm]
    edges = np.empty(len(copies) * (groups[0] + 1), np.int64)
    return Region(edges, copies, np.empty(0), subjects, rounding_error(groups[0], groups[len(copies)], k))


@hot_kernel
def cut(ordering: Ordering, level: Level, least_order: np.int64, edges: Integers) -> Cut:
    """Set `edges` to the region T ≥ level (AT_LEAST) or T > level (ABOVE)."""
    statistic = ordering.statistic
    groups = ordering.groups
    n0 = groups[0]
    empty = True
    inside = zero_level()
    outside = zero_level()
    for group in range(1, len(groups)):
        n = groups[group]
        x = 0
        for x0 in range(n0 + 1):
            while x <= n:
                here = pair_level(statistic, n0, n, x0, x)
                if compare(here, level) >= least_order:
                    # The staircase's least value sits in a corner, and so does the greatest outside it.
                    if empty or compare(here, inside) < 0:
                        empty, inside = False, here
                    break
                if compare(here, outside) > 0:
                    outside = here
                x += 1
            edges[(group - 1) * (n0 + 1) + x0] = x
    if ordering.two_sided and len(groups) > 2 and not empty:
        inside = _least_attainable(ordering, edges)
    return Cut(empty, inside, outside)


@inlined
def _least_attainable(ordering: Ordering, edges: Integers) -> Level:
    """With unequal arms, a pair's |T| is the maximum only if every other arm can stay at or under it."""
    statistic = ordering.statistic
    groups = ordering.groups
    n0 = groups[0]
    infinite = Level(math.inf, 1, 1, 0, 0, 0, 0)
    least = infinite
    for x0 in range(n0 + 1):
        row_least = infinite
        forced = zero_level()
        for group in range(1, len(groups)):
            n = groups[group]
            upper = edges[(group - 1) * (n0 + 1) + x0]
            mirrored = edges[group * (n0 + 1) - 1 - x0]
            arm_least = pair_level(statistic, n0, n, x0, upper) if upper <= n else infinite
            if mirrored <= n:
                arm_least = _lesser(arm_least, pair_level(statistic, n0, n, n0 - x0, mirrored))
            row_least = _lesser(row_least, arm_least)
            if upper + mirrored <= n + 1 and compare(arm_least, forced) > 0:
                forced = arm_least  # every count of this arm rejects
        least = _lesser(least, forced if compare(forced, row_least) > 0 else row_least)
    return least


@inlined
def _lesser(one: Level, other: Level) -> Level:
    return one if compare(one, other) <= 0 else other
