"""Scores as whole numbers. Typed decimals are exact; computed scores are known only up to their rounding.

Which they are is read from the values alone, so that it is the same for every container.
"""

import math
import struct
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from precompute.model.checks import typed_decimal

# Nobody types this many digits; R and spreadsheets write computed numbers with just as many.
_COMPUTED_DIGITS = 15
_SINGLE_DIGITS = 6  # single precision keeps every decimal of this length
_LARGEST_SINGLE = 3.4e38


class _Precision(NamedTuple):
    error: Fraction  # of a computed score, relative to the largest
    small_lattice: int  # ratios of numbers up to this do not come so close by chance


_DOUBLE, _SINGLE = _Precision(Fraction(1, 10**14), 10**6), _Precision(Fraction(3, 10**7), 100)


class Lattice(NamedTuple):
    """Scores from 0 up, each within `slack` of its true value on this scale."""

    scores: tuple[int, ...]
    slack: int


def as_typed(scores: Sequence[float]) -> tuple[float, ...]:
    """Decimals that passed through single precision, such as 0.10000000149, as they were before."""
    if _were_single(scores):
        typed = tuple(float(f"{score:.{_SINGLE_DIGITS}g}") for score in scores)
        if all(_single(short) == score for short, score in zip(typed, scores, strict=True)):
            return typed
    return tuple(scores)


def scores_text(scores: Sequence[float]) -> str:
    """Coprime whole numbers from 0, like "0;1;3", where the scores are in such ratios; else the floats themselves."""
    scores = as_typed(scores)
    shares, error = _shares(scores)
    precision = _precision(scores)
    is_computed = precision is _SINGLE or max(map(_digits, scores)) >= _COMPUTED_DIGITS
    if is_computed and _common_denominator(shares) > precision.small_lattice:
        simple = [share.limit_denominator(precision.small_lattice) for share in shares]
        misses = any(abs(one - other) > error for one, other in zip(simple, shares, strict=True))
        if misses or _common_denominator(simple) > precision.small_lattice:
            return ";".join(map(repr, scores))
        shares = simple
    return ";".join(str(share * _common_denominator(shares)) for share in shares)


def lattice_of(text: str, subjects: int) -> Lattice:
    """Computed scores are rounded as finely as sums over all subjects allow in 64 bits."""
    parts = text.split(";")
    if all(map(str.isdigit, parts)):
        return Lattice(tuple(map(int, parts)), 0)
    top = 1 << min(max(62 - 2 * subjects.bit_length(), 40), 50)
    shares, error = _shares(list(map(float, parts)))
    return Lattice(tuple(round(share * top) for share in shares), math.ceil(error * top + Fraction(1, 2)))


def _shares(scores: Sequence[float]) -> tuple[list[Fraction], Fraction]:
    """The scores moved to the range from 0 to 1, and the error that computing them would have left there."""
    exact = list(map(typed_decimal, scores))
    least, width = min(exact), max(exact) - min(exact)
    return [(score - least) / width for score in exact], _precision(scores).error * max(map(abs, exact)) / width


def _common_denominator(shares: Sequence[Fraction]) -> int:
    return math.lcm(*(share.denominator for share in shares))


def _precision(scores: Sequence[float]) -> _Precision:
    return _SINGLE if _were_single(scores) else _DOUBLE


def _were_single(scores: Sequence[float]) -> bool:
    """All fit single precision, and one is long both as a decimal and in bits, unlike 2^-20 or 1234567."""
    if any(abs(score) > _LARGEST_SINGLE or _single(score) != score for score in scores):
        return False
    return any(_digits(score) > 8 and not (math.frexp(score)[0] * 2**12).is_integer() for score in scores)


def _single(score: float) -> float:
    return float(struct.unpack("f", struct.pack("f", score))[0])


def _digits(score: float) -> int:
    return len("".join(map(str, Decimal(repr(score)).as_tuple().digits)).rstrip("0"))
