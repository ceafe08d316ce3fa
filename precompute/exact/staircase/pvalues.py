"""P-values over staircase regions: one at a time, or a design's whole tail."""

import math

import numpy as np

from precompute.exact.arithmetic.exact_order import Level, compare, level_of_square, statistic_of
from precompute.exact.arithmetic.lane_weights import NO, Batch, new_tables
from precompute.exact.staircase.edges import ABOVE, AT_LEAST, Ordering, cut, new_region
from precompute.exact.supremum.convexity import RESULT_WIDTH, Goal, Peak, enclose
from precompute.kernels.compiler import hot_kernel, inlined, kernel
from precompute.kernels.lanes import Bytes, Floats, Integers
from precompute.model import rounding

_is_nearer = inlined(rounding.is_nearer)
_SNAP = rounding.SNAP


@hot_kernel
def staircase_at(statistic: int, groups: Integers, two_sided: bool, edges: Integers, t: float, above: bool) -> bool:
    """Set `edges` for T ≥ t, read as `rounding.locate` reads it, or for the levels above that one.

    False if no outcome reaches t.
    """
    ordering = Ordering(statistic, groups, two_sided)
    least = t * (1.0 - math.copysign(_SNAP, t))
    edge = cut(ordering, level_of_square(least * abs(least)), AT_LEAST, edges)
    if edge.empty:
        return False
    level = edge.least_inside
    while statistic_of(level) < t:
        edge = cut(ordering, level, ABOVE, edges)
        if edge.empty or not _is_nearer(statistic_of(edge.least_inside), statistic_of(level), t):
            cut(ordering, level, AT_LEAST, edges)
            break
        level = edge.least_inside
    if above:
        cut(ordering, level, ABOVE, edges)
    return True


@kernel
def tail_probabilities(
    statistic: int, groups: Integers, two_sided: bool, copies: Integers, asked: Floats, memory: Floats, abandoned: Bytes
) -> Floats:
    """Rows (lower, upper, pi) for rows (t, first position, last position); pi is NaN if no outcome reaches t."""
    results = np.empty((len(asked), 3))
    for row in range(len(asked)):
        region = new_region(groups[row], copies[row])
        peak = Peak(0.0, 0.0, math.nan, Batch(0.0, 0.0, 0))
        if staircase_at(statistic, groups[row], two_sided, region.edges, asked[row, 0], NO):
            tables = new_tables(groups[row], two_sided, memory[:0], abandoned)  # no batch comes twice: one slot serves
            peak = enclose(region, tables, asked[row, 1], asked[row, 2], Goal(RESULT_WIDTH, 0.0, math.inf))
        results[row, 0] = peak.lower
        results[row, 1] = peak.upper
        results[row, 2] = peak.pi
    return results


@kernel
def whole_tail(
    statistic: int, groups: Integers, two_sided: bool, copies: Integers, cutoff: float, memory: Floats, abandoned: Bytes
) -> list[tuple[float, float, float, float]]:
    """(t, lower, upper, pi) from the most extreme level down to the first whose p-value exceeds `cutoff`.

    All levels draw on one memo of binomial tables. That changes no arithmetic, so each entry equals
    that of `tail_probabilities` to the last bit.
    """
    ordering = Ordering(statistic, groups, two_sided)
    region = new_region(groups, copies)
    tables = new_tables(groups, two_sided, memory, abandoned)
    goal = Goal(RESULT_WIDTH, 0.0, math.inf)
    level = cut(ordering, Level(math.inf, 1, 1, 0, 0, 0, 0), ABOVE, region.edges).greatest_outside
    tail = []
    while level.square > 0.0:
        edge = cut(ordering, level, AT_LEAST, region.edges)
        if compare(edge.least_inside, level) == 0:  # else no outcome attains this level
            peak = enclose(region, tables, 0.0, 0.5 if two_sided else 1.0, goal)
            tail.append((statistic_of(edge.least_inside), peak.lower, peak.upper, peak.pi))
            if peak.lower > cutoff:
                return tail
        level = edge.greatest_outside
    tail.append((0.0, 1.0, 1.0, 0.0))
    return tail
