"""Fisher's p-values of two groups of any size, a total at a time, over the counts that have weight.

Given the total, the arm's count is hypergeometric. Its weights come by recurrence from the mode, out to where they no
longer matter, and a p-value is a tail's weight over the whole weight.
"""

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

_MODE_WEIGHT = 2.0**300  # large, so that a far tail does not underflow
_SPARE_DEPTH = 60  # a tail is summed down to 2^-60 of the p-values that matter; the rest is under their rounding error
# A guess at a critical value needs less depth, and only a few p-values of each total.
_ROUGH_DEPTH = 32
_PVALUES_A_TOTAL = 5
# The rows that `sum_tails` fills: the weight of the counts at least as extreme, and that of the others.
_TAIL = 0
_REST = 1


class FisherPair(NamedTuple):
    """A control and an arm, and how far from the mode their hypergeometric weights are followed."""

    n0: int
    n: int
    two_sided: bool
    depth: int
    reach: int  # no count this far from the mode weighs 2^-depth

    @property
    def error(self) -> float:
        """The relative error of a p-value: four roundings a step and one a term, above and below the line."""
        return (12 * self.reach + 20) * 2.0**-53


def fisher_pair(n0: int, n: int, two_sided: bool, totals: range, least_pvalue: float) -> FisherPair:
    """Return a pair whose p-values are accurate down to `least_pvalue` at these totals."""
    depth = _SPARE_DEPTH + math.ceil(-math.log2(least_pvalue))
    least_margin = min(n0, n, totals[-1], n0 + n - totals[0])
    # Bernstein's inequality holds without replacement too. With a variance of at most margin / 4, a tail beyond
    # L/3 + √(L²/9 + L·margin/2) weighs at most e^-L. The mode itself weighs at least 1 / (margin + 1).
    exponent = depth * math.log(2) + math.log(least_margin + 1)
    distance = exponent / 3 + math.sqrt(exponent**2 / 9 + exponent * least_margin / 2)
    return FisherPair(n0, n, two_sided, depth, reach=min(least_margin, 2 + int(distance)))


def mirrored_to_all_totals(lower_half: Floats, subjects: int) -> Floats:
    """Complete the rows of the first totals, for a two-sided test: a total and that of as many failures are alike."""
    missing = subjects + 1 - len(lower_half)
    return np.concatenate([lower_half, lower_half[:missing][::-1]])


@inlined
def _fill_tails(pair: FisherPair, total: int, weights: Floats, order: Integers, sums: Floats) -> tuple[int, int, int]:
    """Fill `sums` with the tails of one total, and `order` with their places, the most extreme first.

    Return the arm's count at place 0, and the least and the greatest place that were filled.
    """
    n0 = pair.n0
    n = pair.n
    mode = (total + 1) * (n + 1) // (n0 + n + 2)
    origin = mode - pair.reach
    cutoff = math.ldexp(_MODE_WEIGHT, -pair.depth)
    weights[pair.reach] = _MODE_WEIGHT

    # P(x + 1) / P(x) = (n − x)(total − x) / ((x + 1)(n0 − total + x + 1))
    high = mode
    weight = _MODE_WEIGHT
    while high < min(n, total, mode + pair.reach) and weight > cutoff:
        weight *= float(n - high) * (total - high) / (float(high + 1) * (n0 - total + high + 1))
        high += 1
        weights[high - origin] = weight
    low = mode
    weight = _MODE_WEIGHT
    while low > max(0, total - n0, origin) and weight > cutoff:
        weight *= float(low) * (n0 - total + low) / (float(n - low + 1) * (total - low + 1))
        low -= 1
        weights[low - origin] = weight

    sum_tails(weights, low - origin, high - origin, pair.two_sided, order, sums)
    return origin, low - origin, high - origin


@inlined
def _workspace(pair: FisherPair) -> tuple[Floats, Integers, Floats]:
    """Return the three arrays that `_fill_tails` writes to."""
    room = 2 * pair.reach + 1
    return np.empty(room), np.empty(room, np.int64), np.empty((2, room))


@kernel
def fill_pvalues(pair: FisherPair, first_control: int, first_arm: int, pvalues: Floats) -> None:
    """Fill the p-values by control and arm count, from these counts on. Those far under the pair's least are 0."""
    weights, order, sums = _workspace(pair)
    rows, columns = pvalues.shape
    for diagonal in range(rows + columns - 1):  # the cells of one total
        origin, low, high = _fill_tails(pair, first_control + first_arm + diagonal, weights, order, sums)
        for column in range(max(diagonal - rows + 1, 0), min(diagonal + 1, columns)):
            place = first_arm + column - origin
            if low <= place <= high:
                pvalue = sums[_TAIL, place] / (sums[_TAIL, place] + sums[_REST, place])
            elif place < low and not pair.two_sided:
                pvalue = 1.0
            else:
                pvalue = 0.0
            pvalues[diagonal - column, column] = pvalue


def profile_up_to(pair: FisherPair, pvalue: float, totals: range) -> tuple[Floats, float]:
    """Return the profile of the region "Fisher's p-value is at most this", times SCALE, and its relative error.

    Given the total, the region's probability is the largest p-value in it. Where floats cannot tell whether a p-value
    is in it, the sum in integers decides, as `rounding.locate` would.
    """
    doubt = SNAP + 2 * pair.error
    surely = pvalue * SCALE * (1 - doubt)
    possibly = pvalue * SCALE * (1 + doubt)
    found = []
    with counted(in_parts(len(totals), 10 * pair.reach), "parts of the region") as parts:
        for part in parts:
            found.append(_largest_pvalues(pair, totals[part.start], part.stop - part.start, surely, possibly))
    surely_inside, profile, arm_counts = np.concatenate(found, axis=1)

    direction = "two-sided" if pair.two_sided else "greater"
    in_doubt = {}  # exact p-values, by the index of their total
    for index in np.flatnonzero(profile > surely_inside * (1 + 4 * doubt)).tolist():
        x = int(arm_counts[index])
        in_doubt[index] = as_pvalue(fisher_pvalue(totals[index] - x, pair.n0, x, pair.n, direction))
    # A p-value that was rounded down a little stands for the attained one just above it.
    nearest = min(in_doubt.values(), key=lambda exact: abs(exact - pvalue), default=pvalue)
    meant = nearest if pvalue < nearest <= pvalue * (1 + SNAP) else pvalue
    outside = [index for index, exact in in_doubt.items() if exact > meant]
    profile[outside] = surely_inside[outside]

    if pvalue > 0.5:  # large p-values lie so close together that the doubt may hold several
        return profile, pair.error + 4 * doubt
    return profile, pair.error


@kernel
def _largest_pvalues(pair: FisherPair, first_total: int, totals: int, surely: float, possibly: float) -> Floats:
    """Return three rows by total: the largest p-values up to `surely` and up to `possibly`, and the latter's arm count.

    All p-values are times SCALE.
    """
    weights, order, sums = _workspace(pair)
    found = np.empty((3, totals))
    for index in range(totals):
        origin, low, high = _fill_tails(pair, first_total + index, weights, order, sums)
        scale = SCALE / (sums[_TAIL, low] + sums[_REST, low])
        inner = 0.0
        outer = 0.0
        arm_count = -1
        for step in range(high - low + 1):
            pvalue = sums[_TAIL, order[step]] * scale
            if pvalue > possibly:
                break
            if pvalue <= surely:
                inner = pvalue
            outer = pvalue
            arm_count = origin + order[step]
        found[0, index] = inner
        found[1, index] = outer
        found[2, index] = arm_count
    return found


def guess_critical_pvalue(n0: int, n: int, two_sided: bool, alpha: float) -> float:
    """Guess the greatest of Fisher's p-values that Boschloo's test rejects, from one rough pass. It proves nothing.

    Boschloo's test rejects all that Fisher's does, so the candidates are each total's p-values from alpha up.
    """
    subjects = n0 + n
    pair = fisher_pair(n0, n, two_sided, range(subjects + 1), alpha * 2.0 ** (_SPARE_DEPTH - _ROUGH_DEPTH))
    last_total = subjects // 2 if two_sided else subjects
    pvalues = mirrored_to_all_totals(_pvalues_from(pair, last_total + 1, alpha, _PVALUES_A_TOTAL), subjects)
    known_up_to = pvalues[:, -1].min()
    candidates = np.unique(pvalues[pvalues <= known_up_to]).tolist()

    def size_exceeds_alpha(candidate: float) -> bool:
        profile = np.where(pvalues <= candidate * (1 + 1e-9), pvalues, 0.0).max(axis=1) * SCALE
        return profiles.supremum(profile, 0.0, "convex", against=alpha).lower > alpha

    first_too_large = bisect_left(candidates, True, key=size_exceeds_alpha)
    return float(candidates[max(first_too_large - 1, 0)]) * (1 + 1e-8)


@kernel
def _pvalues_from(pair: FisherPair, totals: int, least: float, count: int) -> Floats:
    """Return `count` p-values of each total: the largest up to `least`, and the next ones; 1 where there are none."""
    weights, order, sums = _workspace(pair)
    found = np.ones((totals, count))
    for total in range(totals):
        _, low, high = _fill_tails(pair, total, weights, order, sums)
        scale = 1.0 / (sums[_TAIL, low] + sums[_REST, low])
        place = 0
        found[total, 0] = 0.0
        for step in range(high - low + 1):
            pvalue = sums[_TAIL, order[step]] * scale
            if pvalue > least and pvalue > found[total, place]:
                place += 1
            if place == count:
                break
            found[total, place] = pvalue
    return found
