"""Tumours among animals that die at different times: Peto's tables, and the poly-k test."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from precompute.adjusted.strata import Reals, Strata, Whole, unit_scores


class Animals(NamedTuple):
    """A row stands for `trials` animals of one group and time of death, of which all have the tumour or none has."""

    members: Whole  # the groups, numbered from 0
    successes: Whole
    trials: Whole
    times: Reals
    fatal: Whole  # those that the tumour killed

    def by_group(self, values: Reals | Whole) -> Reals:
        return np.asarray(np.bincount(self.members, values), float)


def cross_table(rows: Whole, members: Whole, counts: Whole, shape: tuple[int, int]) -> Whole:
    return np.bincount(rows * shape[1] + members, counts, shape[0] * shape[1]).astype(np.int64).reshape(shape)


def peto_tables(animals: Animals, cuts: Sequence[float], terminal: float) -> Strata:
    """Peto et al. (1980): the incidental tumours of each interval (a, b] and of the terminal kill, then the fatal."""
    members, successes, trials, times, fatal = animals
    groups = int(members.max()) + 1
    intervals = np.where(times >= terminal, len(cuts) + 1, np.searchsorted(cuts, times))
    found, died = (
        cross_table(intervals, members, each - fatal, (len(cuts) + 2, groups)) for each in (successes, trials)
    )
    deaths = np.unique(times[fatal > 0])
    outlived = deaths.searchsorted(times, "right")  # how many of those times an animal was alive just before
    killed, leaving = (cross_table(outlived, members, each, (len(deaths) + 1, groups))[1:] for each in (fatal, trials))
    return Strata(np.vstack([found, killed]), np.vstack([died, leaving[::-1].cumsum(0)[::-1]]))


def poly_k_weights(animals: Animals, power: float) -> Reals:
    """Bailer and Portier (1988): an animal that died early without the tumour was only partly at risk."""
    return np.asarray(np.where(animals.successes > 0, 1.0, (animals.times / (animals.times.max() or 1)) ** power))


def poly_k_z(animals: Animals, scores: Sequence[float], power: float) -> tuple[float, float]:
    """With Bieler and Williams's (1993) variance: z before the NTP's continuity correction, and that correction."""
    members, successes, trials, *_ = animals
    weights, sizes = poly_k_weights(animals, power), animals.by_group(trials)
    at_risk, tumours = animals.by_group(weights * trials), animals.by_group(successes)
    precisions, doses = at_risk**2 / sizes, unit_scores(scores)
    doses -= precisions @ doses / precisions.sum()
    residuals = (successes > 0) - weights * (tumours.sum() / at_risk.sum())
    residuals -= (animals.by_group(residuals * trials) / sizes)[members]
    variance = trials @ residuals**2 / (sizes.sum() - len(sizes))
    if variance < 1e-24:  # rounding alone
        return math.nan, 0.0
    deviation, steps = math.sqrt(variance * (precisions @ doses**2)), (at_risk / sizes * doses)[doses.argsort()]
    return float((tumours * at_risk / sizes) @ doses / deviation), float(np.diff(steps).max() / 2 / deviation)
