"""`paired`, its rules and its plans, against enumeration and reference values."""

import json

import numpy as np
import paired_truth as truth
import pytest
from scipy import stats
from support import ROOT, forge, parquet_files

import lookup

REFERENCE = json.loads((ROOT / "tests" / "reference" / "pairs_and_equivalence.json").read_text())
METHODS = ("sup", "conditional", "estimated", "berger-boos", "e+m")
TESTS = [
    *({"method": method, "alternative": side} for method in METHODS for side in ("two-sided", "less", "central")),
    {"alternative": "greater", "margin": -0.1},
    {"alternative": "greater", "margin": 0.25},
    {"alternative": "less", "margin": 0.5},
    {"alternative": "less", "margin": -0.05},
]


def all_results(pairs, **options):
    return [lookup.paired(b, a, pairs, **options) for b, a in zip(*truth.outcomes(pairs), strict=True)]


def test_reference_values():
    for case in REFERENCE["paired"]:
        found = lookup.paired(case["control_only"], case["treatment_only"], case["pairs"], **case["options"])
        assert found.pvalue == pytest.approx(case["pvalue"], rel=1e-7)


def test_published_values():
    """Cavo et al. (2012), as the R packages contingencytables and Exact give them; and Tango (1998), from ratesci."""
    assert round(lookup.paired(6, 16, 161).pvalue, 6) == 0.034204
    assert round(lookup.paired(6, 16, 161, method="berger-boos", beta=1e-4).pvalue, 6) == 0.034053
    assert round(lookup.paired(6, 16, 161, method="conditional").pvalue, 6) == 0.052479
    found = lookup.paired(3, 9, 32)
    assert (round(found.lower, 3), found.estimate, round(found.upper, 3)) == (-0.027, 6 / 32, 0.390)


def test_a_supremum_at_the_end_of_the_boundary():
    found = lookup.paired(1, 0, 44, margin=-0.1, alternative="greater")
    assert found.pvalue == pytest.approx(stats.binom.cdf(1, 44, 0.1), rel=1e-8)
    assert found.pi == pytest.approx(0.1)


@pytest.mark.parametrize("options", TESTS, ids=str)
def test_every_enclosure_holds_the_enumerated_pvalue(options):
    for pairs in (1, 8):
        for at, found in enumerate(all_results(pairs, **options)):
            expected = truth.pvalue(at, pairs, **options)
            assert found.pvalue_lower <= expected * (1 + 1e-11) and expected <= found.pvalue * (1 + 1e-11)
            assert found.pvalue <= found.pvalue_lower * (1 + 1e-8)


@pytest.mark.parametrize("options", TESTS, ids=str)
def test_the_rule_the_size_and_the_power_are_those_of_the_analysis(options, tmp_path):
    pairs = 21
    options = {"alpha": 0.1, **options}
    region = np.array([found.reject for found in all_results(pairs, **options)])
    assert region.any()
    size = truth.supremum(region, pairs, options.get("margin", 0.0))
    for rates in ((0.1, 0.6), (0.45, 0.05), (0.0, 0.2), (0.3, 0.7), (0.0, 0.0)):
        planned = lookup.paired_power(pairs, *rates, **options)
        assert planned.power == pytest.approx(truth.probabilities(pairs, *rates) @ region, abs=1e-12)
    assert planned.size <= size * (1 + 1e-11) and size <= planned.size_upper * (1 + 1e-11)
    assert size <= 0.1 or not planned.level_guaranteed

    stored = all_results(pairs, **options, store=lookup.Catalog(tmp_path, on_miss="save"))
    assert [found.reject for found in stored] == region.tolist()
    assert stored[-1].source == "store"


def test_the_level_holds_inside_the_null_hypothesis_too():
    region = np.array([found.reject for found in all_results(15, alternative="greater", margin=-0.2)])
    control, treatment = np.mgrid[0:1:41j, 0:1:41j].reshape(2, -1)
    in_null = (control + treatment <= 1) & (treatment - control <= -0.2 + 1e-12)
    assert 0.03 < (truth.probabilities(15, control[in_null], treatment[in_null]) @ region).max() <= 0.05


@pytest.mark.parametrize("method", ["sup", "conditional", "estimated", "e+m"])
def test_a_pvalue_equal_to_alpha_rejects(method):
    found = lookup.paired(0, 5, 5, alpha=0.03125, alternative="greater", method=method)
    assert found.reject and found.pvalue == 0.03125
    assert not lookup.paired(0, 5, 5, alpha=0.03124999999999, alternative="greater", method=method).reject


def test_large_designs():
    found = lookup.paired(10_000, 10_300, 100_000, method="conditional")
    assert found.pvalue == pytest.approx(stats.binomtest(10_300, 20_300).pvalue, rel=1e-9)
    found = lookup.paired(10_000, 10_300, 100_000)
    totals = np.arange(2_000)  # the peak is among few discordant pairs
    edges = np.ceil((totals + found.statistic * np.sqrt(totals)) / 2).clip(1)
    at_peak = 2 * stats.binom.pmf(totals, 100_000, found.pi) @ stats.binom.sf(edges - 1, totals, 0.5)
    assert found.pvalue == pytest.approx(at_peak, rel=1e-8)
    assert lookup.paired(0, 1000, 1000).pvalue == pytest.approx(2.0**-999, rel=1e-8, abs=0)
    tiny = lookup.paired(0, 400, 400, alternative="greater", margin=-0.1)
    assert tiny.pvalue == pytest.approx(0.45**400, rel=1e-8, abs=0)
    assert not lookup.paired(0, 30, 30, alpha=5e-324).reject
    assert 0 < lookup.paired(0, 5000, 5000).pvalue < 1e-300


@pytest.mark.parametrize("counts", [(3, 9, 32), (0, 0, 10), (0, 10, 10), (7, 0, 50)])
def test_each_limit_is_where_the_score_is_the_normal_quantile(counts):
    found = lookup.paired(*counts, alpha=0.1)
    for limit, z in ((found.lower, 1.6448536), (found.upper, -1.6448536)):
        if limit != found.estimate:
            assert lookup.paired(*counts, margin=limit, alternative="greater").statistic == pytest.approx(z)
    one_sided = lookup.paired(*counts, alternative="greater")
    assert (one_sided.lower, one_sided.upper) == (found.lower, 1)


@pytest.mark.parametrize("options", [{"method": method} for method in METHODS] + TESTS[-4:-3], ids=str)
def test_the_sample_size_is_the_first_that_reaches_the_power(options):
    found = lookup.paired_sample_size(0.05, 0.5, **options)
    powers = [lookup.paired_power(n, 0.05, 0.5, **options).power for n in range(1, found.searched_to + 1)]
    assert found.powers == pytest.approx(powers, abs=1e-12)
    assert max(powers[: found.n - 1]) < 0.8 <= powers[found.n - 1]
    assert min(powers[found.stable_n - 1 :]) >= 0.8


def test_a_design_without_a_table_has_a_power():
    found = lookup.paired_power(2500, 0.01, 0.02, method="conditional", alternative="greater")
    totals = np.arange(300)
    tails = stats.binom.sf(stats.binom.isf(0.05, totals, 0.5), totals, 2 / 3)
    assert found.power == pytest.approx(stats.binom.pmf(totals, 2500, 0.03) @ tails, abs=1e-11)
    assert 0.03 < found.size < found.size_upper == 0.05


@pytest.mark.slow
def test_a_sweep_fills_the_store_that_the_analysis_and_the_plans_use(tmp_path):
    grid = {"dataset": "paired_critical_values", "pairs": "5:12", "alternative": "two-sided,less,central"}
    job = {"grid": [grid | {"method": list(METHODS)}, grid | {"alternative": "less", "margin": 0.2}]}
    lookup.sweep(job, store=tmp_path, workers=1)
    assert lookup.verify_store(store=tmp_path, sample=200).ok
    only_stored = lookup.Catalog(tmp_path, on_miss="error")
    assert lookup.paired(7, 0, 12, alternative="less", margin=0.2, store=only_stored).source == "store"
    assert lookup.paired_power(12, 0.1, 0.7, method="e+m", store=only_stored) == lookup.paired_power(
        12, 0.1, 0.7, method="e+m"
    )
    assert lookup.paired(0, 7, 13, store=tmp_path).source == "computed"
    assert lookup.paired(7, 0, 12, alternative="less", margin=0.2, store=tmp_path).source == "computed"  # not in doubt
    with pytest.raises(lookup.NotStoredError, match="pairs = 13"):
        lookup.paired(0, 7, 13, store=only_stored)
    forge(next(file for file in parquet_files(tmp_path) if "method=sup" in str(file)), size=lambda _: 0.9)
    assert not lookup.verify_store(store=tmp_path).ok


@pytest.mark.parametrize("options", [TESTS[at] for at in (0, 1, 2, 13, 14, 15, 17)], ids=str)
@pytest.mark.parametrize("digits", [None, 1])
def test_a_printed_rule_has_its_printed_size(options, digits):
    pairs = 16
    margin = options.get("margin", 0.0)
    rows = lookup.table(dataset="paired_critical_values", pairs=pairs, digits=digits, **options).to_dict()["rows"]
    thresholds = np.array([row["threshold"] for row in rows], float)
    by_outcome = thresholds[sum(truth.outcomes(pairs))] if len(rows) > 1 else thresholds[0]
    if options["alternative"] == "less":
        region = truth.scores(pairs, margin, "greater") <= by_outcome
    else:
        region = truth.scores(pairs, margin, options["alternative"].replace("central", "two-sided")) >= by_outcome
    assert rows[0]["size"] == pytest.approx(truth.supremum(region, pairs, margin), rel=1e-8)
    if digits is None:
        assert region.tolist() == [found.reject for found in all_results(pairs, **options)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lookup.paired(6, 16, 20), "add up to 22, but pairs is 20"),
        (lambda: lookup.paired(-1, 3, 20), "control_only must be at least 0"),
        (lambda: lookup.paired(1, 2.5, 20), "treatment_only must be a whole number"),
        (lambda: lookup.paired(1, 2, 100_001), "pairs must be at most 100,000"),
        (lambda: lookup.paired(1, 2, 2001, method="e+m"), "at most 2,000 pairs"),
        (lambda: lookup.paired(1, 2, 20, margin=-0.1), "alternative greater or less"),
        (lambda: lookup.paired(1, 2, 20, margin=-10, alternative="greater"), "write -0.1"),
        (lambda: lookup.paired(1, 2, 20, margin=0.1, alternative="less", method="e+m"), "takes no margin"),
        (lambda: lookup.paired(1, 2, 20, both=18), "both must be at most 17"),
        (lambda: lookup.paired(1, 2, 20, groups=["a"]), "control and then the treatment"),
        (lambda: lookup.paired_power(20, 0.6, 0.7), "add up to 1.3"),
        (lambda: lookup.paired_sample_size(0.2, 0.2), "no effect"),
        (lambda: lookup.paired_sample_size(0.1, 0.3, alternative="less"), "no effect for less"),
        (lambda: lookup.paired_sample_size(0.2, 0.2001), "the limit is 100,000"),
        (lambda: lookup.paired_sample_size(0.1, 0.3, max_n=20), "up to 20 pairs"),
        (lambda: lookup.table(dataset="paired_critical_values"), "pairs is missing"),
        (lambda: lookup.table(dataset="paired_critical_values", pairs=3000, method="conditional"), "2,000 pairs"),
    ],
)
def test_bad_input_is_refused_by_name(call, words):
    with pytest.raises(lookup.InputError, match=words):
        call()
