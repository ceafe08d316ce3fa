"""Scores that span more than a float can: each call gives a right answer, or a refusal that can be read."""

import math
from fractions import Fraction
from itertools import product

import pytest
from pytest import approx

import lookup
from precompute.model.errors import LimitError

SUCCESSES, TRIALS = [0, 0, 6, 8], [9, 3, 6, 10]
EXTREME_SCORES = [
    [0, 1e-300, 1, 1e300],
    [1e300, 1, 1e-300, 0],
    [0, 5e-324, 1, 1.7e308],
    [-1.7e308, 0, 1, 1.7e308],
    [-1e300, -1, -1e-300, 0],
    [0, 1e-300, 1e300, 1e300],
    [0, 1e-200, 1, 2],
    [0, 1, 2, 1e160],
    [0, 1, 2, 1e30],
    [5e-324, 1e-323, 1.5e-323, 2e-323],
    [1e308, 1.1e308, 1.2e308, 1.7e308],
]


def centred(scores):
    exact = [Fraction(repr(float(score))) for score in scores]
    mean = sum(n * score for n, score in zip(TRIALS, exact, strict=True)) / sum(TRIALS)
    return [score - mean for score in exact]


def numerator(successes, doses):
    return sum(x * dose for x, dose in zip(successes, doses, strict=True))


@pytest.mark.parametrize("scores", EXTREME_SCORES)
def test_the_statistic_is_right_and_the_conditional_pvalue_is_enclosed(scores):
    doses, total, subjects = centred(scores), sum(SUCCESSES), sum(TRIALS)
    observed = numerator(SUCCESSES, doses)
    rate = Fraction(total, subjects)
    variance = rate * (1 - rate) * sum(n * dose**2 for n, dose in zip(TRIALS, doses, strict=True))
    tables = (table for table in product(*(range(n + 1) for n in TRIALS)) if sum(table) == total)
    ways = sum(math.prod(map(math.comb, TRIALS, table)) for table in tables if numerator(table, doses) >= observed)

    result = lookup.trend(SUCCESSES, TRIALS, scores, method="conditional", alternative="greater")
    assert result.statistic**2 == approx(float(observed**2 / variance))
    assert (result.statistic > 0) == (observed > 0)
    assert result.lower <= Fraction(ways, math.comb(subjects, total)) <= result.pvalue


def test_the_default_method_encloses_the_pvalue_of_milder_scores_in_the_same_order():
    milder = lookup.trend(SUCCESSES, TRIALS, [0, 1, 1e4, 1e9])
    result = lookup.trend(SUCCESSES, TRIALS, [0, 1e-300, 1, 1e300])
    assert result.lower <= milder.pvalue <= result.pvalue < 0.05


@pytest.mark.parametrize("scores", EXTREME_SCORES[:9])
def test_a_rule_of_such_scores_is_refused_in_few_digits(scores):
    with pytest.raises(LimitError, match=r"have about \d\.\de\+\d+ as"):
        lookup.trend_critical_value(TRIALS, scores)
    with pytest.raises(LimitError, match=r"have about \d\.\de\+\d+ as"):
        lookup.power(TRIALS, [0.1, 0.2, 0.5, 0.7], scores=scores, test="trend")
