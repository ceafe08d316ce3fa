"""The rejections of the closed test where each set of arms has a region of its own, as with Barnard's order.

The region of a larger set need not lie inside that of a smaller one, so the usual step-down is no shortcut to this
closed test. Given the control's count the arms are still independent, and each count is weighed in one of two ways:

- If the arms are equal, and of any two of the k regions one holds the other, the closed test is a step-down test.
  Its region for m arms is the part that the regions of 1 to m arms have in common.
- Otherwise an arm's counts fall into a few classes, by the regions that hold them, and each choice of classes is tried.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.exact.windowed import rejections
from precompute.exact.windowed.rejections import Arms, Rejections, members
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_POWER_WORK
from precompute.model.progress import counted, interruptible
from precompute.model.workload import Excess

_LONG_WALK = 100_000_000  # terms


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
    regions = {n: np.zeros((len(designs), len(control.weights), n + 1), bool) for n in sizes}
    with counted(designs, "sets of arms") as each:
        for index, design in enumerate(each):
            for n, own in edges(design).items():
                regions[n][index] = region_of(own, n, alternative)[control.counts]

    parts = []
    is_stepwise = np.zeros(len(control.weights), bool)
    if len(regions) == 1:
        is_stepwise = _are_nested(regions[sizes[0]])
        parts.append(_stepping_down(control.weights * is_stepwise, arms, regions[sizes[0]]))
    classes = {
        place: [_classes(regions[n][:, place], arm) for n, arm in zip(sizes, arms, strict=True)]
        for place in np.flatnonzero(~is_stepwise)
    }
    choices = sum(math.prod(len(weights) for _, weights in of_arms) for of_arms in classes.values())
    terms = choices * len(by_set) * len(designs)
    if excess := workload.first_excess(Excess(terms, MAX_POWER_WORK, "terms")):
        raise LimitError(f"the power of the closed test with statistic csm has {excess} here; plan for single-step")
    design_of_set = [designs.index(design) for design in by_set]
    with counted(classes, "counts of the control") as places:
        for place in places:
            walk = partial(_by_classes, control.weights[place], classes[place], design_of_set)
            parts.append(interruptible(walk, long=terms > _LONG_WALK))
    some, each_arm, every = zip(*parts, strict=True)
    return rejections.in_order(math.fsum(some), np.sum(each_arm, axis=0), math.fsum(every))


def _are_nested(regions: Mask) -> Mask:
    """Return for each count of the control whether, of any two regions, one holds the other."""
    smallest_first = np.argsort(regions.sum(axis=2), axis=0)
    ordered = np.take_along_axis(regions, smallest_first[:, :, None], axis=0)
    return np.asarray((ordered[:-1] <= ordered[1:]).all(axis=(0, 2)))


def _stepping_down(control: Floats, arms: Sequence[Window], regions: Mask) -> Rejections:
    in_common = np.logical_and.accumulate(regions, axis=0)
    by_arm = [np.minimum(in_common[:, :, arm.counts] @ arm.weights, 1.0) for arm in arms]

    def chances(chosen: Arms) -> list[Floats]:
        return [by_arm[arm][len(chosen) - 1] for arm in chosen]

    return rejections.stepping_down(control, len(arms), chances)


def _classes(regions: Mask, arm: Window) -> tuple[Mask, Floats]:
    """Return which regions hold each class of the arm's likely counts, and the classes' probabilities."""
    patterns, class_of_count = np.unique(regions[:, arm.counts], axis=1, return_inverse=True)
    return patterns, np.bincount(class_of_count.ravel(), arm.weights).astype(np.float64)


def _by_classes(control: float, classes: Sequence[tuple[Mask, Floats]], design_of_set: Sequence[int]) -> Rejections:
    """Weigh one count of the control by the walk over all tables, with classes in place of counts.

    The walk knows a score for each direction, and here a design stands for a direction. The score is 1 inside the
    design's region, and a set's threshold can be reached only in its own design.
    """
    windows = [Window(0, np.array([control])), *(Window(0, weights) for _, weights in classes)]
    scores = np.concatenate([patterns for patterns, _ in classes], axis=1).astype(np.float64)
    designs, totals = scores.shape
    least = np.full((len(design_of_set) + 1, designs, totals), np.inf)
    least[np.arange(1, len(least)), design_of_set] = 1.0
    return rejections.closed_test(windows, scores[:, None, :], least)
