"""Rates in tanks or litters: what is permuted, and Rao and Scott's correction."""

import math
from collections.abc import Sequence

import numpy as np

from precompute.adjusted.strata import Reals, Whole, unit_scores


def excesses(successes: Whole, trials: Whole) -> list[int]:
    """Each cluster's successes less what the pooled rate leads one to expect, times all trials."""
    events, subjects = int(successes.sum()), int(trials.sum())
    return [x * subjects - n * events for x, n in zip(successes.tolist(), trials.tolist(), strict=True)]


def permutation_z(members: Whole, values: Sequence[int], scores: Sequence[float]) -> float:
    """Of Σ score × value, for values that add up to 0, by its variance over the permutations."""
    doses, reals = unit_scores(scores)[members], np.array(values, float)
    variance = (reals @ reals) * ((doses - doses.mean()) ** 2).sum() / (len(reals) - 1)
    return float(doses @ reals / math.sqrt(variance)) if variance else 0.0


def design_effects(members: Whole, successes: Whole, trials: Whole) -> Reals:
    """Rao and Scott (1992), for groups of two clusters or more; at least 1."""
    clusters, subjects = np.bincount(members), np.bincount(members, trials)
    rates = np.bincount(members, successes) / subjects
    squares = np.bincount(members, (successes - rates[members] * trials) ** 2) * clusters / (clusters - 1)
    binomial = subjects * rates * (1 - rates)
    return np.asarray(np.maximum(squares / np.where(binomial > 0, binomial, np.inf), 1.0))


def rao_scott_z(members: Whole, successes: Whole, trials: Whole, scores: Sequence[float]) -> float:
    """Cochran and Armitage's z of the counts, each divided by its group's design effect."""
    effects, doses = design_effects(members, successes, trials), unit_scores(scores)
    x, n = np.bincount(members, successes) / effects, np.bincount(members, trials) / effects
    rate, centred = x.sum() / n.sum(), doses - n @ doses / n.sum()
    variance = rate * (1 - rate) * (n @ centred**2)
    return float((x - rate * n) @ centred / math.sqrt(variance)) if variance > 0 else 0.0
