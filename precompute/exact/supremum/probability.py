"""A rejection region, and its probability g(π) when all groups share the success rate π."""

from typing import Any, NamedTuple

from precompute.exact.arithmetic.lane_weights import SCALE, Batch, Tables, prepare
from precompute.kernels.compiler import by_type, hot_kernel, inlined
from precompute.kernels.lanes import Floats, Integers, Lanes, item, load, splat, store

_Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Region(NamedTuple):
    """Either a staircase over distinct arm sizes, or (with no arms) a profile over the total.

    Given the control count x0, an arm of the j-th size rejects from edges[j·(n0 + 1) + x0] upwards;
    two-sided, also in the mirror image. A profile holds P(region | total) times SCALE.
    """

    edges: Integers
    copies: Integers
    profile: Floats
    subjects: int
    error: float  # bound on the relative rounding error of g; derived in docs/method.md


class TwoTails(NamedTuple):
    """A staircase, and if `both`, a second whose probability on a boundary of its own is added."""

    upper: Region
    lower: Region
    lower_tables: Tables
    both: bool
    subjects: int
    error: float


def _of_one(region: Any, tables: Any, batch: Any) -> Any:
    return probability(region, tables, batch)


def _of_two(region: Any, tables: Any, batch: Any) -> Any:
    upper = probability(region.upper, tables, batch)
    return upper + probability(region.lower, region.lower_tables, batch) if region.both else upper


@by_type(lambda kind: _of_two if kind is TwoTails else _of_one)
def total_probability(region: Region | TwoTails, tables: Tables, batch: Batch) -> Lanes:
    raise NotImplementedError("only kernels call this")


@inlined
def rounding_error(n0: int, largest_arm: int, k: int) -> float:
    return (12 * (n0 + largest_arm) + 16 * k + 100) * 2.0**-53 + 1e-12


class _Arm(NamedTuple):
    """Where one arm size's edges and tails lie, and the counts that have weight."""

    n: int
    stairs: int
    last_stair: int
    tails: int
    least: int
    beyond: int


@hot_kernel
def probability(region: Region, tables: Tables, batch: Batch) -> Lanes:
    """g times SCALE. Given x0 the arms are independent (Koch and Hothorn, Lemma 2.1)."""
    slot = prepare(tables, batch)
    groups = tables.groups
    rows = tables.rows
    windows = tables.windows
    window = 2 * slot * len(groups)
    sizes = len(groups) - 1
    control = slot * tables.first_rows[len(groups)]
    first = windows[window]
    last = windows[window + 1]
    total = splat(0.0)
    if sizes == 0:
        for place in range(first - tables.first_count, last + 1 - tables.first_count):
            total = total + load(rows, control + 1 + place) * splat(item(region.profile, place))
    for group in range(1, sizes + 1):
        head = control + tables.first_rows[group]
        copies = region.copies[group - 1]
        least = windows[window + 2 * group]
        greatest = windows[window + 2 * group + 1]
        stairs = (group - 1) * (groups[0] + 1)
        arm = _Arm(groups[group], stairs, stairs + groups[0], head + 1, least, greatest + 1)
        factor = load(rows, head)
        if sizes == 1:
            total = _of_equal_arms(region, tables, arm, factor, control + 1, first, last)
            break
        for x0 in range(first, last + 1):
            tail = _tail(region, tables, arm, x0) * factor
            rejects = tail * _geometric_sum(splat(1.0) - tail * splat(1.0 / SCALE), copies)
            rejects = _either(load(tables.scratch, x0), rejects) if group > 1 else rejects
            store(tables.scratch, x0, rejects)
            if group == sizes:
                total = total + load(rows, control + 1 + x0) * rejects
    return total * load(rows, control)


@inlined
def _of_equal_arms(
    region: Region, tables: Tables, arm: _Arm, factor: Lanes, weights: int, first: int, last: int
) -> Lanes:
    """The usual case, four control counts at a time, so that their chains of products overlap.

    The order of the sums decides the last bits of stored rows: even and odd counts apart, and an unpaired last one.
    """
    rows = tables.rows
    copies = region.copies[0]
    unscaled = factor * splat(1.0 / SCALE)
    even = odd = splat(0.0)
    x0 = first
    while x0 + 3 <= last:
        tails = _two_tails(region, tables, arm, x0) + _two_tails(region, tables, arm, x0 + 2)
        rejects = _of_any_copy(tails, unscaled, copies)
        even = even + load(rows, weights + x0) * (rejects[0] * factor)
        odd = odd + load(rows, weights + x0 + 1) * (rejects[1] * factor)
        even = even + load(rows, weights + x0 + 2) * (rejects[2] * factor)
        odd = odd + load(rows, weights + x0 + 3) * (rejects[3] * factor)
        x0 += 4
    if x0 < last:
        pair = _two_tails(region, tables, arm, x0)
        rejects = _of_any_copy(pair + pair, unscaled, copies)
        even = even + load(rows, weights + x0) * (rejects[0] * factor)
        odd = odd + load(rows, weights + x0 + 1) * (rejects[1] * factor)
        x0 += 2
    if x0 == last:
        tail = _tail(region, tables, arm, last)
        passes = splat(1.0) - tail * unscaled
        even = even + load(rows, weights + last) * (tail * factor * _geometric_sum(passes, copies))
    return even + odd


@inlined
def _of_any_copy(tails: _Four, unscaled: Lanes, copies: int) -> _Four:
    """Turn the weights at which one arm rejects into those at which any of its copies does."""
    a, b, c, d = tails
    one = splat(1.0)
    for _ in range(copies - 1):
        a = tails[0] + (one - tails[0] * unscaled) * a
        b = tails[1] + (one - tails[1] * unscaled) * b
        c = tails[2] + (one - tails[2] * unscaled) * c
        d = tails[3] + (one - tails[3] * unscaled) * d
    return a, b, c, d


@inlined
def _two_tails(region: Region, tables: Tables, arm: _Arm, x0: int) -> tuple[Lanes, Lanes]:
    return _tail(region, tables, arm, x0), _tail(region, tables, arm, x0 + 1)


@inlined
def _tail(region: Region, tables: Tables, arm: _Arm, x0: int) -> Lanes:
    """The weight of the counts at which one arm rejects."""
    tail = load(tables.rows, arm.tails + min(max(item(region.edges, arm.stairs + x0), arm.least), arm.beyond))
    if tables.two_sided:
        # A one-sided order's staircase can overlap its mirror image. A count in both is weighed once.
        mirrored = min(arm.n + 1 - item(region.edges, arm.last_stair - x0), item(region.edges, arm.stairs + x0))
        tail = tail + load(tables.rows, arm.tails + arm.n + 2 + min(max(mirrored, arm.least), arm.beyond))
    return tail


@inlined
def _either(one: Lanes, other: Lanes) -> Lanes:
    """P(A or B) for independent events. Unlike 1 − (1 − a)(1 − b), it keeps relative accuracy."""
    return one + other * (splat(1.0) - one * splat(1.0 / SCALE))


@inlined
def _geometric_sum(ratio: Lanes, terms: int) -> Lanes:
    """With ratio 1 − q, q times this is 1 − (1 − q)^terms, free of cancellation."""
    result = splat(1.0)
    for _ in range(terms - 1):
        result = splat(1.0) + ratio * result
    return result
