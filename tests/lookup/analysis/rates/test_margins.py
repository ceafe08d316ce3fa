import random
from itertools import product

import margin_truth as truth
import numpy as np
import pytest
from pytest import approx
from support import ROOT, floats, integers, reference

import lookup
from precompute.exact import margins
from precompute.model.margins import Margin

TESTS = [
    {"measure": "difference", "margin": -0.2, "alternative": "greater"},
    {"measure": "difference", "margin": 0.15, "alternative": "greater"},
    {"measure": "difference", "margin": 0.3, "alternative": "less"},
    {"measure": "difference", "margin": -0.25, "alternative": "greater", "statistic": "difference"},
    {"measure": "ratio", "margin": 0.7, "alternative": "greater"},
    {"measure": "ratio", "margin": 1.5, "alternative": "less"},
    {"measure": "ratio", "margin": 0.8, "alternative": "less"},
]


def test_reference_values():
    for row in reference("margins"):
        test = {"measure": row["measure"], "margin": float(row["margin"]), "alternative": row["alternative"]}
        found = lookup.many_to_one(integers(row["successes"]), integers(row["trials"]), **test)
        printed = 5e-9 if row["adjusted_pvalues"] == "0.03036749" else 0  # the one value given to seven digits only
        assert found.adjusted_pvalues == approx(floats(row["adjusted_pvalues"]), rel=1e-7, abs=printed), row


def test_a_tie_is_kept_and_an_end_of_the_boundary_is_seen():
    assert lookup.many_to_one([2, 5], [6, 6], margin=-0.12, alternative="greater").pvalue == approx(0.0303675, abs=5e-8)
    assert lookup.many_to_one([2, 4], [5, 5], margin=0.1, alternative="less").pvalue == approx(0.91854, rel=1e-8)


def test_a_ratios_score_does_not_cancel_near_rates_of_one():
    found = margins.statistic("pooled", Margin("ratio", 1.001), 4998, 5000, 1, 1)
    assert found == approx(-1.34074635931, abs=5e-12)
    for n0, n, lost, ratio in product([1, 5000, 100_000], [2, 100_000], [0, 1], [0.999, 0.999999, 1.00001, 1.001]):
        for table in ((n0 - lost, n0, n, n), (n, n, n0 - lost, n0), (n0, n0, n - 2, n)):
            found = margins.statistic("pooled", Margin("ratio", ratio), *table)
            assert found == approx(truth.score(*table, "ratio", ratio), rel=1e-13, abs=1e-13)


def test_the_manuals_two_exceptions():
    data, test = ([8, 7], [20, 10]), {"margin": -0.1, "alternative": "greater", "alpha": 0.025}
    assert lookup.intervals(*data, alternative="two-sided").lower[0] == approx(-0.09958, abs=5e-6)
    assert lookup.many_to_one(*data, **test).raw_pvalues[0] == approx(0.03536, abs=5e-6)
    stepping = lookup.power([100, 10, 100], [0.85, 0.6, 0.85], procedure="step-down", **test).each[1]
    divided = lookup.power([100, 100], [0.85, 0.85], **test | {"alpha": 0.0125}).power
    assert (stepping, divided) == approx((0.301, 0.364), abs=5e-4)


def test_scores_are_within_their_allowance_and_form_staircases():
    draw = random.Random(1)
    for _ in range(150):
        n0, n = (draw.choice([1, 2, 7, 30, 1000, 100_000]) for _ in "01")
        x0, x = (draw.choice([0, 1, size - 1, size, draw.randint(0, size)]) for size in (n0, n))
        measure = draw.choice(["difference", "ratio"])
        values = [1e-7, 0.5, 0.999999, 1.000001, 3.0, 1e7] if measure == "ratio" else [-0.999, -0.5, -1e-9, 0.1, 0.999]
        place = draw.randrange(len(values) - 1)
        margin, larger = (Margin(measure, value) for value in values[place : place + 2])
        found = margins.statistic("pooled", margin, x0, n0, x, n)
        assert found == approx(truth.score(x0, n0, x, n, *margin), abs=(1 + abs(found)) * (1e-13 + 5e-16 * (n0 + n)))
        assert margins.statistic("pooled", larger, x0, n0, x, n) <= found
        assert margins.statistic("pooled", margin, min(x0 + 1, n0), n0, x, n) <= found
        assert margins.statistic("pooled", margin, x0, n0, min(x + 1, n), n) >= found


@pytest.mark.parametrize("test", TESTS, ids=str)
@pytest.mark.parametrize("trials", [(7, 7), (6, 5, 3), (4, 3, 3)], ids=str)
def test_pvalues_constants_power_and_error_rates_against_enumeration(test, trials):
    null, sign, k = (test["measure"], test["margin"]), -1 if test["alternative"] == "less" else 1, len(trials) - 1
    scores = truth.extremeness(trials, *null, test["alternative"], test.get("statistic", "pooled"))
    largest, tables = scores.max(axis=1), truth.tables(trials)
    results = {
        procedure: [lookup.many_to_one(table, trials, alpha=0.2, procedure=procedure, **test) for table in tables]
        for procedure in ("step-down", "single-step", "holm")
    }
    for index in random.Random(str(test)).sample(range(len(tables)), 4):
        assert results["step-down"][index].pvalue == approx(
            truth.supremum(largest >= largest[index], trials, *null), rel=1e-7
        )

    rule = lookup.critical_value(trials[0], trials[1:], alpha=0.2, **test)
    region = np.array([any(each.reject) for each in results["step-down"]])
    assert (region == (largest >= sign * rule.threshold)).all()
    assert (sign * rule.below, sign * rule.value) == approx((largest[~region].max(), largest[region].min()))
    assert rule.size == approx(truth.supremum(region, trials, *null), rel=1e-7)
    assert truth.supremum(largest >= largest[~region].max(), trials, *null) > 0.2
    curve = lookup.size_curve(trials, [rule.pi], alpha=0.2, **test)
    assert curve.sizes[0] == approx(rule.size, rel=1e-7) and curve.size_upper == rule.size_upper

    grid = np.array(list(product(np.linspace(0, 1, 21 if k == 2 else 101), repeat=k + 1))).T
    in_null = sign * (grid[1:] - truth.arm_rate(*null, grid[0])) <= 1e-12
    chances, rates = truth.chances(trials, grid), [0.4, 0.8, 0.3][: k + 1]
    for procedure, found in results.items():
        by_arm = np.array([each.reject for each in found])
        assert (chances * (by_arm.astype(int) @ in_null > 0).T).sum(axis=1).max() <= 0.2
        if procedure != "holm":
            planned = lookup.power(trials, rates, alpha=0.2, procedure=procedure, **test)
            regions = np.array([by_arm.any(axis=1), by_arm.all(axis=1), *by_arm.T])
            assert [planned.any, planned.all, *planned.each] == approx(
                regions @ truth.chances(trials, np.array(rates)), abs=1e-13
            )


def test_constants_agree_with_pvalues_also_where_a_table_lies_on_the_boundary():
    draw = random.Random(2)
    for _ in range(200):
        n0, *sizes = (draw.choice([1, 2, 5, 20, 21, 100]) for _ in range(draw.randint(2, 3)))
        measure, alpha = draw.choice(["difference", "ratio"]), draw.choice([1e-9, 0.025, 0.5, 0.95])
        margin = draw.choice([1e-6, 0.5, 1.000001, 2] if measure == "ratio" else [-0.999, -0.5, -1e-9, 0.05, 0.5])
        test = {"margin": margin, "measure": measure, "alternative": draw.choice(["greater", "less"])}
        rule = lookup.critical_value(n0, sizes, alpha=alpha, **test)
        beyond = np.inf if test["alternative"] == "greater" else -np.inf
        asked = rule.below, beyond if rule.value is None else rule.threshold, beyond, -beyond
        below, rejected, none, every = (lookup.p_value(t, n0, sizes, **test) for t in asked)
        assert below.pvalue > alpha >= rejected.lower == rule.size and (none.pvalue, every.pvalue) == (0, 1)


def test_a_margin_that_says_equal_gives_the_test_without_one():
    data = [4, 1, 6, 8], [40, 20, 20, 20]
    for margin in ({"margin": 0}, {"margin": 1, "measure": "ratio"}):
        assert lookup.many_to_one(*data, alternative="less", **margin) == lookup.many_to_one(*data, alternative="less")
        assert lookup.critical_value(9, 7, alternative="greater", **margin) == lookup.critical_value(
            9, 7, alternative="greater"
        )
    near = lookup.many_to_one(*data, alternative="greater", margin=-1e-9).pvalue
    assert near == approx(lookup.many_to_one(*data, alternative="greater").pvalue, rel=1e-6)


def test_large_groups_and_a_planned_trial(cli):
    found = lookup.many_to_one([850, 830], [1000, 1000], margin=-0.05, alternative="greater")
    assert found.statistics[0] == approx(1.826, abs=1e-3) and 0.033 < found.pvalue < 0.036
    assert "above the control's minus 0.05" in " ".join(str(found).split())
    plan = cli("sample-size --rates 0.8,0.8 --margin -0.2 --alternative greater --alpha 0.025 --json").json()
    powers = [
        lookup.power([n] * 2, 0.8, margin=-0.2, alternative="greater", alpha=0.025).power
        for n in (plan["n"] - 1, plan["n"])
    ]
    assert powers[0] < 0.8 <= powers[1] and 60 < plan["n"] < 72
    file = ROOT / "docs/examples/mice.csv"
    shown = cli("analyze many-to-one --margin 2 --measure ratio --alternative less", file).out
    assert "below 2 times the control's" in " ".join(shown.split())


def test_batches_mix_rows_with_and_without_margins():
    keys = {"n": [9, 8, 9, 7], "alternative": ["greater", "less", "less", "greater"], "margin": [-0.1, None, 1.3, 0]}
    keys["measure"] = ["difference", None, "ratio", "difference"]
    rows = [
        {name: value for name, value in zip(keys, row, strict=True) if value is not None}
        for row in zip(*keys.values(), strict=True)
    ]
    assert lookup.critical_values(keys).to_pylist() == [
        lookup.critical_value(row["n"], **row).to_dict() for row in rows
    ]
    assert lookup.p_values(keys | {"t": 1.0}).to_pylist() == [
        lookup.p_value(1.0, row["n"], **row).to_dict() for row in rows
    ]


def test_a_rounded_threshold_has_its_own_size():
    for test in TESTS[0], TESTS[5]:
        [row] = lookup.table(n=12, k=2, digits=1, **test).to_dict()["rows"]
        assert row["size"] == approx(
            lookup.size_curve([12] * 3, [0.5], threshold=row["threshold"], **test).size, rel=1e-8
        )
        assert row["size"] <= 0.05 and row["margin"] == test["margin"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--margin -10 --alternative greater", ["-0.1"]),
        ("--margin -1 --alternative greater", ["between", "-1"]),
        ("--margin -0.2 --measure ratio --alternative greater", ["such as 0.8"]),
        ("--margin -0.1", ["greater or less", "two-sided"]),
        ("--margin -0.1 --alternative less --method e+m", ["e+m takes no margin"]),
        ("--margin -0.1 --alternative less --statistic unpooled", ["unpooled"]),
        ("--margin 0.8 --measure ratio --alternative less --statistic difference", ["ratio takes statistic pooled"]),
        ("--margin 0.8 --measure odds --alternative less", ["difference, ratio"]),
    ],
)
def test_bad_input(refused, options, words):
    for command in ("critical --n 9", "power --trials 9,9 --rates 0.5", "table --n 9"):
        refused(f"{command} {options}", *words)


def test_what_takes_no_margin_says_so(refused):
    refused("power --trials 9,9,9 --rates 0.5 --test trend --margin 0.1 --alternative less", "no margin")
    refused("sample-size --rates 0.8,0.7 --margin -0.1 --alternative greater", "out of reach")
    with pytest.raises(lookup.InputError, match="no margin"):
        lookup.many_to_one([1, 2], [9, 9], margin=0.1, alternative="less", procedure="holm", test="fisher")
    with pytest.raises(lookup.InputError, match=r"between 0\.1 and 1"):
        lookup.size_curve([9, 9], [0.05], margin=-0.1, alternative="greater")
