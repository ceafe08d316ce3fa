"""Tango's score, its regions and its confidence limits. The proofs are in docs/pair-proofs.md.

Of N pairs, a respond under the treatment only and b under the control only. The score rises with a and falls with b.
So a region has an *edge* for each total m = a + b: the least a inside it, or m + 1 if there is none.
"""

import math

import numpy as np

from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Integers

_LIMIT_WIDTH = 1e-12


@inlined
def _score(pairs: int, margin: float, a: int, b: int) -> float:
    """Without a margin this is McNemar's z, in a form whose floats have exactly the order of the true values."""
    if margin == 0.0:
        return math.copysign(math.sqrt((a - b) * (a - b) / max(a + b, 1)), a - b)
    if margin < 0.0:
        return 0.0 - _score_above_zero(pairs, -margin, b, a)
    return _score_above_zero(pairs, margin, a, b)


@inlined
def _score_above_zero(pairs: int, margin: float, a: int, b: int) -> float:
    """The likeliest rate of b on the null boundary is the larger root q of 2N·q² + linear·q − constant."""
    linear = (2 * pairs - a + b) * margin - (a + b)
    constant = b * margin * (1.0 - margin)
    root = math.sqrt(linear * linear + 8.0 * pairs * constant)
    if linear > 0.0:  # the usual formula would cancel
        q = 2.0 * constant / (linear + root)
    else:
        q = (root - linear) / (4.0 * pairs)
    return (a - b - pairs * margin) / math.sqrt(pairs * (2.0 * q + margin * (1.0 - margin)))


def allowance(margin: float, t: float) -> float:
    """Return more than the rounding errors of two scores near t. Scores this close go in together."""
    if margin == 0.0 or math.isinf(t):
        return 0.0
    return 2e-13 * (1 + abs(t)) / (1 - abs(margin))


@kernel
def score(pairs: int, margin: float, a: int, b: int) -> float:
    return _score(pairs, margin, a, b)


@kernel
def edges_from(pairs: int, margin: float, least: float) -> Integers:
    """Return the edges of the outcomes whose score is at least `least`. Each is the one before, or one more."""
    edges = np.empty(pairs + 1, np.int64)
    a = 0
    for total in range(pairs + 1):
        if _score(pairs, margin, a, total - a) < least:
            a += 1
        edges[total] = a
    return edges


@kernel
def levels_beside(margin: float, edges: Integers) -> tuple[float, float]:
    """Return the greatest score outside a region, and the least inside it."""
    pairs = len(edges) - 1
    outside = -math.inf
    inside = math.inf
    for total in range(pairs + 1):
        a = edges[total]
        if a > 0:
            outside = max(outside, _score(pairs, margin, a - 1, total - a + 1))
        if a <= total:
            inside = min(inside, _score(pairs, margin, a, total - a))
    return outside, inside


@kernel
def lower_limit(pairs: int, a: int, b: int, z: float) -> float:
    """Return the margin at which the score, which falls with it, passes z. The bisection ends on the outer side."""
    low = -1.0
    high = 1.0
    while high - low > _LIMIT_WIDTH:
        middle = 0.5 * (low + high)
        if _score(pairs, middle, a, b) >= z:
            low = middle
        else:
            high = middle
    return low
