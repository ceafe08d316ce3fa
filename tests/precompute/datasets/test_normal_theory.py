"""The stored and printed constants of Dunnett's and of Williams's tests."""

import math

import pytest

import lookup
from lookup import InputWarning, williams_constants


@pytest.mark.slow
def test_sweep_lookup_and_table(tmp_path, cli):
    grid = (
        "--dataset dunnett_constants --k 1:3 --df 5:6,inf --procedure single-step,step-up-down --r 2 --alternative less"
    )
    assert cli(f"sweep {grid} --workers 1 --json --store", tmp_path).json()["computed"] == 15
    assert lookup.verify_store(tmp_path, sample=15).problems == ()
    options = {"procedure": "step-up-down", "r": 2, "alternative": "less", "trials": [7] * 4}
    hit = lookup.dunnett_constants(3, store=tmp_path, **options)
    assert hit.to_dict() == lookup.dunnett_constants(3, **options).to_dict() | {"source": "store"}
    rows = cli(f"table {grid} --digits 2 --json --store", tmp_path).json()["rows"]
    assert [row["threshold"] for row in rows[-3:]] == [-1.65, -1.92, -2.07]
    assert all(0.048 < row["size"] <= 0.05 for row in rows)


def test_printed_constants_are_rounded_up():
    rows = lookup.table(dataset="williams_constants", trials=[8, 4, 6], df=15, digits=2).to_dict()["rows"]
    for row, value in zip(rows, williams_constants(trials=[4, 2, 3], df=15).values, strict=True):
        assert row["threshold"] == math.ceil(100 * value) / 100 and 0.049 < row["size"] < 0.05


@pytest.mark.parametrize("dataset", ["dunnett_constants", "williams_constants"])
@pytest.mark.parametrize(("sizes", "df"), [("10,10,10,10", 36), ("20,10,10", 37), ("12,8,6", 23)])
def test_given_sizes_are_printed_and_their_degrees_of_freedom_are_named(cli, dataset, sizes, df):
    grid = f"--dataset {dataset} --trials {sizes}"
    printed = cli(f"table {grid}")
    assert sizes.replace(",", ";") in printed.out
    assert f"imply {df} degrees of freedom" in printed.err
    assert f"imply {df} degrees of freedom" in cli(f"sweep --dry-run {grid}").err

    with_df = cli(f"table {grid} --df {df} --json")
    assert "warning" not in with_df.err
    rows = with_df.json()["rows"]
    trials = [int(size) for size in sizes.split(",")]
    assert {(row["n0"], row["trials"]) for row in rows} == {(str(trials[0]), sizes.replace(",", ";"))}
    constants = getattr(lookup, dataset)(len(trials) - 1, trials=trials, df=df).values
    assert [row["threshold"] for row in rows] == pytest.approx(constants, abs=2e-6)


@pytest.mark.parametrize("dataset", ["dunnett_constants", "williams_constants"])
def test_proportional_sizes_are_stored_once_and_printed_apart(dataset):
    grid = {"dataset": dataset, "trials": [[10, 5, 5], [20, 10, 10]], "df": 17}
    assert lookup.sweep(grid, dry_run=True).requested == 1
    assert {row["trials"] for row in lookup.table(grid).to_dict()["rows"]} == {"10;5;5", "20;10;10"}


def test_a_start_beyond_every_k_is_warned_of():
    with pytest.warns(InputWarning, match="r = 4, 5 has no effect.* largest k is 3"):
        lookup.sweep(dataset="dunnett_constants", k="2:3", procedure="step-up-down", r="1:5", dry_run=True)
