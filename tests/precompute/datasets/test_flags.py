"""Each flag of `table` and `sweep`, with each dataset: it changes the outcome, or is refused, or is warned of."""

import warnings

import pytest

import lookup
from precompute.datasets.registry import SPECS
from precompute.sweep.job import grids_of, read_job

# A grid for each way of giving a dataset's designs.
GRIDS = [
    {"dataset": "critical_values", "n": 4},
    {"dataset": "critical_values", "n0": 4, "arms": "2,3"},
    {"dataset": "p_values", "n": 4},
    {"dataset": "csm_orders", "n": 4},
    {"dataset": "margin_critical_values", "n": 4, "margin": 0.5, "alternative": "less"},
    {"dataset": "margin_critical_values", "n": 4, "margin": 0, "alternative": "less"},
    {"dataset": "paired_critical_values", "pairs": 8, "alternative": "less"},
    {"dataset": "intervals", "n": 2},
    {"dataset": "trend_critical_values", "n": 4, "scores": "0,1,2"},
    {"dataset": "trend_critical_values", "trials": "4,4,4"},
    {"dataset": "dunnett_constants", "k": 2},
    {"dataset": "dunnett_constants", "trials": "4,4,4", "df": 9},
    {"dataset": "dunnett_constants", "trials": "4,5,2", "df": 9},
    {"dataset": "williams_constants", "k": 2},
    {"dataset": "williams_constants", "trials": "4,4,4", "df": 9},
    {"dataset": "jonckheere_critical_values", "n": 4},
    {"dataset": "jonckheere_critical_values", "trials": "4,4,4"},
]
# For each flag, a value that is neither its default nor in a grid above.
CHANGES = {
    "n0": 5,
    "n": 3,
    "k": 3,
    "arms": "3,4",
    "trials": "6,3,3",
    "scores": "0,1,3",
    "alpha": 0.1,
    "statistic": "difference",
    "alternative": "two-sided,greater",
    "method": "conditional",
    "beta": 0.002,
    "bound": "suissa-shuster",
    "pairs": 9,
    "cutoff": 0.2,
    "margin": 0.25,
    "measure": "ratio",
    "df": 7,
    "rho": 0.25,
    "procedure": "step-up",
    "r": 2,
    "order": "least-favourable",
}


def stored_keys(**grid):
    return [(each.dataset.name, each.axes) for each in grids_of(read_job(grid, SPECS))]


def printed(**grid):
    return str(lookup.table(**grid))


def dropped_flags(outcome_of, grid, changes):
    """Return the flags that leave the outcome as it was, without an error or a warning that names them."""
    with warnings.catch_warnings(action="error", category=lookup.InputWarning):
        before = outcome_of(**grid)
        dropped = []
        for flag, value in changes.items():
            try:
                if outcome_of(**grid | {flag: value}) == before:
                    dropped.append(flag)
            except lookup.InputWarning as warning:
                assert flag in str(warning)
            except lookup.InputError:
                pass
    return dropped


def test_every_flag_and_dataset_is_tried():
    assert set(CHANGES) == {flag.name for spec in SPECS.values() for flag in spec.flags}
    assert {grid["dataset"] for grid in GRIDS} == set(SPECS)


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_a_sweep_drops_no_flag_in_silence(grid):
    assert dropped_flags(stored_keys, grid, CHANGES) == []


@pytest.mark.parametrize("grid", [grid for grid in GRIDS if SPECS[grid["dataset"]].lister], ids=str)
def test_a_table_drops_no_flag_in_silence(grid):
    assert dropped_flags(printed, grid, CHANGES | {"digits": 5, "counts": True, "title": "Plan"}) == []


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--n 4 --beta 0.01", "beta has no effect"),
        ("--dataset dunnett_constants --trials 4,2,2 --df 5 --rho 0.5", "rho has no effect"),
        (
            "--dataset dunnett_constants --trials 4,3,2 --df 6 --procedure single-step --order least-favourable",
            "order has no effect",
        ),
        ("--dataset jonckheere_critical_values --n 4 --digits 2", "digits has no effect"),
    ],
)
def test_the_command_warns_and_still_prints(cli, options, warning):
    result = cli(f"table {options}")
    assert result.status == 0 and "Table 1" in result.out
    assert warning in result.err


def test_a_table_in_counts_passes_over_no_grid():
    with pytest.raises(lookup.InputError, match="many-to-one"):
        lookup.table({"n": 4, "grid": [{}, {"dataset": "p_values"}]}, counts=True)
