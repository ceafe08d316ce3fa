"""The probability, by total, that some arm rejects, or that all do, for groups with any distributions.

Given the control's count the arms are independent. Write each arm's law as a polynomial, whose power is the count, and
split it into the counts that are flagged and those that are not. Two products are then built an arm at a time:

    none' = none × unflagged
    some' = none × flagged + some × (flagged + unflagged)

All terms are positive, so a tiny probability keeps its relative accuracy, which 1 − P(none) would lose.
"""

from collections.abc import Sequence

import numpy as np

from precompute.exact.arithmetic.windows import Window, side_by_side
from precompute.kernels.compiler import inlined, kernel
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


def weigh(windows: Sequence[Window], rejects: Sequence[Mask], totals: range, *, every: bool = False) -> Floats:
    """Return the probability of each total together with a rejection by some arm, or by `every` arm.

    The control's window is the first. `rejects[arm]` says, by control and arm count, whether that pair rejects.
    """
    control, *arms = windows
    weights, ends = side_by_side(arms)
    flagged = np.concatenate(rejects, axis=1)
    if every:  # all arms reject where none fails to
        flagged = ~flagged
    first = totals[0] - sum(window.first for window in windows)
    control_counts = len(control.weights)
    masses = np.zeros((2, len(totals)))
    with counted(in_parts(control_counts, terms(windows, totals) / control_counts), "parts of the region") as parts:
        for part in parts:
            _add_masses(control.weights[part], weights, ends, flagged[part], first - part.start, masses)
    return np.asarray(masses[_NONE if every else _SOME])


@inlined
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for power in range(len(source)):
        target[power] += factor * source[power]


@kernel
def _add_masses(control: Floats, arms: Floats, ends: Integers, flagged: Mask, first: int, masses: Floats) -> None:
    """Add these counts of the control to both rows of `masses`, whose columns are the totals from `first` on."""
    old = np.empty((2, len(arms) + 1))
    new = np.empty((2, len(arms) + 1))
    arm_count = len(ends) - 1
    for x0 in range(len(control)):
        # The arms must add up to a power from `low` on, and under `high`.
        low = first - x0
        high = low + masses.shape[1]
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
                    row = _SOME if flagged[x0, column] else _NONE
                    _add_multiple(new[row, begin + x :], arms[column], old[_NONE, begin:end])
                    _add_multiple(new[_SOME, begin + x :], arms[column], old[_SOME, begin:end])
            old, new = new, old
            length = max(stop, 0)
        for power in range(max(low, 0), length):
            masses[_NONE, power - low] += old[_NONE, power]
            masses[_SOME, power - low] += old[_SOME, power]
