"""The profile of a region of pairs, times SCALE. Its supremum is then enclosed like that of any other profile."""

import math
from functools import lru_cache

import numpy as np

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.checks import typed_decimal
from precompute.model.progress import interruptible

_NEGLIGIBLE_TERM = 2.0**-72
_MOST_CANCELLED = 4.0
_LARGEST_TAIL = 2.0**100
_MODE_WEIGHT = 2.0**300
_MANY_PAIRS = 10_000  # a profile with a margin then takes a tenth of a second


def profile_error(pairs: int) -> float:
    """Return a bound on the relative rounding error of either profile; docs/pair-proofs.md derives it."""
    return (24 * pairs + 100) * 2.0**-53


def at_equal_rates(edges: Integers) -> Floats:
    """Return the region's probability given each number of discordant pairs, of which a is binomial at one half."""
    if edges[0] > 0:
        return _upper_tails(edges)
    # The region holds the score 0, and so half of each total or more. What it leaves out is an upper tail of b.
    return SCALE - _upper_tails(np.arange(1, len(edges) + 1) - edges)


@kernel
def _upper_tails(edges: Integers) -> Floats:
    """Follow P(a ≥ edge) from each total to the next, which adds or takes away one term. No edge is under the mean.

    The tail is summed afresh whenever the terms moved since the last sum are a few times the tail, which keeps its
    error relative. `weight` is P(a = count); it, `tail` and `moved` are in units of 2^exponent.
    """
    tails = np.zeros(len(edges))
    count = 0
    weight = 1.0
    tail = 1.0
    moved = 1.0
    exponent = 450  # of SCALE
    for total in range(1, len(edges)):
        if min(edges[total], total) > count:
            term = 0.5 * weight
            tail -= term
            count += 1
            weight *= total / (2.0 * count)
        else:
            term = 0.5 * weight * (count / (total - count))
            tail += term
            weight *= total / (2.0 * (total - count))
        moved += term
        if moved > _MOST_CANCELLED * tail or tail > _LARGEST_TAIL:
            weight, shift = math.frexp(weight)
            exponent += shift
            tail = _summed_tail(total, count, weight)
            moved = tail
        if edges[total] <= total:
            tails[total] = math.ldexp(tail, exponent)
    return tails


@inlined
def _summed_tail(total: int, count: int, weight: float) -> float:
    tail = weight
    for x in range(count, total):
        weight *= (total - x) / (x + 1.0)
        tail += weight
        if weight < _NEGLIGIBLE_TERM * tail:
            break
    return tail


def at_margin(edges: Integers, margin: float, depth: int) -> Floats:
    """Return the region's probability on the null boundary, given each number s of pairs that are *drawn*.

    A pair is drawn at some rate u. It is then discordant, and goes against the margin's sign with probability
    (1 − |δ|)/2. Any other pair is *forced*, with probability |δ|, to go with that sign, and is else concordant.
    Outcomes that weigh at most (N + 2)·2^-depth together are left out.
    """
    counts = np.arange(len(edges))
    if margin > 0:  # the least total that is inside, by b
        bounds = np.searchsorted(counts - edges, counts, side="left")
    else:  # the least total that is outside, by a
        bounds = np.searchsorted(edges, counts, side="right")
    forced_odds, against_odds = _odds(abs(margin))
    return interruptible(
        lambda: _given_drawn(bounds, margin > 0, forced_odds, against_odds, depth), long=len(edges) > _MANY_PAIRS
    )


@lru_cache(maxsize=16)
def _odds(size: float) -> tuple[float, float]:
    """Return the odds of being forced, and of going against the margin, from the typed decimal."""
    exact = typed_decimal(size)
    return float(exact / (1 - exact)), float((1 - exact) / (1 + exact))


@kernel
def _given_drawn(bounds: Integers, is_upper: bool, forced_odds: float, against_odds: float, depth: int) -> Floats:
    """Given the pairs against the margin, the total s + forced is inside from its bound up, or else under it."""
    pairs = len(bounds) - 1
    profile = np.empty(pairs + 1)
    against = np.empty(pairs + 1)
    forced = np.empty(pairs + 1)
    tails = np.empty(pairs + 2)
    cutoff = math.ldexp(_MODE_WEIGHT, -depth)
    for drawn in range(pairs + 1):
        least, most, forced_sum = _fill_weights(forced, pairs - drawn, forced_odds, cutoff)
        if is_upper:
            tails[most + 1] = 0.0
            for count in range(most, least - 1, -1):
                tails[count] = tails[count + 1] + forced[count]
        else:
            tails[least] = 0.0
            for count in range(least, most + 1):
                tails[count + 1] = tails[count] + forced[count]
        first, last, against_sum = _fill_weights(against, drawn, against_odds, cutoff)
        inside = 0.0
        for count in range(first, last + 1):
            inside += against[count] * tails[min(max(bounds[count] - drawn, least), most + 1)]
        profile[drawn] = inside * (SCALE / (forced_sum * against_sum))
    return profile


@inlined
def _fill_weights(weights: Floats, n: int, odds: float, cutoff: float) -> tuple[int, int, float]:
    """Fill in binomial weights, from the mode down to `cutoff`. Return the first and the last count, and their sum."""
    mode = min(int((n + 1) * (odds / (1.0 + odds))), n)
    weights[mode] = _MODE_WEIGHT
    total = _MODE_WEIGHT
    weight = _MODE_WEIGHT
    last = mode
    while last < n and weight > cutoff:
        weight *= odds * (n - last) / (last + 1.0)
        last += 1
        weights[last] = weight
        total += weight
    weight = _MODE_WEIGHT
    first = mode
    while first > 0 and weight > cutoff:
        weight *= first / (odds * (n - first + 1.0))
        first -= 1
        weights[first] = weight
        total += weight
    return first, last, total
