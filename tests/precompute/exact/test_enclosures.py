"""The edges of the mathematics: ties, exact levels, tiny p-values, large groups."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lookup
from precompute.exact.arithmetic.exact_order import UNPOOLED, compare, pair_level
from precompute.exact.arithmetic.lane_weights import Batch, new_tables
from precompute.exact.many_to_one import tabulated_test
from precompute.exact.staircase.edges import new_region
from precompute.exact.supremum import sturm
from precompute.exact.supremum.probability import probability
from precompute.kernels.lanes import lane
from precompute.kernels.native import uncached
from precompute.model.design import Design
from precompute.model.options import check_options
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


def test_sturm_sees_a_touching_root_at_an_irrational_rate():
    counts = [0, 1, 0, 0, 1, 0]  # v(1 − 3v) with v = π(1 − π): at most 1/12
    assert sturm.size_at_most(counts, Fraction(1, 12))
    assert not sturm.size_at_most(counts, Fraction(1, 12) - Fraction(1, 10**40))


def test_levels_compare_exactly_in_the_largest_groups():
    @uncached
    def order(n0, n, x0, x, y0, y):
        return compare(pair_level(UNPOOLED, n0, n, x0, x), pair_level(UNPOOLED, n0, n, y0, y))

    n = 100_000
    assert order(n, n, 31_234, 32_001, n - 32_001, n - 31_234) == 0
    # Near the centre the variance is flat, so these differ by less than floats can show.
    assert order(n, n, 49_999, 50_001, 50_000, 50_002) == -1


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


def test_the_two_paths_agree_on_random_designs():
    """The staircase with the convexity bound against the table with the derivative bound."""
    draw = random.Random(3)
    for _ in range(60):
        design = draw.randint(1, 90), [draw.randint(1, 45) for _ in range(draw.randint(1, 4))]
        options = {
            "alpha": draw.choice([1e-9, 0.001, 0.05, 0.5]),
            "statistic": draw.choice(["pooled", "unpooled", "difference"]),
            "alternative": draw.choice(["greater", "two-sided", "central"]),
        }
        one, other = (lookup.critical_value(*design, bound=bound, **options) for bound in ("convex", "suissa-shuster"))
        assert (one.below, one.threshold) == (approx(other.below, rel=1e-14), other.threshold)
        assert one.value == (other.value and approx(other.value, rel=1e-14))
        assert one.size <= other.size_upper and other.size <= one.size_upper


def test_the_two_sample_shortcut_for_fisher_equals_the_table():
    draw = random.Random(4)
    for _ in range(60):
        n0, n, alternative = draw.randint(1, 40), draw.choice([15, 40]), draw.choice(["greater", "two-sided"])
        test = tabulated_test(check_options("fisher", alternative, "sup", 0.001, "convex"), Design(n0, n, 1, ""))
        for score in (draw.choice(test.outcomes.scores), -draw.random()):
            found = lookup.p_value(-score, n0, n, statistic="fisher", alternative=alternative)
            assert found.pvalue == approx(test.pvalue(score, None).upper, rel=1e-14)


@pytest.mark.parametrize(("n0", "n", "k"), [(3_000, 2_000, 3), (100_000, 100_000, 1), (7, 100_000, 2), (300, 40, 50)])
def test_large_designs_against_scipys_binomial(n0, n, k):
    found = lookup.critical_value(n0, n, k, statistic="difference", alternative="greater")
    assert found.below < found.threshold < found.value
    assert found.size <= found.size_upper <= min(0.05, found.size * (1 + 1e-8))
    x0 = np.arange(n0 + 1)
    edge = -((-round(found.value * n0 * n) - x0 * n) // n0)

    def size(rate):
        return np.sum(stats.binom.pmf(x0, n0, rate) * (1 - stats.binom.cdf(edge - 1, n, rate) ** k))

    assert size(found.pi) == approx(found.size, rel=1e-8)
    assert max(map(size, np.linspace(0.3, 0.7, 9))) <= found.size_upper
    assert lookup.p_value(found.below, n0, n, k, statistic="difference", alternative="greater").lower > 0.05


def test_a_design_that_cannot_reject_says_so():
    found = lookup.critical_value(2, 2)
    assert (found.value, found.threshold, found.size, found.below) == (None, None, 0, 2)
    assert "No outcome" in str(found)


@pytest.mark.slow
def test_the_hot_loop_is_vector_code():
    def evaluate(groups):
        region = new_region(groups, groups[1:])
        return lane(
            fresh(region, new_tables(groups, False, np.empty(0), np.zeros(1, np.uint8)), Batch(0.4, 0.01, 72)), 0
        )

    fresh = uncached(probability.function)  # cached code cannot be inspected
    uncached(evaluate)(np.array([3, 3]))
    assert fresh.inspect_llvm(fresh.signatures[0]).count("fmul <8 x double>") >= 8
