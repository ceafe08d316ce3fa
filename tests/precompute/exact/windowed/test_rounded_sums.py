"""The bounds from a lattice hold the weight of the tables beyond a cut."""

import math
from itertools import product

import numpy as np
import pytest

from precompute.exact.arithmetic.windows import binomial_window
from precompute.exact.windowed.rounded_sums import RoundedSums


@pytest.mark.parametrize("seed", range(12))
def test_rounded_sums_against_enumeration(seed):
    draw = np.random.default_rng(seed)
    scores = [int(each) * 10 ** (5 * (seed % 4)) + 7 * seed for each in draw.integers(0, 10**6, 5)]
    windows = [binomial_window(int(n), 0.3 + seed, 9) for n in draw.integers(1, 6, 5)]
    tables = [
        (sum(x), sum(map(int.__mul__, x, scores)), math.prod(weights))
        for x, weights in zip(
            product(*(each.counts.tolist() for each in windows)),
            product(*(each.weights for each in windows)),
            strict=True,
        )
    ]
    totals, cuts, _ = zip(*(tables[at] for at in draw.integers(len(tables), size=20)), strict=True)
    law = RoundedSums(scores, windows, range(min(totals), max(totals) + 1), 40, 10.0 ** (3 + seed % 3), 100)
    for sign, (lower, upper) in ((1, law.at_least(totals, cuts)), (-1, law.at_most(totals, cuts))):
        for total, cut, least, most in zip(totals, cuts, lower, upper, strict=True):
            truth = sum(weight for s, own, weight in tables if s == total and sign * (own - cut) >= 0)
            assert least * (1 - law.error) <= truth <= (most + 2.0**-30) * (1 + law.error)
        assert 0.5 * upper.sum() < lower.sum() or seed % 3 == 0
