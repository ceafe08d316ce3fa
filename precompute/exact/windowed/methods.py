"""The methods that need only the totals near the observed one. What they leave out is added to the upper end."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.counted_shares import sharpened
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, Window, binomial_window
from precompute.exact.supremum import profiles, rate_ranges
from precompute.kernels.lanes import Floats
from precompute.model.errors import LimitError
from precompute.model.records import Enclosure

_NEGLIGIBLE = 1e-11
FIRST_DEPTH = 64
# Under this, windows give an upper bound without relative accuracy; a table reaches the least double.
LEAST_ACCURATE = 1e-280


class Masses(NamedTuple):
    """By total, to a relative `error`; the outcomes left out weigh at most `omitted` in all."""

    values: Floats
    error: float
    omitted: float


class Region(ABC):
    """The outcomes at least as extreme as one level."""

    sizes: Sequence[int]
    depth = FIRST_DEPTH  # a guess at what its p-value needs

    @abstractmethod
    def masses(self, odds: float, depth: int, totals: range) -> Masses:
        """Its probability at each of these totals, when all groups have these odds."""

    def windows(self, odds: float, depth: int) -> list[Window]:
        return [binomial_window(n, odds, depth) for n in self.sizes]


def pvalue(region: Region, method: str, total: int, beta: float, against: float = 0.0) -> Enclosure:
    """With `against`, a p-value far under that number is enclosed only loosely."""
    if method == "berger-boos":
        return _berger_boos(region, total, beta)
    subjects = sum(region.sizes)
    odds = total / (subjects - total) if total < subjects else math.inf

    def conditional(depth: int) -> Masses:
        [mass], error, omitted = region.masses(odds, depth, range(total, total + 1))
        [whole] = binomial_window(subjects, odds, FIRST_DEPTH).within(total, total).weights
        return Masses(mass / whole, error, omitted / whole)

    def estimated(depth: int) -> Masses:
        totals = binomial_window(subjects, odds, depth)
        values, error, omitted = region.masses(odds, depth, range(totals.first, totals.last + 1))
        return Masses(values, error, omitted + totals.omitted)

    depth = FIRST_DEPTH if against else region.depth
    if method == "conditional":
        return sharpened(_deepened(conditional, depth, against), subjects, total)
    return _deepened(estimated, depth, against)._replace(pi=total / subjects)


def _deepened(attempt: Callable[[int], Masses], depth: int, against: float) -> Enclosure:
    while True:
        values, error, omitted = attempt(depth)
        value = float(np.sum(values))
        allowed = _NEGLIGIBLE * max(value, against)
        if omitted <= allowed or depth == LAST_DEPTH:
            return Enclosure(min(value * (1 - error), 1.0), min(float(value + omitted) * (1 + error), 1.0), None)
        needed = math.ceil(math.log2(omitted) - math.log2(allowed)) + 4 if allowed else depth
        depth = min(depth + needed, LAST_DEPTH)


def _berger_boos(region: Region, total: int, beta: float) -> Enclosure:
    """Worked out for the rarer of successes and failures, whose rate a double holds more finely."""
    subjects = sum(region.sizes)
    flipped = 2 * total > subjects
    low, high = rate_ranges.clopper_pearson_odds(subjects - total if flipped else total, subjects, beta)
    odds, depth = (low + min(high, 9.0)) / 2, 48 + math.ceil(-math.log2(beta))
    lowest, highest = (binomial_window(subjects, each, min(depth, LAST_DEPTH)) for each in (low, high))
    first, last = lowest.first, highest.last
    # An outcome left out at these odds weighs at most this many bits more at any odds of the interval.
    gain = max(_bits_gained(subjects, first, low, odds), _bits_gained(subjects, last, high, odds))
    if (depth := depth + math.ceil(gain) + 12) > LAST_DEPTH:
        raise LimitError(f"beta = {beta} is too small for a design of {subjects:,} subjects; use beta 0.001")
    totals = range(subjects - last, subjects - first + 1) if flipped else range(first, last + 1)
    values, error, omitted = region.masses(1 / odds if flipped else odds, depth, totals)
    whole = binomial_window(subjects, odds, depth).within(first, last).weights
    profile = (values[::-1] if flipped else values) / whole * SCALE
    lower, upper, pi = profiles.supremum(profile, error, "convex", (low, high), part=(subjects, first))
    beyond = lowest.omitted + highest.omitted
    peak = Enclosure(lower * (1 - beyond), upper + omitted * 2.0**gain + beyond, pi)
    found = rate_ranges.penalised(peak, subjects, (low, high), beta)
    return found._replace(pi=1 - pi) if flipped and pi is not None else found


def _bits_gained(subjects: int, total: int, odds: float, former: float) -> float:
    """The likelihood ratio of an outcome with this total, as a power of two."""
    successes = total * math.log(odds / former) if total else 0.0
    return (successes - subjects * (math.log1p(odds) - math.log1p(former))) / math.log(2)
