"""Rates in tanks or litters: what is permuted, and Rao and Scott's correction.

Each array has an entry for each cluster. `members` gives the cluster's group, numbered from 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from precompute.adjusted.strata import Reals, Whole, unit_scores


def excesses(successes: Whole, trials: Whole) -> list[int]:
    """Return each cluster's successes less those expected at the pooled rate, times all trials to keep them whole."""
    events = int(successes.sum())
    subjects = int(trials.sum())
    return [x * subjects - n * events for x, n in zip(successes.tolist(), trials.tolist(), strict=True)]


def permutation_z(members: Whole, values: Sequence[int], scores: Sequence[float]) -> float:
    """Return Σ score × value over its standard deviation among the permutations. The values add up to 0."""
    doses = unit_scores(scores)[members]
    reals = np.array(values, float)
    variance = (reals @ reals) * ((doses - doses.mean()) ** 2).sum() / (len(reals) - 1)
    return float(doses @ reals / math.sqrt(variance)) if variance else 0.0


def design_effects(members: Whole, successes: Whole, trials: Whole) -> Reals:
    """Return Rao and Scott's (1992) design effect of each group, at least 1. A group has two clusters or more.

    It is the variance of the group's successes, as its m clusters estimate it, over the binomial one:
    m / (m − 1) · Σ (x − p·n)² / (N·p·(1 − p)).
    """
    clusters = np.bincount(members)
    subjects = np.bincount(members, trials)
    rates = np.bincount(members, successes) / subjects
    residuals = successes - rates[members] * trials
    variances = np.bincount(members, residuals**2) * clusters / (clusters - 1)
    binomial = subjects * rates * (1 - rates)
    effects = variances / np.where(binomial > 0, binomial, np.inf)
    return np.asarray(np.maximum(effects, 1.0))


def rao_scott_z(members: Whole, successes: Whole, trials: Whole, scores: Sequence[float]) -> float:
    """Return Cochran and Armitage's z of the groups' counts, each divided by its design effect."""
    effects = design_effects(members, successes, trials)
    x = np.bincount(members, successes) / effects
    n = np.bincount(members, trials) / effects
    rate = x.sum() / n.sum()
    doses = unit_scores(scores)
    centred = doses - n @ doses / n.sum()
    variance = rate * (1 - rate) * (n @ centred**2)
    return float((x - rate * n) @ centred / math.sqrt(variance)) if variance > 0 else 0.0
