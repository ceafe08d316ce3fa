"""Thresholds that are found for many totals at once, against a search by the analysis's p-values at each total."""

from fractions import Fraction

import numpy as np
import pytest

from precompute.exact.arithmetic.windows import likely_totals, true_windows
from precompute.exact.arms_rule import ArmsRule
from precompute.exact.windowed import any_arm
from precompute.model.options import Options

TRIALS = (36, 30, 33)
WINDOWS = true_windows(TRIALS, (0.2, 0.35, 0.5))
TOTALS = likely_totals(WINDOWS)
PLACES = np.array(TOTALS) - sum(window.first for window in WINDOWS)


def rule_of(statistic, alternative, method):
    options = Options(statistic, alternative, method, 0.001 if method == "berger-boos" else 0.0, "convex")
    return ArmsRule(options, TRIALS, WINDOWS, Fraction(1, 20), None)


def rejected_at_each_total(rule, every=False):
    """Sum over all tables."""
    weights = np.einsum("i,j,k->ijk", *(window.weights for window in WINDOWS))
    places = np.indices(weights.shape).sum(axis=0)
    first, second = rule.scores
    least = rule.least((0, 1))[:, places]
    one = (first[:, :, :, None] >= least).any(axis=0)
    other = (second[:, :, None, :] >= least).any(axis=0)
    rejects = one & other if every else one | other
    return np.bincount(places.ravel(), (weights * rejects).ravel())[PLACES]


@pytest.mark.parametrize("alternative", ["two-sided", "less", "central"])
@pytest.mark.parametrize(
    ("statistic", "method"),
    [
        ("pooled", "berger-boos"),
        ("difference", "berger-boos"),
        ("unpooled", "conditional"),
        ("total-pooled", "conditional"),
        ("fisher", "conditional"),
    ],
)
def test_shared_searches_reject_the_same_tables(statistic, alternative, method, monkeypatch):
    shared = rejected_at_each_total(rule_of(statistic, alternative, method))
    monkeypatch.setattr(ArmsRule, "_has_runs", lambda *_: False)
    monkeypatch.setattr(ArmsRule, "_all_at_once", lambda *_: (np.nan, np.zeros(len(TOTALS), bool)))
    assert shared.sum() > 0
    assert np.array_equal(shared, rejected_at_each_total(rule_of(statistic, alternative, method)))


@pytest.mark.parametrize("every", [False, True])
def test_runs_of_totals_are_weighed_as_all_tables_are(every):
    rule = rule_of("pooled", "central", "conditional")
    scores = np.concatenate(rule.scores, axis=2)
    weighed = any_arm.weigh_by_total(WINDOWS, scores, rule.least((0, 1))[:, PLACES], TOTALS, every=every)
    assert weighed == pytest.approx(rejected_at_each_total(rule, every), rel=1e-12, abs=0)
