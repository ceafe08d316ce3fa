"""The search for a critical constant over staircase regions.

A few success rates (the witness) rule out every level whose region exceeds alpha there, which is cheap.
The next level is then enclosed over all π; if it fails, its peak becomes the witness. The result does
not depend on the route: it is the least level whose size is proven at most alpha.
"""

import math
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.exact_order import (
    DIFFERENCE,
    Level,
    compare,
    level_of_square,
    statistic_of,
    zero_level,
)
from precompute.exact.arithmetic.lane_weights import SCALE, Batch, Tables, new_tables, stop_if_abandoned
from precompute.exact.staircase.edges import ABOVE, AT_LEAST, Ordering, cut, new_region
from precompute.exact.supremum.convexity import DECISION_WIDTH, RESULT_WIDTH, Goal, Peak, depth_for, enclose
from precompute.exact.supremum.probability import Region, probability
from precompute.kernels.compiler import hot_inlined, inlined, kernel
from precompute.kernels.lanes import WIDTH, Bytes, Floats, Integers, lane
from precompute.model.rounding import decimal_between

_decimal_between = inlined(decimal_between)


class Constant(NamedTuple):
    """`value` is NaN if no outcome rejects. `undecided` is 1 if the size at `below` was too near alpha to tell."""

    value: float
    below: float
    threshold: float
    size: float
    size_upper: float
    pi: float
    undecided: float


@kernel
def critical_constants(
    statistic: int,
    groups: Integers,
    two_sided: bool,
    copies: Integers,
    alphas: Floats,
    memory: Floats,
    abandoned: Bytes,
) -> Floats:
    """The fields of a `Constant` for each row of `groups`, `copies` and `alphas`. Equal groups share their tables."""
    results = np.empty((len(alphas), 7))
    row = 0
    period = 0  # the rows of the design before; in a grid, its answers are close to this one's
    while row < len(alphas):
        first_row = row
        sizes = groups[row]
        ordering = Ordering(statistic, sizes, two_sided)
        tables = new_tables(sizes, two_sided, memory, abandoned)
        witness = Batch(0.5, 0.0, 0)  # carried from row to row: the last violating rates are tried first
        while row < len(alphas) and _are_equal(groups[row], sizes):
            guess = 0.0
            if period and alphas[row - period] == alphas[row] and _are_equal(copies[row - period], copies[row]):
                guess = results[row - period, 1] ** 2
            region = new_region(sizes, copies[row])
            constant, witness = _least_proven(ordering, region, tables, witness, alphas[row], guess)
            for field in range(len(constant)):
                results[row, field] = constant[field]
            row += 1
        period = row - first_row
    return results


@hot_inlined
def _are_equal(one: Integers, other: Integers) -> bool:
    differences = 0
    for index in range(len(one)):
        differences += one[index] != other[index]
    return differences == 0


@inlined
def _least_proven(
    ordering: Ordering, region: Region, tables: Tables, witness: Batch, alpha: float, guess: float
) -> tuple[Constant, Batch]:
    below = zero_level()
    undecided = 0.0
    while True:
        witness = Batch(witness.first, witness.step, depth_for(region.subjects, alpha * SCALE))
        below = _climb(ordering, region, tables, witness, alpha, below, guess)
        edge = cut(ordering, below, ABOVE, region.edges)
        under = statistic_of(below)
        if edge.empty:
            return Constant(math.nan, under, math.nan, 0.0, 0.0, math.nan, undecided), witness
        size, verdict = _size_against(alpha, region, tables)
        if verdict.upper <= alpha:
            value = statistic_of(edge.least_inside)
            threshold = _decimal_between(under, value)
            upper = min(size.upper, alpha)
            return Constant(value, under, threshold, size.lower, upper, size.pi, undecided), witness
        undecided = 1.0 if verdict.lower <= alpha else undecided
        below = edge.least_inside
        witness = verdict.batch


@inlined
def _size_against(alpha: float, region: Region, tables: Tables) -> tuple[Peak, Peak]:
    """The size as it is reported, and as it is compared with alpha: tighter, if alpha lies inside."""
    stop = 0.5 if tables.two_sided else 1.0  # a two-sided g is symmetric
    size = enclose(region, tables, 0.0, stop, Goal(RESULT_WIDTH, 0.0, alpha))
    if size.lower <= alpha < size.upper:
        return size, enclose(region, tables, 0.0, stop, Goal(DECISION_WIDTH, alpha, alpha))
    return size, size


@hot_inlined
def _climb(
    ordering: Ordering, region: Region, tables: Tables, witness: Batch, alpha: float, below: Level, guess: float
) -> Level:
    """The greatest attainable level, from `below` up, that the witness shows to exceed alpha.

    `guess` is about its T², or 0.
    """
    groups = ordering.groups
    unit = 0.25 / groups[0] + 0.25 / groups[1] if ordering.statistic == DIFFERENCE else 1.0
    # log g falls by about one for every two units of T²; these guesses affect the speed alone.
    stride = -1.5 * unit * math.log(alpha)
    retreat = math.inf  # from a level that is too high
    if below.square:
        stride = 0.02 * below.square
    elif 0.0 < guess < math.inf:
        stride = guess
        retreat = 0.02 * guess
    bracketed, ceiling = False, below
    while below.square < math.inf and not (bracketed and compare(ceiling, below) <= 0):
        stop_if_abandoned(tables)
        square = below.square + stride
        if bracketed:
            square = max(0.5 * (below.square + ceiling.square), ceiling.square - retreat)
            retreat *= 3.0
        probe = level_of_square(square)
        if bracketed and (compare(probe, below) <= 0 or compare(probe, ceiling) > 0):
            probe = ceiling
        edge = cut(ordering, probe, AT_LEAST, region.edges)
        values = probability(region, tables, witness)
        size = 0.0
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
            bracketed = True
            ceiling = edge.greatest_outside
    return below
