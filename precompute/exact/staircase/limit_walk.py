"""A lower confidence limit: walk in from the far end, proving every margin passed rejected.

The proofs are in docs/margin-proofs.md.
"""

import math
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.lane_weights import NO, Tables, along, new_tables
from precompute.exact.staircase.margin_scores import (
    RATIO_SCORE,
    RAW_DIFFERENCE,
    Null,
    allowance,
    boundary,
    cut_at,
    margin_region,
    score,
)
from precompute.exact.supremum.convexity import DECISION_WIDTH, Goal, Peak, enclose_any
from precompute.exact.supremum.probability import TwoTails
from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Bytes, Floats, Integers

# Steps are relative. A margin that is not rejected is sought from the first on; at the second, rounding decides.
_CLOSE = 4e-8
_UNDECIDED = 1e-14
# These affect the speed alone: when, how many and how far single tables are followed.
_NEAR_SCORES = 0.02
_FEW_TABLES = 8
_MOST_STEPS = 4_000
_SLIGHT_BULGE = 1e-4  # likewise: from where on a step is bounded by its ends


class _Bounds(NamedTuple):
    lower: float
    upper: float


class _Table(NamedTuple):
    kind: int
    n0: int
    n: int
    x0: int
    x: int


@inlined
def _null_at(table: _Table, place: float) -> Null:
    """The walk runs over (0, ∞): the ratio itself, or (1 + difference) / (1 − difference)."""
    margin = place if table.kind == RATIO_SCORE else (place - 1.0) / (place + 1.0)
    rest = abs(1.0 - margin) if table.kind == RATIO_SCORE else 1.0 - abs(margin)
    return Null(table.kind, table.n0, table.n, margin, rest, NO)


@inlined
def _least_tied(table: _Table, null: Null) -> float:
    t = score(null, table.x0, table.x)
    return t - allowance(null, t)


@kernel
def lower_limit(
    kind: int, n0: int, n: int, x0: int, x: int, two_sided: bool, level: float, memory: Floats, abandoned: Bytes
) -> float:
    """Every margin up to the result is proven rejected. The table must not be the least of its design."""
    table = _Table(kind, n0, n, x0, x)
    spare = np.empty(n0 + 1, np.int64)
    tails = _new_tails(n0, n, two_sided, memory, abandoned)
    tables = _one_arm(n0, n, memory, abandoned)
    # Up to here, any outcome but the least is rarer than the level.
    rare = 0.99 * min(level, 0.1) / (n if kind == RATIO_SCORE else n0 + n)
    proven = rare if kind == RATIO_SCORE else rare / (2.0 - rare)
    step = 8.0
    streak = 0
    while step > _UNDECIDED or streak:
        place = proven * (1.0 + step)
        if _bound(table, tails, tables, spare, proven, place, level).upper <= level:
            proven = place
            streak = streak + 1
            step = min(2.0 * step, 8.0) if streak > 1 else 0.7 * step
        elif step < _CLOSE and _bound(table, tails, tables, spare, place, place, level).lower > level:
            break
        else:
            step = 0.4 * step
            streak = 0
    return _null_at(table, proven).margin


@inlined
def _one_arm(n0: int, n: int, memory: Floats, abandoned: Bytes) -> Tables:
    groups = np.empty(2, np.int64)
    groups[0] = n0
    groups[1] = n
    return new_tables(groups, False, memory[:0], abandoned)


@inlined
def _new_tails(n0: int, n: int, both: bool, memory: Floats, abandoned: Bytes) -> TwoTails:
    """The lower tail is the upper tail of the two groups in swapped roles."""
    groups = np.empty(2, np.int64)
    one = np.empty(1, np.int64)
    swapped = _one_arm(n, n0, memory, abandoned)
    groups[0] = n0
    groups[1] = n
    one[0] = 1
    upper = margin_region(groups, one)
    return TwoTails(upper, margin_region(swapped.groups, one), swapped, both, upper.subjects, upper.error)


@inlined
def _bound(
    table: _Table, tails: TwoTails, tables: Tables, spare: Integers, start: float, stop: float, level: float
) -> _Bounds:
    """Encloses a bound on the p-value at every margin between two places; at one place, the p-value itself.

    No score rises with the margin, so one region holds all of theirs. Its probability is greatest at the largest
    margin, and that of the lower tail at the least.
    """
    first = _null_at(table, start)
    last = _null_at(table, stop)
    t = _least_tied(table, last)
    cut_at(first, t - allowance(first, t), tails.upper.edges)
    if start < stop and table.kind != RAW_DIFFERENCE and _least_tied(table, first) - t < _NEAR_SCORES:
        cut_at(last, t, spare)
        _drop_those_that_stay_out(table, start, stop, tails.upper.edges, spare)
    if tails.both:
        cut_at(_swapped(last), t - allowance(last, t), tails.lower.edges)
    bulge = _bulge(first, last) if tails.both and start < stop else math.inf
    # The two tails' slopes nearly cancel, so over a short step the ends bound their sum much more closely.
    ends, growth = (2, 1.0 + bulge + bulge * bulge) if bulge < _SLIGHT_BULGE else (1, 1.0)
    lower = upper = 0.0
    for end in range(ends):
        peak = _summed(tails, tables, first if end else last, last if end + 1 < ends else first, level / growth)
        lower = peak.lower
        upper = max(upper, peak.upper * growth)
        if upper > level:
            break
    return _Bounds(lower, upper)


@inlined
def _bulge(first: Null, last: Null) -> float:
    """The convexity bound along the margin: between these two, log g exceeds its greater end by at most this."""
    equality = 1.0 if first.kind == RATIO_SCORE else 0.0
    if first.margin <= equality <= last.margin:
        return math.inf
    # The odds of |difference|, and of the ratio or its inverse.
    low = min(abs(first.margin), 1.0) / first.rest
    high = min(abs(last.margin), 1.0) / last.rest
    central = min(max(1.0, min(low, high)), max(low, high))
    length = (abs(high - low) + 1e-15 * high) / (1.0 + central)
    return 0.126 * (first.n0 + first.n) * central * length * length / (low * high) + 1e-15


@inlined
def _summed(tails: TwoTails, tables: Tables, of_upper: Null, of_lower: Null, level: float) -> Peak:
    """The supremum of both tails' probabilities, each at a margin of its own."""
    control, arm = boundary(of_lower)
    lower_tables = along(tails.lower_tables, arm, control)
    control, arm = boundary(of_upper)
    summed = TwoTails(tails.upper, tails.lower, lower_tables, tails.both, tails.subjects, tails.error)
    return enclose_any(summed, along(tables, control, arm), 0.0, 1.0, Goal(DECISION_WIDTH, level, level))


@inlined
def _swapped(null: Null) -> Null:
    """With the groups' roles swapped, every score changes its sign."""
    if null.kind == RATIO_SCORE:
        return Null(null.kind, null.n, null.n0, 1.0 / null.margin, null.rest / null.margin, null.mirrored)
    return Null(null.kind, null.n, null.n0, -null.margin, null.rest, null.mirrored)


@inlined
def _drop_those_that_stay_out(table: _Table, start: float, stop: float, edges: Integers, at_stop: Integers) -> None:
    """A table whose score nears the observed one slowly would force tiny steps; following it alone is far cheaper."""
    doubtful = 0
    for x0 in range(table.n0 + 1):
        doubtful += at_stop[x0] - edges[x0]
    for x0 in range(table.n0 if doubtful <= _FEW_TABLES else -1, -1, -1):
        most = min(at_stop[x0], edges[x0 + 1] if x0 < table.n0 else table.n + 1)  # it must stay a staircase
        while edges[x0] < most and _stays_out(table, x0, edges[x0], start, stop):
            edges[x0] += 1


@inlined
def _stays_out(table: _Table, x0: int, x: int, start: float, stop: float) -> bool:
    """The same walk for one table: its score at a step's start stays under the observed one at the step's end."""
    step = 0.5 * (stop - start)
    own = score(_null_at(table, start), x0, x)
    for _ in range(_MOST_STEPS):
        end = min(start + step, stop)
        null = _null_at(table, end)
        if own + 2.0 * allowance(null, own) >= _least_tied(table, null):
            step *= 0.4
            if step < _UNDECIDED * start:
                break
        elif end == stop:
            return True
        else:
            start = end
            step = 1.2 * step
            own = score(null, x0, x)
    return False
