"""Ties that a computer's rounding has broken are restored, and no others are made."""

import numpy as np
import pytest
from pytest import approx

import lookup

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")


def test_a_computed_change_keeps_its_ties():
    control = [0.2999999999999998, 0.20000000000000018, 0.2999999999999998]
    control += [0.29999999999999893, 0.20000000000000018, 0.1999999999999993]
    treated = [0.3000000000000007] * 3 + [0.2999999999999998] * 2 + [0.39999999999999947]
    with pytest.warns(lookup.InputWarning, match="taken as tied"):
        result = lookup.rank_test(control, treated, test="wilcoxon")
    assert result.pvalue == approx(0.121212, abs=1e-6)


@pytest.mark.parametrize("scale", [1, 30, 1_000, 100_000])
@pytest.mark.parametrize("test", ["jonckheere", "steel", "dunn"])
def test_changes_give_the_p_values_of_their_typed_decimals(scale, test):
    draw = np.random.default_rng(scale)
    before = draw.uniform(scale, 3 * scale, (3, 6)).round(1)
    changes = draw.integers(-2, 4, (3, 6)) / 10
    computed = (before + changes).round(1) - before
    assert len(np.unique(computed)) > len(np.unique(changes))
    assert lookup.rank_test(*computed, test=test).raw_pvalues == lookup.rank_test(*changes, test=test).raw_pvalues


def test_what_is_left_of_zero_is_zero():
    result = lookup.rank_test([0.1 + 0.2 - 0.3, 0.0, 0.3 - 0.1 - 0.2], [0.0, 1.0, 2.0], test="wilcoxon")
    assert result.pvalue == lookup.rank_test([0, 0, 0], [0, 1, 2], test="wilcoxon").pvalue


@pytest.mark.parametrize(
    "values",
    [
        1e15 + np.arange(10),
        1e9 + np.sort(np.random.default_rng(0).random(10)),
        np.sort(np.exp(np.random.default_rng(0).normal(0, 30, 10))),
        np.array([1.0000000001, 1.0000000002, 1.0000000003, 1.0000000004, 1.0000000005, 1.0000000006, 2, 3, 4, 5]),
        np.array([-np.inf, 1, 2, 3, 4, 5, 6, 7, 8, np.inf]),
    ],
)
def test_values_that_differ_stay_apart(values):
    result = lookup.rank_test(values[:5], values[5:], test="wilcoxon")
    assert (result.pvalue, result.caution) == (approx(2 / 252), None)
