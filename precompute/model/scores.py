"""Scores as whole numbers. Typed decimals are exact; computed scores are known only up to their rounding.

The doses 0, 0.1, 0.3 were typed, and are exactly 0, 1, 3. The logarithms of 1, 10, 100 were computed, and are within
rounding of 0, 1, 2, so they are taken for that. The logarithms of 1, 2, 3 are in no such ratio: they are rounded to a
fine lattice, and sums that the rounding cannot tell apart are ties.

Which kind the scores are is read from their values alone, so that it is the same for every container.
"""

import math
import struct
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from precompute.model.checks import typed_decimal

_COMPUTED_DIGITS = 15  # nobody types this many; R and spreadsheets write computed numbers with just as many
_SINGLE_DIGITS = 6  # single precision keeps every decimal of this length
_LARGEST_SINGLE = 3.4e38


class _Precision(NamedTuple):
    error: Fraction  # of a computed score, relative to the largest
    small_lattice: int  # ratios of numbers up to this do not come so close by chance


_DOUBLE = _Precision(error=Fraction(1, 10**14), small_lattice=10**6)
_SINGLE = _Precision(error=Fraction(3, 10**7), small_lattice=100)


class Lattice(NamedTuple):
    """Scores from 0 up, each within `slack` of its true value on this scale."""

    scores: tuple[int, ...]
    slack: int


def as_typed(scores: Sequence[float]) -> tuple[float, ...]:
    """Return decimals that passed through single precision, such as 0.10000000149, as they were before."""
    if _were_single(scores):
        typed = tuple(float(f"{score:.{_SINGLE_DIGITS}g}") for score in scores)
        if all(_to_single(short) == score for short, score in zip(typed, scores, strict=True)):
            return typed
    return tuple(scores)


def scores_text(scores: Sequence[float]) -> str:
    """Return coprime whole numbers from 0, like "0;1;3", if the scores are in such ratios, and else the floats."""
    scores = as_typed(scores)
    ratios = _exact_ratios(scores)
    if ratios is None:
        return ";".join(map(repr, scores))
    denominator = _common_denominator(ratios)
    return ";".join(str(ratio * denominator) for ratio in ratios)


def lattice_of(text: str, subjects: int) -> Lattice:
    """Read a `scores_text`. Computed scores are rounded as finely as sums over all subjects allow in 64 bits."""
    parts = text.split(";")
    if all(part.isdigit() for part in parts):
        return Lattice(tuple(map(int, parts)), slack=0)
    bits = min(max(62 - 2 * subjects.bit_length(), 40), 50)  # a gap is up to N² times the top score
    top_score = 2**bits
    shares, error = _shares_of_range([float(part) for part in parts])
    rounded = tuple(round(share * top_score) for share in shares)
    return Lattice(rounded, slack=math.ceil(error * top_score + Fraction(1, 2)))


def _exact_ratios(scores: Sequence[float]) -> list[Fraction] | None:
    """Return the scores as exact shares of their range, or None if they were computed and are in no simple ratio."""
    shares, error = _shares_of_range(scores)
    precision = _precision(scores)
    were_computed = precision is _SINGLE or max(map(_significant_digits, scores)) >= _COMPUTED_DIGITS
    if not were_computed or _common_denominator(shares) <= precision.small_lattice:
        return shares
    simple = [share.limit_denominator(precision.small_lattice) for share in shares]
    are_near = all(abs(one - other) <= error for one, other in zip(simple, shares, strict=True))
    if are_near and _common_denominator(simple) <= precision.small_lattice:
        return simple
    return None


def _shares_of_range(scores: Sequence[float]) -> tuple[list[Fraction], Fraction]:
    """Return the scores moved to the range from 0 to 1, and the error that computing them would have left there."""
    exact = [typed_decimal(score) for score in scores]
    least = min(exact)
    width = max(exact) - least
    shares = [(score - least) / width for score in exact]
    error = _precision(scores).error * max(map(abs, exact)) / width
    return shares, error


def _common_denominator(shares: Sequence[Fraction]) -> int:
    return math.lcm(*(share.denominator for share in shares))


def _precision(scores: Sequence[float]) -> _Precision:
    return _SINGLE if _were_single(scores) else _DOUBLE


def _were_single(scores: Sequence[float]) -> bool:
    """Return whether all scores fit single precision, and one of them could hardly do so by chance."""
    if any(abs(score) > _LARGEST_SINGLE or _to_single(score) != score for score in scores):
        return False
    return any(_is_long(score) for score in scores)


def _is_long(score: float) -> bool:
    """Return whether a number is long both as a decimal and in bits, unlike 1234567 and 2^-20."""
    mantissa, _ = math.frexp(score)
    return _significant_digits(score) > 8 and not (mantissa * 2**12).is_integer()


def _to_single(score: float) -> float:
    return float(struct.unpack("f", struct.pack("f", score))[0])


def _significant_digits(score: float) -> int:
    digits = Decimal(repr(score)).as_tuple().digits
    return len("".join(map(str, digits)).rstrip("0"))
