"""The test of one intersection hypothesis. It is built from the margins alone, so it can be fixed in advance."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from itertools import takewhile

import numpy as np

from precompute.endpoints import monotone, optimal, thresholds
from precompute.endpoints.distribution import Box, Distribution, Mask, Point, marginal_tails, upper_sums
from precompute.model.endpoints import OPTIMAL_METHODS, Criterion, Margins


class LocalTest:
    """`cutoffs` holds the thresholds of a test that has them, as indices; a single endpoint gets Fisher's test."""

    def __init__(self, margins: Margins, criterion: Criterion) -> None:
        self.distribution = Distribution(margins)
        self.criterion = criterion
        self._method = criterion.method if margins.k > 1 else "bonferroni"
        self._budget = math.floor(criterion.alpha * self.distribution.total)
        self._tails = marginal_tails(margins)
        self.cutoffs = None if self._method in ("greedy", *OPTIMAL_METHODS) else self._cutoffs()
        self.optimum = self._optimum() if self._method in OPTIMAL_METHODS else None

    @cached_property
    def region(self) -> Mask:
        if self.cutoffs is not None:
            return self.distribution.beyond(self.cutoffs)
        if self.optimum is not None:
            return self.optimum.region
        return monotone.grown(self.distribution, np.zeros(self.distribution.shape, bool), self._allowed(), self._budget)

    @property
    def level_bound(self) -> Fraction:
        """Bonferroni's bound on the level of a test with thresholds."""
        return Fraction(thresholds.bonferroni_mass(self._tails, self.cutoffs or ()), self.distribution.total)

    def pvalue(self, statistics: Point) -> Fraction:
        """At most alpha exactly when the statistics lie in the region."""
        observed = tuple(value - least for value, least in zip(statistics, self.distribution.least, strict=True))
        if self.cutoffs is None:
            inside = bool(self.region[observed])
            mass = monotone.pvalue_mass(self.distribution, self._pvalue_start(), observed)
        else:
            inside = thresholds.reaches(observed, self.cutoffs)
            mass = self._cutoff_mass(observed, self.cutoffs)
        pvalue = min(Fraction(mass, self.distribution.total), Fraction(1))
        # A consonant region may leave out points that the level would still allow.
        return pvalue if inside else max(pvalue, Fraction(math.nextafter(float(self.criterion.alpha), 1)))

    def _pvalue_start(self) -> Mask:
        """Greedy regions are nested, so a p-value is the least level at which the growing region holds the point."""
        if self._method == "greedy" and not self.criterion.consonant:
            return np.zeros(self.distribution.shape, bool)
        return self.region

    def _allowed(self) -> Mask:
        if self.criterion.consonant:
            return self.distribution.beyond(thresholds.at_mass(self._tails, self._budget))
        return self.distribution.attainable

    def _optimum(self) -> optimal.Optimum:
        distribution = self.distribution
        assumed = self.criterion.assumed
        gains: Box = distribution.counts if self._method == "optimal-alpha" else np.ones(distribution.shape, int)
        if self._method == "optimal-power" and assumed is not None:
            gains = distribution.probabilities(assumed)
        return optimal.optimise(distribution, self._allowed(), self._budget, gains, self.criterion.time_limit)

    def _adjustment(self) -> Callable[[int], int] | None:
        """From the least marginal tail to the global one, for the tests that depend on it alone."""
        tails = self._tails
        distribution = self.distribution
        adjustments: dict[str, Callable[[int], int]] = {
            "bonferroni": lambda mass: len(tails) * mass,
            "tarone": partial(thresholds.tarone_mass, tails),
            "minp": lambda mass: distribution.mass(distribution.beyond(thresholds.at_mass(tails, mass))),
        }
        return adjustments.get(self._method)

    def _cutoffs(self) -> Point:
        tails = self._tails
        budget = self._budget
        assumed = self.criterion.assumed
        if adjust := self._adjustment():
            return thresholds.by_least_pvalue(tails, adjust, budget)
        if self._method == "bonferroni-greedy":
            chain = thresholds.lowered(tails, thresholds.at_mass(tails, 0))
            return list(takewhile(lambda cutoffs: thresholds.bonferroni_mass(tails, cutoffs) <= budget, chain))[-1]
        if self._method == "bonferroni-alpha" or assumed is None:
            return thresholds.best_split(tails, tails, budget)
        margins = self.distribution.margins
        powers = [
            upper_sums(Distribution(margins.for_endpoints([i])).probabilities(assumed.for_endpoints([i])))
            for i in range(margins.k)
        ]
        return thresholds.best_split(tails, [[*power.tolist(), 0.0] for power in powers], budget)

    def _cutoff_mass(self, observed: Point, cutoffs: Point) -> int:
        tails = self._tails
        reached = partial(thresholds.reaches, observed)
        if adjust := self._adjustment():
            return adjust(min(tail[value] for tail, value in zip(tails, observed, strict=True)))
        if self._method == "bonferroni-greedy":
            cutoffs = thresholds.at_mass(tails, 0)
        if reached(cutoffs):
            return thresholds.bonferroni_mass(tails, list(takewhile(reached, thresholds.raised(tails, cutoffs)))[-1])
        return thresholds.bonferroni_mass(tails, next(filter(reached, thresholds.lowered(tails, cutoffs))))
