"""Exact unconditional confidence limits of two groups, rounded outward."""

import math
from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import lru_cache
from itertools import product

from precompute.exact.arithmetic.lane_weights import workspace
from precompute.exact.margins import score_kind
from precompute.exact.staircase.limit_walk import lower_limit
from precompute.model import sides
from precompute.model.progress import counted, interruptible
from precompute.model.records import IntervalKey, IntervalRow

# A ratio keeps ten digits, and a difference nine decimals.
_DOWN = Context(10, ROUND_FLOOR)
_UP = Context(10, ROUND_CEILING)
_DECIMALS = Decimal("1e-9")
_LONG = 5_000  # subjects


@lru_cache(maxsize=1 << 17)  # a study's findings share pairs of counts, and equal groups share both ends
def lower(key: IntervalKey, x0: int, x: int) -> float:
    """Return the lower limit of the arm's rate against the control's, at these counts."""
    statistic, alternative, measure, n0, n, alpha = key
    if x == 0 and (measure == "ratio" or x0 == n0):
        return 0.0 if measure == "ratio" else -1.0
    two_sided = alternative == "two-sided"
    level = sides.level_per_direction(alpha, alternative)
    arguments = score_kind(statistic, measure), n0, n, x0, x, two_sided, level
    limit = Decimal(interruptible(lambda: lower_limit(*arguments, *workspace()), long=n0 + n > _LONG))
    rounded = _DOWN.plus(limit) if measure == "ratio" else limit.quantize(_DECIMALS, context=_DOWN)
    return float(rounded) + 0.0  # never -0.0


def upper(key: IntervalKey, x0: int, x: int) -> float:
    """Return the upper limit, from the lower limit of the control against the arm."""
    swapped = lower(key._replace(n0=key.n, n=key.n0), x, x0)
    if key.measure == "difference":
        return 0.0 - swapped
    return float(_UP.divide(1, Decimal(repr(swapped)))) if swapped else math.inf


def interval_rows(keys: Iterable[IntervalKey]) -> Iterator[IntervalRow]:
    """Yield the limits of all tables of each design."""
    for key in keys:
        with counted(list(product(range(key.n0 + 1), range(key.n + 1))), "intervals") as tables:
            limits = [(lower(key, *table), upper(key, *table)) for table in tables]
        yield IntervalRow(*zip(*limits, strict=True))
