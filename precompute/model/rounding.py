"""Where floats meet exact statistics: reading a float as a level, and writing a safe decimal."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from operator import neg

# A float this close to an attainable statistic, relatively, stands for it.
SNAP = 4e-12
# Two floats this close may be the same statistic by two formulas.
NOISE = 2e-15
# A z statistic or difference this small is a rounded zero: the least attainable one is 1e-10.
ZERO = 1e-13
LEAST_DOUBLE = 5e-324


def locate(levels: Sequence[float], score: float, sign: int = 1, start: int = 0, stop: int | None = None) -> int:
    """The index of the level that `score` stands for, else of the next above; `stop` if there is none.

    The levels times `sign` are scores, and ascend.
    """
    stop = len(levels) if stop is None else stop
    key = None if sign == 1 else neg
    index = bisect_left(levels, score if math.isinf(score) else score - SNAP * abs(score), start, stop, key=key)
    while index < stop and sign * levels[index] < score:
        following = bisect_right(levels, sign * levels[index], index, stop, key=key)
        if following == stop or not is_nearer(sign * levels[following], sign * levels[index], score):
            break
        index = following
    return index


def is_nearer(higher: float, lower: float, score: float) -> bool:
    """Whether `score` is clearly nearer to `higher`. In doubt the lower level gives the larger p-value."""
    return abs(higher - score) + NOISE * abs(score) < score - lower


def decimal_above(below: float, digits: int) -> float:
    """The least multiple of 10^-digits that no reader could take for `below`."""
    return _next_decimal(below + 2 * SNAP * abs(below), digits)


def decimal_from(value: float, digits: int) -> float:
    """The least multiple of 10^-digits that is at least the decimal `value`."""
    return value if round(value, digits) == value else _next_decimal(value, digits)


def decimal_between(below: float, value: float) -> float:
    """The least of the decimals with fewest digits that lie between two levels, clear of both.

    The kernels compile this too. The clearance dwarfs the rounding of its own arithmetic.
    """
    if below == -math.inf:
        return value if value == -math.inf else float(math.ceil(min(value, 1.0) - 1e-9) - 1)
    low = min(below + 2 * SNAP * abs(below), below + 0.6 * (value - below))
    high = max(value - 2 * SNAP * abs(value), below + 0.9 * (value - below)) if value < math.inf else value
    scale = 1.0
    while abs(low) * scale < 1e15 and scale < 1e300:
        candidate = (math.floor(low * scale) + 1) / scale
        if low < candidate < high:
            return candidate
        scale *= 10.0
    return value


def _next_decimal(value: float, digits: int) -> float:
    numerator, denominator = value.as_integer_ratio()
    scale: int = 10**digits
    return (numerator * scale // denominator + 1) / scale


def as_pvalue(exact: Fraction) -> float:
    """The nearest float, but never 0."""
    return max(float(exact), LEAST_DOUBLE)


def rounded_limit(limit: float, digits: int, *, up: bool) -> str:
    """A confidence limit with this many decimals, rounded outward."""
    if math.isinf(limit):
        return str(limit)
    context = Context(400, ROUND_CEILING if up else ROUND_FLOOR)
    return f"{Decimal(repr(limit)).quantize(Decimal(1).scaleb(-digits), context=context) + 0:.{digits}f}"


def ceil_div(numerator: int, denominator: int) -> int:
    """Return the quotient rounded up, exactly."""
    return -(-numerator // denominator)
