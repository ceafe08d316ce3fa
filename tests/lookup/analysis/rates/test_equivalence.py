"""`equivalence` and its plans, against reference values and against the enumeration of all tables."""

import json
from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import ROOT

import lookup

REFERENCE = json.loads((ROOT / "tests" / "reference" / "pairs_and_equivalence.json").read_text())


def test_reference_values():
    for case in REFERENCE["equivalence"]:
        found = lookup.equivalence(case["successes"], case["trials"], margins=case["margins"], measure=case["measure"])
        assert found.adjusted_pvalues == pytest.approx(case["adjusted_pvalues"], rel=1e-7)


@pytest.mark.parametrize(
    ("trials", "rate", "options", "power"),
    [
        ([100, 100], 0.775, {"equivalence": (0.8, 1.25), "measure": "ratio"}, 0.751415),  # the R package lrstat
        ([23, 24], 0.9, {"equivalence": (-0.3, 0.3)}, 0.800266),  # the same
        ([100, 100], 0.775, {"equivalence": (-0.2, 0.2)}, 0.916654),  # splitting a tie gives 0.914686
    ],
)
def test_published_powers(trials, rate, options, power):
    assert round(lookup.power(trials, rate, **options).power, 6) == power


def test_an_arm_has_the_larger_margin_pvalue_and_holms_adjustment():
    successes, trials = [42, 22, 40, 43], [58, 32, 58, 58]
    found = lookup.equivalence(successes, trials, margins=(-0.2, 0.25))
    sides = [
        lookup.many_to_one(successes, trials, margin=margin, alternative=side).raw_pvalues
        for margin, side in ((-0.2, "greater"), (0.25, "less"))
    ]
    assert [found.lower_pvalues, found.upper_pvalues] == sides
    first, second, third = found.raw_pvalues
    assert found.raw_pvalues == tuple(np.maximum(*sides)) and first > second > third
    assert found.adjusted_pvalues == pytest.approx([max(first, 2 * second), 2 * second, 3 * third])
    assert found.reject == (False, False, True)


@pytest.mark.parametrize(
    ("trials", "margins", "measure"),
    [((12, 15), (-0.4, 0.5), "difference"), ((14, 11), (0.4, 2.0), "ratio"), ((7, 6, 8), (-0.6, 0.7), "difference")],
)
def test_the_power_and_the_size_are_those_of_the_analysis(trials, margins, measure):
    tables = np.array(list(product(*(range(n + 1) for n in trials))))
    options = {"measure": measure, "alpha": 0.1}
    reject = np.array([lookup.equivalence(table, trials, margins=margins, **options).reject for table in tables])

    def chances(rates):
        return stats.binom.pmf(tables, trials, rates).prod(axis=1)

    rates = (0.7, 0.75, 0.55)[: len(trials)]
    found = lookup.power(trials, rates, equivalence=margins, **options)
    assert found.each == pytest.approx(chances(rates) @ reject, abs=1e-12)
    assert found.power == pytest.approx(chances(rates) @ reject.any(axis=1), abs=1e-12)
    assert found.all == pytest.approx(chances(rates) @ reject.all(axis=1), abs=1e-12)
    assert found.all > 0.1

    sizes = []
    for control, margin in product(np.linspace(0, 1, 201), margins):
        arm = control * margin if measure == "ratio" else control + margin
        if -1e-12 <= arm <= 1 + 1e-12:
            sizes.append(chances([control, *[np.clip(arm, 0, 1)] * (len(trials) - 1)]) @ reject.any(axis=1))
    assert 0.5 * max(sizes) < found.size < max(sizes) + 1e-4
    assert max(sizes) <= found.size_upper <= 0.1


@pytest.mark.parametrize(
    ("rates", "options"),
    [((0.8, 0.8), {}), ((0.9, 0.85, 0.9), {"goal": "all"}), ((0.9, 0.2, 0.9), {"ratio": 2})],
)
def test_the_sample_size_is_the_first_that_reaches_the_power(rates, options):
    found = lookup.sample_size(rates, equivalence=(-0.3, 0.3), **options)
    assert max(found.powers[: found.n - 1]) < 0.8 <= found.power
    planned = lookup.power(found.trials, rates, equivalence=(-0.3, 0.3))
    assert found.power == pytest.approx(planned.all if found.goal == "all" else planned.power)
    assert found.equivalence == (-0.3, 0.3)


@pytest.mark.parametrize(
    ("margins", "measure", "words"),
    [
        ((0.2, -0.2), "difference", "0.2, -0.2 are in the wrong order"),
        ((1.25, 0.8), "ratio", "wrong order"),
        ((0.1, 0.2), "difference", "0.1, 0.2 do not enclose no effect"),
        ((0, 0.2), "difference", "do not enclose no effect"),
        ((0.8, 1.25), "difference", "give measure ratio"),
        ((-0.2, 0.2), "ratio", "each side of 1"),
        ((0, 2), "ratio", "must lie between"),
        ((-20, 20), "difference", "write -0.2"),
        (0.2, "difference", "takes two numbers"),
        ((-0.2, 0, 0.2), "difference", "takes two numbers"),
        ((-0.2, float("nan")), "difference", "must be a number"),
    ],
)
def test_bad_margins_are_refused_by_name(margins, measure, words):
    with pytest.raises(lookup.InputError, match=words):
        lookup.equivalence([5, 5], [10, 10], margins=margins, measure=measure)
    with pytest.raises(lookup.InputError, match=words):
        lookup.power([10, 10], 0.5, equivalence=margins, measure=measure)
    with pytest.raises(lookup.InputError, match=words):
        lookup.sample_size([0.5, 0.5], equivalence=margins, measure=measure)


@pytest.mark.parametrize(
    "options",
    [
        {"alternative": "greater"},
        {"alternative": "greater", "margin": -0.1},
        {"method": "e+m"},
        {"statistic": "unpooled"},
        {"scores": [0, 1]},
        {"threshold": 2.0},
    ],
    ids=str,
)
def test_the_options_of_other_tests_are_refused(options):
    with pytest.raises(lookup.InputError, match="does not go with equivalence"):
        lookup.power([10, 10], 0.5, equivalence=(-0.2, 0.2), **options)


def test_plans_that_cannot_be_made(refused):
    refused("sample-size --rates 0.5,0.7 --equivalence -0.2,0.2", "no arm has a difference between -0.2 and 0.2")
    refused("sample-size --rates 0.5,0.5,0.8 --equivalence -0.2,0.2 --goal all", "not every arm")
    refused("sample-size --rates 0.5,0.5 --equivalence -0.001,0.001", "at most 100,000 subjects a group")
    refused("power --n 20 --equivalence -0.2,0.2", "--equivalence needs --rates")
