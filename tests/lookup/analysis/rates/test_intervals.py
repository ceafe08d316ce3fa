import math
import random
from itertools import product

import margin_truth as truth
import numpy as np
import pytest
from pytest import approx
from support import ROOT, integers, python, reference

import lookup

KINDS = [
    {},
    {"alternative": "two-sided"},
    {"statistic": "difference"},
    {"alternative": "greater"},
    {"measure": "ratio"},
    {"measure": "ratio", "alternative": "two-sided"},
    {"measure": "ratio", "alternative": "less"},
]


def test_reference_values():
    for row in reference("intervals"):
        kind = {name: row[name] for name in ("measure", "alternative", "statistic")}
        found = lookup.intervals(integers(row["successes"]), integers(row["trials"]), alpha=float(row["alpha"]), **kind)
        assert found.lower + found.upper == approx((float(row["lower"]), float(row["upper"])), rel=1e-7, abs=1e-7), row


def test_limits_that_other_software_puts_at_an_inner_crossing():
    assert lookup.intervals([0, 15], [16, 72]).lower[0] == approx(-0.0494006, abs=1e-7)
    assert lookup.many_to_one([0, 15], [16, 72], margin=-0.04, alternative="greater").pvalue < 0.025
    assert lookup.intervals([12, 36], [77, 154], alternative="two-sided").lower[0] == approx(-0.0414788, abs=1e-7)
    found = lookup.intervals([0, 0], [10, 20], measure="ratio")
    assert (found.lower, found.upper) == ((0,), (math.inf,)) and math.isnan(found.estimates[0])


@pytest.mark.parametrize("measure", ["difference", "ratio"])
def test_every_margin_beyond_a_limit_is_rejected_and_one_just_inside_is_not(measure):
    draw = random.Random(measure)
    for _ in range(25):
        trials = [draw.choice([1, 3, 10, 11, 40]) for _ in "01"]
        successes = [draw.choice([0, n, draw.randint(0, n), draw.randint(0, n)]) for n in trials]
        found = lookup.intervals(successes, trials, measure=measure)
        for limit, alternative, inward in ((found.lower[0], "greater", 1), (found.upper[0], "less", -1)):
            if abs(limit) in ((0, math.inf) if measure == "ratio" else (1,)):
                continue

            def pvalue(step, limit=limit, alternative=alternative, data=(successes, trials)):
                margin = limit * math.exp(step) if measure == "ratio" else min(max(limit + step, -0.999999), 0.999999)
                return lookup.many_to_one(*data, margin=margin, measure=measure, alternative=alternative).pvalue

            assert max(pvalue(-inward * step) for step in [0, *np.geomspace(1e-7, 0.5, 30)]) <= 0.025 * (1 + 1e-8)
            assert max(pvalue(inward * step) for step in np.linspace(0, 1e-7, 11)) > 0.025


@pytest.mark.parametrize("measure", ["difference", "ratio"])
@pytest.mark.parametrize(("successes", "trials"), [((1, 4), (5, 5)), ((3, 2), (4, 6))])
def test_two_sided_limits_against_enumeration(measure, successes, trials):
    found = lookup.intervals(successes, trials, measure=measure, alternative="two-sided")

    def pvalue(margin):
        scores = truth.extremeness(trials, measure, margin, "two-sided")[:, 0]
        return truth.supremum(scores >= scores[truth.tables(trials).index(successes)], trials, measure, margin)

    for limit, inward in ((found.lower[0], 1), (found.upper[0], -1)):
        inside, *beyond = (pvalue(limit + inward * step * abs(limit)) for step in (1e-5, -1e-7, -1e-3))
        assert max(beyond) <= 0.05 < inside


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("trials", [(8, 8), (9, 4), (4, 5, 3)], ids=str)
def test_coverage_on_a_fine_grid(kind, trials):
    results = [lookup.intervals(table, trials, alpha=0.1, **kind) for table in truth.tables(trials)]
    lower, upper = (np.array([getattr(each, end) for each in results]) for end in ("lower", "upper"))
    grid = np.array(list(product(np.linspace(1e-9, 1, 101 if len(trials) == 2 else 21), repeat=len(trials)))).T
    true = (grid[1:] / grid[0] if kind.get("measure") == "ratio" else grid[1:] - grid[0]).T[:, None]
    coverage = (truth.chances(trials, grid) * ((lower <= true) & (true <= upper)).all(axis=2)).sum(axis=1)
    assert 0.9 <= coverage.min() < 0.96


def test_simultaneous_and_one_sided_intervals_share_alpha():
    data = [4, 1, 6, 8], [40, 20, 20, 20]
    together, alone = lookup.intervals(*data, alpha=0.06), lookup.intervals(*data, alpha=0.02, simultaneous=False)
    assert (together.lower, together.upper) == (alone.lower, alone.upper)
    bound = lookup.intervals(*data, alpha=0.03, alternative="greater")
    assert (bound.lower, bound.upper) == (together.lower, (1, 1, 1))
    assert together.to_arrow()["estimate"].to_pylist() == approx([None, -0.05, 0.2, 0.3])


def test_from_a_file_to_a_plot(cli, refused, tmp_path):
    file = ROOT / "docs/examples/mice.csv"
    found = cli("analyze intervals --measure ratio --no-simultaneous --json", file).json()
    expected = lookup.intervals(found["successes"], found["trials"], measure="ratio", simultaneous=False)
    assert found["lower"] == list(expected.lower) and "simultaneous 95% intervals" in cli("analyze intervals", file).out
    ax = lookup.intervals([0, 0, 3], [9, 9, 9], measure="ratio").plot()
    assert ax.get_xscale() == "log" and 0 < ax.get_xlim()[0] < 1 < ax.get_xlim()[1] < math.inf
    refused(["analyze intervals --measure ratio --statistic difference", file], "takes statistic pooled")
    refused(["analyze intervals --alternative two-sided --statistic difference", file], "no two-sided")
    refused(["analyze intervals --alpha 1e-9", file], "at least 1e-06")


@pytest.mark.slow
def test_both_datasets_are_swept_verified_printed_and_read_without_numba(tmp_path, cli):
    grids = [
        {"dataset": "intervals", "n0": 6, "n": "4:5", "k": "1:2", "measure": ["difference", "ratio"]},
        {"n": "8:9", "k": "1:2", "margin": [0.2, 0], "alternative": "less"},
    ]
    assert lookup.sweep({"grid": grids}, store=tmp_path, workers=1).computed == 16
    assert lookup.verify_store(tmp_path, sample=16).problems == ()
    calls = [
        "intervals([1, 4, 0], [6, 4, 5], measure='ratio'",
        "intervals([1, 4], [6, 5], alternative='less', alpha=0.025",
        "critical_value(9, 9, 2, margin=0.2, alternative='less'",
        "critical_value(9, 9, 2, margin=0, alternative='less'",
    ]
    hits = "".join(f"print(lookup.{call}, store=sys.argv[1]).to_dict());" for call in calls)
    printed = python(f"import sys, lookup; {hits} print('numba' in sys.modules)", tmp_path).stdout.splitlines()
    assert printed == [*(str(eval(f"lookup.{call})").to_dict() | {"source": "store"}) for call in calls), "False"]
    rows = cli("table --dataset intervals --n0 6 --n 4 --digits 2 --json --store", tmp_path).json()["rows"]
    [row], exact = (
        [each for each in rows if (each["control"], each["successes"]) == (1, 3)],
        lookup.intervals([1, 3], [6, 4]),
    )
    assert 0 <= exact.lower[0] - row["lower"] < 0.01 and 0 <= row["upper"] - exact.upper[0] < 0.01
    assert "x = 4" in cli("table --dataset intervals --n0 6 --n 4 --measure ratio --store", tmp_path).out


def test_a_catalog_saves_a_whole_design_or_refuses_to_compute(tmp_path):
    with pytest.raises(lookup.NotStoredError):
        lookup.intervals([1, 2], [3, 3], store=lookup.Catalog(tmp_path, on_miss="error"))
    assert lookup.intervals([1, 2], [3, 3], store=lookup.Catalog(tmp_path, on_miss="save")).source == "computed"
    assert lookup.intervals([0, 3], [3, 3], store=lookup.Catalog(tmp_path, on_miss="error")).source == "store"
