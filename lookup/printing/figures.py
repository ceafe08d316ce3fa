"""The numbers of a report's table, each kind in one format."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

_EXACT = Context(prec=400)  # enough to round any double at any level's decimals
_ROUNDING = {-1: ROUND_FLOOR, 0: ROUND_HALF_UP, 1: ROUND_CEILING}
_MOST_DECIMALS = 9


def _rounded(value: Decimal, digits: int, rounding: str) -> Decimal:
    return value.quantize(Decimal(1).scaleb(-digits), rounding, _EXACT)


@lru_cache(maxsize=4096)  # a study repeats most of its figures
def pvalue_text(pvalue: float, alpha: float, *, reject: bool, decimals: int = 3) -> str:
    """Return a p-value with these decimals, or with two digits of a smaller alpha.

    What is shown is at most alpha exactly if the test rejects.
    """
    level = Decimal(repr(alpha))
    decimals = max(decimals, 1 - level.adjusted())
    step = Decimal(1).scaleb(-decimals)
    if Decimal(repr(pvalue)) < step:
        return f"<{step:f}"
    nearest = _rounded(Decimal(pvalue), decimals, ROUND_HALF_UP)
    last_rejected = _rounded(level, decimals, ROUND_FLOOR)
    if reject:
        return f"{min(nearest, last_rejected):f}"
    return f"{max(nearest, last_rejected + step):f}"


def rounded_up(probability: float, digits: int = 4) -> str:
    """Return a p-value or an error rate with these significant digits. It never falls below a level by rounding."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(repr(probability))):.{digits}g}"


def percent_digits(most_trials: int) -> int:
    """Return enough decimals that only none is 0%, and only all are 100%."""
    return max(len(str(most_trials - 1)) - 2, 0)


@lru_cache(maxsize=4096)
def percent(successes: int, trials: int, digits: int) -> str:
    return f"{_rounded(Decimal(100 * successes) / trials, digits, ROUND_HALF_UP):f}"


def points(difference: float, digits: int, side: int = 0) -> str:
    """Return it in percentage points. A lower limit (side -1) is rounded down and an upper one up."""
    return f"{_rounded(100 * Decimal(repr(difference)), digits, _ROUNDING[side]) + 0:f}"


def fixed(value: float | None, digits: int, side: int = 0) -> str:
    """Return it with these decimals, or nothing for None. `side` is as for `points`."""
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return f"{value:g}"
    if abs(digits) > _MOST_DECIMALS or abs(value) >= 1e15:
        return f"{value:.3g}"
    return f"{_rounded(Decimal(repr(value)), max(digits, 0), _ROUNDING[side]) + 0:f}"


def decimals_for(values: Sequence[float | None], spreads: Sequence[float | None] = ()) -> int:
    """Return enough decimals for two digits of a typical spread, and three of the largest value."""
    largest = max(map(abs, filter(None, values)), default=1.0)
    rising = sorted(filter(None, spreads))
    if not rising:
        return 2 - math.floor(math.log10(largest))
    typical = rising[len(rising) // 2]
    for_value = 2 - math.floor(math.log10(max(largest, typical / 10)))
    for_spread = 1 - math.floor(math.log10(typical))
    return min(max(for_value, for_spread), for_value + 6)


def means_and_sds(means: Sequence[float | None], sds: Sequence[float | None]) -> list[str]:
    digits = decimals_for(means, sds)
    return [
        " ± ".join(filter(None, [fixed(mean, digits), fixed(sd, digits)])) for mean, sd in zip(means, sds, strict=True)
    ]


def percents_of_control(means: Sequence[float | None]) -> list[str]:
    """Return an item an arm, or none where a mean of another sign, or a control of 0, leaves it without meaning."""
    if not (control := means[0]) or any(mean is not None and mean * control < 0 for mean in means):
        return []
    return [fixed(mean and 100 * mean / control, 0) for mean in means[1:]]


def capitalised(heading: str) -> str:
    """Return it with a capital, unless it is a name like pH."""
    return heading[:1].upper() + heading[1:] if heading.split(" ")[0].islower() and heading[:1].isascii() else heading
