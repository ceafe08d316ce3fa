"""The statistic of one arm against the control, in exact arithmetic."""

import math
from fractions import Fraction

# R's fisher.test counts a table as no more probable than the observed one within this factor.
FISHER_SLACK = Fraction(10**7 + 1, 10**7)


def fisher_pvalue(x0: int, n0: int, x: int, n: int, alternative: str, *, mid: bool = False) -> Fraction:
    """Fisher's p-value for `greater`, `less` or `two-sided`; with `mid`, the boundary counts half."""
    total = x0 + x
    first, last = max(0, total - n0), min(n, total)
    counts = [math.comb(n, first) * math.comb(n0, total - first)]
    for y in range(first, last):
        counts.append(counts[-1] * ((n - y) * (total - y)) // ((y + 1) * (n0 - total + y + 1)))
    observed = counts[x - first]
    if alternative == "two-sided":
        ceiling = math.floor(observed * FISHER_SLACK)
        tail = [count for count in counts if count <= ceiling]
        boundary = observed * tail.count(observed)
    else:
        tail = counts[x - first :] if alternative == "greater" else counts[: x - first + 1]
        boundary = observed
    return Fraction(2 * sum(tail) - (boundary if mid else 0), 2 * math.comb(n0 + n, total))


def z_statistic(statistic: str, x0: int, n0: int, x: int, n: int, overall_rate: Fraction) -> float:
    """Any statistic but `fisher`; the rate of all groups serves `total-pooled` alone."""
    p0, p = Fraction(x0, n0), Fraction(x, n)
    if p == p0 or statistic == "difference":
        return float(p - p0)
    if statistic == "unpooled":
        variance = p * (1 - p) / n + p0 * (1 - p0) / n0
    else:
        rate = Fraction(x0 + x, n0 + n) if statistic == "pooled" else overall_rate
        variance = rate * (1 - rate) * Fraction(n0 + n, n0 * n)
    return math.copysign(math.sqrt((p - p0) ** 2 / variance) if variance else math.inf, p - p0)
