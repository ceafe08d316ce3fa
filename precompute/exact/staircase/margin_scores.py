"""Farrington and Manning's score under a margin, its staircases, and the null boundary.

The proofs are in docs/margin-proofs.md.
"""

import math
from typing import NamedTuple

from precompute.exact.arithmetic.lane_weights import Path
from precompute.exact.staircase.edges import new_region
from precompute.exact.supremum.probability import Region
from precompute.kernels.compiler import hot_kernel, inlined
from precompute.kernels.lanes import Integers

DIFFERENCE_SCORE, RATIO_SCORE, RAW_DIFFERENCE = range(3)


class Null(NamedTuple):
    """One arm against the control. `mirrored` swaps successes and failures, which turns `less` into `greater`."""

    kind: int
    n0: int
    n: int
    margin: float
    rest: float  # 1 − |margin| for a difference, |1 − margin| for a ratio
    mirrored: bool


@inlined
def with_arm(null: Null, n: int) -> Null:
    return Null(null.kind, null.n0, n, null.margin, null.rest, null.mirrored)


@inlined
def boundary(null: Null) -> tuple[Path, Path]:
    """Of the control and of the arms. At a fixed position, a larger margin lowers the first and raises the second."""
    margin = null.margin
    rest = null.rest
    whole = Path(0.0, 1.0, 1.0, 0.0)
    if null.kind != RATIO_SCORE:
        higher = Path(abs(margin), 1.0, rest, 0.0)
        lower = Path(0.0, rest, 1.0, abs(margin))
        control, arms = (higher, lower) if margin < 0.0 else (lower, higher)
    elif margin <= 1.0:
        control = whole
        arms = Path(0.0, margin, 1.0, rest)
    else:
        control = Path(0.0, 1.0 / margin, 1.0, rest / margin)
        arms = whole
    return (_of_failures(control), _of_failures(arms)) if null.mirrored else (control, arms)


@inlined
def _of_failures(path: Path) -> Path:
    return Path(path.last_complement, path.first_complement, path.last, path.first)


@inlined
def margin_region(groups: Integers, copies: Integers) -> Region:
    """The odds along a boundary carry up to eight more roundings, each raised to a count."""
    edges, copies, profile, subjects, error = new_region(groups, copies)
    return Region(edges, copies, profile, subjects, 2.0 * error)


@inlined
def allowance(null: Null, t: float) -> float:
    """More than the rounding errors of two scores near t. Scores this close go in together."""
    if null.kind == RAW_DIFFERENCE:
        return 1e-14
    near_the_end = 2e-15 / null.rest if null.kind == DIFFERENCE_SCORE else 0.0
    return (1.0 + abs(t)) * (2e-13 + 1e-15 * (null.n0 + null.n) + near_the_end)


@inlined
def _shift(n: int, losing: int, spread: float) -> tuple[float, float]:
    """How far the restricted rate lies under losing / n, and the slope of that. `spread` is variance / gap."""
    product = losing * (n - losing) / (n * n)
    linear = n * spread + (n - 2 * losing) / n
    root = math.sqrt(linear * linear + 4.0 * product)
    shift = 2.0 * product / (linear + root) if linear > 0.0 else 0.5 * (root - linear)
    return shift, -n * shift / root if root > 0.0 else 0.0


@inlined
def _gap(null: Null, x0: int, x: int) -> tuple[float, int, int]:
    """The difference beyond the margin, and the two counts whose rates must fall to close it."""
    gap = (x * null.n0 - x0 * null.n) / (null.n0 * null.n) - null.margin
    return (gap, null.n0 - x0, x) if gap > 0.0 else (gap, x0, null.n - x)


@inlined
def _difference_score(null: Null, x0: int, x: int) -> float:
    """The two shifts add up to the gap. Their sum is convex in the spread, so Newton's steps rise to the root."""
    n0 = null.n0
    n = null.n
    gap, control, arm = _gap(null, x0, x)
    if abs(gap) < 1e-100:
        return gap
    spread = (x * (n - x) / float(n) ** 3 + x0 * (n0 - x0) / float(n0) ** 3) / abs(gap)
    for step in range(200):
        one, slope = _shift(n0, control, spread)
        other, other_slope = _shift(n, arm, spread)
        change = (abs(gap) - one - other) / (slope + other_slope) if slope + other_slope else 0.0
        if step and change <= 2e-16 * spread:
            break
        spread = max(spread + change, 0.0)
    return math.copysign(math.sqrt(abs(gap) / spread), gap)


@inlined
def _ratio_score(null: Null, x0: int, x: int) -> float:
    if null.margin > 1.0:
        return -_score_under_one(x, null.n, x0, null.n0, 1.0 / null.margin, null.rest / null.margin)
    return _score_under_one(x0, null.n0, x, null.n, null.margin, null.rest)


@inlined
def _score_under_one(x0: int, n0: int, x: int, n: int, ratio: float, rest: float) -> float:
    """The control's restricted rate and its complement are each a root of a quadratic, so that neither cancels."""
    gap = (x * n0 - x0 * n) / (n0 * n) + rest * (x0 / n0) if ratio > 0.5 else x / n - ratio * (x0 / n0)
    leading = 2.0 * ratio * (n0 + n)
    span = n + 2 * n0 - x0
    linear = (n - x) + (n0 - x0) - rest * span if ratio > 0.5 else ratio * span - (x + n0)
    root = math.sqrt(linear * linear + 2.0 * leading * rest * (n0 - x0))
    rate = 2.0 * (x + x0) / (ratio * (n + x0) + (x + n0) + root)
    if rate < 0.5:
        failing = 1.0 - rate
    else:
        failing = 2.0 * rest * (n0 - x0) / (root - linear) if linear < 0.0 else (linear + root) / leading
    return gap / math.sqrt(ratio * rate * ((rest + ratio * failing) / n + ratio * failing / n0)) if gap else 0.0


@hot_kernel
def score(null: Null, x0: int, x: int) -> float:
    sign, x0, x = (-1.0, null.n0 - x0, null.n - x) if null.mirrored else (1.0, x0, x)
    if null.kind == RAW_DIFFERENCE:
        return sign * (x * null.n0 - x0 * null.n) / (null.n0 * null.n) + 0.0
    return sign * (_ratio_score(null, x0, x) if null.kind == RATIO_SCORE else _difference_score(null, x0, x)) + 0.0


@inlined
def reaches(null: Null, x0: int, x: int, t: float) -> bool:
    """Whether the score is at least t. A difference needs no root: try the spread that would make it t."""
    if null.kind != DIFFERENCE_SCORE:
        return score(null, x0, x) >= t
    gap, control, arm = _gap(null, null.n0 - x0, null.n - x) if null.mirrored else _gap(null, x0, x)
    gap = -gap if null.mirrored else gap
    if gap == 0.0 or t == 0.0 or (gap > 0.0) != (t > 0.0):
        return gap > 0.0 or (gap == 0.0 and t <= 0.0)
    spread = abs(gap) / (t * t)
    closed = _shift(null.n0, control, spread)[0] + _shift(null.n, arm, spread)[0]
    return closed <= gap if gap > 0.0 else closed >= -gap


@hot_kernel
def cut_at(null: Null, t: float, edges: Integers) -> None:
    """For each control count, the least count of the arm whose score is at least t."""
    x = 0
    for x0 in range(null.n0 + 1):
        while x <= null.n and not reaches(null, x0, x, t):
            x += 1
        edges[x0] = x
