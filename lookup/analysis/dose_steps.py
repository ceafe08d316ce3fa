"""What the tests of measurements from the top dose down share: their decisions, and a look at the shape."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, combinations
from statistics import NormalDist
from typing import TypeVar

_PValue = TypeVar("_PValue", float, Fraction)
_SHAPE_LEVEL = 0.05  # over all pairs of groups
_WRONG_WAY = "The {} clearly {}, but the alternative is {}, which assumes that they are monotone the other way."
_NOT_MONOTONE = (
    "The {} are clearly not monotone in the dose: they {}. This test assumes that they are; {} test assumes no shape."
)


def from_the_top(raw: Sequence[_PValue]) -> list[_PValue]:
    """A dose is tested only once all higher ones are rejected."""
    return list(accumulate(reversed(raw), max))[::-1]


def no_effect(groups: Sequence[str], reject: Sequence[bool]) -> tuple[str | None, str | None]:
    """The NOEC and the LOEC."""
    return None if reject[0] else groups[reject.count(False)], groups[1 + reject.index(True)] if reject[-1] else None


def no_effect_note(noec: str | None, loec: str | None) -> str:
    lowest = "none, as the lowest dose shows an effect" if noec is None else noec
    return f"NOEC: {lowest}. LOEC: {'none, as no dose shows an effect' if loec is None else loec}."


def roles(groups: Sequence[str], noec: str | None, loec: str | None) -> tuple[str | None, ...]:
    return tuple("NOEC" if name == noec else "LOEC" if name == loec else None for name in groups)


def directed(rising: float, falling: float, alternative: str) -> tuple[float, float]:
    """Of a statistic by a rising fit and by a falling one, that which the alternative reads, and how extreme it is."""
    if alternative == "less" or (alternative != "greater" and -falling > rising):
        return falling, -falling
    return rising, rising


def shape_caution(
    groups: Sequence[str],
    means: Sequence[float],
    trials: Sequence[int],
    spread: tuple[float, float],
    alternative: str,
    words: tuple[str, str],
) -> str | None:
    """`spread` is the pooled deviation and its degrees of freedom; `words` name the means, and a test of any shape."""
    (sd, df), (subject, other_test) = spread, words
    gaps = {
        (lower, higher): (means[higher] - means[lower]) / math.sqrt(1 / trials[lower] + 1 / trials[higher])
        for lower, higher in combinations(range(len(groups)), 2)
    }
    clear = -sd * _quantile(df, _SHAPE_LEVEL / len(gaps))
    widest = {"rise": max(gaps, key=gaps.__getitem__), "fall": min(gaps, key=gaps.__getitem__)}
    moves = {verb: pair for verb, pair in widest.items() if (gaps[pair] if verb == "rise" else -gaps[pair]) > clear}
    described = {verb: f"{verb} from {groups[lower]} to {groups[higher]}" for verb, (lower, higher) in moves.items()}
    if len(moves) == 2:
        course = ", and ".join(described[verb] for verb in sorted(moves, key=moves.__getitem__))
        return _NOT_MONOTONE.format(subject, course, other_test)
    if against := described.get({"greater": "fall", "less": "rise"}.get(alternative, "")):
        return _WRONG_WAY.format(subject, against, alternative)
    return None


def _quantile(df: float, tail: float) -> float:
    if math.isinf(df):
        return NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit  # which a rank test need not load

    return float(stdtrit(df, tail))
