import json
import math
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats
from support import ROOT, reference

import lookup
from lookup import InputError, InputWarning, williams, williams_constants

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")
REFERENCE = json.loads((ROOT / "tests" / "reference" / "measurements.json").read_text())
WEIGHTS = [31.4, 30.9, 29.1, 27.6], [2.2, 2.5, 2.0, 2.4], [12, 8, 8, 8]


def test_reference_constants():
    for case in REFERENCE["constants"]:
        found = williams_constants(trials=case["trials"], df=case["df"] or math.inf, alpha=case["alpha"])
        assert found.values[-1] == approx(case["top_constant"], abs=1e-6)


def test_reference_tests():
    for case in REFERENCE["williams"]:
        found = williams(case["means"], case["sds"], case["trials"], alternative=case["alternative"])
        assert found.statistics == approx(case["statistics"], abs=1e-9)
        assert found.adjusted_pvalues == approx(case["adjusted_pvalues"], rel=1e-6)
        beyond = np.divide(found.statistics, found.critical_values) > 1
        assert found.reject == tuple(np.logical_and.accumulate(beyond[::-1])[::-1])


@pytest.mark.slow
def test_the_published_tables_are_in_the_job_and_seven_entries_are_misprints():
    assert lookup.sweep(ROOT / "jobs" / "williams.toml", dry_run=True).requested == 10 * 119 * 4
    misprints = 0
    for row in reference("williams_tables"):
        constant = williams_constants(int(row["k"]), df=float(row["df"]), alpha=float(row["alpha"])).values[-1]
        assert constant == approx(float(row["right"]), abs=1e-6)
        misprints += abs(constant - float(row["published"])) > 0.005
    assert misprints == 7


@pytest.mark.parametrize("alpha", [0.9, 0.3, 0.05, 1e-4])
def test_twenty_equal_doses_by_sparre_andersens_identity(alpha):
    """Given the control's mean, i·P_i = Σ Φ(m√j)·P_(i−j)."""
    control, weights = np.polynomial.hermite_e.hermegauss(300)
    bound, below = williams_constants(20, alpha=alpha).values[-1] * math.sqrt(2) + control, [np.ones(300)]
    for i in range(1, 21):
        below.append(sum(stats.norm.cdf(bound * math.sqrt(j)) * below[i - j] for j in range(1, i + 1)) / i)
    assert weights @ (1 - below[-1]) / weights.sum() == approx(alpha, rel=1e-6)


def test_very_unequal_groups_by_simulation():
    sizes, rng = np.array([3, 100_000, 1, 40, 2]), np.random.default_rng(0)
    sums = rng.normal(size=(400_000, 5)) * np.sqrt(sizes)
    fit = (sums[:, :0:-1].cumsum(axis=1) / sizes[:0:-1].cumsum()).max(axis=1)
    t = (fit - sums[:, 0] / 3) / np.sqrt((1 / 2 + 1 / 3) * rng.chisquare(2.5, len(fit)) / 2.5)
    assert np.mean(t > williams_constants(trials=sizes, df=2.5, alpha=0.1).values[-1]) == approx(0.1, abs=0.0015)


def test_the_three_alternatives():
    less, greater, central = (williams(*WEIGHTS, alternative=side) for side in ("less", "greater", "central"))
    assert (less.noec, less.loec, greater.noec, greater.loec) == ("arm 1", "arm 2", "arm 3", None)
    assert min(greater.adjusted_pvalues) > 0.99 and "fall from control to arm 3" in greater.caution
    assert central.adjusted_pvalues == approx(2 * np.array(less.adjusted_pvalues))
    assert central.critical_values == williams(*WEIGHTS, alpha=0.025).critical_values
    # The middle dose's rising fit is under the control's mean, and its falling fit above.
    assert williams([0, 100, 0, -100], [1] * 4, [5] * 4, alternative="central").raw_pvalues[1] == 1


def test_only_clearly_bent_means_are_warned_of():
    with pytest.warns(InputWarning, match="not monotone .* fall from control to arm 1, and rise from arm 1 to arm 3"):
        williams([11.75, 8.5, 10.5, 14.5], [1.4] * 4, [4] * 4)
    with warnings.catch_warnings(action="error"):
        assert williams([10, 11.5, 11, 13], [1.4] * 4, [4] * 4).fitted == (11.25, 11.25, 13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: williams([1, np.nan], [1, 1], [3, 3]), "a mean"),
        (lambda: williams([1, 2], [0, 0], [3, 3]), "variance"),
        (lambda: williams([1, 2], [1, 1], [3, 0]), "at least 1"),
        (lambda: williams([1] * 22, [1] * 22, [3] * 22), "at most 20"),
        (lambda: williams(*WEIGHTS, alternative="two-sided"), "central"),
        (lambda: williams_constants(), "need k"),
        (lambda: williams_constants(3, trials=[4, 4]), "3 treatments"),
        (lambda: lookup.table(dataset="williams_constants"), "either k or trials"),
        (lambda: lookup.table(dataset="jonckheere_critical_values", n=1000), "beyond the limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("name", ["williams", "dunnett"])
def test_tables_and_plots_show_every_group(name, cli):
    file = ROOT / "docs" / "examples" / "weights.csv"
    header, control = cli(f"analyze {name} --alternative less", file).out.splitlines()[2:4]
    assert (header.split()[1:5], control.split()) == (["n", "Mean", "±", "SD"], ["vehicle", "12", "31.4", "±", "2.2"])
    found = lookup.analyze(name, file, alternative="less")
    ax = found.plot(Figure().subplots(), kind="means")
    assert found.to_arrow()["mean"].to_pylist() == list(ax.lines[0].get_ydata()) == WEIGHTS[0]
    assert [text.xy[0] for text in ax.texts] == [2, 3]


@pytest.mark.slow
def test_both_datasets_are_swept_verified_and_looked_up(tmp_path):
    grids = [
        {"dataset": "williams_constants", "k": "1:4", "df": "5,32,inf"},
        {"dataset": "williams_constants", "trials": WEIGHTS[2], "df": 32},
        {"dataset": "jonckheere_critical_values", "n": "1:5", "k": "1:2", "alternative": "less,central"},
    ]
    lookup.sweep({"alpha": [0.01, 0.05], "grid": grids}, store=tmp_path, workers=1)
    assert lookup.verify_store(tmp_path, sample=100).ok
    catalog = lookup.Catalog(tmp_path, on_miss="error")
    assert williams(*WEIGHTS, store=catalog) == williams(*WEIGHTS)
    for grid in grids:
        assert lookup.table(grid, store=catalog).to_dict() == lookup.table(grid).to_dict()
