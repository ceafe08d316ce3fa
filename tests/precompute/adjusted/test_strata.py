"""The stratified tests and intervals against enumeration, and against SciPy where it has them."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from precompute.adjusted import conditional, laws
from precompute.adjusted.conditional import conditional_test
from precompute.adjusted.effects import MiettinenNurminen, common_effect
from precompute.adjusted.strata import Strata, mantel_z
from precompute.model.errors import InputError, LimitError

SIDES = ("greater", "less", "two-sided", "central")


def drawn(seed, count, groups, most, least=0):
    draw = np.random.default_rng(seed)
    trials = draw.integers(least, most + 1, (count, groups))
    return Strata(draw.binomial(trials, draw.random((count, 1)) * np.linspace(0.5, 1, groups)), trials)


def enumerated(strata, scores):
    """The number of ways to each score sum."""
    law = Counter({0: 1})
    for sizes, total in zip(strata.trials.tolist(), strata.successes.sum(1).tolist(), strict=True):
        own, after = Counter(), Counter()
        for counts in product(*(range(n + 1) for n in sizes)):
            if sum(counts) == total:
                own[sum(d * x for d, x in zip(scores, counts, strict=True))] += math.prod(map(math.comb, sizes, counts))
        for (one, ways), (other, more) in product(law.items(), own.items()):
            after[one + other] += ways * more
        law = after
    return law


def true_pvalues(strata, scores):
    law, observed = (
        enumerated(strata, scores),
        sum(d * x for d, x in zip(scores, strata.successes.sum(0).tolist(), strict=True)),
    )
    whole = law.total()
    mean = Fraction(sum(value * ways for value, ways in law.items()), whole)
    above, below, far = (
        Fraction(sum(ways for value, ways in law.items() if is_extreme(value)), whole)
        for is_extreme in (observed.__le__, observed.__ge__, lambda value: abs(value - mean) >= abs(observed - mean))
    )
    return dict(zip(SIDES, (above, below, far, min(2 * min(above, below), 1)), strict=True))


def pvalue(strata, scores, side):
    return conditional_test(strata.only(strata.inform(scores)), scores, side)[1]


# Each with whole numbers that order the sums as the scores do.
SCORES = {
    "pair": ([0, 1], [0, 1]),
    "typed": ([0, 0.1, 0.2, 0.3], [0, 1, 2, 3]),
    "measured": ([0, 0.258, 0.507, 4.996], [0, 258, 507, 4996]),
    "unordered, with two alike": ([5, -1, 5, 2], [5, -1, 5, 2]),
    "logarithms": (np.log([1, 2, 3, 6]).tolist(), [0, 693147181, 1098612289, 693147181 + 1098612289]),
    "far apart": ([0, 1e-9, 1e13], [0, 1, 10**22]),
}


@pytest.mark.parametrize("listed", [0, 1000])
@pytest.mark.parametrize("kind", SCORES)
def test_the_conditional_test_equals_enumeration(kind, listed, monkeypatch):
    monkeypatch.setattr(laws, "_LISTED", listed)
    scores, whole = SCORES[kind]
    for seed in range(6):
        strata = drawn(seed, 1 + seed % 4, len(scores), 4)
        for side, truth in true_pvalues(strata, whole).items():
            found = pvalue(strata, scores, side)
            assert found == (truth, truth) or (kind == "far apart" and found.lower <= truth <= found.upper)


def test_a_far_tail_keeps_its_digits():
    strata = Strata(np.array([[2, 280], [1, 190]]), np.array([[300, 300], [200, 200]]))
    laws_ = [stats.hypergeom(2 * n, n, total).pmf(np.arange(n + 1)) for n, total in ((300, 282), (200, 191))]
    assert float(pvalue(strata, [0, 1], "greater").upper) == pytest.approx(np.convolve(*laws_)[470:].sum(), 1e-9, 0)


def test_rounded_sums_enclose_the_pvalue(monkeypatch):
    strata, scores = drawn(1, 3, 4, 9, 7), [0, 0.2581, 0.5073, 4.9967]
    truths = {side: pvalue(strata, scores, side).upper for side in SIDES}

    def too_many(_):
        raise LimitError("too many")

    monkeypatch.setattr(conditional._Test, "_exact_coding", too_many)
    for grids in ((256,), (256, 4**9)):
        monkeypatch.setattr(conditional, "_GRIDS", grids)
        for side, truth in truths.items():
            lower, upper = pvalue(strata, scores, side)
            assert lower <= truth * (1 + 1e-9) <= upper * (1 + 2e-9)
            assert upper < 1.001 * truth or grids == (256,)


def test_rare_events_fit_at_any_size():
    found = pvalue(Strata.single([3, 9], [10**8, 10**8]), [0, 1], "greater")
    assert float(found.upper) == pytest.approx(
        sum(math.comb(10**8, x) * math.comb(10**8, 12 - x) for x in range(9, 13)) / math.comb(2 * 10**8, 12), 1e-10
    )


def test_too_large_a_table_is_refused():
    with pytest.raises(InputError, match="for an exact odds ratio"):
        common_effect(Strata.single([10**7, 10**7], [10**8, 10**8]), "odds-ratio", 0.025)
    with pytest.raises(InputError, match="method asymptotic"):
        pvalue(Strata(np.array([[10**6, 10**6]]), np.array([[10**7, 10**7]])), [0, 1], "greater")


def test_the_asymptotic_statistic_has_the_exact_moments():
    strata, scores = drawn(3, 3, 3, 5, 2), [0, 1, 3]
    values, ways = np.array(list(enumerated(strata, scores).items()), float).T
    mean = np.average(values, weights=ways)
    z = (strata.successes.sum(0) @ scores - mean) / np.average((values - mean) ** 2, weights=ways) ** 0.5
    assert mantel_z(strata.only(strata.inform(scores)), scores) == pytest.approx(z, 1e-12)


@pytest.mark.parametrize("table", [(3, 10, 7, 12), (0, 10, 4, 9), (5, 8, 0, 8), (40, 5000, 900, 6000), (0, 1, 1, 1)])
def test_one_odds_ratio_equals_scipy(table):
    x0, n0, x, n = table
    theirs = stats.contingency.odds_ratio([[x, n - x], [x0, n0 - x0]])
    ours = common_effect(Strata.single([x0, x], [n0, n]), "odds-ratio", 0.025)
    assert ours == pytest.approx((theirs.statistic, *theirs.confidence_interval()), 1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_common_odds_ratio_solves_its_equations(seed):
    strata = drawn(seed, 6, 2, 7, 3)
    estimate, lower, upper = common_effect(strata.only(strata.inform([0, 1])), "odds-ratio", 0.05)
    sums, ways = np.array(list(enumerated(strata, [0, 1]).items()), float).T
    observed = strata.successes[:, 1].sum()
    assert np.average(sums, weights=ways * estimate**sums) == pytest.approx(observed, 1e-10)
    assert 0.05 * (1 - 1e-8) < np.average(sums >= observed, weights=ways * lower**sums) <= 0.05
    assert 0.05 * (1 - 1e-8) < np.average(sums <= observed, weights=ways * upper**sums) <= 0.05


def score_by_search(strata, ratio, shift):
    gap = variance = 0
    for (x0, x), (n0, n) in zip(*strata, strict=True):
        ends = max(-shift, 0), min((1 - shift) / ratio, 1)

        def deviance(p0, x0=x0, x=x, n0=n0, n=n):
            return -stats.binom._logpmf(np.array([x0, x]), np.array([n0, n]), np.array([p0, ratio * p0 + shift])).sum()

        p0 = optimize.minimize_scalar(deviance, bounds=ends, options={"xatol": 1e-12}).x
        p, weight = ratio * p0 + shift, n * n0 / (n + n0)
        gap += weight * (x / n - ratio * x0 / n0 - shift)
        variance += weight**2 * (p * (1 - p) / n + ratio**2 * p0 * (1 - p0) / n0) * (n + n0) / (n + n0 - 1)
    return gap / variance**0.5


@pytest.mark.parametrize("seed", range(3))
def test_miettinen_and_nurminens_limits_by_a_search_for_the_likeliest_rates(seed):
    strata = drawn(seed, 4, 2, 9, 1)
    strata.successes[0], strata.successes[1] = 0, strata.trials[1]
    for measure in ("difference", "ratio"):
        for limit, z in zip(MiettinenNurminen(strata, measure).limits(1.96), (1.96, -1.96), strict=True):
            null = (limit, 0) if measure == "ratio" else (1, limit)
            assert score_by_search(strata, *null) == pytest.approx(z, 1e-6)
