"""Barnard's order by its definition: sets of cells, every corner tried at every step, and a dense grid of its own."""

from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import binom

DENSE_RATES = tuple(np.sin(np.linspace(0, np.pi / 2, 2001)) ** 2)


def binomial_weights(sizes, rates=DENSE_RATES):
    return {n: binom.pmf(np.arange(n + 1)[:, None], n, rates) for n in sizes}


def error_rates(regions, n0, sizes, weights):
    """The probability at each rate that some arm is in its region, which is a mask by control and arm count."""
    some = 0
    for n in sizes:
        rejects = csr_array(regions[n]) @ weights[n]
        some = some + rejects * (1 - some)
    return (weights[n0] * some).sum(axis=0)


def _signed_square_of_z(n0, n, x0, x):
    gap = x * n0 - x0 * n
    return Fraction(gap * abs(gap) * (n0 + n), n0 * n * (x0 + x) * (n0 + n - x0 - x))


@cache
def pvalues(n0, sizes, two_sided, rates=DENSE_RATES):
    """Each cell's p-value, by arm size."""
    found = {n: np.ones((n0 + 1, n + 1)) for n in sizes}
    weights = binomial_weights([n0, *sizes], rates)
    cells = set()

    def size(regions):
        return error_rates(regions, n0, sizes, weights).max()

    def regions_of(staircases):
        regions = {n: np.zeros((n0 + 1, n + 1), bool) for n in sizes}
        for n, x0, x in staircases:
            regions[n][x0, x] = True
            regions[n][n0 - x0, n - x] |= two_sided
        return regions

    supremum = 0
    while True:
        before = regions_of(cells)
        corners = [
            (n, x0, x)
            for n in before
            for x0, x in product(range(n0), range(1, n + 1))
            if not before[n][x0, x] and (x0 == 0 or (n, x0 - 1, x) in cells) and (x == n or (n, x0, x + 1) in cells)
        ]
        corners = [(n, x0, x) for n, x0, x in corners if x * n0 > x0 * n or not two_sided]
        if not corners:
            return found
        suprema = {corner: size(regions_of(cells | {corner})) for corner in corners}
        free = {(n, x0, x): _signed_square_of_z(n0, n, x0, x) for n, x0, x in corners}
        free = {corner: z for corner, z in free.items() if suprema[corner] <= supremum * (1 + 1e-9)}
        if free:
            cells |= {corner for corner in free if free[corner] == max(free.values())}
        else:
            cells |= {corner for corner in corners if suprema[corner] <= min(suprema.values()) * (1 + 1e-9)}
        after = regions_of(cells)
        supremum = size(after)
        for n in found:
            found[n][after[n] & ~before[n]] = supremum


def pvalue_of_set(successes, trials, arms, alternative):
    """The p-value of the most extreme of these arms, which are numbered from 1, in their own order."""
    n0 = trials[0]
    by_size = pvalues(n0, tuple(sorted(trials[arm] for arm in arms)), alternative == "two-sided")
    upward = min(by_size[trials[arm]][successes[0], successes[arm]] for arm in arms)
    downward = min(by_size[trials[arm]][n0 - successes[0], trials[arm] - successes[arm]] for arm in arms)
    return {"less": downward, "central": min(2 * upward, 2 * downward, 1)}.get(alternative, upward)


def closed_test(successes, trials, alternative):
    """The adjusted p-values, from every set of arms."""
    arms = range(1, len(trials))
    sets = [chosen for count in arms for chosen in combinations(arms, count)]
    by_set = {chosen: pvalue_of_set(successes, trials, chosen, alternative) for chosen in sets}
    return [max(pvalue for chosen, pvalue in by_set.items() if arm in chosen) for arm in arms]
