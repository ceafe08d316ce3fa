"""From the tests of each set of arms to the arms that a procedure rejects, and how often.

A set of arms is a whole number, in which bit i stands for arm i. So an array by set has 2^k entries, the empty set
first and the set of all arms last.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.windows import Window, side_by_side
from precompute.kernels.compiler import hot_inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.progress import counted

Arms = tuple[int, ...]
# Tables this improbable are passed over, with all that extend them.
_NEGLIGIBLE = 1e-22


class Rejections(NamedTuple):
    """The probabilities that any arm is rejected, that each is, and that all are."""

    any: float
    each: tuple[float, ...]
    all: float


def in_order(some: float, each: Sequence[float], every: float) -> Rejections:
    """Return the probabilities with 0 ≤ all ≤ each ≤ any ≤ 1, which rounding may have upset."""
    some = min(max(some, 0.0), 1.0)
    each = tuple(min(max(float(value), 0.0), some) for value in each)
    every = min(max(every, 0.0), *each)
    return Rejections(some, each, every)


def members(subset: int) -> Arms:
    """Return the arms of a set."""
    return tuple(arm for arm in range(subset.bit_length()) if subset & (1 << arm))


def _from_rejected_sets(probabilities: Floats) -> Rejections:
    """Sum up the probabilities that each set is exactly the one rejected."""
    subsets = np.arange(len(probabilities))
    arm_count = int(subsets[-1]).bit_length()
    each = []
    for arm in range(arm_count):
        has_arm = (subsets & (1 << arm)) != 0
        each.append(probabilities[has_arm].sum())
    return in_order(float(probabilities[1:].sum()), each, float(probabilities[-1]))


def independent(control: Floats, chances: Sequence[Floats]) -> Rejections:
    """Return the rejections of one step, in which each arm rejects with its own chance given the control's count."""
    some = chances[0]
    for chance in chances[1:]:
        some = some + chance * (1 - some)
    every = np.prod(chances, axis=0)
    each = [float(control @ chance) for chance in chances]
    return in_order(float(control @ some), each, float(control @ every))


def stepping_down(control: Floats, k: int, chances: Callable[[Arms], Sequence[Floats]]) -> Rejections:
    """Return the rejections of the step-down test, for arms that are independent given the control's count.

    `chances(arms)` are those of these arms at their set's threshold, which rises with the set.

    Let H(S) be the probability that all arms outside S would be rejected if those of S never reached a threshold.
    The test stops at a set A if A's arms stay under A's threshold and all others are rejected. With the arms of S
    held back, it stops at some A ⊇ S. So

        H(S) = 1 − Σ over A ⊋ S of H(A) · Π over the arms of A outside S of P(under A's threshold),

    and we go from the set of all arms down, taking each set's terms from all its subsets.
    """
    all_arms = 2**k - 1
    others_rejected = np.ones((all_arms + 1, len(control)))  # H, by set and by the control's count
    by_rejected_set = np.empty(all_arms + 1)
    with counted(range(all_arms, 0, -1), "sets of arms") as subsets:
        for subset in subsets:
            # Row i of `terms` belongs to the subset `held_back[i]`. Each arm doubles both lists.
            terms = others_rejected[subset][None]
            held_back = np.array([subset])
            arms = members(subset)
            for arm, chance in zip(arms, chances(arms), strict=True):
                terms = np.vstack([terms, terms * (1 - chance)])
                held_back = np.append(held_back, held_back - (1 << arm))
            others_rejected[held_back[1:]] -= terms[1:]
            by_rejected_set[all_arms - subset] = control @ terms[-1]  # no arm is held back in the last row
    by_rejected_set[all_arms] = control @ others_rejected[0]
    return _from_rejected_sets(by_rejected_set)


def closed_test(windows: Sequence[Window], scores: Floats, least: Floats) -> Rejections:
    """Return the rejections of the closed test, by going through every likely table.

    `scores[direction, x0, column]` has the arms' windows side by side. A set is rejected where one of its scores
    reaches `least[set, direction, total]`. Counts and totals are measured from the windows' first counts.
    """
    control, *arms = windows
    weights, ends = side_by_side(arms)
    by_rejected_set = np.zeros(len(least))
    with counted(range(len(control.weights)), "counts of the control") as counts:
        for x0 in counts:
            own_scores = np.ascontiguousarray(scores[:, x0])
            least_by_arms_total = np.ascontiguousarray(least[:, :, x0:])
            by_rejected_set += _by_rejected_set(control.weights[x0], weights, ends, own_scores, least_by_arms_total)
    return _from_rejected_sets(by_rejected_set)


@kernel
def _by_rejected_set(control: float, weights: Floats, ends: Integers, scores: Floats, least: Floats) -> Floats:
    """Return the weight of the tables, with one count of the control, in which exactly each set is rejected.

    The walk is depth first, an arm a level. Once an arm has its count, the sets whose last arm it is are tested.
    An arm is accepted if some set that holds it is. There are at least two arms, and the last has a loop of its own.
    """
    k = len(ends) - 1
    directions = len(scores)
    all_arms = (1 << k) - 1
    found = np.zeros(all_arms + 1)
    largest = np.empty((all_arms + 1, directions))  # score, by set
    totals = np.zeros(all_arms + 1, np.int64)  # by set
    next_count = np.zeros(k, np.int64)  # by arm
    accepted = np.zeros(k + 1, np.int64)  # the set of the arms accepted before each level
    chances = np.empty(k + 1)  # of the counts chosen before each level
    accepted_by_count = np.empty(len(weights), np.int64)  # by the last arm's column
    for direction in range(directions):
        largest[0, direction] = -np.inf
    chances[0] = control
    arm = 0
    while arm >= 0:
        x = next_count[arm]
        column = ends[arm] + x
        if column == ends[arm + 1]:  # this arm has had all its counts
            next_count[arm] = 0
            arm -= 1
            continue
        next_count[arm] = x + 1
        chances[arm + 1] = chances[arm] * weights[column]
        accepted[arm + 1] = accepted[arm]
        if chances[arm + 1] < _NEGLIGIBLE:
            continue
        for earlier in range(1 << arm):
            subset = earlier + (1 << arm)
            totals[subset] = totals[earlier] + x
            rejected = False
            for direction in range(directions):
                largest[subset, direction] = max(largest[earlier, direction], scores[direction, column])
                rejected |= largest[subset, direction] >= least[subset, direction, totals[subset]]
            accepted[arm + 1] |= 0 if rejected else subset
        if arm + 2 < k:
            arm += 1
            continue
        first, stop = _likely_columns(weights, ends[k - 1], ends[k], chances[k - 1])
        for column in range(first, stop):
            accepted_by_count[np.uint64(column)] = accepted[k - 1]
        for earlier in range(1 << (k - 1)):
            subset = earlier + (1 << (k - 1))
            shift = totals[earlier] - ends[k - 1]
            _test_with_last_arm(subset, largest[earlier], scores, least, shift, first, stop, accepted_by_count)
        _add_by_set(accepted_by_count, chances[k - 1], weights, first, stop, found)
    return found


# In these loops over the last arm's columns, an unsigned index lets the compiler take several at once.


@hot_inlined
def _likely_columns(weights: Floats, first: int, stop: int, chance: float) -> tuple[int, int]:
    while first < stop and chance * weights[first] < _NEGLIGIBLE:
        first += 1
    while first < stop and chance * weights[stop - 1] < _NEGLIGIBLE:
        stop -= 1
    return first, stop


@hot_inlined
def _test_with_last_arm(
    subset: int, largest: Floats, scores: Floats, least: Floats, shift: int, first: int, stop: int, accepted: Integers
) -> None:
    """Add the set to `accepted` wherever it is not rejected. A column plus `shift` is the set's total."""
    other = len(scores) - 1  # the second direction, or the only one again
    earlier = largest[0]
    other_earlier = largest[other]
    for each in range(first, stop):
        column = np.uint64(each)
        total = np.uint64(each + shift)
        rejected = max(earlier, scores[0, column]) >= least[subset, 0, total]
        rejected |= max(other_earlier, scores[other, column]) >= least[subset, other, total]
        accepted[column] |= 0 if rejected else subset


@hot_inlined
def _add_by_set(accepted: Integers, chance: float, weights: Floats, first: int, stop: int, found: Floats) -> None:
    """Add each column's weight to the set of the arms that it rejects. Neighbours mostly reject the same."""
    all_arms = len(found) - 1
    weight = 0.0
    for column in range(first, stop):
        own = accepted[np.uint64(column)]
        weight += weights[np.uint64(column)]
        if column + 1 == stop or accepted[np.uint64(column + 1)] != own:
            found[all_arms - own] += chance * weight
            weight = 0.0
