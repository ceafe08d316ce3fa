"""The region of an order's first steps, and the proven enclosure of its supremum."""

import math

import numpy as np

from precompute.exact.arithmetic.lane_weights import new_tables
from precompute.exact.csm.corners import Int32s
from precompute.exact.supremum.convexity import RESULT_WIDTH, Goal, enclose
from precompute.exact.supremum.probability import Region, rounding_error
from precompute.kernels.compiler import hot_kernel, kernel
from precompute.kernels.lanes import Bytes, Floats, Integers


@hot_kernel
def fill_edges(groups: Integers, steps: Int32s, step: int, edges: Integers) -> None:
    """Set `edges` to the staircases of the cells up to this step. An edge never falls as the control's count rises."""
    for arm in range(len(groups) - 1):
        x = 0
        for row in range(arm * (groups[0] + 1), (arm + 1) * (groups[0] + 1)):
            while x <= groups[arm + 1] and steps[row, x] > step:
                x += 1
            edges[row] = x


@kernel
def supremum_at(
    steps: Int32s, groups: Integers, copies: Integers, two_sided: bool, step: int, memory: Floats, abandoned: Bytes
) -> tuple[float, float, float]:
    """Return the fields of the `Enclosure` of the region up to this step; if `two_sided`, with its mirror image."""
    subjects = groups[0]
    k = 0
    for arm in range(len(copies)):
        subjects += copies[arm] * groups[arm + 1]
        k += copies[arm]
    error = rounding_error(groups[0], groups[len(copies)], k)
    region = Region(np.empty(len(steps), np.int64), copies, np.empty(0), subjects, error)
    fill_edges(groups, steps, step, region.edges)
    tables = new_tables(groups, two_sided, memory[:0], abandoned)  # no batch comes twice: one slot serves
    stop = 0.5 if two_sided else 1.0  # a two-sided g is symmetric
    peak = enclose(region, tables, 0.0, stop, Goal(RESULT_WIDTH, 0.0, math.inf))
    return peak.lower, peak.upper, peak.pi
