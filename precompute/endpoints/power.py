"""Unconditional power of the closed test: its exact conditional power, averaged over the margins."""

import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from precompute.endpoints.distribution import Mask
from precompute.endpoints.local_test import LocalTest
from precompute.model.endpoints import Chances, Criterion, Margins

# Margins less probable than this are left out of an exact sum; the result reports their total.
NEGLIGIBLE = 1e-10


def all_margins(controls: int, treated: int, truth: Chances) -> Iterator[tuple[Margins, float]]:
    """Yield all pooled counts of the patterns that are not negligible, each with its probability.

    A multinomial law is that of independent Poisson counts given their total. So one convolution over the patterns
    sums over all ways to share the pooled counts between the two groups.
    """
    subjects = controls + treated
    control = [_poisson(controls * chance, subjects) for chance in truth.control]
    treatment = [_poisson(treated * chance, subjects) for chance in truth.treatment]
    chance_of_sizes = math.prod(math.exp(n * math.log(n) - n - math.lgamma(n + 1)) for n in (controls, treated))
    for counts in _compositions(subjects, len(truth.control)):
        # For each pattern with m subjects, the chance of y treated ones and m − y controls.
        rows = (treatment[pattern][: m + 1] * control[pattern][m::-1] for pattern, m in enumerate(counts))
        chance = float(reduce(np.convolve, rows)[treated]) / chance_of_sizes
        if chance > NEGLIGIBLE:
            yield Margins(counts, treated), chance


def _poisson(mean: float, most: int) -> NDArray[np.float64]:
    return np.array([math.exp(y * math.log(mean) - mean - math.lgamma(y + 1)) for y in range(most + 1)])


def _compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Yield every way to write the total as an ordered sum of so many counts, by stars and bars."""
    places = total + parts - 1
    for bars in combinations(range(places), parts - 1):
        yield tuple(right - left - 1 for left, right in pairwise((-1, *bars, places)))


def sampled_margins(controls: int, treated: int, truth: Chances, draws: int, rng: np.random.Generator) -> list[Margins]:
    counts = rng.multinomial(controls, truth.control, draws) + rng.multinomial(treated, truth.treatment, draws)
    return [Margins(tuple(row), treated) for row in counts.tolist()]


class ConditionalPower:
    """The chances, given the margins, of rejecting the global hypothesis, any endpoint, all endpoints, and each."""

    def __init__(self, criterion: Criterion, truth: Chances) -> None:
        self._criterion = criterion
        self._truth = truth
        self.optimal = True  # until a search for a region runs out of time
        self._test = lru_cache(maxsize=4_096)(LocalTest)

    def __call__(self, margins: Margins) -> NDArray[np.float64]:
        criterion = self._criterion
        everything = tuple(range(margins.k))
        whole = self._test(margins, criterion.for_endpoints(everything))
        rejected: list[Mask] = [whole.region] * margins.k
        for size in range(1, margins.k + 1):
            for endpoints in combinations(everything, size):
                test = self._test(margins.for_endpoints(endpoints), criterion.for_endpoints(endpoints))
                self.optimal &= test.optimum is None or test.optimum.optimal
                region = np.expand_dims(test.region, tuple(axis for axis in everything if axis not in endpoints))
                for endpoint in endpoints:  # it is rejected where every set that holds it is
                    rejected[endpoint] = rejected[endpoint] & region
        chances = whole.distribution.probabilities(self._truth)
        events = [whole.region, np.any(rejected, axis=0), np.all(rejected, axis=0), *rejected]
        return np.array([chances[event].sum() for event in events])
