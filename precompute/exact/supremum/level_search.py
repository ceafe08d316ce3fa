"""The least level of a statistic that rejects, where the levels are too many to list."""

import math
from collections.abc import Callable
from typing import Protocol

from precompute.model.records import CriticalRow, Enclosure
from precompute.model.rounding import decimal_between


class Beside(Protocol):
    """Return the greatest level outside the region from a score on, or `above` it, and the least level inside."""

    def __call__(self, score: float, /, *, above: bool = False) -> tuple[float, float]: ...


def critical_row(
    beside: Beside, rejects: Callable[[float], bool], pvalue: Callable[[float], Enclosure], alpha: float
) -> CriticalRow:
    """Return the critical value as a score.

    The search bisects between two attainable levels: the greatest known to fail, and the greatest in doubt.
    """
    _, below = beside(-math.inf)
    in_doubt, _ = beside(math.inf)
    while beside(below, above=True)[1] <= in_doubt:
        outside, probe = beside((below + in_doubt) / 2, above=True)
        if probe > in_doubt:  # nothing lies in the upper half
            outside, probe = beside(outside)
        if rejects(probe):
            in_doubt = outside
        else:
            below = probe
    below, value = beside(below, above=True)
    if value == math.inf:
        return CriticalRow(None, below, None, 0.0, 0.0, None, None)
    lower, upper, pi = pvalue(value)
    return CriticalRow(value, below, _threshold(below, value), lower, min(upper, alpha), pi, None)


def _threshold(below: float, value: float) -> float:
    """Return a decimal between two levels, clear of both by more than their rounding, which is absolute near 0."""
    clearance = min((value - below) / 4, 1e-9 * (1 + abs(below)))
    return decimal_between(below + clearance, value - clearance)
