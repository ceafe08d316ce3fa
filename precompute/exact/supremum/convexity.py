"""The supremum of g over π, enclosed by the convexity bound. The proof is in docs/method.md."""

import math
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.lane_weights import (
    SCALE,
    Batch,
    Tables,
    batch_odds,
    odds_at,
    positions,
    stop_if_abandoned,
    total_tables,
)
from precompute.exact.supremum.probability import Region, TwoTails, rounding_error, total_probability
from precompute.kernels.compiler import allocating, hot_inlined, hot_kernel, inlined, kernel
from precompute.kernels.lanes import WIDTH, Floats, store
from precompute.model.rounding import LEAST_DOUBLE

# Relative widths before the allowance for rounding: of a result, and of a comparison with alpha.
RESULT_WIDTH = 4e-9
DECISION_WIDTH = 1e-13

_FIRST_PASS_DENSITY = 0.6
_FIRST_DEPTH = 72
_LAST_DEPTH = 1152
_INTERVAL_FIELDS = 5
_SPARE_ROWS = 64


class Goal(NamedTuple):
    """Refine to a relative `width`, but not under `floor`; stop once the supremum exceeds `ceiling`."""

    width: float
    floor: float
    ceiling: float


class Peak(NamedTuple):
    lower: float
    upper: float
    pi: float
    batch: Batch  # where `lower` was seen


@inlined
def _skipped(subjects: int, depth: int) -> float:
    """A bound, times SCALE, on the probability of all terms left out at this depth."""
    return subjects * math.ldexp(1.0, 450 - depth)


@inlined
def depth_for(subjects: int, scaled_probability: float) -> int:
    """The least depth at which the terms left out are negligible beside this probability."""
    depth = _FIRST_DEPTH
    while depth < _LAST_DEPTH and _skipped(subjects, depth) > 1e-13 * scaled_probability:
        depth *= 2
    return depth


class _Interval(NamedTuple):
    """Positions, upper bounds on g there (infinite at 0 and 1), and an upper bound on g between them."""

    left: float
    right: float
    at_left: float
    at_right: float
    bound: float


class _Spacing(NamedTuple):
    first: float
    step: float
    batches: int


class _Points(NamedTuple):
    places: Floats
    odds: Floats
    values: Floats


class _Best(NamedTuple):
    value: float
    odds: float
    batch: Batch


@inlined
def _exp_above(x: float) -> float:
    return 1.0 + x + x * x if x <= 1.0 else math.inf


@inlined
def _bound(subjects: int, low: float, high: float, at_low: float, at_high: float, is_probability: bool) -> float:
    """An upper bound on g between two odds. It uses no library function, so every machine agrees on it."""
    if low == 0.0:
        return at_high * _exp_above(subjects * high)
    if high == math.inf:
        return at_low * _exp_above(subjects / low)
    central = min(max(1.0, low), high)
    length = high - low
    spread = (1.0 + central) * (1.0 + central)
    # N·max π(1 − π)·(length in logits)² / 2, as log(high / low) ≤ (high − low) / √(high·low).
    bulge = 0.500001 * subjects * central * (length * length) / (spread * high * low)
    excess = bulge - 2.0 * abs(at_high - at_low) / (at_high + at_low)  # the latter is at most |log ratio|
    excess = max(excess, 0.0)  # at 0 the larger end is the bound; a branch for that would often be mispredicted
    if bulge == 0.0:
        return max(at_low, at_high)
    bound = max(at_low, at_high) * _exp_above(excess * excess / (4.0 * bulge))
    if is_probability and min(at_low, at_high) > 0.9 * SCALE:
        # Near 1, g bends no more than its small complement allows.
        rest = (1.0 + 1e-7 - min(at_low, at_high) / SCALE) * _exp_above(0.25 * bulge)
        bend = math.sqrt(rest * (3.0 + spread / (subjects * central)))
        return min(bound, max(at_low, at_high) + 0.25 * SCALE * bulge * bend)
    return bound


@hot_kernel
def enclose(region: Region, tables: Tables, start: float, stop: float, goal: Goal) -> Peak:
    return enclose_any(region, tables, start, stop, goal)


@hot_inlined
def enclose_any(region: Region | TwoTails, tables: Tables, start: float, stop: float, goal: Goal) -> Peak:
    """Enclose the supremum over positions [start, stop], splitting intervals breadth first."""
    depth = _FIRST_DEPTH
    while True:
        peak, needed = _refine(region, tables, start, stop, goal, depth)
        if needed <= depth:
            return peak
        depth = needed


@allocating
def _refine(
    region: Region | TwoTails, tables: Tables, start: float, stop: float, goal: Goal, depth: int
) -> tuple[Peak, int]:
    """The enclosure and the depth that it needs; if that exceeds `depth`, it was cut short."""
    subjects = region.subjects
    skipped = _skipped(region.subjects, depth)
    floor = max(goal.floor * SCALE * (1.0 - 4.0 * region.error), 0.25 * (LEAST_DOUBLE * SCALE))
    is_probability = goal.floor == 0.0  # a sum of two tails is only ever compared
    spacing = _first_pass(subjects, start, stop)
    best = _Best(-1.0, 0.0, Batch(start, 0.0, depth))
    upper = 0.0
    room = spacing.batches * WIDTH + 1
    points = _Points(np.empty(room), np.empty(room), np.empty(room))
    pending = np.empty((room + _SPARE_ROWS, _INTERVAL_FIELDS))  # a list would cost a tenth of a constant's time
    _put(pending, 0, _Interval(start, stop, math.inf, math.inf, math.inf))
    waiting = 1
    visited = 0
    while visited < waiting:
        if waiting + room > len(pending):
            pending = _doubled(pending)
        # While `pending` stays the same array, numba counts no references to it.
        while visited < waiting and waiting + room <= len(pending):
            interval = _interval_at(pending, visited)
            visited += 1
            if visited > 1:
                if _is_settled(interval, max((best.value + skipped) * (1.0 + goal.width), floor)):
                    upper = max(upper, interval.bound)
                    continue
                spacing = _in_nine(interval)
            best = _evaluate(region, tables, spacing, depth, points, best)
            needed = depth_for(subjects, max(best.value, goal.floor * SCALE))
            if needed > depth:
                return Peak(0.0, 1.0, 0.0, best.batch), needed
            if best.value * (1.0 - region.error) > goal.ceiling * SCALE:
                return _widened(best, math.inf, region.error), depth
            enough = max(best.value * (1.0 + goal.width), floor)
            last = spacing.batches * WIDTH
            settled, waiting = _split(
                subjects, interval, points, last, skipped, enough, pending, waiting, is_probability
            )
            upper = max(upper, settled)
    return _widened(best, max(upper, best.value + skipped), region.error), depth


@inlined
def _first_pass(subjects: int, start: float, stop: float) -> _Spacing:
    """Enough batches to keep each one's weights within a double. Rounding must not stop them short of `stop`."""
    batches = 1 + int(_FIRST_PASS_DENSITY * math.sqrt(subjects) * (stop - start))
    step = (stop * (1.0 + 2e-15) - start) / (batches * WIDTH - 1 + (start == 0.0) + (stop == 1.0))
    return _Spacing(start + step if start == 0.0 else start, step, batches)


@inlined
def _is_settled(interval: _Interval, enough: float) -> bool:
    return min(interval.bound, SCALE) <= enough or interval.right - interval.left < 1e-13


@inlined
def _in_nine(interval: _Interval) -> _Spacing:
    step = (interval.right - interval.left) / (WIDTH + 1)
    return _Spacing(interval.left + step, step, 1)


@hot_inlined
def _evaluate(
    region: Region | TwoTails, tables: Tables, spacing: _Spacing, depth: int, points: _Points, best: _Best
) -> _Best:
    """Fill `points` with g, and return the greatest value seen so far."""
    places, odds, values = points
    for index in range(spacing.batches):
        stop_if_abandoned(tables)
        batch = Batch(spacing.first + index * WIDTH * spacing.step, spacing.step, depth)
        store(places, index, positions(batch))
        store(odds, index, batch_odds(batch))
        store(values, index, total_probability(region, tables, batch))
        for point in range(index * WIDTH, (index + 1) * WIDTH):
            if values[point] > best.value:
                best = _Best(values[point], odds[point], batch)
    return best


@hot_inlined
def _split(
    subjects: int,
    whole: _Interval,
    points: _Points,
    last: int,
    skipped: float,
    enough: float,
    pending: Floats,
    waiting: int,
    is_probability: bool,
) -> tuple[float, int]:
    """Bound g between neighbouring points. Parts above `enough` join the `waiting` rows of `pending`.

    Return the largest other bound, and the new number of rows.
    """
    places, odds, values = points
    places[last] = whole.right
    odds[last] = odds_at(whole.right)
    values[last] = whole.at_right
    left = whole.left
    low = odds_at(whole.left)
    at_left = whole.at_left
    upper = 0.0
    for point in range(last + 1):
        at_point = values[point] + skipped
        if places[point] > left:
            bound = _bound(subjects, low, odds[point], at_left, at_point, is_probability)
            if bound > enough:
                _put(pending, waiting, _Interval(left, places[point], at_left, at_point, bound))
                waiting += 1
            else:
                upper = max(upper, bound)
        left = places[point]
        low = odds[point]
        at_left = at_point
    return upper, waiting


@hot_inlined
def _put(intervals: Floats, row: int, interval: _Interval) -> None:
    for field in range(len(interval)):
        intervals[row, field] = interval[field]


@hot_inlined
def _interval_at(intervals: Floats, row: int) -> _Interval:
    return _Interval(intervals[row, 0], intervals[row, 1], intervals[row, 2], intervals[row, 3], intervals[row, 4])


@allocating
def _doubled(intervals: Floats) -> Floats:
    """Return a copy with twice the room."""
    larger = np.empty((2 * len(intervals), _INTERVAL_FIELDS))
    for row in range(len(intervals)):
        _put(larger, row, _interval_at(intervals, row))
    return larger


@inlined
def _widened(best: _Best, upper: float, error: float) -> Peak:
    """Both ends, moved outward by the allowance for rounding."""
    lower = max(best.value * (1.0 - error) / SCALE - LEAST_DOUBLE, 0.0)
    return Peak(
        lower, min(upper * (1.0 + error) / SCALE + LEAST_DOUBLE, 1.0), best.odds / (1.0 + best.odds), best.batch
    )


@kernel
def enclose_profile(
    profile: Floats,
    subjects: int,
    first: int,
    error: float,
    start: float,
    stop: float,
    width: float,
    floor: float,
    ceiling: float,
) -> tuple[float, float, float]:
    """`enclose` for a profile over the totals from `first` on, which is itself known to a relative `error`."""
    no_arms = np.empty(0, np.int64)
    region = Region(no_arms, no_arms, profile, subjects, error + rounding_error(len(profile) - 1, 0, 0))
    peak = enclose(region, total_tables(subjects, first, len(profile)), start, stop, Goal(width, floor, ceiling))
    return peak.lower, peak.upper, peak.pi
