"""The rejections of the closed test where each set of arms has a region of its own, as with Barnard's order.

The region of a larger set need not lie inside that of a smaller one, so the usual step-down is no shortcut to this
closed test. But given the control's count the arms are independent, and an arm's counts fall into a few *classes*, by
the regions that hold them. So each choice of a class for every arm is weighed. Among equal arms only the *tally*
matters, which is the number of arms in each class.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.exact.windowed import rejections
from precompute.exact.windowed.rejections import Rejections, members
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_CSM_TALLIES, MAX_POWER_WORK
from precompute.model.progress import counted, interruptible
from precompute.model.workload import Excess, first_excess

_LONG_WALK = 100_000_000  # terms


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


def _check(work: Excess) -> None:
    if first_excess(work):
        raise LimitError(f"the power of the closed test with statistic csm has {work} here; plan for single-step")


# Equal arms


def _of_equal_arms(regions: Mask, arms: Sequence[Window]) -> list[Rejections]:
    """Return the rejections given each count of the control."""
    k = len(arms)
    by_control = [_classes(own, arms) for own in regions]
    most_classes = max(classes.inside.shape[1] for classes in by_control)
    _check(Excess(math.comb(k + most_classes - 1, k), MAX_CSM_TALLIES, "tallies of the arms"))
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
    choices = sum(math.prod(classes.weights.size for classes in of_arms) for of_arms in by_control)
    terms = choices * len(design_of_set) * len(set(design_of_set))
    _check(Excess(terms, MAX_POWER_WORK, "terms"))
    with counted(by_control, "counts of the control") as each:
        return [interruptible(partial(_by_walk, of_arms, design_of_set), long=terms > _LONG_WALK) for of_arms in each]


def _by_walk(arms: Sequence[_Classes], design_of_set: Sequence[int]) -> Rejections:
    """Weigh one count of the control by the walk over all tables, with classes in place of counts.

    The walk knows a score for each direction, and here a design stands for a direction. The score is 1 inside the
    design's region, and a set's threshold can be reached only in its own design.
    """
    windows = [Window(0, np.ones(1)), *(Window(0, classes.weights[0]) for classes in arms)]
    scores = np.concatenate([classes.inside for classes in arms], axis=1).astype(np.float64)
    designs, totals = scores.shape
    least = np.full((len(design_of_set) + 1, designs, totals), np.inf)
    least[np.arange(1, len(least)), design_of_set] = 1.0
    return rejections.closed_test(windows, scores[:, None, :], least)
