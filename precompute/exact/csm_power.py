"""The rejections of the closed test where each set of arms has a region of its own, as with Barnard's order.

The region of a larger set need not lie inside that of a smaller one, so the usual step-down is no shortcut to this
closed test. But given the control's count the arms are independent, and an arm's counts fall into a few *classes*, by
the regions that hold them. So each choice of a class for every arm is weighed. Among equal arms only the *tally*
matters, which is the number of arms in each class.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.exact.windowed import rejections
from precompute.exact.windowed.rejections import Rejections, members
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_CSM_CHOICES
from precompute.model.progress import counted
from precompute.model.workload import Excess, first_excess


class _Classes(NamedTuple):
    """The classes of some arms of one size, at one count of the control."""

    inside: Mask  # by design and class: whether the design's region holds the class
    weights: Floats  # by arm and class


def region_of(edges: Integers, n: int, alternative: str) -> Mask:
    """Return where an arm of n rejects, by control and arm count. For `less`, the edges count failures."""
    upward: Mask = np.arange(n + 1) >= edges[:, None]
    if alternative == "greater":
        return upward
    if alternative == "less":
        return upward[::-1, ::-1]
    return upward | upward[::-1, ::-1]


def closed_test(
    trials: Sequence[int], windows: Sequence[Window], alternative: str, edges: Callable[[Design], dict[int, Integers]]
) -> Rejections:
    """Return how often the closed test rejects any arm, each arm and all arms. The control comes first."""
    n0, *sizes = trials
    control, *arms = windows
    by_set = [Design.from_sizes(n0, [sizes[arm] for arm in members(subset)]) for subset in range(1, 2 ** len(sizes))]
    designs = list(dict.fromkeys(by_set))  # for equal arms, from one arm to all
    regions = {n: np.zeros((len(control.weights), len(designs), n + 1), bool) for n in sizes}
    with counted(designs, "sets of arms") as each:
        for index, design in enumerate(each):
            for n, own in edges(design).items():
                regions[n][:, index] = region_of(own, n, alternative)[control.counts]
    if len(regions) == 1:
        given_control = _of_equal_arms(regions[sizes[0]], arms)
    else:
        given_control = _of_unequal_arms([regions[n] for n in sizes], arms, list(map(designs.index, by_set)))
    some, each_arm, every = (control.weights @ np.array(chances) for chances in zip(*given_control, strict=True))
    return rejections.in_order(float(some), each_arm, float(every))


def _classes(regions: Mask, arms: Sequence[Window]) -> _Classes:
    """Return the classes of these arms' likely counts. `regions` is by design and count."""
    first = min(arm.first for arm in arms)
    likely = regions[:, first : max(arm.last for arm in arms) + 1]
    starts_a_run = np.append(True, (likely[:, 1:] != likely[:, :-1]).any(axis=0))  # few runs are quick to sort
    inside, class_of_run = np.unique(likely[:, starts_a_run], axis=1, return_inverse=True)
    class_of_count = class_of_run.ravel()[np.cumsum(starts_a_run) - 1]
    weights = [np.bincount(class_of_count[arm.counts - first], arm.weights, inside.shape[1]) for arm in arms]
    return _Classes(inside, np.array(weights))


def _check(choices: int) -> None:
    if work := first_excess(Excess(choices, MAX_CSM_CHOICES, "cases at one count of the control")):
        raise LimitError(f"the power of the closed test with statistic csm has {work} here; plan for single-step")


# Equal arms


def _of_equal_arms(regions: Mask, arms: Sequence[Window]) -> list[Rejections]:
    """Return the rejections given each count of the control."""
    k = len(arms)
    by_control = [_classes(own, arms) for own in regions]
    most_classes = max(classes.inside.shape[1] for classes in by_control)
    _check(math.comb(k + most_classes - 1, k))
    with counted(by_control, "counts of the control") as each:
        return [_by_tallies(classes) for classes in each]


@lru_cache(maxsize=8)
def _tallies(class_count: int, k: int) -> tuple[Floats, list[Integers]]:
    """Return the tallies of k arms; and for each arm, the tally that each earlier one becomes by each class."""
    units = (k + 1) ** np.arange(class_count, dtype=np.int64)  # a tally is written as a number in base k + 1
    numbers = np.zeros(1, np.int64)
    following = []
    for _ in range(k):
        numbers, places = np.unique(np.add.outer(units, numbers), return_inverse=True)
        following.append(places.reshape(class_count, -1))
    return (numbers[:, None] // units % (k + 1)).astype(np.float64), following


def _by_tallies(classes: _Classes) -> Rejections:
    """Some set of m arms is accepted if at least m lie outside the region of m arms; and so is each of those arms."""
    k, class_count = classes.weights.shape
    tallies, following = _tallies(class_count, k)
    outside = 1.0 - classes.inside
    accepts_a_set = tallies @ outside.T >= np.arange(1, k + 1)  # by tally and size of the set
    is_rejected = accepts_a_set @ outside == 0  # by tally and class

    chances = [np.ones(1)]  # of each tally of the first arms
    for places, weights in zip(following, classes.weights, strict=True):
        chances.append(np.bincount(places.ravel(), np.outer(weights, chances[-1]).ravel()).astype(np.float64))
    some = chances[k] @ (is_rejected & (tallies > 0)).any(axis=1)
    every = chances[k] @ ~accepts_a_set.any(axis=1)

    each = [0.0] * k
    will_be_rejected = is_rejected.astype(np.float64)  # a class's chance, given the tally up to and with this arm
    for arm in reversed(range(k)):
        before_arm = np.zeros((len(chances[arm]), class_count))
        for own_class, weight in enumerate(classes.weights[arm]):
            after = weight * will_be_rejected[following[arm][own_class]]
            each[arm] += chances[arm] @ after[:, own_class]
            before_arm += after
        will_be_rejected = before_arm
    return Rejections(float(some), tuple(each), float(every))


# Unequal arms


def _of_unequal_arms(regions: Sequence[Mask], arms: Sequence[Window], design_of_set: Sequence[int]) -> list[Rejections]:
    """Return the rejections given each count of the control. Each arm has its own item of `regions`."""
    by_arm = [[_classes(at_count, [arm]) for at_count in own] for own, arm in zip(regions, arms, strict=True)]
    by_control = list(zip(*by_arm, strict=True))
    _check(max(math.prod(classes.weights.size for classes in of_arms) for of_arms in by_control))
    with counted(by_control, "counts of the control") as each:
        return [_by_choices(of_arms, design_of_set) for of_arms in each]


def _by_choices(arms: Sequence[_Classes], design_of_set: Sequence[int]) -> Rejections:
    """A set is accepted if all its arms lie outside its region, and an arm is if some set that holds it is."""
    subsets = np.arange(1, len(design_of_set) + 1)
    holds = [(subsets & (1 << arm)) != 0 for arm in range(len(arms))]  # by arm and set
    chances = np.ones(1)  # by choice of classes for the arms so far
    accepted = np.packbits(np.ones((1, len(subsets)), bool), axis=1)  # by choice, with a bit a set
    for classes, holds_arm in zip(arms, holds, strict=True):
        rejects = classes.inside[list(design_of_set)].T & holds_arm  # by class and set
        accepted = (accepted[:, None] & np.packbits(~rejects, axis=1)).reshape(-1, accepted.shape[1])
        chances = np.outer(chances, classes.weights).ravel()
    is_rejected = np.array([~(accepted & np.packbits(holds_arm)).any(axis=1) for holds_arm in holds])
    each = tuple(float(chances[own].sum()) for own in is_rejected)
    return Rejections(chances[is_rejected.any(axis=0)].sum(), each, chances[is_rejected.all(axis=0)].sum())
