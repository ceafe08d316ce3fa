"""A rejection region, and its probability g(π) when all groups share the success rate π."""

from typing import NamedTuple

from precompute.exact.binomial import SCALE, Batch, Tables, prepare
from precompute.exact.compiler import inlined, kernel
from precompute.exact.lanes import Floats, Integers, Lanes, load, splat, store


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


@inlined
def rounding_error(n0: int, largest_arm: int, k: int) -> float:
    return (12 * (n0 + largest_arm) + 16 * k + 100) * 2.0**-53 + 1e-12


@kernel
def probability(region: Region, tables: Tables, batch: Batch) -> Lanes:
    """g times SCALE. Given x0 the arms are independent (Koch and Hothorn, Lemma 2.1)."""
    slot = prepare(tables, batch)
    groups, rows, windows, edges, any_arm = (
        tables.groups,
        tables.rows,
        tables.windows,
        region.edges,
        tables.scratch,
    )
    n0, window = groups[0], 2 * slot * len(groups)
    control = slot * tables.first_rows[len(groups)]
    first, last = windows[window], windows[window + 1]
    for group in range(1, len(groups)):
        n, head, stairs = groups[group], control + tables.first_rows[group], (group - 1) * (n0 + 1)
        least, beyond = windows[window + 2 * group], windows[window + 2 * group + 1] + 1
        factor, copies = load(rows, head), region.copies[group - 1]
        top_bit = 1
        while 2 * top_bit <= copies:
            top_bit *= 2
        for x0 in range(first, last + 1):
            tail = load(rows, head + 1 + min(max(edges[stairs + x0], least), beyond))
            if tables.two_sided:
                tail = tail + load(rows, head + n + 3 + min(max(n + 1 - edges[stairs + n0 - x0], least), beyond))
            rejects = _any_of(tail * factor, copies, top_bit)
            store(any_arm, x0, rejects if group == 1 else _either(load(any_arm, x0), rejects))
    total = splat(0.0)
    for x0 in range(first, last + 1):
        given_x0 = load(any_arm, x0) if len(groups) > 1 else splat(region.profile[x0])
        total = total + load(rows, control + 1 + x0) * given_x0
    return total * load(rows, control)


@inlined
def _either(one: Lanes, other: Lanes) -> Lanes:
    """P(A or B) for independent events. Unlike 1 − (1 − a)(1 − b), it keeps relative accuracy."""
    return one + other * (splat(1.0) - one * splat(1.0 / SCALE))


@inlined
def _any_of(one: Lanes, copies: int, top_bit: int) -> Lanes:
    result = one
    bit = top_bit >> 1
    while bit:
        result = _either(result, result)
        if copies & bit:
            result = _either(result, one)
        bit >>= 1
    return result
