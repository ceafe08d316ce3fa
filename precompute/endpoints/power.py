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
    subjects, cells = controls + treated, len(truth.control)
    # The multinomial laws, written with Poisson weights so that one convolution sums over the assignments.
    control, treatment = (
        [
            np.array([math.exp(y * math.log(n * q) - n * q - math.lgamma(y + 1)) for y in range(subjects + 1)])
            for q in group
        ]
        for n, group in ((controls, truth.control), (treated, truth.treatment))
    )
    both_sizes = math.prod(math.exp(n * math.log(n) - n - math.lgamma(n + 1)) for n in (controls, treated))
    for bars in combinations(range(subjects + cells - 1), cells - 1):
        counts = tuple(right - left - 1 for left, right in pairwise((-1, *bars, subjects + cells - 1)))
        rows = (treatment[cell][: m + 1] * control[cell][m::-1] for cell, m in enumerate(counts))
        if (chance := float(reduce(np.convolve, rows)[treated]) / both_sizes) > NEGLIGIBLE:
            yield Margins(counts, treated), chance


def sampled_margins(controls: int, treated: int, truth: Chances, draws: int, rng: np.random.Generator) -> list[Margins]:
    counts = rng.multinomial(controls, truth.control, draws) + rng.multinomial(treated, truth.treatment, draws)
    return [Margins(tuple(row), treated) for row in counts.tolist()]


class ConditionalPower:
    """Given margins: the chances of rejecting the global hypothesis, any endpoint, all, and each."""

    def __init__(self, criterion: Criterion, truth: Chances) -> None:
        self._criterion, self._truth, self.optimal = criterion, truth, True
        self._test = lru_cache(maxsize=4_096)(LocalTest)

    def __call__(self, margins: Margins) -> NDArray[np.float64]:
        criterion, everything = self._criterion, tuple(range(margins.k))
        whole = self._test(margins, criterion.of(everything))
        rejected: list[Mask] = [whole.region] * margins.k
        for size in range(1, margins.k + 1):
            for endpoints in combinations(everything, size):
                test = self._test(margins.of(endpoints), criterion.of(endpoints))
                self.optimal &= test.optimum is None or test.optimum.optimal
                region = np.expand_dims(test.region, tuple(axis for axis in everything if axis not in endpoints))
                rejected = [mask & region if i in endpoints else mask for i, mask in enumerate(rejected)]
        chances = whole.distribution.probabilities(self._truth)
        events = [whole.region, np.any(rejected, axis=0), np.all(rejected, axis=0), *rejected]
        return np.array([chances[event].sum() for event in events])
