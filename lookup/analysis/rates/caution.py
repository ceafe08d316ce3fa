"""When rates near 0 or 1 decide `sup`, which is then far more conservative than the other exact methods."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

from lookup.groups.counts import Counts
from precompute.model.errors import InputError
from precompute.model.margins import Margin
from precompute.model.options import DEFAULT_BETA
from precompute.model.records import Enclosure
from precompute.model.trend import TrendDesign

# Equal groups at evenly spaced scores stay under 3, and so does a control up to three times an arm.
_LONE_EVENT = 3.5
_MUCH = 2  # as a ratio of p-values
_OF_INTEREST = 0.1  # a p-value that stays above this, and above alpha, changes no conclusion
_CAUTION = (
    "With {} the p-value of method sup can be many times that of other exact methods, as rates near 0 or 1 "
    "decide it. Method berger-boos or conditional avoids that; choose before seeing the data."
)
_SHIFTED = (
    "With {} method sup can be far more conservative than other exact methods, as rates near 0 or 1 decide it. "
    "The result still holds. Method berger-boos or conditional avoids that, but only in a test of equal rates."
)


def _are_unequal(trials: Sequence[int]) -> bool:
    n0, *sizes = trials
    return max(max(sizes) / n0, n0 / min(sizes)) >= _LONE_EVENT


def of_arms(trials: Sequence[int], statistic: str, method: str) -> str | None:
    """From the design alone."""
    applies = method == "sup" and statistic != "fisher" and _are_unequal(trials)
    return _CAUTION.format("groups this unequal") if applies else None


def of_trend(
    design: TrendDesign, total: int, pvalue: Enclosure, alpha: float, by_method: Callable[[str], Enclosure]
) -> str | None:
    """For a p-value of `sup`. Those of other methods are computed only if nothing cheaper rules the caution out."""
    rate, subjects = pvalue.pi, design.subjects
    if rate is None or pvalue.lower < min(_MUCH * DEFAULT_BETA, alpha) or _lone_event(design) < _LONE_EVENT:
        return None
    if (total - subjects * rate) ** 2 < 4 * subjects * rate * (1 - rate):  # the peak is at a plausible rate
        return None
    for method in ("conditional", "berger-boos"):
        with suppress(InputError):  # a method that refuses the design is no way out
            if by_method(method).upper <= min(pvalue.lower / _MUCH, max(alpha, _OF_INTEREST)):
                return _CAUTION.format("scores this skewed, or groups this unequal,")
    return None


@lru_cache(maxsize=64)
def _lone_event(design: TrendDesign) -> float:
    """The square of the largest z that one single event can give."""
    return max(design.gap(1, score) ** 2 for score in design.lattice) / design.spread


def of_margin(counts: Counts, margin: Margin, raw_pvalues: Sequence[float]) -> str | None:
    if margin.measure == "difference":
        return of_differences(counts.trials)
    (x0, n0), *arms = zip(counts.successes, counts.trials, strict=True)
    found = (of_ratio(x0, n0, *arm, margin.value, p) for arm, p in zip(arms, raw_pvalues, strict=True) if p < 0.5)
    return next(filter(None, found), None)


def of_differences(trials: Sequence[int]) -> str | None:
    """For a margin or a limit of a difference."""
    return _SHIFTED.format("groups this unequal") if _are_unequal(trials) else None


def of_ratio(x0: int, n0: int, x: int, n: int, ratio: float, pvalue: float) -> str | None:
    """For the one-sided p-value at a margin or a limit. A ratio far from 1 acts as unequal groups do.

    Rare events, given their total, are binomial; that tail shows what the observed rates would allow.
    """
    odds = ratio * n / n0
    if not 0 < odds < math.inf or max(odds, 1 / odds) < _LONE_EVENT:
        return None
    events, odds = (x, odds) if x > odds * x0 else (x0, 1 / odds)
    other = _binomial_tail(events, x + x0, odds) + DEFAULT_BETA
    matters = other <= _OF_INTEREST and pvalue >= _MUCH * other
    return _SHIFTED.format("a ratio this far from 1, or groups this unequal,") if matters else None


def _binomial_tail(events: int, total: int, odds: float) -> float:
    """From a count above the mean on."""
    ways = math.lgamma(total + 1) - math.lgamma(events + 1) - math.lgamma(total - events + 1)
    term, tail = math.exp(ways + events * math.log(odds) - total * math.log1p(odds)), 0.0
    while term > 1e-9 * tail:
        tail, term, events = tail + term, term * odds * (total - events) / (events + 1), events + 1
    return tail
