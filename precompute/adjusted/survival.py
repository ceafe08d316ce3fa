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
    """Add up the counts in a table, by row and group."""
    row_count, group_count = shape
    cells = np.bincount(rows * group_count + members, counts, row_count * group_count)
    return cells.astype(np.int64).reshape(shape)


def peto_tables(animals: Animals, cuts: Sequence[float], terminal: float) -> Strata:
    """Return the strata of Peto et al. (1980): those of the incidental tumours, and then those of the fatal ones."""
    members, successes, trials, times, fatal = animals
    groups = int(members.max()) + 1

    # Incidental: among the animals that died of other causes, in each interval (a, b] and at the terminal kill.
    terminal_row = len(cuts) + 1
    intervals = np.where(times >= terminal, terminal_row, np.searchsorted(cuts, times))
    shape = terminal_row + 1, groups
    found = cross_table(intervals, members, successes - fatal, shape)
    examined = cross_table(intervals, members, trials - fatal, shape)

    # Fatal: at each time at which the tumour killed, among the animals alive just before.
    death_times = np.unique(times[fatal > 0])
    times_at_risk = death_times.searchsorted(times, "right")
    shape = len(death_times) + 1, groups
    killed = cross_table(times_at_risk, members, fatal, shape)[1:]
    leaving = cross_table(times_at_risk, members, trials, shape)[1:]
    at_risk = leaving[::-1].cumsum(axis=0)[::-1]

    return Strata(np.vstack([found, killed]), np.vstack([examined, at_risk]))


def poly_k_weights(animals: Animals, power: float) -> Reals:
    """Return Bailer and Portier's (1988) weights: an animal that died early without the tumour was partly at risk."""
    share_of_study = animals.times / (animals.times.max() or 1)
    return np.asarray(np.where(animals.successes > 0, 1.0, share_of_study**power))


def poly_k_z(animals: Animals, scores: Sequence[float], power: float) -> tuple[float, float]:
    """Return the poly-k z with Bieler and Williams's (1993) variance, and the NTP's continuity correction for it."""
    weights = poly_k_weights(animals, power)
    sizes = animals.by_group(animals.trials)
    at_risk = animals.by_group(weights * animals.trials)
    tumours = animals.by_group(animals.successes)

    # A group's adjusted rate, tumours / at_risk, has a variance proportional to 1 / precision.
    precisions = at_risk**2 / sizes
    doses = unit_scores(scores)
    doses -= precisions @ doses / precisions.sum()

    # The constant of that proportion is the variance of the animals' residuals, pooled within the groups.
    has_tumour = np.where(animals.successes > 0, 1.0, 0.0)
    residuals = has_tumour - weights * (tumours.sum() / at_risk.sum())
    residuals -= (animals.by_group(residuals * animals.trials) / sizes)[animals.members]
    variance = animals.trials @ residuals**2 / (sizes.sum() - len(sizes))
    if variance < 1e-24:  # rounding alone
        return math.nan, 0.0

    deviation = math.sqrt(variance * (precisions @ doses**2))
    z = (tumours * at_risk / sizes) @ doses / deviation
    # The correction is half of the most that moving one tumour to the next dose changes the numerator.
    term_a_tumour = (at_risk / sizes * doses)[doses.argsort()]
    correction = np.diff(term_a_tumour).max() / 2 / deviation
    return float(z), float(correction)
