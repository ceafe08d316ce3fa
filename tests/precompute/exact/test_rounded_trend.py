"""Doses whose sums no list can hold: the enclosure from a lattice holds the true p-value, however coarse it is."""

import math

import numpy as np
import pytest

import lookup
from precompute.exact import rounded_trend
from precompute.exact.trend import tabulated_test
from precompute.exact.windowed import bands
from precompute.model.options import METHODS
from precompute.model.trend import TrendDesign, check_trend_options

MEASURED = [0, 0.258, 0.507, 0.993, 1.255, 1.52, 1.762, 2.038, 3.016, 4.996, 6.113, 7.771]


def check_against_the_table(seed, method, monkeypatch):
    draw = np.random.default_rng(seed)
    work = 10.0 ** draw.integers(3, 7)
    for name in ("_FIRST_WORK", "_TINY_WORK", "_USUAL_WORK", "MAX_LATTICE_WORK"):
        monkeypatch.setattr(rounded_trend, name, work * (1 if name == "_FIRST_WORK" else 3))
    monkeypatch.setattr(bands, "_TERMS_AN_ENTRY", 100 if seed % 5 == 0 else math.inf)
    groups = draw.integers(3, 6)
    sizes, doses = draw.integers(1, 50 // groups, groups), np.exp(draw.normal(0, 1.5, groups)).round(2)
    design = TrendDesign.from_scores(sizes, np.log(doses + 1) if seed % 2 else doses)
    successes = draw.binomial(sizes, np.clip(draw.random() + draw.normal(0.2, 0.4) * np.sign(doses - 1), 0, 1)).tolist()
    options = check_trend_options("two-sided" if seed % 3 == 0 else "greater", method, 0.001, "convex")
    total, score_sum, table = sum(successes), design.score_sum(successes), tabulated_test(options, design)
    truth = table.pvalue_of(total, table.outcomes.rank_of(total, design.gap(total, score_sum)))
    found = rounded_trend.pvalue(options, design, total, score_sum, 0.05)
    assert found.lower <= truth.upper and truth.lower <= found.upper
    return found.upper / truth.upper


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_coarse_lattices_enclose_the_tables_pvalue(method, monkeypatch):
    assert np.median([check_against_the_table(seed, method, monkeypatch) for seed in range(10)]) < 1.2


@pytest.mark.slow
def test_a_series_of_ten_measured_doses():
    result = lookup.no_effect_dose([1, 3, 7, 35, 48, 50, 50, 49, 50, 50], [110] + [50] * 9, MEASURED[:10])
    assert (result.noec, result.loec) == (None, result.groups[1])
    assert result.raw_pvalues[0] == pytest.approx(0.0494, abs=5e-5)
    assert 0 < result.raw_lower[-1] < result.raw_pvalues[-1] < 1e-40 and "proven" in str(result)


@pytest.mark.slow
def test_twelve_groups_of_a_hundred_against_a_simulation():
    successes, doses = [40, 42, 38, 44, 41, 43, 45, 40, 47, 44, 48, 47], np.log(np.add(MEASURED, 0.1))
    found = lookup.trend(successes, [100] * 12, doses, alternative="greater", method="conditional")
    drawn = np.random.default_rng(0).multivariate_hypergeometric([100] * 12, sum(successes), 200_000)
    assert np.mean(drawn @ doses >= successes @ doses) == pytest.approx(found.pvalue, rel=0.04)
    assert found.pvalue < 1.01 * found.lower and "proven to lie between" in " ".join(str(found).split())


@pytest.mark.slow
def test_alpha_inside_the_enclosure_is_refined_and_else_not_rejected(monkeypatch):
    data = [10, 12, 9, 13, 12, 14, 11, 15, 14, 15], [40] * 10, np.log(np.add(MEASURED[:10], 0.1))
    options = {"alternative": "greater", "method": "conditional"}
    first = lookup.trend(*data, **options)
    alpha = 0.1 * first.lower + 0.9 * first.pvalue
    assert lookup.trend(*data, alpha=alpha, **options).reject
    monkeypatch.setattr(rounded_trend, "MAX_LATTICE_WORK", 1)
    open_ = lookup.trend(*data, alpha=alpha, **options)
    assert open_.lower < alpha < open_.pvalue and not open_.reject and "alpha lies" in " ".join(str(open_).split())


def test_typed_scores_past_64_bits():
    data = [0, 2, 5], [9] * 3
    found, near = (lookup.trend(*data, scores, alternative="greater") for scores in ([0, 1e-9, 1e12], [0, 1, 1e6]))
    assert found.lower <= near.pvalue <= found.pvalue * (1 + 1e-8) < 1.5 * near.pvalue
