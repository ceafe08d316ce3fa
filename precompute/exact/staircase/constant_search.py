"""The search for a critical constant over staircase regions.

A few success rates (the witness) rule out every level whose region exceeds alpha there, which is cheap.
The next level is then enclosed over all π; if it fails, its peak becomes the witness. The result does
not depend on the route: it is the least level whose size is proven at most alpha.

In a grid, a design's constants are close to those of the design before. They give the first guesses, and the bounds of
a `Band`, in which the witness is then tried. Without one, or beyond it, each try takes a `cut`.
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
from precompute.exact.staircase.band import Band, level_at, new_band, rank_near, set_edges
from precompute.exact.staircase.edges import ABOVE, AT_LEAST, Ordering, cut, new_region
from precompute.exact.supremum.convexity import DECISION_WIDTH, RESULT_WIDTH, Goal, Peak, depth_for, enclose
from precompute.exact.supremum.probability import Region, probability
from precompute.kernels.compiler import hot_inlined, inlined, kernel
from precompute.kernels.lanes import WIDTH, Bytes, Floats, Integers, lane
from precompute.model.rounding import decimal_between

_decimal_between = inlined(decimal_between)

_BELOW = 1  # the field's place in a `Constant`
_BAND_MARGIN = 1.12  # in T², around the constants of the design before
_LEAST_BAND_ROWS = 3
_BAND_PAIRS = 2  # at most, for each constant and each step along a staircase; more would cost more than the cuts


class Constant(NamedTuple):
    """`value` is NaN if no outcome rejects. `undecided` is 1 if the size at `below` was too near alpha to tell."""

    value: float
    below: float
    threshold: float
    size: float
    size_upper: float
    pi: float
    undecided: float


class _Search(NamedTuple):
    """What the search for one constant works with. `guess` is about the constant's T², or 0."""

    ordering: Ordering
    band: Band
    region: Region
    tables: Tables
    alpha: float
    guess: float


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
    guesses = np.empty(len(alphas))
    previous = 0  # the first row of the design before
    first = 0
    while first < len(alphas):
        stop = _end_of_design(groups, first)
        low, high = _guess(results, copies, alphas, previous, first, stop, guesses)
        sizes = groups[first]
        ordering = Ordering(statistic, sizes, two_sided)
        band = new_band(ordering, low / _BAND_MARGIN, high * _BAND_MARGIN, _most_band_pairs(sizes, stop - first))
        tables = new_tables(sizes, two_sided, memory, abandoned)
        witness = Batch(0.5, 0.0, 0)  # carried from row to row: the last violating rates are tried first
        for row in range(first, stop):
            region = new_region(sizes, copies[row])
            constant, witness = _least_proven(ordering, band, region, tables, alphas[row], guesses[row], witness)
            for field in range(len(constant)):
                results[row, field] = constant[field]
        previous = first
        first = stop
    return results


@hot_inlined
def _end_of_design(groups: Integers, first: int) -> int:
    stop = first + 1
    while stop < len(groups) and _are_equal(groups, stop, first):
        stop += 1
    return stop


@hot_inlined
def _are_equal(table: Integers, row: int, other_row: int) -> bool:
    differences = 0
    for column in range(table.shape[1]):
        differences += table[row, column] != table[other_row, column]
    return differences == 0


@hot_inlined
def _guess(
    results: Floats, copies: Integers, alphas: Floats, previous: int, first: int, stop: int, guesses: Floats
) -> tuple[float, float]:
    """Fill in the guesses of a design's rows from the same tests of the design before. Return their range."""
    low = math.inf
    high = 0.0
    for row in range(first, stop):
        guesses[row] = 0.0
        earlier = previous + row - first
        if earlier < first and alphas[earlier] == alphas[row] and _are_equal(copies, earlier, row):
            square = results[earlier, _BELOW] ** 2
            if 0.0 < square < math.inf:
                guesses[row] = square
                low = min(low, square)
                high = max(high, square)
    return low, high


@hot_inlined
def _most_band_pairs(sizes: Integers, rows: int) -> int:
    has_equal_arms = len(sizes) == 2
    if not has_equal_arms or rows < _LEAST_BAND_ROWS:
        return 0
    return int(_BAND_PAIRS * rows * (sizes[0] + sizes[1]))


@hot_inlined
def _least_proven(
    ordering: Ordering, band: Band, region: Region, tables: Tables, alpha: float, guess: float, witness: Batch
) -> tuple[Constant, Batch]:
    """Return the constant, and the last witness."""
    search = _Search(ordering, band, region, tables, alpha, guess)
    below = zero_level()  # the greatest level that is known to fail
    rank = -1  # of that level, in the band
    undecided = 0.0
    while True:
        witness = Batch(witness.first, witness.step, depth_for(region.subjects, alpha * SCALE))
        rank = _climb_in_band(search, witness, rank)
        if 0 <= rank < band.levels - 1:
            below = level_at(ordering, band, rank)
            rank += 1
            least_inside = level_at(ordering, band, rank)
            set_edges(band, rank, region.edges)
        else:
            rank = band.levels  # the search has left the band for good
            below = _climb(search, witness, below)
            edge = cut(ordering, below, ABOVE, region.edges)
            if edge.empty:
                return Constant(math.nan, statistic_of(below), math.nan, 0.0, 0.0, math.nan, undecided), witness
            least_inside = edge.least_inside

        size, verdict = _size_against(alpha, region, tables)
        if verdict.upper <= alpha:
            value = statistic_of(least_inside)
            under = statistic_of(below)
            threshold = _decimal_between(under, value)
            return Constant(value, under, threshold, size.lower, min(size.upper, alpha), size.pi, undecided), witness
        if verdict.lower <= alpha:
            undecided = 1.0
        below = least_inside
        witness = verdict.batch


@hot_inlined
def _size_against(alpha: float, region: Region, tables: Tables) -> tuple[Peak, Peak]:
    """The size as it is reported, and as it is compared with alpha: tighter, if alpha lies inside."""
    stop = 0.5 if tables.two_sided else 1.0  # a two-sided g is symmetric
    size = enclose(region, tables, 0.0, stop, Goal(RESULT_WIDTH, 0.0, alpha))
    if size.lower <= alpha < size.upper:
        return size, enclose(region, tables, 0.0, stop, Goal(DECISION_WIDTH, alpha, alpha))
    return size, size


@hot_inlined
def _witnessed_size(search: _Search, witness: Batch) -> float:
    """Return a lower bound on the size of the search's region, times SCALE."""
    values = probability(search.region, search.tables, witness)
    size = 0.0
    for index in range(WIDTH):
        size = max(size, lane(values, index))
    return size * (1.0 - search.region.error)


@hot_inlined
def _climb_in_band(search: _Search, witness: Batch, failing: int) -> int:
    """Return the greatest rank, from `failing` up, that the witness shows to exceed alpha.

    Doubling steps from the first probe bracket it, and a bisection does the rest.
    """
    band = search.band
    passing = band.levels
    probe = failing + 1
    step = 1
    if failing < 0 < passing:
        probe = rank_near(band, search.guess)
        step = 4
    while passing - failing > 1:
        if not failing < probe < passing:
            probe = (failing + passing) // 2
            step = 0
        set_edges(band, probe, search.region.edges)
        if _witnessed_size(search, witness) > search.alpha * SCALE:
            failing = probe
            probe += step
        else:
            passing = probe
            probe -= step
        step *= 2
    return failing


@hot_inlined
def _climb(search: _Search, witness: Batch, below: Level) -> Level:
    """Return the greatest attainable level, from `below` up, that the witness shows to exceed alpha.

    Strides upward find a level that it lets pass. The `ceiling` is then the greatest level that may yet fail.
    """
    ordering = search.ordering
    groups = ordering.groups
    scaled_alpha = search.alpha * SCALE
    # log g falls by about one for every two units of T²; these guesses affect the speed alone.
    unit = 1.0
    if ordering.statistic == DIFFERENCE:
        unit = 0.25 / groups[0] + 0.25 / groups[1]
    stride = -1.5 * unit * math.log(search.alpha)
    retreat = math.inf  # from a level that is too high
    if below.square:
        stride = 0.02 * below.square
    elif search.guess > 0.0:
        stride = search.guess
        retreat = 0.02 * search.guess

    has_ceiling = False
    ceiling = below
    while below.square < math.inf and not (has_ceiling and compare(ceiling, below) <= 0):
        stop_if_abandoned(search.tables)
        if has_ceiling:
            probe = _level_between(below, ceiling, retreat)
            retreat *= 3.0
        else:
            probe = level_of_square(below.square + stride)
        edge = cut(ordering, probe, AT_LEAST, search.region.edges)
        size = _witnessed_size(search, witness)
        if size > scaled_alpha:
            doubled = 2.0 * stride if stride < 0.5 * below.square else 0.0
            stride = max(doubled, 2.5 * unit * math.log(size / scaled_alpha), 0.02 * probe.square)
            below = edge.least_inside
        else:
            has_ceiling = True
            ceiling = edge.greatest_outside
    return below


@hot_inlined
def _level_between(below: Level, ceiling: Level, retreat: float) -> Level:
    """Return a level above `below` and up to `ceiling`: their middle, unless that is more than `retreat` down."""
    level = level_of_square(max(0.5 * (below.square + ceiling.square), ceiling.square - retreat))
    if compare(level, below) <= 0 or compare(level, ceiling) > 0:
        return ceiling
    return level
