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
    while any(current):
        added = {at: tails[at][c - 1] - tails[at][c] for at, c in enumerate(current) if c}
        current[min(added, key=added.__getitem__)] -= 1
        yield tuple(current)


def raised(tails: Tails, start: Point) -> Iterator[Point]:
    """From `start`, raise the threshold that removes most. Ties go to the last endpoint."""
    current = list(start)
    yield start
    while bonferroni_mass(tails, tuple(current)):
        removed = {at: tails[at][c] - tails[at][c + 1] for at, c in enumerate(current) if tails[at][c]}
        current[max(reversed(removed), key=removed.__getitem__)] += 1
        yield tuple(current)


def reaches(observed: Point, thresholds: Point) -> bool:
    return any(value >= c for value, c in zip(observed, thresholds, strict=True))


def best_split(tails: Tails, gains: Sequence[Sequence[float]] | Sequence[Sequence[int]], budget: int) -> Point:
    """The optimally weighted Bonferroni test, by exhaustive search. Ties favour the first endpoint."""
    choices = [range(least, len(tail)) for least, tail in zip(at_mass(tails, budget), tails, strict=True)]
    free = choices[:-1]  # the last endpoint takes what the others leave
    combinations = math.prod(map(len, free))
    if combinations > MAX_COMBINATIONS:
        raise LimitError(
            f"there are {combinations:,} ways to split alpha, beyond the limit of {MAX_COMBINATIONS:,}; "
            "use bonferroni-greedy"
        )

    def splits() -> Iterator[Point]:
        for first in product(*free):
            spare = budget - bonferroni_mass(tails[:-1], first)
            if spare >= 0:
                yield *first, *at_mass(tails[-1:], spare)

    return max(splits(), key=lambda split: sum(gain[c] for gain, c in zip(gains, split, strict=True)))
