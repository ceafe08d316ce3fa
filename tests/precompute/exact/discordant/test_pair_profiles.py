"""The profiles of pairs stay within their stated rounding error, and the score has the order that the proofs need."""

import math
from fractions import Fraction

import numpy as np
import paired_truth
import pytest
from scipy import stats

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.discordant import profiles, scores


def exact_tail(total, edge):
    tail = 0
    term = math.comb(total, edge)
    for count in range(edge, total + 1):
        tail += term
        term = term * (total - count) // (count + 1)
    return Fraction(tail, 2**total)


@pytest.mark.parametrize("z", [-30.0, -1.0, 0.0, 0.01, 1.96, 9.0, 35.0])
def test_a_profile_at_equal_rates_against_integers(z):
    pairs = 6000
    edges = scores.edges_from(pairs, 0.0, z)
    profile = profiles.at_equal_rates(edges)
    for total in [*range(40), 81, 82, 1224, 1225, 1226, 1400, 3001, pairs]:
        exact = exact_tail(total, int(edges[total]))
        found = Fraction(profile[total]) / Fraction(SCALE)
        assert abs(found - exact) <= Fraction(profiles.profile_error(pairs)) * exact


@pytest.mark.parametrize("z", [0.5, 2.5, 20.0])
def test_no_error_builds_up_over_the_most_pairs(z):
    totals = np.arange(100_001)
    edges = scores.edges_from(100_000, 0.0, z)
    np.testing.assert_allclose(profiles.at_equal_rates(edges) / SCALE, stats.binom.sf(edges - 1, totals, 0.5), 2e-10)


@pytest.mark.parametrize("margin", [-0.9, -0.1, 0.02, 0.5])
def test_a_profile_with_a_margin_gives_the_trinomial_probability(margin):
    pairs = 3000
    totals = np.arange(pairs + 1)
    edges = scores.edges_from(pairs, margin, 2.2)
    profile = profiles.at_margin(edges, margin, 80) / SCALE
    for drawn in (0.001, 0.3, 0.99):
        discordance = abs(margin) + (1 - abs(margin)) * drawn
        tails = stats.binom.sf(edges - 1, totals, (discordance + margin) / (2 * discordance))
        direct = stats.binom.pmf(totals, pairs, discordance) @ tails
        assert stats.binom.pmf(totals, pairs, drawn) @ profile == pytest.approx(direct, rel=1e-10)


@pytest.mark.parametrize("margin", [-0.999999, -0.3, -1e-7, 0.001, 0.1, 0.9, 0.999999])
def test_the_allowance_for_ties_exceeds_two_rounding_errors(margin):
    rng = np.random.default_rng(0)
    for pairs in (3, 200, 100_000):
        for drawn in (0, 1e-4, 0.01, 0.5, 1):
            discordance = abs(margin) + (1 - abs(margin)) * drawn
            rates = (discordance + margin) / 2, (discordance - margin) / 2, 0
            for a, b, _ in [*rng.multinomial(pairs, rates, 10).tolist(), (0, 0, 0), (pairs, 0, 0), (0, pairs, 0)]:
                exact = paired_truth.score(b, a, pairs, margin)
                assert 2 * abs(scores.score(pairs, margin, a, b) - exact) < scores.allowance(margin, exact)


def test_the_score_rises_with_the_treatment_and_falls_with_the_margin():
    pairs = 14
    margins = [-0.999, -0.4, -1e-9, 0.0, 1e-9, 0.1, 0.7]
    table = np.full((len(margins), pairs + 1, pairs + 1), np.nan)
    for place, a, b in np.ndindex(table.shape):
        if a + b <= pairs:
            table[place, a, b] = scores.score(pairs, margins[place], a, b)
    assert np.nanmax(np.diff(table, axis=0)) < 0
    assert np.nanmin(np.diff(table, axis=1)) > 0
    assert np.nanmax(np.diff(table, axis=2)) < 0
