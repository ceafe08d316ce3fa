"""The supremum of g over π, enclosed by the convexity bound. The proof is in docs/method.md."""

import math
from typing import NamedTuple

import numpy as np

from precompute.exact.binomial import SCALE, Batch, Tables, new_tables, odds_at, positions
from precompute.exact.compiler import inlined, kernel
from precompute.exact.lanes import WIDTH, Floats, lane
from precompute.exact.region import Region, probability, rounding_error
from precompute.model.rounding import LEAST_DOUBLE

# Relative widths before the allowance for rounding: of a result, and of a comparison with alpha.
RESULT_WIDTH = 4e-9
DECISION_WIDTH = 1e-13

_LOG_SCALE = math.log(SCALE)
_FIRST_DEPTH, _LAST_DEPTH = 72, 1152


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


@inlined
def _log_bound(subjects: int, left: float, right: float, log_left: float, log_right: float) -> float:
    """An upper bound on log g between two positions, from upper bounds at both."""
    low, high = odds_at(left), odds_at(right)
    from_ends = min(log_right + subjects * high, log_left + subjects / low)
    if left == 0.0 or right == 1.0:
        return from_ends
    central = min(max(1.0, low), high)
    # N·max π(1 − π)·(length in logits)² / 2, as log(high / low) ≤ (high − low) / √(high·low).
    bulge = 0.500001 * subjects * central * (high - low) ** 2 / ((1.0 + central) ** 2 * high * low)
    excess = max(bulge - abs(log_right - log_left), 0.0)
    return min(from_ends, max(log_left, log_right) + (excess * excess / (4.0 * bulge) if excess else 0.0))


@kernel
def enclose(region: Region, tables: Tables, start: float, stop: float, goal: Goal) -> Peak:
    """Enclose the supremum over positions [start, stop], splitting intervals breadth first."""
    depth = _FIRST_DEPTH
    while True:
        peak, needed = _refine(region, tables, start, stop, goal, depth)
        if needed <= depth:
            return peak
        depth = needed


@inlined
def _refine(region: Region, tables: Tables, start: float, stop: float, goal: Goal, depth: int) -> tuple[Peak, int]:
    """The enclosure and the depth that it needs; if that exceeds `depth`, it was cut short."""
    subjects, skipped = region.subjects, _skipped(region.subjects, depth)
    log_floor = math.log(max(goal.floor * SCALE * (1.0 - 4.0 * region.error), 0.25 * (LEAST_DOUBLE * SCALE)))
    best, best_position, best_batch = -1.0, start, Batch(start, 0.0, depth)
    log_best, log_upper = -math.inf, -math.inf
    # The first pass covers the range with enough batches to keep each one's weights within a double.
    batches = 1 + int(0.6 * math.sqrt(subjects) * (stop - start))
    # Its last point must not fall short of `stop` by rounding.
    step = (stop * (1.0 + 2e-15) - start) / (batches * WIDTH - 1 + (start == 0.0) + (stop == 1.0))
    first = start + step if start == 0.0 else start
    pending = [(start, stop, math.inf, math.inf, math.inf)]
    visited = 0
    while visited < len(pending):
        left, right, log_left, log_right, log_bound = pending[visited]
        visited += 1
        if visited > 1:
            if min(log_bound, _LOG_SCALE) <= max(log_best + goal.width, log_floor) or right - left < 1e-13:
                log_upper = max(log_upper, log_bound)
                continue
            batches, step = 1, (right - left) / (WIDTH + 1)
            first = left + step
        for index in range(batches):
            batch = Batch(first + index * WIDTH * step, step, depth)
            values, places = probability(region, tables, batch), positions(batch)
            for i in range(WIDTH):
                value, place = lane(values, i), lane(places, i)
                log_value = math.log(value + skipped)
                if value > best:
                    best, log_best, best_position, best_batch = value, log_value, place, batch
                if place > left:
                    log_bound = _log_bound(subjects, left, place, log_left, log_value)
                    pending.append((left, place, log_left, log_value, log_bound))
                left, log_left = place, log_value
        if right > left:
            pending.append((left, right, log_left, log_right, _log_bound(subjects, left, right, log_left, log_right)))
        needed = depth_for(subjects, max(best, goal.floor * SCALE))
        if needed > depth:
            return Peak(0.0, 1.0, 0.0, best_batch), needed
        if best * (1.0 - region.error) > goal.ceiling * SCALE:
            log_upper = math.inf
            break
    lower = max(best * (1.0 - region.error) / SCALE - LEAST_DOUBLE, 0.0)
    upper = min(math.exp(max(log_upper, log_best)) * (1.0 + region.error) / SCALE + LEAST_DOUBLE, 1.0)
    odds = odds_at(best_position)
    return Peak(lower, upper, odds / (1.0 + odds), best_batch), depth


@kernel
def enclose_profile(
    profile: Floats, error: float, start: float, stop: float, width: float, floor: float, ceiling: float
) -> tuple[float, float, float]:
    """`enclose` for a profile that is itself known to a relative `error`."""
    subjects = len(profile) - 1
    groups, no_arms = np.empty(1, np.int64), np.empty(0, np.int64)
    groups[0] = subjects
    region = Region(no_arms, no_arms, profile, subjects, error + rounding_error(subjects, 0, 0))
    peak = enclose(region, new_tables(groups, False, False), start, stop, Goal(width, floor, ceiling))
    return peak.lower, peak.upper, peak.pi
