"""Regions under a margin, for any arms: their supremum over the null boundary, and the levels beside their edge."""

import math

import numpy as np

from precompute.exact.arithmetic.lane_weights import NO, along, new_tables
from precompute.exact.staircase.margin_scores import Null, allowance, boundary, cut_at, margin_region, score, with_arm
from precompute.exact.supremum.convexity import Goal, enclose
from precompute.kernels.compiler import kernel
from precompute.kernels.lanes import Bytes, Floats, Integers
from precompute.model.rounding import SNAP

NullFields = tuple[int, int, int, float, float, bool]  # a plain tuple reaches a kernel sooner than a `Null`


@kernel
def pair_score(fields: NullFields, x0: int, x: int) -> float:
    return score(Null(*fields), x0, x)


@kernel
def margin_edges(fields: NullFields, groups: Integers, t: float, above: bool, edges: Integers) -> None:
    """The region from the level that t stands for on, with all its ties; or the region above them."""
    null = Null(*fields)
    rows = groups[0] + 1
    doubt = allowance(null, t) + SNAP * abs(t) if abs(t) < math.inf else 0.0
    for arm in range(len(groups) - 1):
        cut_at(with_arm(null, groups[arm + 1]), t + doubt if above else t - doubt, edges[arm * rows :])


@kernel
def margin_tail(
    fields: NullFields,
    groups: Integers,
    copies: Integers,
    t: float,
    goal: tuple[float, float, float],
    memory: Floats,
    abandoned: Bytes,
) -> tuple[float, float, float]:
    """(lower, upper, the control's rate at the peak); the rate is NaN if no outcome reaches t."""
    region = margin_region(groups, copies)
    null = Null(*fields)
    reached = False
    margin_edges(fields, groups, t, NO, region.edges)
    for arm in range(len(copies)):
        reached |= region.edges[arm * (groups[0] + 1)] <= groups[arm + 1]
    if not reached:
        return 0.0, 0.0, math.nan
    control, arms = boundary(null)
    peak = enclose(
        region, along(new_tables(groups, False, memory[:0], abandoned), control, arms), 0.0, 1.0, Goal(*goal)
    )
    first, last = (
        (control.first_complement, control.last_complement) if null.mirrored else (control.first, control.last)
    )
    return peak.lower, peak.upper, first + peak.pi * (last - first)


@kernel
def levels_beside(fields: NullFields, groups: Integers, t: float, above: bool) -> tuple[float, float]:
    """Of the largest score over the arms: the greatest value outside that region, and the least inside."""
    null = Null(*fields)
    rows = groups[0] + 1
    edges = np.empty((len(groups) - 1) * rows, np.int64)
    outside = -math.inf
    inside = math.inf
    margin_edges(fields, groups, t, above, edges)
    for x0 in range(rows):
        row_outside = -math.inf
        row_inside = math.inf
        forced = -math.inf
        for arm in range(len(groups) - 1):
            own = with_arm(null, groups[arm + 1])
            edge = edges[arm * rows + x0]
            if edge == 0:  # every count of this arm is inside
                forced = max(forced, score(own, x0, edge))
            else:
                row_outside = max(row_outside, score(own, x0, edge - 1))
                row_inside = min(row_inside, score(own, x0, edge)) if edge <= own.n else row_inside
        inside = min(inside, forced if forced > -math.inf else row_inside)
        outside = outside if forced > -math.inf else max(outside, row_outside)
    return outside, inside
