"""Tests that reject when any statistic reaches its own threshold: the marginal tests, and minP.

`tails[endpoint][c]` counts the assignments whose statistic has at least the index c; the last item is 0.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from operator import neg

from precompute.endpoints.distribution import Point
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_COMBINATIONS

Tails = Sequence[Sequence[int]]


def at_mass(tails: Tails, mass: int) -> Point:
    """The least thresholds whose tails are each at most this."""
    return tuple(bisect_left(tail, -mass, key=neg) for tail in tails)


def bonferroni_mass(tails: Tails, thresholds: Point) -> int:
    return sum(tail[c] for tail, c in zip(tails, thresholds, strict=True))


def tarone_mass(tails: Tails, least_tail: int) -> int:
    """Hommel and Krummenauer's form: only endpoints that could reach so small a p-value count."""
    return least_tail * sum(tail[-2] <= least_tail for tail in tails)


def by_least_pvalue(tails: Tails, adjust: Callable[[int], int], budget: int) -> Point:
    """The thresholds of a test whose p-value rises with the least marginal p-value."""
    masses = sorted({mass for tail in tails for mass in tail})
    return at_mass(tails, masses[bisect_right(masses, budget, key=adjust) - 1])


def lowered(tails: Tails, start: Point) -> Iterator[Point]:
    """From `start`, lower the threshold that adds least, again and again. Ties go to the first endpoint."""
    current = list(start)
    yield start
    while steps := [(tail[c - 1] - tail[c], i) for i, (tail, c) in enumerate(zip(tails, current, strict=True)) if c]:
        current[min(steps)[1]] -= 1
        yield tuple(current)


def raised(tails: Tails, start: Point) -> Iterator[Point]:
    """From `start`, raise the threshold that removes most."""
    current = list(start)
    yield start
    while steps := [(t[c] - t[c + 1], i) for i, (t, c) in enumerate(zip(tails, current, strict=True)) if t[c]]:
        current[max(steps)[1]] += 1
        yield tuple(current)


def reaches(observed: Point, thresholds: Point) -> bool:
    return any(value >= c for value, c in zip(observed, thresholds, strict=True))


def best_split(tails: Tails, gains: Sequence[Sequence[float]] | Sequence[Sequence[int]], budget: int) -> Point:
    """The optimally weighted Bonferroni test, by exhaustive search. Ties favour the first endpoint."""
    *free, _ = [range(least, len(tail)) for least, tail in zip(at_mass(tails, budget), tails, strict=True)]
    if (combinations := math.prod(map(len, free))) > MAX_COMBINATIONS:
        raise LimitError(
            f"there are {combinations:,} ways to split alpha, beyond the limit of {MAX_COMBINATIONS:,}; "
            "use bonferroni-greedy"
        )

    def splits() -> Iterator[Point]:
        for first in product(*free):
            if (spare := budget - bonferroni_mass(tails[:-1], first)) >= 0:
                yield *first, *at_mass(tails[-1:], spare)

    return max(splits(), key=lambda split: sum(gain[c] for gain, c in zip(gains, split, strict=True)))
