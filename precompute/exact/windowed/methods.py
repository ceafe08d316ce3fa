"""The methods that need only the totals near the observed one, for any region.

- `conditional` is the region's probability given the observed total.
- `estimated` is its probability at the rate that the total estimates.
- `berger-boos` is its supremum over a confidence interval for the rate, plus beta.

What the windows leave out is added to the upper end of the enclosure.
"""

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

FIRST_DEPTH = 64
# Under this, windows give an upper bound without relative accuracy; a table reaches the least double.
LEAST_ACCURATE = 1e-280
_NEGLIGIBLE = 1e-11  # the share of a p-value that may be left out


class Masses(NamedTuple):
    """Probabilities by total, to a relative `error`. The outcomes left out weigh at most `omitted` in all."""

    values: Floats
    error: float
    omitted: float


class Region(ABC):
    """The outcomes at least as extreme as one level."""

    sizes: Sequence[int]
    depth = FIRST_DEPTH  # a guess at what its p-value needs

    @abstractmethod
    def masses(self, odds: float, depth: int, totals: range) -> Masses:
        """Return the region's probability at each of these totals, when all groups have these odds."""

    def windows(self, odds: float, depth: int) -> list[Window]:
        """Return each group's window at these odds."""
        return [binomial_window(n, odds, depth) for n in self.sizes]


def pvalue(region: Region, method: str, total: int, beta: float, against: float = 0.0) -> Enclosure:
    """Enclose the region's p-value. With `against`, a p-value far under that number is enclosed only loosely."""
    if method == "berger-boos":
        return _berger_boos(region, total, beta)
    subjects = sum(region.sizes)
    odds = total / (subjects - total) if total < subjects else math.inf

    def conditional(depth: int) -> Masses:
        [mass], error, omitted = region.masses(odds, depth, range(total, total + 1))
        [total_weight] = binomial_window(subjects, odds, FIRST_DEPTH).within(total, total).weights
        return Masses(mass / total_weight, error, omitted / total_weight)

    def estimated(depth: int) -> Masses:
        totals = binomial_window(subjects, odds, depth)
        values, error, omitted = region.masses(odds, depth, range(totals.first, totals.last + 1))
        return Masses(values, error, omitted + totals.omitted)

    depth = FIRST_DEPTH if against else region.depth
    if method == "conditional":
        return sharpened(_deep_enough(conditional, depth, against), subjects, total)
    return _deep_enough(estimated, depth, against)._replace(pi=total / subjects)


def _deep_enough(masses_at: Callable[[int], Masses], depth: int, against: float) -> Enclosure:
    """Enclose the sum of the masses, with deeper windows until what they leave out is negligible."""
    while True:
        values, error, omitted = masses_at(depth)
        value = float(np.sum(values))
        allowed = _NEGLIGIBLE * max(value, against)
        if omitted <= allowed or depth == LAST_DEPTH:
            lower = value * (1 - error)
            upper = float(value + omitted) * (1 + error)
            return Enclosure(min(lower, 1.0), min(upper, 1.0), None)
        if allowed:
            depth += math.ceil(math.log2(omitted) - math.log2(allowed)) + 4
        else:  # no outcome of the region has been seen yet
            depth *= 2
        depth = min(depth, LAST_DEPTH)


def _berger_boos(region: Region, total: int, beta: float) -> Enclosure:
    """Enclose Berger and Boos's p-value. One rate inside the interval gives the profile, which serves all of it.

    The work is done for the rarer of successes and failures, whose rate a double holds more finely.
    """
    subjects = sum(region.sizes)
    counts_failures = 2 * total > subjects
    events = subjects - total if counts_failures else total
    low_odds, high_odds = rate_ranges.clopper_pearson_odds(events, subjects, beta)
    odds = (low_odds + min(high_odds, 9.0)) / 2

    # The numbers of events that matter anywhere in the interval.
    depth = 48 + math.ceil(-math.log2(beta))
    at_low_end = binomial_window(subjects, low_odds, min(depth, LAST_DEPTH))
    at_high_end = binomial_window(subjects, high_odds, min(depth, LAST_DEPTH))
    first = at_low_end.first
    last = at_high_end.last

    # An outcome left out at our odds weighs at most 2^gain times as much at any odds of the interval.
    gain = max(
        _log2_likelihood_ratio(subjects, first, low_odds, odds),
        _log2_likelihood_ratio(subjects, last, high_odds, odds),
    )
    depth += math.ceil(gain) + 12
    if depth > LAST_DEPTH:
        raise LimitError(f"beta = {beta} is too small for a design of {subjects:,} subjects; use beta 0.001")

    if counts_failures:
        values, error, omitted = region.masses(1 / odds, depth, range(subjects - last, subjects - first + 1))
        values = values[::-1]
    else:
        values, error, omitted = region.masses(odds, depth, range(first, last + 1))
    total_weights = binomial_window(subjects, odds, depth).within(first, last).weights
    profile = values / total_weights * SCALE

    lower, upper, pi = profiles.supremum(profile, error, "convex", (low_odds, high_odds), part=(subjects, first))
    other_totals = at_low_end.omitted + at_high_end.omitted
    supremum = Enclosure(lower * (1 - other_totals), upper + omitted * 2.0**gain + other_totals, pi)
    found = rate_ranges.penalised(supremum, subjects, (low_odds, high_odds), beta)
    if counts_failures and pi is not None:
        return found._replace(pi=1 - pi)
    return found


def _log2_likelihood_ratio(subjects: int, total: int, odds: float, other_odds: float) -> float:
    """Compare `odds` with `other_odds` on an outcome with this total. Its likelihood is odds^total / (1 + odds)^N."""
    numerators = total * math.log(odds / other_odds) if total else 0.0
    denominators = subjects * (math.log1p(odds) - math.log1p(other_odds))
    return (numerators - denominators) / math.log(2)
