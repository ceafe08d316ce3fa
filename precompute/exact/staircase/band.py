"""The levels of one design between two bounds, in their exact order.

`cut` walks a whole staircase to find one region. From a level of a band to the next, the region only loses that level's
pairs. So a search takes a few additions a step, and all constants of a design share the sorting.
"""

from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.exact_order import Level, are_apart, compare, level_of_square, pair_level
from precompute.exact.staircase.edges import AT_LEAST, Ordering, cut
from precompute.kernels.compiler import hot_inlined, inlined
from precompute.kernels.lanes import Floats, Integers, item


class Pairs(NamedTuple):
    """Counts of the control and of an arm, with their T·|T|."""

    x0: Integers
    x: Integers
    squares: Floats


class Band(NamedTuple):
    """A level's *rank* is its place among the `levels`. Tied pairs lie in the order in which `cut` meets them."""

    pairs: Pairs
    starts: Integers  # by rank: the level's first pair
    levels: int
    edges: Integers  # of the region that was last asked for
    first_inside: Integers  # one number: that region's first pair


@inlined
def new_band(ordering: Ordering, low: float, high: float, most_pairs: int) -> Band:
    """Return the levels with low ≤ T² < high, or none if they have too many pairs. The arms must be equal."""
    controls = ordering.groups[0] + 1
    edges = np.empty(controls, np.int64)
    ends = np.empty(controls, np.int64)
    count = 0
    if most_pairs > 0 and 0.0 < low < high:
        cut(ordering, level_of_square(low), AT_LEAST, edges)
        cut(ordering, level_of_square(high), AT_LEAST, ends)
        for x0 in range(controls):
            count += ends[x0] - edges[x0]
    if count > most_pairs:
        count = 0
    listed = _new_pairs(count)
    pairs = _new_pairs(count)
    starts = np.empty(count + 2, np.int64)
    levels = 0
    if count > 0:
        _list_between(ordering, edges, ends, listed)
        _sort_roughly(listed, low, high, starts, pairs)
        _sort_exactly(ordering, pairs)
        levels = _find_starts(ordering, pairs, starts)
    first_inside = np.empty(1, np.int64)
    first_inside[0] = 0
    return Band(pairs, starts, levels, edges, first_inside)


@inlined
def _new_pairs(count: int) -> Pairs:
    return Pairs(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))


@hot_inlined
def _list_between(ordering: Ordering, edges: Integers, ends: Integers, pairs: Pairs) -> None:
    statistic, groups, _ = ordering
    place = 0
    for x0 in range(len(edges)):
        for x in range(edges[x0], ends[x0]):
            _put(pairs, place, x0, x, pair_level(statistic, groups[0], groups[1], x0, x).square)
            place += 1


@hot_inlined
def _put(pairs: Pairs, place: int, x0: int, x: int, square: float) -> None:
    index = np.uint64(place)  # which spares the test for a negative one
    pairs.x0[index] = x0
    pairs.x[index] = x
    pairs.squares[index] = square


@hot_inlined
def _sort_roughly(listed: Pairs, low: float, high: float, places: Integers, pairs: Pairs) -> None:
    """Deal the pairs into as many buckets of T², by a counting sort. `places` is room for its counts."""
    count = len(listed.squares)
    density = (count - 1) / (high - low)
    for bucket in range(count + 2):
        places[bucket] = 0
    for square in listed.squares:
        places[_bucket(square, low, density, count) + 1] += 1
    for bucket in range(count):
        places[bucket + 1] += places[bucket]
    for pair in range(count):
        square = listed.squares[pair]
        bucket = _bucket(square, low, density, count)
        _put(pairs, places[bucket], listed.x0[pair], listed.x[pair], square)
        places[bucket] += 1


@hot_inlined
def _bucket(square: float, low: float, density: float, buckets: int) -> int:
    return min(max(int((square - low) * density), 0), buckets - 1)


@hot_inlined
def _sort_exactly(ordering: Ordering, pairs: Pairs) -> None:
    """Sort by insertion, which is quick where the pairs are nearly in order."""
    for unsorted in range(1, len(pairs.squares)):
        place = unsorted
        while place > 0 and _is_misplaced(ordering, pairs, place):
            x0, x, square = _pair_at(pairs, place)
            _put(pairs, place, *_pair_at(pairs, place - 1))
            _put(pairs, place - 1, x0, x, square)
            place -= 1


@hot_inlined
def _pair_at(pairs: Pairs, place: int) -> tuple[int, int, float]:
    return item(pairs.x0, place), item(pairs.x, place), item(pairs.squares, place)


@hot_inlined
def _is_misplaced(ordering: Ordering, pairs: Pairs, place: int) -> bool:
    """Return whether a pair belongs before its predecessor. Rounding may have dealt tied pairs into two buckets."""
    rise = _rise(ordering, pairs, place)
    if rise != 0:
        return rise < 0
    return _pair_at(pairs, place)[:2] < _pair_at(pairs, place - 1)[:2]


@hot_inlined
def _rise(ordering: Ordering, pairs: Pairs, place: int) -> int:
    """Return the exact sign of a pair's level less its predecessor's."""
    square = item(pairs.squares, place)
    before = item(pairs.squares, place - 1)
    if are_apart(square, before):
        return 1 if square > before else -1
    return compare(_level_of_pair(ordering, pairs, place), _level_of_pair(ordering, pairs, place - 1))


@hot_inlined
def _level_of_pair(ordering: Ordering, pairs: Pairs, place: int) -> Level:
    return pair_level(ordering.statistic, ordering.groups[0], ordering.groups[1], pairs.x0[place], pairs.x[place])


@hot_inlined
def _find_starts(ordering: Ordering, pairs: Pairs, starts: Integers) -> int:
    """Note the first pair of each level, and return the number of levels."""
    starts[0] = 0
    levels = 1
    for place in range(1, len(pairs.squares)):
        if _rise(ordering, pairs, place) > 0:
            starts[levels] = place
            levels += 1
    return levels


@hot_inlined
def level_at(ordering: Ordering, band: Band, rank: int) -> Level:
    return _level_of_pair(ordering, band.pairs, band.starts[rank])


@hot_inlined
def rank_near(band: Band, square: float) -> int:
    """Return the rank of about this T²."""
    low = 0
    high = band.levels - 1
    while low < high:
        middle = (low + high) >> 1
        if item(band.pairs.squares, item(band.starts, middle)) < square:
            low = middle + 1
        else:
            high = middle
    return low


@hot_inlined
def set_edges(band: Band, rank: int, edges: Integers) -> None:
    """Set `edges` to the region T ≥ the level of this rank."""
    before = band.first_inside[0]
    after = band.starts[rank]
    for place in range(before, after):
        band.edges[np.uint64(item(band.pairs.x0, place))] += 1
    for place in range(after, before):
        band.edges[np.uint64(item(band.pairs.x0, place))] -= 1
    band.first_inside[0] = after
    for x0 in range(len(edges)):
        edges[x0] = band.edges[x0]
