"""Growing and shrinking a region a point at a time, so that it stays monotone."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from precompute.endpoints.distribution import Box, Distribution, Mask, Point


def _peel(weights: Box, remaining: Mask, attainable: Mask) -> Iterator[int]:
    """Flat indices of the remaining points, lightest first among those with no smaller one left.

    Ties go to the lowest index. Unattainable points pass the order on, and leave as soon as they can.
    """
    shape, present = weights.shape, remaining | ~attainable
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    blockers = np.zeros(shape, np.int64)
    for axis in range(len(shape)):
        np.moveaxis(blockers, axis, 0)[1:] += np.moveaxis(present, axis, 0)[:-1]
    boxes: tuple[Box, ...] = blockers, weights, attainable, present
    waiting, weight, real, left = (box.ravel().tolist() for box in boxes)
    heap = [(real[index], weight[index], index) for index in np.flatnonzero(present & (blockers == 0)).tolist()]
    heapq.heapify(heap)
    while heap:
        is_real, _, index = heapq.heappop(heap)
        if is_real:
            yield index
        for stride, length in zip(strides, shape, strict=True):
            if index // stride % length + 1 < length and left[above := index + stride]:
                waiting[above] -= 1
                if not waiting[above]:
                    heapq.heappush(heap, (real[above], weight[above], above))


def additions(distribution: Distribution, region: Mask) -> Iterator[int]:
    """The least probable point that may be added, again and again; of equals, the lexicographically largest."""
    flipped = (np.flip(box) for box in (distribution.counts, ~region, distribution.attainable))
    return (region.size - 1 - index for index in _peel(*flipped))


def grown(distribution: Distribution, region: Mask, allowed: Mask, budget: int) -> Mask:
    """The greedy algorithm: add points while the level allows. `allowed` is itself a monotone region."""
    counts, result = distribution.counts.ravel(), region.copy()
    spare = budget - distribution.mass(region)
    for index in additions(distribution, region | ~allowed):
        spare -= counts[index]
        if spare < 0:
            break
        result.flat[index] = True
    return result


def pvalue_mass(distribution: Distribution, region: Mask, observed: Point) -> int:
    """The paper's rule: shrink the region from its most probable edge point, or grow it, up to the observed one."""
    counts, mass = distribution.counts.ravel(), distribution.mass(region)
    target = np.ravel_multi_index(observed, region.shape)
    if region[observed]:
        removed = _peel(-distribution.counts, region, distribution.attainable)
        return mass - sum(int(counts[index]) for index in iter(removed.__next__, target))
    added = iter(additions(distribution, region).__next__, target)
    return mass + sum(int(counts[index]) for index in added) + int(counts[target])
