"""The supremum of a profile's g, by the bound that the user chose."""

import math
from collections.abc import Sequence

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, binomial_window, odds_of
from precompute.exact.supremum import suissa_shuster
from precompute.exact.supremum.convexity import DECISION_WIDTH, RESULT_WIDTH, Goal, enclose_profile
from precompute.exact.supremum.rate_ranges import ALL_ODDS, positions_of, rate_of
from precompute.kernels.lanes import Floats
from precompute.model.records import Enclosure


def supremum(
    profile: Floats,
    error: float,
    bound: str,
    odds: tuple[float, float] = ALL_ODDS,
    *,
    against: float | None = None,
    part: tuple[int, int] | None = None,
) -> Enclosure:
    """Enclose the supremum over a range of odds; with `against`, only until it is clear of that number.

    With `part`, (N, first total), the profile holds some totals only, and g is the probability given one of them.
    """
    low, high = odds
    certain = SCALE * (1 - error)  # at either end of the rates, the total is known
    if low == 0 and profile[0] >= certain:
        return Enclosure(1.0, 1.0, 0.0)
    if high == math.inf and profile[-1] >= certain:
        return Enclosure(1.0, 1.0, 1.0)
    goal = Goal(RESULT_WIDTH, 0.0, math.inf) if against is None else Goal(DECISION_WIDTH, against, against)
    if bound == "suissa-shuster":
        return suissa_shuster.enclose(profile, error, rate_of(low), rate_of(high), goal)
    subjects, first = part or (len(profile) - 1, 0)
    start, stop = (0.0, 1.0) if odds == ALL_ODDS else positions_of(odds)
    return Enclosure(*enclose_profile(profile, subjects, first, error, start, stop, *goal))


def null_curve(profile: Floats, rates: Sequence[float]) -> list[float]:
    """g at each common rate."""
    windows = (binomial_window(len(profile) - 1, odds_of(rate), LAST_DEPTH) for rate in rates)
    return [float(each.weights @ profile[each.first : each.last + 1]) / SCALE for each in windows]
