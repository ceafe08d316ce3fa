"""The probability, by total, that any arm rejects, or that all do, for groups with any distributions."""

from collections.abc import Sequence

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model.progress import counted
from precompute.model.workload import in_parts


def terms(windows: Sequence[Window], totals: range) -> int:
    """A bound on the multiplications of `weigh`."""
    control, *arms = (len(window.weights) for window in windows)
    last, length, count = max(totals[-1] - sum(window.first for window in windows), 0), 1, 0
    for width in arms[:-1]:
        count, length = count + length * width, min(length + width - 1, last + 1)
    return control * (count + arms[-1] * min(length, len(totals)) + len(totals))


def weigh(windows: Sequence[Window], rejects: Sequence[Mask], totals: range, *, every: bool = False) -> Floats:
    """`rejects[arm]` says, by control and arm count, whether that pair rejects. The control's window is the first."""
    control, *arms = windows
    weights, flagged = np.concatenate([arm.weights for arm in arms]), np.concatenate(rejects, axis=1) ^ every
    ends, masses = np.cumsum([0, *(len(arm.weights) for arm in arms)]), np.zeros((2, len(totals)))
    first, count = totals[0] - sum(window.first for window in windows), len(control.weights)
    with counted(in_parts(count, terms(windows, totals) / count), "parts of the region") as parts:
        for part in parts:
            _add_masses(control.weights[part], weights, ends, flagged[part], first - part.start, masses)
    return np.asarray(masses[0 if every else 1])


@inlined
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for power in range(len(source)):
        target[power] += factor * source[power]


@kernel
def _add_masses(control: Floats, arms: Floats, ends: Integers, flagged: Mask, first: int, masses: Floats) -> None:
    """masses[0] gains the outcomes with no arm flagged, masses[1] those with some, at the totals from `first` on.

    Given the control's count these are polynomials in the arms' total, built an arm at a time from positive terms.
    """
    room = len(arms) + 1
    old, new = np.empty((2, room)), np.empty((2, room))
    for x0 in range(len(control)):
        low, high = first - x0, first + masses.shape[1] - x0
        old[0, 0], old[1, 0], length = control[x0], 0.0, 1
        for arm in range(len(ends) - 1):
            width, later = ends[arm + 1] - ends[arm], len(arms) - ends[arm + 1] - (len(ends) - 2 - arm)
            start, stop = max(low - later, 0), min(length + width - 1, high)
            for power in range(max(stop, 0)):
                new[0, power] = new[1, power] = 0.0
            for x in range(min(width, stop)):
                weight, begin, end = arms[ends[arm] + x], max(start - x, 0), min(length, stop - x)
                if begin < end:
                    _add_multiple(new[int(flagged[x0, ends[arm] + x]), begin + x :], weight, old[0, begin:end])
                    _add_multiple(new[1, begin + x :], weight, old[1, begin:end])
            old, new, length = new, old, max(stop, 0)
        for power in range(max(low, 0), length):
            masses[0, power - low] += old[0, power]
            masses[1, power - low] += old[1, power]
