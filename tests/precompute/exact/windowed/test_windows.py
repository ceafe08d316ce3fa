"""Designs that no table can hold, and the same engine on designs small enough to enumerate."""

import math
import random
from fractions import Fraction
from itertools import product

import brute_force
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lookup
from precompute.exact.windowed import pair_region
from precompute.model.fisher import fisher_pvalue
from precompute.model.options import STATISTICS, Options

WINDOWED = ("conditional", "estimated", "berger-boos")
EIGHT_DOSES = [0, 105.3, 400.07, 600.1, 1199.2, 1999.33, 3198.52, 5596.91]
OF_RANKS = {"conditional": 0.00353258712, "sup": 0.00199127197}


@pytest.mark.parametrize(
    ("successes", "trials", "scores", "expected"),
    [
        (
            [2, 3, 5, 8, 11],
            [50] * 5,
            [0, 0.1, 10, 100, 1000],
            {
                "conditional": 0.00431606931,
                "sup": 0.0145878350,
                "berger-boos": 0.00747488562,
                "estimated": 0.00533756192,
            },
        ),
        ([1, 0, 2, 1, 3, 2, 5, 6], [20] * 8, EIGHT_DOSES, {"conditional": 0.000768543149, "sup": 0.00135831818}),
        ([0, 1, 2, 3, 5], [20] * 5, np.log([1, 26, 76, 126, 201]), {"conditional": 0.00287267743, "sup": 0.0174703103}),
        ([0, 1, 3, 4], [5] * 4, np.log([1, 2, 4, 8]), OF_RANKS),
        ([0, 1, 3, 4], [5] * 4, np.arange(4) * 0.1, OF_RANKS),
        ([0, 1, 3, 4], [5] * 4, 1e4 + np.arange(4) / 3, OF_RANKS),
        ([0, 2, 1, 1], [51] * 4, [0, 85.5, 285.2, 1077.4], {"conditional": 0.417831100}),
        (
            [11, 6, 2, 7, 14, 39, 57],
            [470, 211, 232, 220, 241, 237, 166],
            [0, 7, 35, 100, 175, 350, 500],
            {"conditional": 3.18043557e-41},
        ),
        ([48, 38, 5, 1, 1], [17114, 14502, 793, 127, 38], [0, 0.5, 1.5, 4, 7], {"conditional": 0.0167829514}),
    ],
)
def test_trends_of_real_studies(successes, trials, scores, expected):
    failures = np.subtract(trials, successes)
    for method, pvalue in expected.items():
        for counts, alternative in ((successes, "greater"), (failures, "less")):
            found = lookup.trend(counts, trials, scores, alternative=alternative, method=method)
            assert found.pvalue == approx(pvalue, rel=1e-8, abs=0) and found.lower == approx(
                found.pvalue, rel=1e-8, abs=0
            )


@pytest.mark.parametrize("method", [*WINDOWED, "sup", "e+m"])
@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_sums_of_logarithms_tie_where_the_products_do(method, alternative):
    """log 2 + log 3 = log 1 + log 6. Whole numbers close to the logarithms, with that relation, are the truth."""
    trials, two, three = (3, 2, 2, 3), 693147, 1098612
    exact = [0, two, three, two + three]

    def extremeness(table):
        gap, total = 10 * np.dot(table, exact).item() - sum(table) * np.dot(trials, exact).item(), sum(table)
        square = brute_force.signed_square(Fraction(gap), total * (10 - total))
        return abs(square) if alternative == "two-sided" else square

    truth, options = brute_force.Enumeration(trials, extremeness), {"method": method, "alternative": alternative}
    for index in random.Random(method).sample(range(len(truth.tables)), 12):
        table = truth.tables[index]
        expected = float(truth.pvalue(truth.values[index], sum(table), method))
        assert lookup.trend(table, trials, np.log([1, 2, 3, 6]), **options).pvalue == approx(expected, rel=2e-8)
    region, rates = truth.rejection_region(Fraction(1, 4), method), [0.2, 0.3, 0.6, 0.7]
    options |= {"scores": np.log([1, 2, 3, 6]), "alpha": 0.25}
    assert lookup.power(trials, rates, **options).power == approx(truth.power(region, rates), abs=1e-13)
    assert lookup.trend_critical_value(trials, **options).size == approx(truth.supremum(region), rel=2e-8)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_windows_of_small_designs_against_enumeration(statistic, alternative):
    draw = random.Random(statistic + alternative)
    for trials, method in product([(7, 5), (6, 6), (5, 4, 3), (3, 2, 2, 3)], [*WINDOWED, "sup"]):
        if method == "sup" and (statistic != "fisher" or len(trials) > 2):
            continue
        truth = brute_force.many_to_one(trials, statistic, alternative)
        options = Options(statistic, alternative, method, 0.001 if method == "berger-boos" else 0.0, "convex")
        for index in [0, -1, *draw.sample(range(len(truth.tables)), 4)]:
            value, total = truth.values[index], sum(truth.tables[index])
            score = options.score(alternative, brute_force.as_statistic(value, statistic, alternative))
            lower, upper, _ = pair_region.pvalue(options, trials, score, total)
            expected = float(truth.pvalue(value, total, method))
            assert lower * (1 - 1e-13) <= expected <= upper * (1 + 1e-13) and upper <= lower * (1 + 1e-8)


def test_a_conditional_pvalue_is_enclosed():
    for found in (
        lookup.trend([0, 1], [2, 1], method="conditional"),
        lookup.p_value(1.5, 2, 1, method="conditional", total=1),
    ):
        assert found.lower < Fraction(1, 3) < found.pvalue == math.nextafter(found.lower, 1)


def test_one_event_in_a_twentieth_of_the_subjects_has_exactly_that_pvalue():
    options = {"method": "conditional", "alternative": "greater"}
    assert lookup.trend([0, 0, 1], [9_000, 10_000, 1_000], **options).reject
    assert lookup.many_to_one([0, 1], [19_000, 1_000], **options).reject == (True,)
    assert lookup.many_to_one([0, 1], [18_999, 1_000], **options).reject == (False,)


@pytest.mark.parametrize("method", WINDOWED)
def test_rare_events_in_groups_of_any_size(method):
    """In the limit the counts are Poisson, with means in the ratio of the sizes."""
    observed, shares = (2, 9, 4), np.array([5, 3, 2])
    tables = np.array(list(product(range(60), range(50), range(40))))

    def largest_z(x):
        pair = x[..., :1] + x[..., 1:]
        return ((x[..., 1:] * 5 - x[..., :1] * shares[1:]) / np.sqrt(np.maximum(pair, 1) * 5 * shares[1:])).max(axis=-1)

    region = tables[largest_z(tables) >= largest_z(np.array(observed)) - 1e-12]
    counts = np.bincount(region.sum(axis=1), stats.poisson.pmf(region, 1.5 * shares).prod(axis=1))
    given_total = counts / stats.poisson.pmf(np.arange(len(counts)), 15)
    means = np.linspace(stats.gamma.ppf(0.0005, 15), stats.gamma.isf(0.0005, 16), 3000)
    curve = stats.poisson.pmf(np.arange(len(counts)), means[:, None]) @ given_total
    expected = {"conditional": given_total[15], "estimated": counts.sum(), "berger-boos": curve.max() + 0.001}
    found = lookup.many_to_one(observed, shares * 2 * 10**8, method=method, alternative="greater")
    assert found.pvalue == approx(expected[method], rel=1e-6)
    mirrored = lookup.many_to_one(shares * 2 * 10**8 - observed, shares * 2 * 10**8, method=method, alternative="less")
    assert mirrored.adjusted_pvalues == approx(found.adjusted_pvalues, rel=1e-8)


@pytest.mark.parametrize("method", WINDOWED)
def test_two_large_groups_agree_between_engines(method):
    """With two groups the trend statistic and `total-pooled` are `pooled`."""
    for data in (([37, 6], [6865, 114]), ([30_000, 14_600], [100_000, 50_000])):
        expected = lookup.many_to_one(*data, method=method).pvalue
        assert lookup.trend(*data, method=method).pvalue == approx(expected, rel=1e-8)
        assert lookup.many_to_one(*data, method=method, statistic="total-pooled").pvalue == approx(expected, rel=1e-8)


def test_a_small_arm_beside_a_large_control():
    data = [37, 6], [6865, 114]
    assert lookup.many_to_one(*data, method="berger-boos", alternative="greater").pvalue == approx(
        0.00107388108, rel=1e-8
    )
    default = lookup.many_to_one(*data, alternative="greater")
    assert default.pvalue == approx(0.00614, abs=5e-6) and "berger-boos" in default.caution
    assert lookup.many_to_one([0, 0], data[1]).caution == default.caution and default.caution in " ".join(
        str(default).split()
    )
    assert lookup.trend([0] * 8, [20] * 8).caution is lookup.many_to_one([1, 2], [40, 20]).caution is None


@pytest.mark.parametrize(
    "route",
    [
        {"test": "fisher", "procedure": "holm"},
        {"procedure": "permutation"},
        {"statistic": "fisher", "method": "conditional"},
        {"statistic": "fisher", "method": "conditional", "procedure": "bonferroni"},
    ],
    ids=str,
)
def test_fishers_test_takes_a_billion_by_any_route(route):
    assert lookup.many_to_one([37, 6], [6865, 114], **route).pvalue == approx(6.20131880e-05, rel=1e-8)
    found = lookup.many_to_one([801722, 333], [8466007, 714], **route).pvalue
    assert found == approx(2.80204347e-145, rel=1e-8, abs=0)
    options = {"statistic": "fisher", "method": "conditional", "total": 802055}
    assert lookup.p_value(found, 8466007, 714, **options).pvalue == approx(found, rel=1e-10, abs=0)
    huge = lookup.many_to_one([500_000_000, 500_050_000], [10**9] * 2, alternative="greater", **route)
    assert huge.pvalue == approx(stats.norm.sf(49_999 / math.sqrt(5e8)), rel=1e-6)
    assert lookup.many_to_one([0, 10**9], [10**9] * 2, **route).pvalue == 5e-324


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_fishers_sum_in_fixed_point_against_integers(alternative):
    for table in [(1200, 2500, 1100, 2400), (700, 2000, 1300, 2000), (1000, 2000, 1000, 2000)]:
        expected = brute_force.fisher(*table, alternative)
        assert abs(fisher_pvalue(*table, alternative) / expected - 1) < 1e-27
    assert fisher_pvalue(1000, 2000, 1000, 2000, "greater", mid=True) == Fraction(1, 2)


@pytest.mark.parametrize(("n0", "alternative"), [(1200, "greater"), (1200, "two-sided"), (2100, "greater")])
def test_boschloos_test_beyond_the_table(n0, alternative):
    n, x0, x = 1200, n0 // 4, 340
    arm = np.arange(n + 1)
    found = lookup.many_to_one([x0, x], [n0, n], statistic="fisher", alternative=alternative)
    sides = 2 if alternative == "two-sided" else 1  # with equal groups, twice the smaller side
    profile = np.zeros(n0 + n + 1)
    for total in range(n0 + n + 1):
        tails = sides * np.cumsum(np.exp(stats.hypergeom.logpmf(arm[::-1], n0 + n, n, total)))
        profile[total] = tails[tails <= found.statistics[0] * (1 + 1e-9)].max(initial=0)
    pi = lookup.p_value(found.statistics[0], n0, n, statistic="fisher", alternative=alternative).pi
    curve = stats.binom.pmf(np.arange(n0 + n + 1), n0 + n, np.append(np.linspace(0, 1, 200), pi)[:, None]) @ profile
    assert curve.max() == approx(found.pvalue, rel=1e-7) and found.pvalue < found.statistics[0]


def test_a_statistic_that_the_total_rules_out_is_refused():
    for method in WINDOWED:
        with pytest.raises(lookup.InputError, match="no outcome with that total"):
            lookup.p_value(4.0, 5000, 5000, method=method, total=3)
