"""Tables of counts, a stratum each, and the moments of their score sum given each stratum's total."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Whole = NDArray[np.integer]
Reals = NDArray[np.float64]


class Strata(NamedTuple):
    """A row a stratum, a column a group."""

    successes: Whole
    trials: Whole

    @classmethod
    def single(cls, successes: Sequence[int], trials: Sequence[int]) -> "Strata":
        return cls(np.array([successes]), np.array([trials]))

    def of(self, groups: list[int]) -> "Strata":
        return Strata(self.successes[:, groups], self.trials[:, groups])

    def only(self, kept: NDArray[np.bool_]) -> "Strata":
        return Strata(self.successes[kept], self.trials[kept])

    def compare(self, scores: Sequence[float]) -> NDArray[np.bool_]:
        """Which have subjects at two scores."""
        present = self.trials > 0
        return np.asarray(np.where(present, scores, np.inf).min(1) < np.where(present, scores, -np.inf).max(1))

    def inform(self, scores: Sequence[float]) -> NDArray[np.bool_]:
        """Which have a score sum that their total leaves open."""
        totals = self.successes.sum(1)
        return np.asarray(self.compare(scores) & (totals > 0) & (totals < self.trials.sum(1)))


def unit_scores(scores: Sequence[float]) -> Reals:
    """From 0 to 1, which changes no test here, and lets no square overflow."""
    halves = np.array(scores, float) / 2
    return np.asarray((halves - halves.min()) / (halves.max() - halves.min()))


def mantel_z(strata: Strata, scores: Sequence[float]) -> float:
    """Mantel's (1963) statistic of strata that inform; for two groups, that of Cochran, Mantel and Haenszel."""
    successes, trials = strata
    doses, subjects, totals = unit_scores(scores), trials.sum(1).astype(float), successes.sum(1)
    centred = doses - (trials @ doses / subjects)[:, None]
    variance = (totals * (subjects - totals) / (subjects * (subjects - 1))) @ (trials * centred**2).sum(1)
    gap = ((successes - trials * (totals / subjects)[:, None]) * centred).sum()
    return float(gap / math.sqrt(variance)) if variance else 0.0
