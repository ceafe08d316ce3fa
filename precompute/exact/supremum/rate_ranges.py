"""The parts of [0, 1] over which `berger-boos` and `estimated` look, and the cost of rounding their ends."""

import math
from functools import lru_cache

from precompute.model.records import Enclosure

ALL_ODDS = (0.0, math.inf)
_OUTWARD = 2e-13


def rate_of(odds: float) -> float:
    return 1.0 if odds == math.inf else odds / (1 + odds)


def positions_of(odds: tuple[float, float]) -> tuple[float, float]:
    """On the scale of `lane_weights.Batch`, rounded outward."""
    low, high = (rate_of(math.sqrt(each)) for each in odds)
    return low * (1 - 1e-15), min(high * (1 + 1e-15), 1.0)


@lru_cache(maxsize=1024)
def clopper_pearson_odds(total: int, subjects: int, beta: float) -> tuple[float, float]:
    """The two-sided 1 − beta interval for the common rate, as odds, rounded outward."""
    from scipy.special import betainccinv, betaincinv  # slow to import, and needed nowhere else

    if 2 * total > subjects:  # a rate near 1 has lost the digits of its odds
        low, high = clopper_pearson_odds(subjects - total, subjects, beta)
        return 1 / high, 1 / low if low else math.inf
    least = float(betaincinv(total, subjects - total + 1, beta / 2)) if total else 0.0
    most = float(betainccinv(total + 1, subjects - total, beta / 2))
    rest = 1 - most if most <= 0.5 else float(betaincinv(subjects - total, total + 1, beta / 2))
    low = least / (1 - least) * (1 - _OUTWARD) if least > 1e-20 else 0.0
    return low, most / rest * (1 + _OUTWARD) if rest > 1e-20 else math.inf


def moved_inward(lower: float, subjects: int, odds: tuple[float, float], outward: float = 0.0) -> float:
    """A lower bound on g over a range, from a value of g at most a rounding outside it.

    The slope of log g in the logit is the excess of the region's mean total, which Bernstein's inequality bounds.
    """
    if lower == 0:
        return 0.0
    central = min(max(1.0, odds[0]), odds[1])
    surprise = 1 - math.log(lower)
    slope = math.sqrt(2 * surprise * subjects * central) / (1 + central) + surprise
    largest = odds[1] if odds[1] < math.inf else odds[0]
    return lower * max(1 - slope * (outward + 1e-14 * (1 + math.sqrt(largest))), 0.0)


def penalised(peak: Enclosure, subjects: int, odds: tuple[float, float], beta: float) -> Enclosure:
    """Berger and Boos's p-value, from the supremum over `clopper_pearson_odds`."""
    lower = moved_inward(peak.lower, subjects, odds, 2 * _OUTWARD)
    return Enclosure(min((lower + beta) * (1 - 4e-16), 1.0), min((peak.upper + beta) * (1 + 4e-16), 1.0), peak.pi)
