"""The counts of a binomial group that have weight, whatever its size, and a bound on the rest."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precompute.kernels.lanes import Floats, Integers
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_LIKELY_COUNTS
from precompute.model.workload import Excess, first_excess

# Deeper weights would underflow. What does underflow in products of them is less than this leaves out.
LAST_DEPTH = 1000
_POWER_DEPTH = 58


class Window(NamedTuple):
    """The weights of the counts from `first` on. All other counts together weigh at most `omitted`."""

    first: int
    weights: Floats
    omitted: float = 0.0

    @property
    def last(self) -> int:
        return self.first + len(self.weights) - 1

    @property
    def counts(self) -> Integers:
        return np.arange(self.first, self.last + 1)

    def within(self, first: int, last: int) -> "Window":
        start = max(first - self.first, 0)
        return Window(self.first + start, self.weights[start : max(last + 1 - self.first, 0)], self.omitted)


def odds_of(rate: float) -> float:
    return rate / (1 - rate) if rate < 1 else math.inf


@lru_cache(maxsize=64)
def binomial_window(n: int, odds: float, depth: int) -> Window:
    """Probabilities down to 2^-depth, by recurrence from the mode: four roundings a step."""
    if odds in (0, math.inf):
        return Window(n if odds else 0, np.ones(1))
    rate = odds / (1 + odds)
    level = depth * math.log(2)
    # Bernstein's inequality: each tail beyond this distance from the mean is under 2^-depth.
    reach = 2 + int(level / 3 + math.sqrt(level**2 / 9 + 2 * level * n * rate / (1 + odds)))
    mode = min(int((n + 1) * rate), n)
    up = np.arange(mode, min(mode + reach, n))
    down = np.arange(mode, max(mode - reach, 0), -1)
    with np.errstate(under="ignore"):
        above = np.cumprod((n - up) / (up + 1) * odds)
        below = np.cumprod(down / (n - down + 1) / odds)
        weights = np.concatenate([below[::-1], [1.0], above])
        weights /= weights.sum()
    start, last = np.flatnonzero(weights >= 2.0**-depth)[[0, -1]].tolist()
    omitted = float(weights[:start].sum() + weights[last + 1 :].sum()) * 1.001 + 3 * 2.0**-depth
    return Window(mode - len(below) + start, weights[start : last + 1], omitted)


def reaching(windows: Sequence[Window], totals: range) -> list[Window]:
    """Without the counts that cannot add up to one of these totals."""
    least = sum(window.first for window in windows)
    most = sum(window.last for window in windows)
    return [each.within(totals[0] - (most - each.last), totals[-1] - (least - each.first)) for each in windows]


def side_by_side(windows: Sequence[Window]) -> tuple[Floats, Integers]:
    """Return all weights in one array, for a kernel, and `ends`: window i is from ends[i] up to ends[i + 1]."""
    weights = np.concatenate([window.weights for window in windows])
    ends = np.cumsum([0, *(len(window.weights) for window in windows)])
    return weights, ends


def total_of(windows: Sequence[Window]) -> Window:
    weights = np.ones(1)
    for window in windows:
        weights = np.convolve(weights, window.weights)
    return Window(sum(window.first for window in windows), weights)


def likely_totals(windows: Sequence[Window]) -> range:
    """The others together are less probable than a power's rounding error."""
    first, weights, _ = total_of(windows)
    start, last = np.flatnonzero(weights > 1e-17)[[0, -1]].tolist()
    return range(first + start, first + last + 1)


def true_windows(sizes: Sequence[int], rates: Sequence[float]) -> list[Window]:
    """For a power, which needs no relative accuracy: what is left out is under its rounding."""
    windows = [binomial_window(n, odds_of(rate), _POWER_DEPTH) for n, rate in zip(sizes, rates, strict=True)]
    if excess := first_excess(Excess(sum(len(each.weights) for each in windows), MAX_LIKELY_COUNTS, "likely counts")):
        raise LimitError(f"at these rates the groups have {excess} for an exact power; use smaller groups")
    return windows


def window_error(windows: Sequence[Window], terms: float) -> float:
    """Relative error of a sum of `terms` products of weights, over a weight of their total."""
    return (terms + 24 * sum(len(window.weights) for window in windows) + 100 * len(windows)) * 2.0**-53
