import dataclasses
import random
from fractions import Fraction
from itertools import combinations, product

import brute_force
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lookup
from lookup.analysis import adjustments

TRIALS = (5, 4, 3)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("sup", "conditional", "berger-boos", "e+m")),
        *({"statistic": statistic} for statistic in ("unpooled", "difference", "total-pooled", "fisher")),
        {"procedure": "single-step"},
        {"procedure": "single-step", "method": "e+m"},
        {"procedure": "bonferroni"},
        {"procedure": "holm", "method": "e+m"},
        {"procedure": "holm", "test": "fisher"},
        {"procedure": "permutation"},
    ],
    ids=str,
)
@pytest.mark.parametrize("alternative", ["greater", "two-sided", "central"])
def test_familywise_error_is_kept_where_it_is_promised(options, alternative):
    truth = brute_force.many_to_one(TRIALS, "pooled", "greater")
    results = [
        lookup.many_to_one(table, TRIALS, alpha=0.2, alternative=alternative, **options) for table in truth.tables
    ]
    rejects = np.array([result.reject for result in results])
    assert 0.02 < truth.supremum(rejects.any(axis=1)) <= 0.2
    if results[0].error_control == "strong":
        for true_null, common, other in product((0, 1), np.linspace(0.05, 0.95, 10), (0, 0.2, 0.5, 0.8, 1)):
            rates = [common, other, other]
            rates[true_null + 1] = common
            assert truth.power(rejects[:, true_null], rates) <= 0.2
    else:
        assert results[0].error_control == "weak"


def test_what_is_not_proven_says_so():
    for options in ({"method": "estimated"}, {"procedure": "hommel"}, {"procedure": "holm", "test": "mid-p"}):
        result = lookup.many_to_one([1, 3, 3], TRIALS, **options)
        assert (result.error_control, result.level_guaranteed) == ("unproven", False)
        assert "not guaranteed" in str(result)
    assert "not guaranteed" in str(lookup.critical_value(5, 5, method="estimated"))


def test_adjustments_equal_their_closed_tests():
    def closure(raw, local):
        sets = [arms for size in range(1, len(raw) + 1) for arms in combinations(range(len(raw)), size)]
        return [
            max(min(1, local(sorted(raw[a] for a in arms))) for arms in sets if arm in arms) for arm in range(len(raw))
        ]

    draw = random.Random(1)
    for _ in range(100):
        raw = [Fraction(draw.randint(1, 20), 40) for _ in range(draw.randint(1, 5))]
        assert adjustments.holm(raw) == closure(raw, lambda p: len(p) * p[0])
        assert adjustments.hochberg(raw) == closure(raw, lambda p: min((len(p) - i) * x for i, x in enumerate(p)))
        assert adjustments.hommel(raw) == closure(raw, lambda p: min(len(p) * x / (i + 1) for i, x in enumerate(p)))


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_fisher_and_mid_p_agree_with_scipy(alternative):
    options = {"alternative": alternative, "procedure": "bonferroni"}
    expected = stats.fisher_exact([[9, 12], [4, 36]], alternative=alternative).pvalue
    assert lookup.many_to_one([4, 9], [40, 21], test="fisher", **options).pvalue == approx(expected)
    mid = expected - stats.hypergeom.pmf(9, 61, 21, 13) / 2
    assert lookup.many_to_one([4, 9], [40, 21], test="mid-p", **options).pvalue == approx(mid)


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_permutation_against_enumeration(alternative):
    table, trials = (1, 4, 0, 3), (5, 4, 3, 4)
    observed = brute_force.arm_extremeness(table, trials, "fisher", alternative)
    steps = []
    for value in observed:
        remaining = [arm for arm in range(3) if observed[arm] <= value]
        truth = brute_force.Enumeration(
            trials,
            lambda other, arms=remaining: max(
                brute_force.arm_extremeness(other, trials, "fisher", alternative)[arm] for arm in arms
            ),
        )
        steps.append(float(truth.pvalue(value, sum(table), "conditional")))
    expected = [max(p for p, other in zip(steps, observed, strict=True) if other >= value) for value in observed]
    found = lookup.many_to_one(table, trials, alternative=alternative, procedure="permutation")
    assert found.adjusted_pvalues == approx(expected, rel=1e-12)


def test_less_uses_the_arm_that_falls():
    result = lookup.many_to_one([10, 11, 2], [20, 20, 20], alternative="less")
    assert result.reject == (False, True)
    assert result.pvalue == lookup.many_to_one([10, 9, 18], [20, 20, 20], alternative="greater").pvalue


def test_result_is_frozen_and_prints_names_direction_and_method():
    result = lookup.many_to_one(np.array([4, 1, 8]), [40.0, 20, 20], groups=["vehicle", "<b>low", "high"])
    assert all(word in str(result) for word in ("vehicle", "<b>low", "higher in high", "Barnard's", "two-sided"))
    assert "<b>low" not in result._repr_html_()
    assert result.to_dict()["reject"] == [False, True]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


@pytest.mark.parametrize(
    ("successes", "trials", "options", "message"),
    [
        ([0, 5], [0, 13], {}, r"group 0 \(control\).* got 0"),
        ([7.9, 5], [10, 13], {}, "whole number, got 7.9"),
        ([True, 5], [10, 13], {}, "whole number, got True"),
        ([11, 5], [10, 13], {}, "11 successes, above its 10"),
        ([1], [10], {}, "a control and 1 to 50"),
        ([1, 2], [10, 10, 10], {}, "2 groups, but trials has 3"),
        (3, 10, {}, "must be a list"),
        ([1, 2], [9, 9], {"groups": ["a", "a"]}, "different names"),
        ([1, 2], [9, 9], {"procedure": "sidak"}, "step-down, single-step"),
        ([1, 2], [9, 9], {"test": "fisher"}, "not with step-down"),
        ([1, 2], [9, 9], {"procedure": "permutation", "method": "e+m"}, "does not go with"),
        ([1, 2], [5000, 5000], {"method": "e+m"}, "10,000 subjects, beyond the limit of 2,000"),
        ([1] * 4, [400] * 4, {"statistic": "fisher"}, "table entries, beyond.*the defaults"),
        ([1, 2], [200_000, 9], {}, "200,000 subjects in a group.*100,000.*conditional"),
        ([1] * 15, [5] * 15, {"method": "conditional"}, "at most 12 arms"),
    ],
)
def test_bad_input(successes, trials, options, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.many_to_one(successes, trials, **options)
