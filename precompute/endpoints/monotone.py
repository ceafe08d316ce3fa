"""Growing and shrinking a region a point at a time, so that it stays monotone."""

import heapq
import math
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from precompute.endpoints.distribution import Box, Distribution, Mask, Point


def _peel(weights: Box, remaining: Mask, attainable: Mask) -> Iterator[int]:
    """Flat indices of the remaining points, lightest first among those with no smaller one left.

    Ties go to the lowest index. Unattainable points pass the order on, and leave as soon as they can.
    """
    shape = weights.shape
    present = remaining | ~attainable
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    blockers = np.zeros(shape, np.int64)  # how many of a point's neighbours from below are still there
    for axis in range(len(shape)):
        np.moveaxis(blockers, axis, 0)[1:] += np.moveaxis(present, axis, 0)[:-1]

    # Lists are quicker than arrays at one item a time.
    waiting_for = blockers.ravel().tolist()
    weight = weights.ravel().tolist()
    is_attainable = attainable.ravel().tolist()
    is_present = present.ravel().tolist()
    unblocked = np.flatnonzero(present & (blockers == 0)).tolist()
    heap = [(is_attainable[index], weight[index], index) for index in unblocked]
    heapq.heapify(heap)
    while heap:
        _, _, index = heapq.heappop(heap)
        if is_attainable[index]:
            yield index
        for stride, length in zip(strides, shape, strict=True):
            is_at_edge = index // stride % length == length - 1
            above = index + stride
            if is_at_edge or not is_present[above]:
                continue
            waiting_for[above] -= 1
            if not waiting_for[above]:
                heapq.heappush(heap, (is_attainable[above], weight[above], above))


def additions(distribution: Distribution, region: Mask) -> Iterator[int]:
    """The least probable point that may be added, again and again; of equals, the lexicographically largest."""
    flipped = (np.flip(box) for box in (distribution.counts, ~region, distribution.attainable))
    return (region.size - 1 - index for index in _peel(*flipped))


def grown(distribution: Distribution, region: Mask, allowed: Mask, budget: int) -> Mask:
    """The greedy algorithm: add points while the level allows. `allowed` is itself a monotone region."""
    counts = distribution.counts.ravel()
    result = region.copy()
    spare = budget - distribution.mass(region)
    for index in additions(distribution, region | ~allowed):
        spare -= counts[index]
        if spare < 0:
            break
        result.flat[index] = True
    return result


def pvalue_mass(distribution: Distribution, region: Mask, observed: Point) -> int:
    """The paper's rule: shrink the region from its most probable edge point, or grow it, up to the observed one."""
    counts = distribution.counts.ravel()
    target = np.ravel_multi_index(observed, region.shape)

    def mass_before_target(indices: Iterator[int]) -> int:
        return sum(int(counts[index]) for index in takewhile(lambda index: index != target, indices))

    mass = distribution.mass(region)
    if region[observed]:
        return mass - mass_before_target(_peel(-distribution.counts, region, distribution.attainable))
    return mass + mass_before_target(additions(distribution, region)) + int(counts[target])
