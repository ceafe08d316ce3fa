"""A statistic that was rounded before it was looked up.

A p-value jumps at each attainable statistic. Rounding one away from zero passes its jump, so the p-value comes out
too small: 1.78885 has 0.0579 in groups of 10, and 1.7889 has 0.0474.
"""

from collections.abc import Callable
from decimal import Decimal

from precompute.model.errors import InputError, NotStoredError
from precompute.model.options import PVALUE_STATISTICS, Options
from precompute.model.rounding import SNAP
from precompute.model.sides import ONE_SIDED

MOST_ROUNDED_DIGITS = 13  # a statistic in full has 15 to 17
_LEAST_DECIMALS_FOR_A_WARNING = 3  # with fewer, t is more often a threshold than a statistic
_NOTICEABLE = 1 + 1e-6  # as a ratio of p-values
_CAUTION = (
    "If t = {} is rounded, the p-value can be as large as {:.3g}, since an attainable statistic rounds to it. "
    "Give t with all its digits, or give the counts."
)


def seems_rounded(t: float) -> bool:
    return t != 0 and float(f"{t:.{MOST_ROUNDED_DIGITS}g}") == t and abs(t) < 1e12


def deserves_a_warning(t: float) -> bool:
    return round(t, _LEAST_DECIMALS_FOR_A_WARNING - 1) != t


def _toward_the_null(t: float, options: Options) -> int:
    """Return the sign of a step that makes t less extreme."""
    if options.statistic in PVALUE_STATISTICS or options.alternative in ONE_SIDED:
        return -options.sign
    return -1 if t > 0 else 1


def least_extreme_before_rounding(t: float, options: Options) -> float:
    typed = Decimal(repr(t))
    half_a_unit = Decimal(5).scaleb(int(typed.as_tuple().exponent) - 1)
    unrounded = float(typed + _toward_the_null(t, options) * half_a_unit)
    return min(unrounded, 1.0) if options.statistic in PVALUE_STATISTICS else unrounded


def differs(pvalue: float, other: float) -> bool:
    return other > pvalue * _NOTICEABLE


def caution_of_rounding(t: float, pvalue: float, options: Options, pvalue_of: Callable[[float], float]) -> str | None:
    """Return a caution if t, which seems rounded, could stand for a statistic with a larger p-value."""
    try:
        largest = pvalue_of(least_extreme_before_rounding(t, options))
    except NotStoredError:  # the catalog computes nothing, and its tail ends here
        return None
    if not differs(pvalue, largest) or _is_attainable(t, pvalue, options, pvalue_of):
        return None
    return _CAUTION.format(t, largest)


def _is_attainable(t: float, pvalue: float, options: Options, pvalue_of: Callable[[float], float]) -> bool:
    """Whether the p-value jumps at t itself, which then needed no rounding."""
    just_beyond = t - _toward_the_null(t, options) * 4 * SNAP * abs(t)
    try:
        return differs(pvalue_of(just_beyond), pvalue)
    except (InputError, NotStoredError):  # nothing is more extreme
        return True
