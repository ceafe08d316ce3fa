import random
from fractions import Fraction
from functools import cache

import brute_force
import numpy as np
import pytest
from pytest import approx
from support import ROOT, floats, integers, reference

import lookup
from precompute.model.options import ALTERNATIVES, METHODS

ADENOMA = [0, 0, 4], [8, 23, 39], [0, 0.5, 1]


@cache
def enumerated(trials, scores, direction):
    exact, n = [Fraction(str(score)) for score in scores], sum(trials)
    mean = sum(size * score for size, score in zip(trials, exact, strict=True)) / n
    spread = sum(size * (score - mean) ** 2 for size, score in zip(trials, exact, strict=True))

    def extremeness(table):
        rate = Fraction(sum(table), n)
        square = brute_force.signed_square(
            sum(x * (d - mean) for x, d in zip(table, exact, strict=True)), rate * (1 - rate) * spread
        )
        return {"greater": square, "less": -square, "two-sided": abs(square)}[direction]

    return brute_force.Enumeration(trials, extremeness)


@pytest.mark.parametrize("name", ["trend", "r_coin_trend"])
def test_reference_values(name):
    for row in reference(name):
        data = integers(row["successes"]), integers(row["trials"]), floats(row["scores"])
        result = lookup.trend(*data, alternative=row["alternative"], method=row["method"])
        assert result.pvalue == approx(float(row["pvalue"]), rel=1e-7, abs=0), row


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("conditional", 0.0897060),
        ("sup", 0.0748106),
        ("berger-boos", 0.0473850),
        ("estimated", 0.0346028),
        ("e+m", 0.0356457),
    ],
)
def test_adenoma(method, expected, cli):
    assert lookup.trend(*ADENOMA, alternative="greater", method=method).pvalue == approx(expected, abs=5e-8)
    result = cli(
        f"analyze trend --alternative greater --json --method {method}", ROOT / "docs/examples/adenoma.csv"
    ).json()
    assert (result["pvalue"], result["scores"]) == (approx(expected, abs=5e-8), [0, 0.5, 1])


def test_inputs_on_which_other_software_fails():
    asymptotic = lookup.trend([0, 1, 3, 6], [50] * 4, method="asymptotic")
    assert (asymptotic.statistic, asymptotic.pvalue) == (approx(2.9019, abs=5e-5), approx(0.003709, abs=1e-6))
    assert "not guaranteed" in str(asymptotic)
    data = [5, 6, 10, 12], [40, 35, 38, 39]
    assert lookup.trend(*data, [10, 20, 40, 80]).statistic == approx(2.0603, abs=5e-5)
    default = lookup.trend(*data)
    assert (default.statistic, default.scores) == (approx(2.1657, abs=5e-5), (0, 1, 2, 3))
    assert "| Score |" in default.render("markdown") and "| arm 3 | 3 |" in default.render("markdown")
    for scores in ([-3, -1, 1, 3], [0.1, 0.2, 0.3, 0.4], [1e9, 2e9, 3e9, 4e9]):
        assert lookup.trend(*data, scores).pvalue == default.pvalue
    assert lookup.trend([0, 900], [900, 900], method="asymptotic").pvalue > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_pvalues_regions_and_power_against_enumeration(method, alternative):
    draw = random.Random(method + alternative)
    trials = tuple(draw.randint(2, 5) for _ in range(3))
    scores = draw.choice([(0, 4, 7), (0.1, 0.2, 0.3), (2, -1.5, 2), (0, 0.001, 123.456), (0, 0.333333333333, 1)])
    options = {"alternative": alternative, "method": method}
    sides = [
        enumerated(trials, scores, side)
        for side in (["greater", "less"] if alternative == "central" else [alternative])
    ]
    for index in draw.sample(range(len(sides[0].tables)), 5):
        table = sides[0].tables[index]
        expected = min(1, len(sides) * min(side.pvalue(side.values[index], sum(table), method) for side in sides))
        assert lookup.trend(table, trials, scores, **options).pvalue == approx(float(expected), rel=2e-8)
    region = np.any([side.rejection_region(Fraction(1, 5 * len(sides)), method) for side in sides], axis=0)
    assert lookup.trend_critical_value(trials, scores, alpha=0.2, **options).size == approx(
        sides[0].supremum(region), rel=2e-8
    )
    rates = [draw.random() for _ in trials]
    assert lookup.power(trials, rates, scores=scores, alpha=0.2, **options).power == approx(
        sides[0].power(region, rates), abs=1e-13
    )


def test_a_conditional_pvalue_of_exactly_alpha_rejects():
    result = lookup.trend([0, 0, 3], [1, 2, 3], alternative="greater", method="conditional")
    assert (result.pvalue, result.reject) == (0.05, True)


def test_the_asymptotic_rule_shows_its_true_size():
    found = lookup.trend_critical_value([20] * 3, [0, 1, 3], alternative="greater", method="asymptotic")
    assert found.below < 1.6448536 < found.value and found.size > 0.05 and not found.level_guaranteed


def test_files_without_a_group_column_and_with_decimal_commas(tmp_path, cli, refused):
    (tmp_path / "a.csv").write_text("Dose;Successes;Trials\n0;0;8\n0,5;0;23\n1;4;39\n")
    assert cli("analyze trend --json", tmp_path / "a.csv").json()["pvalue"] == lookup.trend(*ADENOMA).pvalue
    assert cli("analyze trend --json --scores 0,1,5", tmp_path / "a.csv").json()["scores"] == [0, 1, 5]
    (tmp_path / "b.csv").write_text("group,score,response\na,0,1\nb,1,0\na,2,1\n")
    refused(["analyze trend", tmp_path / "b.csv"], "row 4", "row 2")


@pytest.mark.parametrize(
    ("trials", "scores", "message"),
    [
        ([9] * 3, [2, 2, 2], "all 2"),
        ([9] * 3, [1, 2], "3 groups, but 2 scores"),
        ([9] * 3, [1, 2, float("inf")], "finite"),
        ([1000] * 3, None, "3,000 subjects.*limit of 2,000.*method conditional takes them"),
        ([900] * 3, [0, 1e-9, 1e12], "2,700 subjects.*limit.*asymptotic"),
    ],
)
def test_bad_input(trials, scores, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.trend([1] * len(trials), trials, scores)
