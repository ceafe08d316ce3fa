"""The edges of the mathematics: ties, exact levels, tiny p-values, large groups."""

import math

import pytest

import lookup
from precompute.model.rounding import decimal_between, locate


@pytest.mark.parametrize("n", [5, 50, 300, 500, 530])
@pytest.mark.parametrize(
    ("statistic", "bound"), [("pooled", "convex"), ("pooled", "suissa-shuster"), ("fisher", "convex")]
)
def test_the_most_extreme_outcome_has_probability_four_to_the_minus_n(n, statistic, bound):
    result = lookup.many_to_one([0, n], [n, n], statistic=statistic, alternative="greater", bound=bound)
    assert 4.0**-n <= result.pvalue <= 4.0**-n * (1 + 1e-8) + 1e-323


@pytest.mark.parametrize(("n", "method"), [(600, "sup"), (100_000, "sup"), (600, "conditional"), (600, "estimated")])
def test_a_pvalue_under_the_least_double_is_not_zero(n, method):
    assert 0 < lookup.many_to_one([0, n], [n, n], method=method).pvalue < 1e-320


def test_an_unattainable_statistic_has_pvalue_zero():
    result = lookup.p_value(100, 10, 10)
    assert (result.lower, result.pvalue, result.pi) == (0, 0, None)
    assert "No outcome" in str(result)


@pytest.mark.parametrize("bound", ["convex", "suissa-shuster"])
@pytest.mark.parametrize(
    ("n0", "n", "alpha", "alternative"),
    [(1, 1, 0.25, "greater"), (2, 2, 0.0625, "greater"), (2, 2, 0.125, "central"), (1, 4, 0.08192, "greater")],
)
def test_a_size_of_exactly_alpha_rejects(n0, n, alpha, alternative, bound):
    options = {"alternative": alternative, "bound": bound}
    assert lookup.critical_value(n0, n, alpha=alpha, **options).size_upper == alpha
    assert lookup.many_to_one([0, n], [n0, n], alpha=alpha, **options).adjusted_pvalues == (alpha,)
    assert lookup.critical_value(n0, n, alpha=math.nextafter(alpha, 0), **options).value is None
    assert lookup.many_to_one([0, n], [n0, n], alpha=math.nextafter(alpha, 0), **options).reject == (False,)


def test_a_conditional_pvalue_of_one_twentieth_rejects():
    options = {"alternative": "greater", "method": "conditional"}
    result = lookup.many_to_one([0, 3], [3, 3], **options)
    assert (result.pvalue, result.reject) == (0.05, (True,))
    assert lookup.critical_value(3, 3, **options).by_total[3] is not None
    assert lookup.critical_value(3, 3, alpha=0.04999999999999999, **options).by_total[3] is None
    # 1/60 exactly, which no float holds, times three arms.
    for test in ("barnard", "fisher"):
        assert lookup.many_to_one([0, 1, 0, 0], [59, 1, 1, 1], procedure="bonferroni", test=test, **options).reject[0]


def test_alpha_just_beside_a_size_is_decided():
    found = lookup.critical_value(60, 70, 2)
    assert lookup.critical_value(60, 70, 2, alpha=found.size * (1 + 5e-9)).value == found.value
    assert lookup.critical_value(60, 70, 2, alpha=found.size * (1 - 1e-10)).below == found.value


def test_a_rounded_statistic_is_its_attainable_value():
    value = lookup.critical_value(40, 20, 3).value
    exact = lookup.p_value(value, 40, 20, 3).pvalue
    for factor in (1 + 1e-15, 1 - 1e-15, 1 + 1e-12):
        assert lookup.p_value(value * factor, 40, 20, 3).pvalue == exact
    assert lookup.p_value(value * (1 + 1e-9), 40, 20, 3).pvalue < exact
    assert lookup.p_value(0.1 + 0.2 - 0.3, 40, 20, alternative="greater").pvalue == 1
    assert locate([1.0, 1.0 + 1e-12, 2.0], 1.0 + 1e-12) == 1


@pytest.mark.parametrize(
    ("below", "value", "expected"),
    [(2.0, 2.0016, 2.001), (2.3999999999999995, 2.4019, 2.401), (1.95, 2.0000000000000004, 1.96), (4.2, math.inf, 5)],
)
def test_threshold_is_the_shortest_safe_decimal(below, value, expected):
    assert decimal_between(below, value) == expected


def test_a_design_that_cannot_reject_says_so():
    found = lookup.critical_value(2, 2)
    assert (found.value, found.threshold, found.size, found.below) == (None, None, 0, 2)
    assert "No outcome" in str(found)
