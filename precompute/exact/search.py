"""The search for a critical constant over staircase regions.

A few success rates (the witness) rule out every level whose region exceeds alpha there, which is cheap.
The next level is then enclosed over all π; if it fails, its peak becomes the witness. The result does
not depend on the route: it is the least level whose size is proven at most alpha.
"""

import math

import numpy as np

from precompute.exact.binomial import SCALE, Batch, Tables, new_tables
from precompute.exact.compiler import inlined, kernel
from precompute.exact.lanes import WIDTH, Floats, Integers, lane
from precompute.exact.levels import DIFFERENCE, Level, compare, level_of_square, statistic_of, zero_level
from precompute.exact.region import Region, probability
from precompute.exact.staircase import ABOVE, AT_LEAST, Ordering, cut, new_region
from precompute.exact.supremum import DECISION_WIDTH, RESULT_WIDTH, Goal, depth_for, enclose
from precompute.model.rounding import decimal_between

_decimal_between = inlined(decimal_between)


@kernel
def critical_constants(
    statistic: int, groups: Integers, two_sided: bool, copies: Integers, alphas: Floats, memory: Floats
) -> Floats:
    """A row (value, below, threshold, size, size_upper, pi, undecided) for each row of `copies` and each alpha.

    `value` is NaN if no outcome rejects. `undecided` says that the size at `below` was too near alpha to tell.
    """
    ordering, tables = Ordering(statistic, groups, two_sided), new_tables(groups, two_sided, memory)
    stop = 0.5 if two_sided else 1.0  # a two-sided g is symmetric
    results = np.empty((len(alphas), 7))
    witness = Batch(0.5, 0.0, 0)  # carried from row to row: the last violating rates are tried first
    for row in range(len(alphas)):
        region, alpha, result = new_region(groups, copies[row]), alphas[row], results[row]
        below, undecided = zero_level(), False
        while True:
            witness = Batch(witness.first, witness.step, depth_for(region.subjects, alpha * SCALE))
            below = _climb(ordering, region, tables, witness, alpha, below)
            edge = cut(ordering, below, ABOVE, region.edges)
            if edge.empty:
                result[0], result[2], result[3], result[4], result[5] = math.nan, math.nan, 0.0, 0.0, math.nan
                break
            peak = verdict = enclose(region, tables, 0.0, stop, Goal(RESULT_WIDTH, 0.0, alpha))
            if peak.lower <= alpha < peak.upper:
                verdict = enclose(region, tables, 0.0, stop, Goal(DECISION_WIDTH, alpha, alpha))
            if verdict.upper <= alpha:
                result[0] = statistic_of(edge.least_inside)
                result[2] = _decimal_between(statistic_of(below), result[0])
                result[3], result[4], result[5] = peak.lower, min(peak.upper, alpha), peak.pi
                break
            undecided = undecided or verdict.lower <= alpha
            below, witness = edge.least_inside, verdict.batch
        result[1], result[6] = statistic_of(below), undecided
    return results


@inlined
def _climb(ordering: Ordering, region: Region, tables: Tables, witness: Batch, alpha: float, below: Level) -> Level:
    """The greatest attainable level, from `below` up, that the witness shows to exceed alpha."""
    groups = ordering.groups
    unit = 0.25 / groups[0] + 0.25 / groups[1] if ordering.statistic == DIFFERENCE else 1.0
    # log g falls by about one for every two units of T²; these guesses affect the speed alone.
    stride = 0.02 * below.square if below.square else -1.5 * unit * math.log(alpha)
    bracketed, ceiling = False, below
    while below.square < math.inf and not (bracketed and compare(ceiling, below) <= 0):
        probe = level_of_square(0.5 * (below.square + ceiling.square) if bracketed else below.square + stride)
        if bracketed and (compare(probe, below) <= 0 or compare(probe, ceiling) > 0):
            probe = ceiling
        edge = cut(ordering, probe, AT_LEAST, region.edges)
        values, size = probability(region, tables, witness), 0.0
        for i in range(WIDTH):
            size = max(size, lane(values, i) * (1.0 - region.error))
        if size > alpha * SCALE:
            stride = max(
                2.0 * stride if stride < 0.5 * below.square else 0.0,
                2.5 * unit * math.log(size / (alpha * SCALE)),
                0.02 * probe.square,
            )
            below = edge.least_inside
        else:
            bracketed, ceiling = True, edge.greatest_outside
    return below
