"""A conditional probability is a count over C(N, total). Where an enclosure holds one such share, that is it."""

import math
from fractions import Fraction

from precompute.model.records import Enclosure

# With more of both successes and failures, the shares lie closer together than doubles do.
_MAX_RARER = 30


def _count(pvalue: Enclosure, subjects: int, total: int) -> tuple[int, int] | None:
    """Return the count and C(N, total), or None if the enclosure is too wide to single out one count."""
    if min(total, subjects - total) > _MAX_RARER:
        return None
    sequences = math.comb(subjects, total)
    if sequences > 2**1000:
        return None
    if (pvalue.upper * (1 + 1e-15) - pvalue.lower) * sequences >= 0.5:
        return None
    return round(pvalue.upper * sequences), sequences


def known_share(pvalue: Enclosure, subjects: int, total: int) -> Fraction | None:
    """Return the exact conditional p-value, if the enclosure singles it out."""
    known = _count(pvalue, subjects, total)
    return None if known is None else Fraction(*known)


def sharpened(pvalue: Enclosure, subjects: int, total: int) -> Enclosure:
    """Return the enclosure between the doubles next to the share, if that is known."""
    if (known := _count(pvalue, subjects, total)) is None:
        return pvalue
    count, sequences = known
    nearest = count / sequences
    numerator, denominator = nearest.as_integer_ratio()
    excess = numerator * sequences - count * denominator
    lower = math.nextafter(nearest, 0.0) if excess > 0 else nearest
    upper = math.nextafter(nearest, 1.0) if excess < 0 else nearest
    return Enclosure(lower, upper, None)
