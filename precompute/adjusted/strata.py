"""Tables of counts, a stratum each, and the moments of their score sum given each stratum's total."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Whole = NDArray[np.integer]
Reals = NDArray[np.float64]


class Strata(NamedTuple):
    """The counts, with a row for each stratum and a column for each group."""

    successes: Whole
    trials: Whole

    @classmethod
    def single(cls, successes: Sequence[int], trials: Sequence[int]) -> "Strata":
        """Return one table as the only stratum."""
        return cls(np.array([successes]), np.array([trials]))

    def with_groups(self, groups: list[int]) -> "Strata":
        """Return the columns of these groups."""
        return Strata(self.successes[:, groups], self.trials[:, groups])

    def only(self, kept: NDArray[np.bool_]) -> "Strata":
        """Return the rows that are marked."""
        return Strata(self.successes[kept], self.trials[kept])

    def compare(self, scores: Sequence[float]) -> NDArray[np.bool_]:
        """Mark the strata that have subjects at two different scores."""
        present = self.trials > 0
        least = np.where(present, scores, np.inf).min(axis=1)
        greatest = np.where(present, scores, -np.inf).max(axis=1)
        return np.asarray(least < greatest)

    def inform(self, scores: Sequence[float]) -> NDArray[np.bool_]:
        """Mark the strata whose total leaves their score sum open."""
        totals = self.successes.sum(axis=1)
        has_both_outcomes = (totals > 0) & (totals < self.trials.sum(axis=1))
        return np.asarray(self.compare(scores) & has_both_outcomes)


def unit_scores(scores: Sequence[float]) -> Reals:
    """Return the scores moved to the range from 0 to 1, which changes no test here, and lets no square overflow."""
    halves = np.array(scores, float) / 2  # the range of two doubles may itself overflow
    return np.asarray((halves - halves.min()) / (halves.max() - halves.min()))


def mantel_z(strata: Strata, scores: Sequence[float]) -> float:
    """Return Mantel's (1963) statistic of strata that inform. For two groups it is Cochran, Mantel and Haenszel's.

    A stratum of N subjects with s successes adds Σ (x − n·s/N)·d to the numerator, and s(N − s) / (N(N − 1)) · Σ n·d²
    to the variance. Here d is a group's score less the stratum's mean score.
    """
    successes, trials = strata
    doses = unit_scores(scores)
    subjects = trials.sum(axis=1).astype(float)
    totals = successes.sum(axis=1)
    centred = doses - (trials @ doses / subjects)[:, None]
    expected = trials * (totals / subjects)[:, None]
    numerator = ((successes - expected) * centred).sum()
    outcome_variances = totals * (subjects - totals) / (subjects * (subjects - 1))
    variance = outcome_variances @ (trials * centred**2).sum(axis=1)
    return float(numerator / math.sqrt(variance)) if variance else 0.0
