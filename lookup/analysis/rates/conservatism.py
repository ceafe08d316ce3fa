"""The cautions for where rates near 0 or 1 decide `sup`, which is then far more conservative than other methods."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

from lookup.groups.counts import Counts
from precompute.model.errors import LimitError
from precompute.model.margins import Margin
from precompute.model.options import DEFAULT_BETA, PVALUE_STATISTICS, Options
from precompute.model.records import Enclosure
from precompute.model.trend import TrendDesign

# The square of the z that one single event can give, from which on it decides the supremum. Equal groups at evenly
# spaced scores stay under 3, and so does a control up to three times an arm.
_LONE_EVENT = 3.5
_MUCH = 2  # as a ratio of p-values
_OF_INTEREST = 0.1  # a p-value that stays above this, and above alpha, changes no conclusion
_OF_EQUAL_RATES = (
    "With {} this test's p-value can be many times that of other exact tests, as rates near 0 or 1 decide it. "
    "The berger-boos and conditional methods avoid that; choose before seeing the data."
)
_OF_A_MARGIN = (
    "With {} this test can be far more conservative than other exact ones, as rates near 0 or 1 decide it. The result "
    "still holds. The berger-boos and conditional methods avoid that, but only in a test of equal rates."
)


def _are_unequal(trials: Sequence[int]) -> bool:
    n0, *sizes = trials
    return max(max(sizes) / n0, n0 / min(sizes)) >= _LONE_EVENT


def of_arms(trials: Sequence[int], options: Options) -> str | None:
    """Return the caution of a many-to-one test, which the design alone decides."""
    if options.method == "sup" and options.statistic not in PVALUE_STATISTICS and _are_unequal(trials):
        return _OF_EQUAL_RATES.format("groups this unequal")
    return None


def of_trend(
    design: TrendDesign, total: int, pvalue: Enclosure, alpha: float, by_method: Callable[[str], Enclosure]
) -> str | None:
    """Return the caution of a p-value of `sup`. Other methods run only if nothing cheaper rules the caution out."""
    if pvalue.pi is None or pvalue.lower < min(_MUCH * DEFAULT_BETA, alpha):
        return None
    if _largest_lone_event(design) < _LONE_EVENT or _is_plausible(pvalue.pi, total, design.subjects):
        return None
    much_smaller = min(pvalue.lower / _MUCH, max(alpha, _OF_INTEREST))
    for method in ("conditional", "berger-boos"):
        with suppress(LimitError):  # a method that refuses the design is no way out
            if by_method(method).upper <= much_smaller:
                return _OF_EQUAL_RATES.format("scores this skewed, or groups this unequal,")
    return None


def _is_plausible(rate: float, total: int, subjects: int) -> bool:
    """Whether the observed total lies within two standard deviations of what this rate would give."""
    return (total - subjects * rate) ** 2 < 4 * subjects * rate * (1 - rate)


@lru_cache(maxsize=64)
def _largest_lone_event(design: TrendDesign) -> float:
    """Return the square of the largest z that one single event can give."""
    return max(design.gap(1, score) ** 2 for score in design.lattice) / design.spread


def of_margin(counts: Counts, margin: Margin, raw_pvalues: Sequence[float]) -> str | None:
    if margin.measure == "difference":
        return _of_differences(counts.trials)
    for arm, pvalue in enumerate(raw_pvalues):
        if pvalue < 0.5 and (caution := _of_ratio(counts.with_arms([arm]), margin.value, pvalue)):
            return caution
    return None


def of_limits(counts: Counts, measure: str, level: float, lower: Sequence[float], upper: Sequence[float]) -> str | None:
    """Return the caution of confidence limits, at each of which the one-sided p-value is `level`."""
    if measure == "difference":
        return _of_differences(counts.trials)
    for arm, limit in (*enumerate(lower), *enumerate(upper)):
        if caution := _of_ratio(counts.with_arms([arm]), limit, level):
            return caution
    return None


def _of_differences(trials: Sequence[int]) -> str | None:
    return _OF_A_MARGIN.format("groups this unequal") if _are_unequal(trials) else None


def _of_ratio(pair: Counts, ratio: float, pvalue: float) -> str | None:
    """Return the caution of the one-sided p-value at a ratio. One far from 1 acts as unequal groups do.

    Rare events, given their total, are binomial; that tail shows what the observed rates would allow.
    """
    x0, x = pair.successes
    n0, n = pair.trials
    odds = ratio * n / n0  # that an event is the arm's
    if not 0 < odds < math.inf or max(odds, 1 / odds) < _LONE_EVENT:
        return None
    if x > odds * x0:
        tail = _binomial_tail(x, x + x0, odds)
    else:
        tail = _binomial_tail(x0, x + x0, 1 / odds)
    other_pvalue = tail + DEFAULT_BETA
    if other_pvalue <= _OF_INTEREST and pvalue >= _MUCH * other_pvalue:
        return _OF_A_MARGIN.format("a ratio this far from 1, or groups this unequal,")
    return None


def _binomial_tail(events: int, total: int, odds: float) -> float:
    """Return the probability of at least this many events, which are more than the mean."""
    log_ways = math.lgamma(total + 1) - math.lgamma(events + 1) - math.lgamma(total - events + 1)
    term = math.exp(log_ways + events * math.log(odds) - total * math.log1p(odds))
    tail = 0.0
    while term > 1e-9 * tail:
        tail += term
        term = term * odds * (total - events) / (events + 1)
        events += 1
    return tail
