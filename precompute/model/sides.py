"""What each alternative means for a statistic, a level and a p-value.

`greater` and `less` look in one direction. `two-sided` is one test of the statistic's absolute value. `central` is
the two one-sided tests, each at half the level, so its p-value is twice the smaller of theirs.
"""

import math
from fractions import Fraction
from statistics import NormalDist
from typing import TypeVar

from precompute.model.rounding import LEAST_DOUBLE

ONE_SIDED = ("greater", "less")
_Probability = TypeVar("_Probability", float, Fraction)


def directions(alternative: str) -> tuple[str, ...]:
    """Return the tests that the alternative is made of: two for `central`, and else itself."""
    return ONE_SIDED if alternative == "central" else (alternative,)


def computed_direction(alternative: str) -> str:
    """Return the test that is computed for the alternative. `less` and `central` follow from `greater`."""
    return alternative if alternative == "two-sided" else "greater"


def tail_count(alternative: str) -> int:
    """Return in how many tails of a statistic the alternative rejects."""
    return 1 if alternative in ONE_SIDED else 2


def extremeness(statistic: float, alternative: str) -> float:
    """Return how strongly a signed statistic speaks for the alternative: the larger, the more."""
    if alternative == "greater":
        return statistic
    if alternative == "less":
        return -statistic
    return abs(statistic)


def level_per_direction(alpha: _Probability, alternative: str) -> _Probability:
    """Return the level at which each of the alternative's `directions` is tested."""
    return alpha / 2 if alternative == "central" else alpha


def over_directions(least: _Probability, alternative: str) -> _Probability:
    """Return the alternative's p-value, from the least p-value of its `directions`."""
    if alternative != "central":
        return least
    return min(2 * least, type(least)(1))


def from_tails(upper: _Probability, lower: _Probability, alternative: str) -> _Probability:
    """Return the p-value from the two tails of a discrete law. A tail that the alternative ignores is given as 0.

    The two tails may share an outcome, so the caller caps the result at 1.
    """
    if alternative == "central":
        return 2 * min(upper, lower)
    return upper + lower


def normal_critical_value(level: float, alternative: str) -> float:
    """Return the z from which one of the alternative's `directions` rejects at its `level_per_direction`."""
    upper_tail = level / 2 if alternative == "two-sided" else level
    return -NormalDist().inv_cdf(upper_tail)


def normal_pvalue(z: float, alternative: str) -> float:
    """Return the p-value of a standard normal statistic. It is never 0."""
    both_tails = math.erfc(extremeness(z, alternative) / math.sqrt(2))
    pvalue = both_tails / 2 if alternative in ONE_SIDED else both_tails
    return max(pvalue, LEAST_DOUBLE)
