"""The estimation step of Lloyd's E+M: every outcome ranked by its p-value at the estimated rate."""

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, scaled_pmf
from precompute.exact.tabulated.statistic_ranks import Ranking, Ranks
from precompute.exact.tabulated.table import Outcomes
from precompute.kernels.compiler import hot_inlined, kernel
from precompute.kernels.lanes import WIDTH, Floats, Integers, lane, load, splat


def near_tie(error: float) -> float:
    """Estimated p-values this close, relatively, may be equal. `error` is that of the tails."""
    return 2 * (error + PMF_ERROR)


def weights_at_estimates(n: int) -> Floats:
    """Return a row for each total: the law of the total at the rate that it estimates. Zeros fill up the lanes."""
    weights = np.zeros((n + 1, (n // (2 * WIDTH) + 1) * 2 * WIDTH))
    weights[:, : n + 1] = scaled_pmf(n, np.arange(n + 1)[:, None] / n)
    return weights


def rank_by_estimate(outcomes: Outcomes) -> Ranking:
    """New ranks by entry: the smaller the estimated p-value, the higher. Near-ties share a rank.

    A rank's score is minus its least estimated p-value, times SCALE².
    """
    n = outcomes.subjects
    weights = weights_at_estimates(n)
    totals = np.repeat(np.arange(n + 1, dtype=np.int32), np.diff(outcomes.starts))
    estimates = _estimates(outcomes.ranks, totals, outcomes.tails, np.argsort(outcomes.ranks), weights)
    order = np.argsort(estimates)[::-1]
    descending = estimates[order]
    apart = descending[1:] < descending[:-1] * (1 - near_tie(outcomes.error))
    ranks = np.zeros(len(order), np.int32)
    ranks[order[1:]] = np.cumsum(apart, dtype=np.int32)
    return Ranking(ranks, -descending[np.append(apart, True)])


@hot_inlined
def estimate(profile: Floats, weights: Floats, total: int) -> float:
    """Return the profile's g at the rate that the total estimates, times SCALE². It is as long as a row of weights."""
    rows = weights.shape[1] // WIDTH
    even = odd = splat(0.0)
    for row in range(0, rows, 2):
        even = even + load(profile, row) * load(weights, total * rows + row)
        odd = odd + load(profile, row + 1) * load(weights, total * rows + row + 1)
    value = 0.0
    for index in range(WIDTH):
        value += lane(even + odd, index)
    return value


@kernel
def _estimates(ranks: Ranks, totals: Ranks, tails: Floats, ascending: Integers, weights: Floats) -> Floats:
    """One pass from the most extreme level down, keeping the profile of the region so far."""
    estimates = np.empty(len(ranks))
    profile = np.zeros(weights.shape[1])
    stop = len(ranks)
    while stop:
        start = stop
        while start and ranks[ascending[start - 1]] == ranks[ascending[stop - 1]]:
            start -= 1
            profile[totals[ascending[start]]] = tails[ascending[start]]
        for position in range(start, stop):
            entry = ascending[position]
            estimates[entry] = estimate(profile, weights, totals[entry])
        stop = start
    return estimates
