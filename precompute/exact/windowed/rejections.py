"""From the tests of each set of arms to the arms that a procedure rejects, and how often."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.kernels.compiler import kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.progress import counted

Arms = tuple[int, ...]
# Tables this improbable are passed over, with all that extend them.
_NEGLIGIBLE = 1e-22


class Rejections(NamedTuple):
    any: float
    each: tuple[float, ...]
    all: float

    @classmethod
    def of(cls, some: float, each: Sequence[float], every: float) -> "Rejections":
        """In the order that rounding may have upset."""
        some = min(max(some, 0.0), 1.0)
        each = tuple(min(max(float(value), 0.0), some) for value in each)
        return cls(some, each, min(max(every, 0.0), *each))


def members(subset: int) -> Arms:
    return tuple(arm for arm in range(subset.bit_length()) if subset >> arm & 1)


def _from_sets(by_rejected_set: Floats) -> Rejections:
    sets = np.arange(len(by_rejected_set))
    each = [by_rejected_set[sets >> arm & 1 == 1].sum() for arm in range(int(sets[-1]).bit_length())]
    return Rejections.of(float(by_rejected_set[1:].sum()), each, float(by_rejected_set[-1]))


def independent(control: Floats, chances: Sequence[Floats]) -> Rejections:
    """One step, where each arm rejects with its own chance given the control's count."""
    either = reduce(lambda one, other: one + other * (1 - one), chances)
    some, every, *each = (float(control @ chance) for chance in (either, np.prod(chances, axis=0), *chances))
    return Rejections.of(some, each, every)


def stepping_down(control: Floats, k: int, chances: Callable[[Arms], Sequence[Floats]]) -> Rejections:
    """`chances(arms)` are those of these arms at their set's threshold, which rises with the set.

    The test stops at a set A if A's arms stay under its threshold and the others would all be rejected were A's
    arms silent: call the latter H(A). With the arms of S silent, it stops at some A ⊇ S, which gives H(S).
    """
    whole = 2**k - 1
    others_go, by_rejected_set = np.ones((whole + 1, len(control))), np.empty(whole + 1)
    with counted(range(whole, 0, -1), "sets of arms") as subsets:
        for subset in subsets:
            arms, stops, smaller = members(subset), others_go[subset][None], np.array([subset])
            for arm, chance in zip(arms, chances(arms), strict=True):
                stops, smaller = np.vstack([stops, stops * (1 - chance)]), np.append(smaller, smaller - (1 << arm))
            others_go[smaller[1:]] -= stops[1:]
            by_rejected_set[whole - subset] = control @ stops[-1]
    by_rejected_set[whole] = control @ others_go[0]
    return _from_sets(by_rejected_set)


def closed_test(windows: Sequence[Window], scores: Floats, least: Floats) -> Rejections:
    """Over every likely table. `scores[direction, x0, column]` has the arms' windows side by side.

    A set is rejected where a score reaches least[set, direction, its total beyond the windows' first counts].
    """
    control, *arms = windows
    weights, ends = np.concatenate([arm.weights for arm in arms]), np.cumsum([0, *(len(arm.weights) for arm in arms)])
    found = np.zeros(len(least))
    with counted(range(len(control.weights)), "counts of the control") as counts:
        for x0 in counts:
            own = np.ascontiguousarray(scores[:, x0]), np.ascontiguousarray(least[:, :, x0:])
            found += _by_rejected_set(control.weights[x0], weights, ends, *own)
    return _from_sets(found)


@kernel
def _by_rejected_set(control: float, weights: Floats, ends: Integers, scores: Floats, least: Floats) -> Floats:
    """Depth first, an arm a level. The sets whose last arm is the present one are tested on the way down."""
    k, directions = len(ends) - 1, len(scores)
    found, largest, totals = np.zeros(1 << k), np.empty((1 << k, directions)), np.zeros(1 << k, np.int64)
    counts, accepted, chances = np.zeros(k, np.int64), np.zeros(k + 1, np.int64), np.empty(k + 1)
    for direction in range(directions):
        largest[0, direction] = -np.inf
    arm, chances[0] = 0, control
    while arm >= 0:
        x, column = counts[arm], ends[arm] + counts[arm]
        if column == ends[arm + 1]:
            counts[arm], arm = 0, arm - 1
            continue
        counts[arm], chances[arm + 1], accepted[arm + 1] = x + 1, chances[arm] * weights[column], accepted[arm]
        if chances[arm + 1] < _NEGLIGIBLE:
            continue
        for earlier in range(1 << arm):
            subset, rejected = earlier + (1 << arm), False
            totals[subset] = totals[earlier] + x
            for direction in range(directions):
                largest[subset, direction] = max(largest[earlier, direction], scores[direction, column])
                rejected |= largest[subset, direction] >= least[subset, direction, totals[subset]]
            accepted[arm + 1] |= 0 if rejected else subset
        if arm + 1 < k:
            arm += 1
        else:
            found[(1 << k) - 1 - accepted[k]] += chances[k]
    return found
