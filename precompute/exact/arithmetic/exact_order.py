"""Values of the z statistics and the difference, ordered exactly in compiled code."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from precompute.kernels.compiler import inlined, intrinsic

# Positions in options.STATISTICS.
POOLED, UNPOOLED, DIFFERENCE, TOTAL_POOLED = range(4)
TREND = -1

# `square` carries at most ten roundings, so floats further apart than this are in their exact order.
_NEAR_TIE = 1e-14


class Level(NamedTuple):
    """A statistic T with T·|T| = gap·|gap|·scale / (a·b + c·d) exactly; `square` is that as a float."""

    square: float
    gap: int
    scale: int
    a: int
    b: int
    c: int
    d: int


@inlined
def _level(gap: int, scale: int, a: int, b: int, c: int, d: int) -> Level:
    square = float(gap) * abs(float(gap)) * scale / (float(a) * b + float(c) * d) if gap else 0.0
    return Level(square, gap, scale, a, b, c, d)


@inlined
def pair_level(statistic: int, n0: int, n: int, x0: int, x: int) -> Level:
    gap = x * n0 - x0 * n
    if statistic == POOLED:
        return _level(gap, n0 + n, n0 * n, (x0 + x) * (n0 + n - x0 - x), 0, 0)
    if statistic == UNPOOLED:
        return _level(gap, n0 * n, x * (n - x), n0 * n0 * n0, x0 * (n0 - x0), n * n * n)
    return _level(gap, 1, n0 * n, n0 * n, 0, 0)


@inlined
def total_pooled_level(n0: int, n: int, x0: int, x: int, subjects: int, total: int) -> Level:
    gap = x * n0 - x0 * n
    return _level(gap, subjects * subjects, n0 * n * (n0 + n), total * (subjects - total), 0, 0)


@inlined
def trend_level(gap: int, subjects: int, total: int) -> Level:
    """Up to a factor that all outcomes of a design share."""
    return _level(gap, 1, total, subjects - total, 0, 0)


@inlined
def level_of_square(square: float) -> Level:
    """T·|T| as an exact level. No finite attainable square but 0 lies outside the clamp."""
    size = min(max(abs(square), 1e-21), 1e15)
    sign = 1 if square > 0.0 else -1
    mantissa, exponent = math.frexp(size)
    shift = 53 - exponent
    return Level(sign * size, sign, int(mantissa * 2.0**53), 1 << (shift // 2), 1 << (shift - shift // 2), 0, 0)


@inlined
def zero_level() -> Level:
    return Level(0.0, 0, 1, 1, 1, 0, 0)


@inlined
def statistic_of(level: Level) -> float:
    return math.copysign(math.sqrt(abs(level.square)), level.square)


@inlined
def are_apart(square: float, other: float) -> bool:
    """Return whether two levels are sure to be in the order of their floats."""
    return abs(square - other) > _NEAR_TIE * min(abs(square), abs(other))


@inlined
def compare(left: Level, right: Level) -> int:
    """The exact sign of left − right."""
    if are_apart(left.square, right.square):
        return 1 if left.square > right.square else -1
    order = _compare_magnitudes(left, right)
    return order if left.gap > 0 else -order


def _cross_multiply(typing: Any, left: Any, right: Any) -> Any:
    """Compare in 256-bit integers; at 100,000 a group the products need up to 224 bits."""
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def fraction(level: Any) -> tuple[Any, Any]:
            gap, scale, a, b, c, d = (
                builder.sext(builder.extract_value(level, field), ir.IntType(256)) for field in range(1, 7)
            )
            numerator = builder.mul(builder.mul(gap, gap), scale)
            return numerator, builder.add(builder.mul(a, b), builder.mul(c, d))

        (top, bottom), (other_top, other_bottom) = map(fraction, arguments)
        one, other = builder.mul(top, other_bottom), builder.mul(other_top, bottom)
        greater, less = (builder.zext(builder.icmp_unsigned(op, one, other), ir.IntType(64)) for op in "><")
        return builder.sub(greater, less)

    return types.int64(left, right), generate


def _plain_cross_multiply(left: Level, right: Level) -> int:
    (top, bottom), (other_top, other_bottom) = (
        (gap * gap * scale, a * b + c * d) for gap, scale, a, b, c, d in (map(int, each[1:]) for each in (left, right))
    )
    return (top * other_bottom > other_top * bottom) - (top * other_bottom < other_top * bottom)


_compare_magnitudes: Callable[[Level, Level], int] = intrinsic(_cross_multiply, _plain_cross_multiply)
