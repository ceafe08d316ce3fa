"""Fisher's p-values of two groups of any size, a total at a time, over the counts that have weight."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.fisher_tails import sum_tails
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.supremum import profiles
from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.fisher import fisher_pvalue
from precompute.model.progress import counted
from precompute.model.rounding import SNAP, as_pvalue
from precompute.model.workload import in_parts

_MODE_WEIGHT = 2.0**300
# A tail is summed down to this share of the p-values that matter; the rest is under their rounding error.
_SPARE_DEPTH = 60
_ROUGH_DEPTH, _LEVELS_A_TOTAL = 32, 5  # for a guess


class Pair(NamedTuple):
    n0: int
    n: int
    two_sided: bool
    depth: int
    reach: int  # no count this far from the mode weighs 2^-depth

    @classmethod
    def of(cls, n0: int, n: int, two_sided: bool, totals: range, least_pvalue: float) -> "Pair":
        """Serves p-values down to `least_pvalue` at these totals; Bernstein's inequality holds without replacement."""
        depth = _SPARE_DEPTH + math.ceil(-math.log2(least_pvalue))
        rarer = min(n0, n, totals[-1], n0 + n - totals[0])
        level = depth * math.log(2) + math.log(rarer + 1)
        return cls(
            n0, n, two_sided, depth, min(rarer, 2 + int(level / 3 + math.sqrt(level**2 / 9 + level * rarer / 2)))
        )

    @property
    def error(self) -> float:
        """Relative, of a p-value: four roundings a step and one a term, above and below the line."""
        return (12 * self.reach + 20) * 2.0**-53


@inlined
def _fill(pair: Pair, total: int, weights: Floats, order: Integers, sums: Floats) -> tuple[int, int, int]:
    """Tail masses into `sums`, at places from the least to the greatest returned; place 0 is the count returned."""
    n0, n = pair.n0, pair.n
    mode, cutoff = (total + 1) * (n + 1) // (n0 + n + 2), math.ldexp(_MODE_WEIGHT, -pair.depth)
    origin, low, high = mode - pair.reach, mode, mode
    weight = weights[pair.reach] = _MODE_WEIGHT
    while high < min(n, total, mode + pair.reach) and weight > cutoff:
        weight *= float(n - high) * (total - high) / (float(high + 1) * (n0 - total + high + 1))
        high += 1
        weights[high - origin] = weight
    weight = _MODE_WEIGHT
    while low > max(0, total - n0, origin) and weight > cutoff:
        weight *= float(low) * (n0 - total + low) / (float(n - low + 1) * (total - low + 1))
        low -= 1
        weights[low - origin] = weight
    sum_tails(weights, low - origin, high - origin, pair.two_sided, order, sums)
    return origin, low - origin, high - origin


@kernel
def fill_pvalues(pair: Pair, first_control: int, first_arm: int, pvalues: Floats) -> None:
    """By control and arm count from these on; 0 for those under the pair's least p-value by far."""
    room, (rows, columns) = 2 * pair.reach + 1, pvalues.shape
    weights, order, sums = np.empty(room), np.empty(room, np.int64), np.empty((2, room))
    for diagonal in range(rows + columns - 1):
        origin, low, high = _fill(pair, first_control + first_arm + diagonal, weights, order, sums)
        for column in range(max(diagonal - rows + 1, 0), min(diagonal + 1, columns)):
            place = first_arm + column - origin
            if low <= place <= high:
                pvalues[diagonal - column, column] = sums[0, place] / (sums[0, place] + sums[1, place])
            else:
                pvalues[diagonal - column, column] = 1.0 if place < low and not pair.two_sided else 0.0


@kernel
def _levels_near(pair: Pair, first: int, totals: int, surely: float, possibly: float) -> Floats:
    """By total, times SCALE: the largest p-values up to `surely` and up to `possibly`, and the latter's count."""
    room, found = 2 * pair.reach + 1, np.empty((3, totals))
    weights, order, sums = np.empty(room), np.empty(room, np.int64), np.empty((2, room))
    for index in range(totals):
        origin, low, high = _fill(pair, first + index, weights, order, sums)
        scale, inner, outer, count = SCALE / (sums[0, low] + sums[1, low]), 0.0, 0.0, -1
        for step in range(high - low + 1):
            level = sums[0, order[step]] * scale
            if level > possibly:
                break
            inner, outer, count = level if level <= surely else inner, level, origin + order[step]
        found[0, index], found[1, index], found[2, index] = inner, outer, count
    return found


def profile_up_to(pair: Pair, pvalue: float, totals: range) -> tuple[Floats, float]:
    """The profile of "Fisher's p-value is at most this" and its error. Given the total, it is the largest such p-value.

    Where floats cannot tell, the sum in integers decides, as `rounding.locate` would.
    """
    doubt, scaled = SNAP + 2 * pair.error, pvalue * SCALE
    surely, possibly = scaled * (1 - doubt), scaled * (1 + doubt)
    with counted(in_parts(len(totals), 10 * pair.reach), "parts of the region") as parts:
        found = [_levels_near(pair, totals[part.start], part.stop - part.start, surely, possibly) for part in parts]
    inner, profile, counts = np.concatenate(found, axis=1)
    near, direction = {}, "two-sided" if pair.two_sided else "greater"
    for index in np.flatnonzero(profile > inner * (1 + 4 * doubt)).tolist():
        x = int(counts[index])
        near[index] = as_pvalue(fisher_pvalue(totals[index] - x, pair.n0, x, pair.n, direction))
    nearest = min(near.values(), key=lambda level: abs(level - pvalue), default=pvalue)
    level = max(nearest, pvalue) if nearest <= pvalue * (1 + SNAP) else pvalue
    beyond = [index for index, each in near.items() if each > level]
    profile[beyond] = inner[beyond]
    return profile, pair.error + (4 * doubt if pvalue > 0.5 else 0.0)


@kernel
def _levels_from(pair: Pair, totals: int, least: float, count: int) -> Floats:
    """By total: the largest p-value up to `least`, and the next ones; 1 where there are no more."""
    room, found = 2 * pair.reach + 1, np.ones((totals, count))
    weights, order, sums = np.empty(room), np.empty(room, np.int64), np.empty((2, room))
    for total in range(totals):
        _, low, high = _fill(pair, total, weights, order, sums)
        scale, place, found[total, 0] = 1.0 / (sums[0, low] + sums[1, low]), 0, 0.0
        for step in range(high - low + 1):
            level = sums[0, order[step]] * scale
            if level > least and level > found[total, place]:
                place += 1
            if place == count:
                break
            found[total, place] = level
    return found


def guess_critical_pvalue(n0: int, n: int, two_sided: bool, alpha: float) -> float:
    """About the greatest of Fisher's p-values that Boschloo's test rejects, from one rough pass. It proves nothing."""
    subjects = n0 + n
    pair = Pair.of(n0, n, two_sided, range(subjects + 1), alpha * 2.0 ** (_SPARE_DEPTH - _ROUGH_DEPTH))
    levels = _levels_from(pair, (subjects // 2 if two_sided else subjects) + 1, alpha, _LEVELS_A_TOTAL)
    levels = np.concatenate([levels, levels[: subjects + 1 - len(levels)][::-1]])  # two sides are symmetric
    candidates = np.unique(levels[levels <= levels[:, -1].min()]).tolist()

    def is_too_large(level: float) -> bool:
        profile = np.where(levels <= level * (1 + 1e-9), levels, 0.0).max(axis=1) * SCALE
        return profiles.supremum(profile, 0.0, "convex", against=alpha).lower > alpha

    return float(candidates[max(bisect_left(candidates, True, key=is_too_large) - 1, 0)]) * (1 + 1e-8)
