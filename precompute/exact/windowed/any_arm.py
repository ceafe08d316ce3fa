"""The probability, by total, that some arm rejects, or that all do, for groups with any distributions.

Given the control's count the arms are independent. Write each arm's law as a polynomial, whose power is the count, and
split it into the counts that are flagged and those that are not. Two products are then built an arm at a time:

    none' = none × unflagged
    some' = none × flagged + some × (flagged + unflagged)

All terms are positive, so a tiny probability keeps its relative accuracy, which 1 − P(none) would lose.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.windows import Window, side_by_side
from precompute.kernels.compiler import hot_inlined, hot_kernel
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model.progress import counted
from precompute.model.workload import in_parts

_NONE = 0  # the row of the outcomes in which no arm is flagged
_SOME = 1


def terms(windows: Sequence[Window], totals: range) -> int:
    """Return a bound on the multiplications of `weigh`."""
    control_width, *arm_widths = (len(window.weights) for window in windows)
    top_power = max(totals[-1] - sum(window.first for window in windows), 0)
    length = 1  # of the product so far
    count = 0
    for width in arm_widths[:-1]:
        count += length * width
        length = min(length + width - 1, top_power + 1)
    count += arm_widths[-1] * min(length, len(totals))  # the last arm is needed only at the wanted totals
    return control_width * (count + len(totals))


def weigh(windows: Sequence[Window], rejects: Sequence[Mask], totals: range) -> Floats:
    """Return the probability of each total together with a rejection by some arm.

    The control's window is the first. `rejects[arm]` says, by control and arm count, whether that pair rejects.
    """
    flagged = np.concatenate(rejects, axis=1)
    x0 = np.arange(len(flagged))
    runs = _Runs(x0, np.zeros_like(x0), np.full_like(x0, len(totals)))
    return np.asarray(_masses(windows, totals, runs, flagged.__getitem__)[_SOME])


def weigh_by_total(
    windows: Sequence[Window], scores: Floats, least: Floats, totals: range, *, every: bool = False
) -> Floats:
    """Return the same for a rule with a threshold for each total, or that for a rejection by `every` arm.

    `scores[direction, x0, column]` has the arms' windows side by side. A pair rejects where one of its scores
    reaches `least[direction, place of the total]`. Neighbouring thresholds are close, so at one count of the control
    the same pairs reject over a run of totals, which share their products.
    """
    starts_a_run = np.zeros((scores.shape[1], len(totals) + 1), bool)
    starts_a_run[:, [0, -1]] = True
    for own_scores, own_least in zip(scores, least, strict=True):
        kept = np.array([row.searchsorted(own_least) for row in np.sort(own_scores)])
        starts_a_run[:, 1:-1] |= kept[:, 1:] != kept[:, :-1]
    x0, starts = np.nonzero(starts_a_run[:, :-1])
    stops = np.nonzero(starts_a_run[:, 1:])[1] + 1

    def flagged(part: slice) -> Mask:
        rejects = np.asarray((scores[:, x0[part]] >= least[:, starts[part], None]).any(axis=0))
        return ~rejects if every else rejects  # all arms reject where none fails to

    return np.asarray(_masses(windows, totals, _Runs(x0, starts, stops), flagged)[_NONE if every else _SOME])


class _Runs(NamedTuple):
    """Each run is a count of the control with the totals from a start up to a stop, all as places."""

    x0: Integers
    starts: Integers
    stops: Integers


def _masses(windows: Sequence[Window], totals: range, runs: _Runs, flagged: Callable[[slice], Mask]) -> Floats:
    """Return both rows of masses by total. `flagged` gives the flags of some runs, by run and column."""
    control, *arms = windows
    weights, ends = side_by_side(arms)
    first = totals[0] - sum(window.first for window in windows)
    masses = np.zeros((2, len(totals)))
    products = np.empty((2, 2, len(weights) + 1))
    # A flag counts as a hundred terms, which bounds the memory of a part.
    terms_a_run = max(terms(windows, totals) / len(control.weights), 100 * len(weights))
    with counted(in_parts(len(runs.x0), terms_a_run), "parts of the region") as parts:
        for part in parts:
            own_runs = _Runs(*(np.ascontiguousarray(column[part]) for column in runs))
            _add_masses(control.weights, weights, ends, own_runs, flagged(part), first, products, masses)
    return masses


@hot_inlined
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for power in range(len(source)):
        target[power] += factor * source[power]


@hot_kernel
def _add_masses(
    control: Floats,
    arms: Floats,
    ends: Integers,
    runs: _Runs,
    flagged: Mask,
    first: int,
    products: Floats,
    masses: Floats,
) -> None:
    """Add these runs to both rows of `masses`, whose columns are the totals from `first` on."""
    old = products[0]
    new = products[1]
    arm_count = len(ends) - 1
    for run in range(len(runs.x0)):
        x0 = runs.x0[run]
        # The arms must add up to a power from `low` on, and under `high`.
        low = first + runs.starts[run] - x0
        high = first + runs.stops[run] - x0
        old[_NONE, 0] = control[x0]
        old[_SOME, 0] = 0.0
        length = 1
        for arm in range(arm_count):
            width = ends[arm + 1] - ends[arm]
            most_to_come = len(arms) - ends[arm + 1] - (arm_count - 1 - arm)  # from the later arms
            start = max(low - most_to_come, 0)
            stop = min(length + width - 1, high)
            for power in range(max(stop, 0)):
                new[_NONE, power] = 0.0
                new[_SOME, power] = 0.0
            for x in range(min(width, stop)):
                column = ends[arm] + x
                begin = max(start - x, 0)
                end = min(length, stop - x)
                if begin < end:
                    row = _SOME if flagged[run, column] else _NONE
                    _add_multiple(new[row, begin + x :], arms[column], old[_NONE, begin:end])
                    _add_multiple(new[_SOME, begin + x :], arms[column], old[_SOME, begin:end])
            old, new = new, old
            length = max(stop, 0)
        for power in range(max(low, 0), length):
            masses[_NONE, power + x0 - first] += old[_NONE, power]
            masses[_SOME, power + x0 - first] += old[_SOME, power]
