import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats
from support import ROOT, floats, reference

import lookup

T = [2.2, 1.5, 2.7, 2.05]
UNEQUAL = [6, 3, 20, 8, 3]
PROCEDURES = [{"procedure": name} for name in ("single-step", "step-down", "step-up")]
PROCEDURES.append({"procedure": "step-up-down", "r": 2})


def test_reference_constants():
    for row in reference("stepwise_constants"):
        options = {name: float(row[name]) for name in ("df", "rho", "alpha", "r")}
        found = lookup.dunnett_constants(
            int(row["k"]), procedure="step-up-down", alternative=row["alternative"], **options
        )
        assert found.values == approx(floats(row["values"]), abs=1e-6), row
        assert found.error < 1e-6


def test_tamhane_and_dunnetts_table_1():
    table = [
        [1.645, 1.933, 2.071, 2.165, 2.237],
        [1.645, 1.916, 2.068, 2.164, 2.237],
        [1.645, 1.916, 2.062, 2.164, 2.236],
        [1.645, 1.916, 2.062, 2.160, 2.236],
        [1.645, 1.916, 2.062, 2.160, 2.234],
    ]
    found = [
        lookup.dunnett_constants(5, alternative="greater", procedure="step-up-down", r=r).values for r in range(1, 6)
    ]
    assert np.array(found) == approx(np.array(table), abs=1e-3)
    assert found[1][4] == approx(2.23636, abs=5e-6)
    assert lookup.dunnett_constants(5, alternative="greater", procedure="step-up").values == found[0]
    assert lookup.dunnett_constants(5, alternative="less").values == tuple(-c for c in found[4])
    assert lookup.dunnett_constants(5, alternative="greater", procedure="single-step").values == approx(
        [found[4][4]] * 5
    )


def test_reference_pvalues():
    down = lookup.dunnett(T, trials=[8, 2, 2, 12, 12], df=31, alternative="greater")
    assert down.adjusted_pvalues == approx([0.048368, 0.071866, 0.019831, 0.048368], abs=1e-6)
    assert down.reject == (True, False, True, True)
    up = lookup.dunnett(T, rho=0.25, alternative="greater", procedure="step-up")
    assert up.adjusted_pvalues[:3] == approx([0.039793, 0.066807, 0.013453], abs=1e-6)


def test_closed_forms():
    sidak = stats.norm.isf(1 - 0.95 ** (1 / 20))
    assert lookup.dunnett_constants(20, rho=0, alternative="greater").values[-1] == approx(sidak, abs=1e-8)
    # At rho = 1/2, all k statistics are negative with probability 1 / (k + 1), for any df.
    assert lookup.dunnett([0] * 7, df=1, alternative="greater").adjusted_pvalues == approx([7 / 8] * 7, rel=1e-8)
    assert lookup.dunnett_constants(3, df=1, rho=1 - 1e-14).values == approx([stats.t.isf(0.025, 1)] * 3, abs=1e-5)
    # Far out, two statistics hardly ever exceed together.
    assert lookup.dunnett([20, 0, 0], alternative="greater").adjusted_pvalues[0] == approx(
        3 * stats.norm.sf(20), rel=1e-7, abs=0
    )


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize("trials", [[9, 1, 1, 1], [5, 5, 5, 5], [1, 99, 99, 99], [3, 1, 40, 300]])
def test_tails_keep_their_relative_accuracy_against_a_plain_fine_grid(trials, alternative):
    z, rhos = np.linspace(-25, 25, 2501), [n / (n + trials[0]) for n in trials[1:]]

    def normal_tail(c):
        either = 0.0
        for rho in rhos:
            tail = special.ndtr((rho**0.5 * z - c) / (1 - rho) ** 0.5)
            tail += special.ndtr((-(rho**0.5) * z - c) / (1 - rho) ** 0.5) if alternative == "two-sided" else 0
            either = either + tail * (1 - either)
        return either @ np.exp(-z * z / 2) * 0.02 / math.sqrt(2 * math.pi)

    for t in (0.3, 2, 4, 6, 9, 15):
        options = {"trials": trials, "alternative": alternative, "procedure": "single-step"}
        assert lookup.dunnett([t] * 3, **options).adjusted_pvalues[0] == approx(normal_tail(t), rel=1e-7, abs=0)
        expected = integrate.quad(
            lambda u, t=t: normal_tail(t * u) * u**2 * math.exp(-1.5 * u * u), 0, 8, points=[1 / t], epsrel=1e-10
        )[0]
        expected *= 3 * math.sqrt(6 / math.pi)  # the rest of the density of U at df = 3
        assert lookup.dunnett([t] * 3, df=3, **options).adjusted_pvalues[0] == approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_single_step_against_scipy(alternative):
    draw = np.random.default_rng(1)
    control, *arms = (draw.normal(0.5 * group * (-1) ** group, 1, n) for group, n in enumerate(UNEQUAL))
    theirs = stats.dunnett(*arms, control=control, alternative=alternative, random_state=1)
    ours = lookup.dunnett_samples(control, *arms, alternative=alternative, procedure="single-step")
    assert ours.statistics == approx(theirs.statistic)
    assert ours.adjusted_pvalues == approx(theirs.pvalue, abs=5e-4)
    assert np.array([ours.lower, ours.upper]) == approx(np.array(theirs.confidence_interval()), abs=0.01)


def simulated(trials, df, draws=400_000):
    draw = np.random.default_rng(2)
    means = draw.normal(size=(draws, len(trials))) / np.sqrt(trials)
    errors = np.sqrt(1 / trials[0] + 1 / np.array(trials[1:]))
    return (means[:, 1:] - means[:, :1]) / errors / np.sqrt(draw.chisquare(df, (draws, 1)) / df)


def rejections(scores, constants, r):
    """SUDP(r) as the paper states it: how many of the ordered statistics are rejected."""
    above, k = np.sort(scores) > constants, len(constants)
    down = k - r + np.cumprod(above[:, r - 1 :: -1], axis=1).sum(axis=1)
    up = np.maximum.accumulate(above[:, r - 1 :], axis=1).sum(axis=1)
    return np.where(above[:, r - 1], down, up)


@pytest.mark.parametrize("options", PROCEDURES, ids=str)
@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize("trials", [[9, 4, 4, 4, 4], UNEQUAL])
def test_simulated_error_rate(options, alternative, trials):
    found = lookup.dunnett_constants(
        4, df=7, trials=trials, alternative=alternative, order="least-favourable", **options
    )
    r = options.get("r", 1 if options["procedure"] == "step-up" else 4)
    t = simulated(trials, 7)
    rates = []
    for false in ([], [0], [1], [1, 2], [0, 3], [0, 1, 2]):
        scores = abs(t) if alternative == "two-sided" else t.copy()
        scores[:, false] = np.inf
        rates.append(np.mean(rejections(scores, np.array(found.values), r) > len(false)))
    noise = 4 * math.sqrt(0.05 * 0.95 / len(t))
    assert found.level_guaranteed and max(rates) < 0.05 + noise
    assert rates[0] > 0.05 - noise


def test_stepping_up_in_the_observed_order_has_its_level_under_the_global_null_but_no_proof():
    found = lookup.dunnett_constants(4, df=7, trials=UNEQUAL, procedure="step-up")
    assert np.mean(rejections(abs(simulated(UNEQUAL, 7)), np.array(found.values), 1) > 0) == approx(0.05, abs=0.0014)
    assert not found.level_guaranteed and "not proven" in str(found)


@pytest.mark.parametrize("options", PROCEDURES, ids=str)
@pytest.mark.parametrize("order", ["observed", "least-favourable"])
def test_an_adjusted_pvalue_is_the_least_level_at_which_the_constants_reject(options, order):
    t, shared = np.array([1.2, 2.0, 2.3, 2.9]), {"df": 12, "trials": UNEQUAL, "order": order, **options}
    r = options.get("r", 1 if options["procedure"] == "step-up" else 4)
    for arm, pvalue in enumerate(lookup.dunnett(t, **shared).adjusted_pvalues):
        for factor, expected in ((1 + 1e-5, True), (1 - 1e-5, False)):
            constants = np.array(lookup.dunnett_constants(4, alpha=pvalue * factor, **shared).values)
            assert (rejections(t[None], constants, r)[0] >= 4 - arm) == expected


@pytest.mark.parametrize("t", [(4.5, 5), (-0.5, 0.1), (-40, -6, 0), (0, 0), (25, 60, 1e300, math.inf, -math.inf)])
@pytest.mark.parametrize("df", [1, math.inf])
def test_extreme_statistics(t, df):
    for options in PROCEDURES:
        for alternative in ("greater", "two-sided"):
            result = lookup.dunnett(t, df=df, alternative=alternative, **options)
            assert all(
                0 < raw <= p * (1 + 1e-9) and p <= 1
                for raw, p in zip(result.raw_pvalues, result.adjusted_pvalues, strict=True)
            )


def test_min_test_and_at_least():
    assert lookup.min_test(T, df=9, alternative="greater").pvalue == approx(stats.t.sf(1.5, 9))
    three = lookup.at_least(3, T, df=9)
    assert three.statistic == 2.05
    assert three.pvalue == lookup.dunnett(T, df=9, procedure="step-up-down", r=2).adjusted_pvalues[3]


def test_minimum_effective_dose(cli):
    data = [0, 0.9, 1.2, 0.5], [1] * 4, [10] * 4
    t = np.array(data[0][1:]) / math.sqrt(0.2)
    assert lookup.minimum_effective_dose(*data, procedure="sdp2").dose is None
    assert lookup.minimum_effective_dose(*data, procedure="sdp2").adjusted_pvalues == approx([stats.t.sf(t[2], 36)] * 3)
    first = lookup.minimum_effective_dose(*data)
    assert (first.dose, first.group) == (1, "arm 1")
    assert first.adjusted_pvalues[2] == lookup.dunnett(t, df=36, alternative="greater").adjusted_pvalues[1]
    assert cli("analyze dose --alternative less --json", ROOT / "docs/examples/weights.csv").json()["group"] == "middle"


def test_step_contrasts_against_scipys_multivariate_t():
    means, trials = np.array([0, 0.1, 0.8, 0.7]), np.array([12, 4, 7, 5])
    contrasts = np.array(
        [np.where(np.arange(4) < cut, -trials / trials[:cut].sum(), trials / trials[cut:].sum()) for cut in (1, 2, 3)]
    )
    covariance = contrasts / trials @ contrasts.T
    errors = np.sqrt(np.diag(covariance))
    t = max(contrasts @ means / errors)
    law = stats.multivariate_t(shape=covariance / np.outer(errors, errors), df=24)
    found = lookup.minimum_effective_dose(means, [1] * 4, trials, procedure="step")
    assert found.statistics[2] == approx(t)
    assert found.adjusted_pvalues[2] == approx(1 - law.cdf([t] * 3, maxpts=500_000, random_state=1), abs=3e-5)


def test_files_of_measurements_and_of_summaries(tmp_path, cli, refused):
    samples = {"a": [1.5, 2.25, 1.75], "b": [3.5, 2.75], "c": [4.0, 3.125, 5.5]}
    text = "Group;Value\n" + "".join(
        f"{name};{value}\n".replace(".", ",") for name in samples for value in samples[name]
    )
    (tmp_path / "raw.csv").write_text(text)
    assert (
        cli("analyze dunnett --json", tmp_path / "raw.csv").json() | {"reading": None}
        == lookup.dunnett_samples(*samples.values(), groups=list(samples)).to_dict()
    )
    summary = cli(
        "analyze dunnett --procedure single-step --alternative less --json", ROOT / "docs/examples/weights.csv"
    ).json()
    assert (summary["df"], summary["lower"][0], summary["reject"]) == (32, "-Infinity", [False, True, True])
    (tmp_path / "gap.csv").write_text(text + "c;\n")
    refused(["analyze dunnett", tmp_path / "gap.csv"], "row 10", "missing")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lookup.dunnett_constants(3, rho=1), "rho .* got 1"),
        (lambda: lookup.dunnett_constants(3, rho=-0.1), "got -0.1"),
        (lambda: lookup.dunnett_constants(3, df=0.5), "df must be at least 1, got 0.5"),
        (lambda: lookup.dunnett_constants(21), "at most 20"),
        (lambda: lookup.dunnett_constants(3, procedure="step-up-down", r=4), "r must be at most 3"),
        (lambda: lookup.dunnett_constants(3, procedure="step-up-down"), "goes with step-up-down"),
        (lambda: lookup.dunnett_constants(3, trials=[5, 5]), "control and 3 treatments"),
        (lambda: lookup.dunnett_constants(1, trials=[5, 5], rho=0.2), "either rho or trials"),
        (lambda: lookup.dunnett_constants(11, trials=range(1, 13), procedure="step-up"), "2,048 subsets"),
        (lambda: lookup.dunnett([1, math.nan]), "nan"),
        (lambda: lookup.dunnett([]), "1 to 20"),
        (lambda: lookup.dunnett([1], alternative="central"), "central"),
        (lambda: lookup.dunnett_samples([0.1] * 3, [0.3] * 3), "variance .* is zero"),
        (lambda: lookup.dunnett_samples([1], [2]), "df is 0"),
        (lambda: lookup.dunnett_samples([1, 2], [2, None]), "arm 1"),
        (lambda: lookup.dunnett_summary([1, 2], [1, -1], [5, 5]), "negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lookup.InputError, match=message):
        call()
