"""Measurements in complete blocks, alone or with tanks, from a table to its result."""

import json

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

import lookup

REFERENCE = json.loads((ROOT / "tests" / "reference" / "variances_and_blocks.json").read_text())["blocks"]


def in_blocks(values, names=None):
    """A row for each value of groups × blocks, shuffled."""
    rows = [
        {"dose" if names is None else "group": at if names is None else names[at], "plot": f"B{block}", "value": value}
        for at, sample in enumerate(values)
        for block, value in enumerate(sample)
    ]
    return [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]


def in_tanks(values):
    """Three fish in each tank, around the tank's mean."""
    return [
        row | {"tank": f"T{row['dose']}{row['plot']}", "value": row["value"] + gap}
        for row in in_blocks(values)
        for gap in (-0.5, 0, 0.5)
    ]


def analyze(name, rows, **options):
    return lookup.analyze(name, pa.Table.from_pylist(rows), **options)


def drawn(seed, groups=4, blocks=5):
    draw = np.random.default_rng(seed)
    return 20 + draw.normal(0, 4, blocks) + draw.normal(0, 1, (groups, blocks)) + 0.6 * np.arange(groups)[:, None]


@pytest.mark.parametrize("case", REFERENCE)
def test_blocks_give_the_reference_values_with_or_without_tanks(case):
    options = {"strata": "plot", "alternative": case["alternative"]}
    plain = analyze("dunnett", in_blocks(case["values"]), **options)
    tanks = analyze("dunnett", in_tanks(case["values"]), clusters="tank", **options)
    for result in (plain, tanks):
        assert result.statistics == approx(case["statistics"], abs=1e-9)
        assert result.adjusted_pvalues == approx(case["adjusted_pvalues"], abs=1e-5)


@pytest.mark.parametrize("name", ["dunnett", "dose", "williams"])
def test_two_groups_in_blocks_are_the_paired_t_test(name):
    values = drawn(1, groups=2, blocks=7)
    result = analyze(name, in_blocks(values), strata="plot", alternative="greater")
    paired = stats.ttest_rel(values[1], values[0], alternative="greater")
    assert result.adjusted_pvalues[0] == approx(paired.pvalue, abs=1e-7)
    assert "7 complete blocks" in " ".join(str(result).split())


@pytest.mark.parametrize("name", ["dunnett", "dose", "williams"])
def test_what_a_block_adds_changes_nothing(name):
    values = drawn(2)
    one, other = (
        analyze(name, in_blocks(each), strata="plot", alternative="greater")
        for each in (values, values + np.array([0, 900, -40, 7, 3000]))
    )
    assert one.adjusted_pvalues == approx(other.adjusted_pvalues, abs=1e-8)


def test_an_incomplete_block_is_refused_by_name():
    rows = [row for row in in_blocks(drawn(3)) if (row["dose"], row["plot"]) != (2, "B3")]
    with pytest.raises(lookup.InputError, match="plot B3 has no value of the group '2'"):
        analyze("dunnett", rows, strata="plot")
    assert analyze("dunnett", rows, strata="plot", where={"plot!": "B3"}).trials == (4, 4, 4, 4)


def test_several_values_of_a_group_in_a_block_are_refused_unless_their_mean_is_asked_for():
    values = drawn(4)
    rows = [{key: row[key] for key in ("dose", "plot", "value")} for row in in_tanks(values)]
    with pytest.raises(lookup.InputError, match=r"plot B\d has several values"):
        analyze("dunnett", rows, strata="plot")
    by_means = analyze("dunnett", rows, strata="plot", clusters=["dose", "plot"])
    assert by_means.statistics == approx(analyze("dunnett", in_blocks(values), strata="plot").statistics)


def test_a_tank_in_two_blocks_is_asked_about():
    rows = [row | {"tank": f"T{row['dose']}"} for row in in_tanks(drawn(5))]
    with pytest.raises(lookup.InputError, match="is in two blocks"):
        analyze("dunnett", rows, strata="plot", clusters="tank")
    assert analyze("dunnett", rows, strata="plot", clusters=["plot", "tank"]).trials == (5, 5, 5, 5)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([[1.0], [2.0], [4.0]], {}, "one block alone"),
        ([[0.1, 0.7, 1.3], [0.4, 1.0, 1.6]], {}, "residual variance is zero"),
        (drawn(6), {"variances": "unequal"}, "do not go with blocks"),
    ],
)
def test_blocks_that_allow_no_test_are_refused(values, options, message):
    with pytest.raises(lookup.InputError, match=message):
        analyze("dunnett", in_blocks(values), strata="plot", **options)


def test_the_reader_offers_blocks():
    with pytest.warns(lookup.InputWarning, match="--strata plot"):
        analyze("dunnett", in_blocks(drawn(7)))
    with pytest.warns(lookup.InputWarning, match="--strata plot"):
        analyze("dunnett", in_tanks(drawn(7)), clusters="tank")
    crossover = [{"dose": row["dose"], "subject": row["plot"], "value": row["value"]} for row in in_blocks(drawn(7))]
    with pytest.raises(lookup.InputError, match="--strata subject"):
        analyze("dunnett", crossover)


@pytest.mark.filterwarnings("ignore::lookup.InputWarning")
def test_two_controls_are_compared_within_the_blocks():
    values = drawn(8)
    rows = in_blocks(values, ["water control", "solvent control", "low", "high"])
    reading = analyze("williams", rows, strata="plot", control="solvent control").reading
    assert reading.other_controls["water control"] == approx(stats.ttest_rel(values[0], values[1]).pvalue, abs=1e-7)
