import random
from fractions import Fraction
from itertools import product

import brute_force
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lookup
from precompute.model.options import ALTERNATIVES, METHODS, STATISTICS


def test_the_reference_power(cli):
    result = cli("power --trials 40,20,20,20 --rates 0.1,0.1,0.3,0.5 --alternative greater --json").json()
    assert result["power"] == approx(0.9071174, abs=5e-8)
    assert cli("power --n0 40 --n 20 --k 3 --rates 0.1,0.1,0.3,0.5 --alternative greater --json").json() == result


@pytest.mark.parametrize(("statistic", "method"), list(product(STATISTICS, METHODS)))
def test_power_and_size_against_enumeration(statistic, method):
    draw = random.Random(statistic + method)
    for alternative in ALTERNATIVES:
        trials = draw.choice([(5, 4, 3), (4, 3, 3), (3, 4, 2, 2), (6, 5)])
        rates = [draw.choice([0, 1, draw.random(), draw.random(), draw.random()]) for _ in trials]
        options = {"alpha": 0.3, "statistic": statistic, "alternative": alternative, "method": method}
        sides = ["greater", "less"] if alternative == "central" else [alternative]
        any_arm = False
        for side in sides:
            truth = brute_force.many_to_one(trials, statistic, side)
            any_arm = any_arm | truth.rejection_region(Fraction(3, 10 * len(sides)), method)
        assert lookup.power(trials, rates, **options).power == approx(truth.power(any_arm, rates), abs=1e-13)
        curve = lookup.size_curve(trials, [0, 0.13, 0.8], **options)
        assert curve.sizes == approx(truth.probability(any_arm, [0, 0.13, 0.8]), abs=1e-13)


@pytest.mark.parametrize(("statistic", "method"), list(product(STATISTICS, METHODS)))
@pytest.mark.parametrize("procedure", ["single-step", "step-down"])
def test_any_each_and_all_are_many_to_one_summed_over_all_tables(statistic, method, procedure):
    draw = random.Random(statistic + method + procedure)
    alternative = ALTERNATIVES[(STATISTICS.index(statistic) + METHODS.index(method) + len(procedure)) % 4]
    trials = draw.choice([(4, 3, 2), (5, 2, 3), (3, 3, 3), (3, 2, 1, 2)])
    options = {"alpha": 0.35, "statistic": statistic, "alternative": alternative, "method": method}
    truth = brute_force.many_to_one(trials, "pooled", "greater")
    results = [lookup.many_to_one(table, trials, procedure=procedure, **options) for table in truth.tables]
    by_arm, overall = np.array([each.reject for each in results]), np.array([each.pvalue <= 0.35 for each in results])
    rates = [draw.random() for _ in trials]
    found = lookup.power(trials, rates, procedure=procedure, **options)
    expected = [truth.power(region, rates) for region in (overall, by_arm.any(axis=1), by_arm.all(axis=1), *by_arm.T)]
    assert [found.power, found.any, found.all, *found.each] == approx(expected, abs=1e-13)
    assert found.any > 0 and found.procedure == procedure


def test_a_threshold_by_total_judges_the_largest_statistic_only():
    trials, options = (12, 4, 8), {"method": "conditional", "alternative": "greater"}
    result = lookup.many_to_one([1, 2, 7], trials, procedure="single-step", **options)
    rule = lookup.critical_value(12, [4, 8], **options)
    assert result.reject[0] and result.statistics[0] < rule.by_total[10]
    by_threshold = brute_force.arms_rejected(rule, trials, "greater")
    truth, rates = brute_force.many_to_one(trials, "pooled", "two-sided"), [0.1, 0.5, 0.9]
    assert lookup.power(trials, rates, **options).each[0] > truth.power(by_threshold[:, 0], rates) + 0.005


def test_the_output_names_the_procedure(cli):
    stepwise = lookup.power([10] * 3, [0.3, 0.05, 0.8], method="conditional", procedure="step-down")
    assert (stepwise.power, stepwise.any) == approx((0.587, 0.512), abs=5e-4)
    assert "step-down procedure." in str(stepwise)
    command = "sample-size --rates 0.2,0.45,0.55 --goal all --alpha 0.025 --alternative greater"
    assert "groups of 67" in cli(command).out and "many_to_one steps down by default" in cli(command).out
    found = cli(f"{command} --procedure step-down --json").json()
    assert (found["n"], found["stable_n"], found["procedure"]) == (56, 59, "step-down")


def test_a_tall_saw_tooth_hides_no_sample_size():
    assert lookup.sample_size([0.02, 0.6], power=0.5, statistic="difference", max_n=7).n == 6


def test_a_rule_does_not_admit_a_neighbouring_level():
    options = {"scores": [0, 0.333333333333, 0.666666666667, 1], "alternative": "greater"}
    assert lookup.power([5] * 4, [0.2, 0.3, 0.5, 0.7], method="conditional", **options).power == approx(0.4924642380)
    for method in METHODS:
        curve = lookup.size_curve([5] * 4, method=method, **options)
        rule = lookup.trend_critical_value([5] * 4, method=method, **options)
        assert max(curve.sizes) <= curve.size_upper == approx(rule.size_upper, rel=1e-8)
    rule = lookup.trend_critical_value([5] * 4, **options)
    for threshold in (rule.threshold, rule.value):
        assert lookup.size_curve([5] * 4, threshold=threshold, **options).size == approx(rule.size, rel=1e-8)


def test_published_plans_of_large_trend_studies():
    scores, options = [0, 5, 30, 75], {"method": "conditional", "alternative": "greater"}
    found = lookup.power(
        [2500, 3600, 1450, 410], lookup.logistic_rates(0.0001, 0.049, scores), scores=scores, **options
    )
    assert found.power == approx(0.5956487, abs=5e-8)
    assert 0 < found.size < found.size_upper == 0.05 and "between" in str(found)
    assert lookup.sample_size([0.1, 0.13, 0.16, 0.19, 0.22], scores=[0, 1, 2, 4, 8], **options).n == 108


@pytest.mark.parametrize("method", ["conditional", "berger-boos", "estimated"])
def test_the_power_of_rare_events_is_the_analysis_summed(method):
    trials, rates = (3_000_000, 1_000_000), (3e-7, 3e-6)
    options = {"method": method, "alternative": "greater"}
    expected = sum(
        stats.binom.pmf(table, trials, rates).prod() * lookup.many_to_one(table, trials, **options).reject[0]
        for table in product(range(11), range(18))
    )
    assert lookup.power(trials, rates, **options).power == approx(expected, abs=1e-7)
    assert lookup.power(trials, rates, test="trend", **options).power == approx(expected, abs=1e-7)
    mirrored = lookup.power(trials[::-1], rates[::-1], method=method, alternative="less")
    assert mirrored.power == approx(expected, abs=1e-7)


def test_the_sample_size_of_very_rare_events_is_searched_in_steps():
    rates, options = [1e-6, 2e-5], {"method": "conditional", "alternative": "greater"}
    found = lookup.sample_size(rates, **options)
    assert lookup.power([found.n - 1] * 2, rates, **options).power < 0.8 <= found.power
    assert found.n > 100_000 and len(found.tried) == len(found.powers) and "in steps" in str(found)


def test_the_size_of_dunnetts_constant_exceeds_alpha():
    """Koch and Hothorn's Figure 1."""
    curve = lookup.size_curve([40, 10, 10], alternative="greater", threshold=1.98)
    assert curve.size_upper == lookup.p_value(1.98, 40, 10, 2, alternative="greater").pvalue > 0.05
    assert 0.99 * curve.size < max(curve.sizes) <= curve.size_upper
    assert lookup.power([40, 10, 10], curve.pi, alternative="greater", threshold=1.98).power == approx(curve.size)
    assert lookup.power([40, 10, 10], 1 - curve.pi, alternative="less", threshold=-1.98).power == approx(curve.size)
    assert "exceeds" in str(curve)


def test_logistic_rates(cli):
    rates = lookup.logistic_rates(0.1, 0.5, [0, 1, 4])
    assert np.diff(np.log(np.divide(rates, np.subtract(1, rates)))) == approx([0.5, 1.5]) and rates[0] == approx(0.1)
    assert lookup.logistic_rates(0.5, 1e6, [0, -1, 1]) == (0.5, 0, 1)
    result = cli("power --trials 9,9,9 --scores 0,1,4 --logistic 0.1,0.5 --json").json()
    assert result["power"] == lookup.power([9] * 3, rates, scores=[0, 1, 4]).power


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        ([0.1, 0.4], {"alternative": "greater"}),
        ([0.6, 0.2, 0.3], {"alternative": "less", "ratio": 1.5, "goal": "all"}),
        ([0.1, 0.7, 0.1], {"method": "conditional"}),
        ([0.1, 0.4, 0.7], {"test": "trend", "method": "e+m"}),
    ],
)
def test_sample_size_is_the_smallest_and_says_where_it_holds(rates, options):
    found = lookup.sample_size(rates, power=0.8, **options)
    ratio, goal = options.pop("ratio", 1), options.pop("goal", "any")
    results = [
        lookup.power([np.ceil(ratio * n)] + [n] * (len(rates) - 1), rates, **options)
        for n in range(1, found.searched_to + 1)
    ]
    powers = [result.all if goal == "all" else result.power for result in results]
    assert found.powers == approx(powers)
    assert max(powers[: found.n - 1]) < 0.8 <= found.power == powers[found.n - 1]
    assert powers[found.stable_n - 2] < 0.8 <= min(powers[found.stable_n - 1 :])
    assert found.searched_to >= found.stable_n + 10


def test_power_can_dip_after_it_was_reached():
    dips = [lookup.sample_size([0.3, 0.6], power=target / 100) for target in range(50, 95, 3)]
    assert any(found.stable_n > found.n for found in dips)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sample-size --rates 0.3,0.3", ["out of reach"]),
        ("sample-size --rates 0.3,0.1 --alternative greater", ["out of reach"]),
        ("sample-size --rates 0.3,0.301", ["out of reach", "about n = 3,300,000", "100,000"]),
        ("sample-size --rates 0.3,0.2,0.1 --test trend --alternative greater", ["out of reach", "no trend"]),
        ("sample-size --rates 0.1,0.4 --max-n 10", ["out of reach", "n = 10"]),
        ("sample-size --rates 0.1,0.4 --power 80", ["0.8"]),
        ("sample-size --rates 0.1,0.4 --ratio 0", ["ratio"]),
        ("sample-size --rates 0.1,0.4 --method e+m --max-n 5000", ["limit"]),
        ("sample-size --rates 0.1", ["control"]),
        ("sample-size", ["--rates"]),
        ("power --trials 9,9,9 --rates 0.1 --test trend --procedure step-down", ["one hypothesis"]),
        ("power --n 9 --k 13 --rates 0.1 --procedure step-down", ["12 arms", "single-step"]),
        ("power --trials 9,9 --rates 0.1 --procedure holm", ["single-step, step-down"]),
        ("power --trials 9,9 --rates 0.1,1.2", ["1.2"]),
        ("power --trials 9,9 --rates 0.1,0.2,0.3", ["2 groups, but 3 rates"]),
        ("power --trials 9,9 --threshold -2", ["positive"]),
        ("power --trials 9,9 --threshold 2 --method e+m", ["does not apply"]),
    ],
)
def test_bad_input(refused, command, words):
    refused(command, *words)
