"""Statistic csm through the public calls: against references and enumeration, and each call against the others."""

import random
import runpy
from functools import cache
from itertools import combinations, product

import csm_truth
import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.stats import binom
from support import ROOT, floats, forge, integers, parquet_files, reference

import lookup
from precompute.exact.csm_order import forget_orders
from precompute.model.options import ALTERNATIVES

CSM = {"statistic": "csm"}


@pytest.mark.parametrize("row", reference("csm"), ids=lambda row: row["successes"] + " of " + row["trials"])
def test_reference_values(row):
    found = lookup.many_to_one(
        integers(row["successes"]), integers(row["trials"]), alternative=row["alternative"], **CSM
    )
    assert found.adjusted_pvalues == approx(floats(row["adjusted_pvalues"]), rel=1e-5)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("trials", [(5, 4, 4, 4, 4), (6, 5, 3, 5)], ids=str)
def test_each_procedure_is_its_definition(trials, alternative):
    draw = random.Random(1)
    arms = range(1, len(trials))
    for _ in range(25):
        successes = [draw.randint(0, n) for n in trials]
        closed = lookup.many_to_one(successes, trials, alternative=alternative, **CSM)
        raw = [csm_truth.pvalue_of_set(successes, trials, [arm], alternative) for arm in arms]
        assert closed.adjusted_pvalues == approx(csm_truth.closed_test(successes, trials, alternative), rel=2e-5)
        assert closed.raw_pvalues == approx(raw, rel=2e-5)
        assert closed.pvalue == approx(csm_truth.pvalue_of_set(successes, trials, arms, alternative), rel=2e-5)
        pairs = lookup.many_to_one(successes, trials, alternative=alternative, procedure="bonferroni", **CSM)
        assert pairs.adjusted_pvalues == approx(np.minimum(len(raw) * np.array(raw), 1), rel=2e-5)


@cache
def decisions(trials, alternative, alpha, procedure):
    """Whether each arm is rejected, for every table."""
    found = np.empty((*(n + 1 for n in trials), len(trials) - 1), bool)
    for table in product(*(range(n + 1) for n in trials)):
        options = {"alternative": alternative, "alpha": alpha, "procedure": procedure}
        found[table] = lookup.many_to_one(table, trials, **options, **CSM).reject
    return found


def chance(event, trials, rates):
    for n, rate in zip(trials, rates, strict=True):
        event = np.tensordot(binom.pmf(np.arange(n + 1), n, rate), event, 1)
    return event


# In the first two, some set's region does not hold that of a larger set. In the second, neither holds the other.
ENUMERATED = [
    ((7, 4, 4, 4), "two-sided", 0.1, "step-down"),
    ((6, 3, 3, 3), "two-sided", 0.6, "step-down"),
    ((6, 5, 5), "central", 0.1, "step-down"),
    ((4, 3, 3, 3), "less", 0.2, "step-down"),
    ((6, 3, 4, 5), "two-sided", 0.05, "step-down"),
    ((6, 4, 5), "greater", 0.05, "single-step"),
]


@pytest.mark.parametrize(("trials", "alternative", "alpha", "procedure"), ENUMERATED, ids=str)
def test_the_familywise_level_holds_under_every_partial_null(trials, alternative, alpha, procedure):
    reject = decisions(trials, alternative, alpha, procedure)
    arms = range(len(trials) - 1)
    common = np.linspace(0, 1, 41)
    largest = 0
    for true in (chosen for count in arms for chosen in combinations(arms, count + 1)):
        is_wrong = reject[..., list(true)].any(axis=-1)
        # The worst rates of the other arms are no worse than their worst counts.
        others = [arm + 1 for arm in arms if arm not in true]
        is_wrong = is_wrong.transpose([0, *(arm + 1 for arm in true), *others]).astype(float)
        sizes = [trials[0], *(trials[arm + 1] for arm in true)]
        shifts = {"greater": [0, -0.1], "less": [0, 0.1]}.get(alternative, [0])  # a one-sided null is wider
        for rate, shift in product(common, shifts):
            rates = [rate, *[np.clip(rate + shift, 0, 1)] * len(true)]
            largest = max(largest, chance(is_wrong, sizes, rates).max())
    assert alpha / 2 < largest <= alpha  # the first shows that there was something to find


@pytest.mark.parametrize(("trials", "alternative", "alpha", "procedure"), ENUMERATED, ids=str)
def test_power_is_that_of_the_analysis(trials, alternative, alpha, procedure):
    reject = decisions(trials, alternative, alpha, procedure)
    for rates in ([0.4, 0.15, 0.7, 0.9], [0.65, 0.9, 0.2, 0.0]):
        rates = rates[: len(trials)]
        found = lookup.power(trials, rates, alternative=alternative, alpha=alpha, procedure=procedure, **CSM)
        assert found.each == approx(chance(reject, trials, rates).tolist(), abs=1e-12)
        assert found.any == approx(chance(reject.any(axis=-1), trials, rates), abs=1e-12)
        assert found.all == approx(chance(reject.all(axis=-1), trials, rates), abs=1e-12)


@pytest.mark.parametrize(("trials", "alternative", "alpha", "procedure"), ENUMERATED[:4], ids=str)
def test_the_table_in_counts_decides_as_the_analysis(trials, alternative, alpha, procedure):
    n0, n, *_ = trials
    k = len(trials) - 1
    table = lookup.table(n0=n0, n=n, k=k, alternative=alternative, alpha=alpha, counts=True, **CSM).to_dict()
    regions = np.zeros((k + 1, n0 + 1, n + 1), bool)
    for row in table["rows"]:
        regions[row["k"], row["control"], n + 1 if row["at_least"] is None else row["at_least"] :] = True
        regions[row["k"], row["control"], : 0 if row["at_most"] is None else row["at_most"] + 1] = True
    assert (regions[2:] > regions[1:-1]).any() == (alternative == "two-sided")
    assert any("every set of arms" in note for note in table["notes"])
    sets = [chosen for count in range(k) for chosen in combinations(range(k), count + 1)]
    for x0, *arms in product(*(range(size + 1) for size in trials)):
        kept = {arm for each in sets if not regions[len(each), x0, [arms[i] for i in each]].any() for arm in each}
        assert decisions(trials, alternative, alpha, procedure)[x0, *arms].tolist() == [i not in kept for i in range(k)]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_lookups_agree_with_the_single_step_test(alternative):
    test = {"alternative": alternative, **CSM}
    rule = lookup.critical_value(7, [6, 4], alpha=0.1, **test)
    assert rule.value <= rule.threshold < rule.below and rule.size <= rule.size_upper <= 0.1
    for table in product(range(8), range(7), [0, 3]):
        found = lookup.many_to_one(table, [7, 6, 4], alpha=0.1, procedure="single-step", **test)
        assert found.reject == tuple(t <= rule.threshold for t in found.statistics)
        assert lookup.p_value(min(found.statistics), 7, [6, 4], **test).pvalue == approx(found.pvalue, rel=1e-8)
    curve = lookup.size_curve([7, 6, 4], alpha=0.1, **test)
    assert max(curve.sizes) == approx(rule.size, rel=1e-3) and curve.size_upper == rule.size_upper
    own = lookup.size_curve([7, 6, 4], threshold=rule.threshold, **test)
    assert own.sizes == curve.sizes and (own.size, own.pi) == (curve.size, curve.pi)


def test_the_ends_of_an_order():
    assert lookup.p_value(1, 5, 5, **CSM).pvalue == 1 and lookup.p_value(1e-9, 5, 5, **CSM).pvalue == 0
    assert lookup.many_to_one([2, 2], [5, 5], **CSM).pvalue == 1
    never = lookup.critical_value(2, 2, **CSM)
    assert (never.value, never.size_upper, never.below) == (None, 0, approx(1 / 8))
    assert lookup.many_to_one([0, 2], [2, 2], alpha=0.125, **CSM).reject == (True,)
    assert lookup.critical_value(2, 2, alpha=0.125, **CSM).size_upper == 0.125


def test_batches_mix_it_with_other_tests():
    keys = {
        "n0": [9, 8, 9, 9, 9],
        "n": [[7], [5, 6], [7], [7], [7]],
        "statistic": ["csm", "csm", "pooled", "csm", "pooled"],
        "alternative": ["less", "central", "less", "two-sided", "greater"],
        "margin": [None, None, None, None, -0.1],
    }
    singles = [dict(zip(keys, row, strict=True)) for row in zip(*keys.values(), strict=True)]
    for row, single in zip(lookup.critical_values(keys).to_pylist(), singles, strict=True):
        expected = lookup.critical_value(**single)
        assert (row["threshold"], row["size"], row["pi"]) == (expected.threshold, expected.size, expected.pi)
    for row, single in zip(lookup.p_values(keys | {"t": [1 / 13] * 5}).to_pylist(), singles, strict=True):
        assert row["pvalue"] == lookup.p_value(1 / 13, **single).pvalue


def answers(store):
    forget_orders()
    test = {"store": store, "alternative": "less", **CSM}
    results = [
        lookup.many_to_one([9, 2, 4], [12, 8, 8], **test),
        lookup.critical_value(12, 8, 2, **test),
        lookup.p_value(1 / 30, 12, 8, 2, **test),
    ]
    fields = [result.to_dict() for result in results]
    power = lookup.power([12, 8, 8], [0.7, 0.2, 0.3], procedure="step-down", **test)
    return {each.pop("source") for each in fields}, fields, power


def test_stored_orders_give_the_bits_of_computed_ones(tmp_path, cli):
    strict = lookup.Catalog(tmp_path, on_miss="error")
    with pytest.raises(lookup.NotStoredError, match="csm_orders"):
        answers(strict)
    sources, *computed = answers(tmp_path / "absent")
    answers(lookup.Catalog(tmp_path, on_miss="save"))
    assert sources == {"computed"} and answers(strict) == ({"store"}, *computed)
    assert {file.parent.parent.name for file in parquet_files(tmp_path)} == {"csm_orders"}
    assert cli("store verify --sample 100 --store", tmp_path).status == 0
    forge(parquet_files(tmp_path)[0], moves=lambda moves: moves[:-1])
    assert cli("store verify --sample 100 --store", tmp_path).status == 1


@pytest.mark.slow
def test_a_sweep_of_the_statistic_stores_its_orders(tmp_path):
    job = {"n0": 12, "n": 8, "k": "1:2", "alternative": ["less", "central"], "grid": [CSM, {"dataset": "csm_orders"}]}
    assert lookup.sweep(job, store=tmp_path, workers=1).computed == 2
    _, *computed = answers(tmp_path / "absent")
    assert answers(lookup.Catalog(tmp_path, on_miss="error")) == ({"store"}, *computed)


@pytest.mark.parametrize(("procedure", "goal"), [("single-step", "any"), ("step-down", "any"), ("step-down", "all")])
def test_sample_size_tries_the_exact_power(procedure, goal):
    test = {"procedure": procedure, "alpha": 0.1, **CSM}
    plan = lookup.sample_size([0.1, 0.8, 0.9], goal=goal, **test)
    powers = [getattr(lookup.power([n] * 3, [0.1, 0.8, 0.9], **test), goal) for n in range(1, plan.n + 1)]
    assert plan.powers[: plan.n] == approx(powers) and max(powers[:-1]) < 0.8 <= powers[-1]


def test_it_gains_what_the_manual_says():
    """The powers are those of an independent program, for a control and three arms of 10."""
    script = runpy.run_path(ROOT / "docs" / "examples" / "csm_gains.py")
    assert [script["mean_power"](10, 10, 3, name) for name in ("pooled", "csm")] == approx([0.313, 0.362], abs=5e-4)
    rates = (np.arange(500) + 0.5) / 500
    chances = np.outer(binom.pmf(2, 7, rates), binom.pmf(3, 4, rates))
    by_midpoints = (np.triu(chances).sum() - np.trace(chances) / 2) / (500**2 / 2)
    assert script["mean_chance"](2, 7, 3, 4) == approx(by_midpoints, rel=1e-4)


def test_a_study_runs_it_for_each_finding():
    counts = {"liver": [1, 2, 7], "lung": [0, 5, 3]}
    rows = [(name, dose, x, 10) for name, own in counts.items() for dose, x in enumerate(own)]
    data = dict(zip(("finding", "dose", "successes", "trials"), map(list, zip(*rows, strict=True)), strict=True))
    study = lookup.study(data, by="finding", **CSM)
    for finding, own in zip(study.findings, counts.values(), strict=True):
        assert finding.adjusted_pvalues[1:] == lookup.many_to_one(own, [10] * 3, **CSM).adjusted_pvalues
        assert finding.trend_pvalue == lookup.trend(own, [10] * 3).pvalue
    assert "CSM" in str(study)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_plots_show_its_region_and_its_pvalue(alternative):
    test = {"alternative": alternative, **CSM}
    [mesh] = lookup.critical_value(5, 6, alpha=0.2, **test).plot(Figure().subplots(), kind="region").collections
    assert np.array_equal(
        np.reshape(mesh.get_array(), (7, 6)).T, decisions((5, 6), alternative, 0.2, "step-down")[..., 0]
    )
    found = lookup.many_to_one([3, 0, 5], [6, 6, 6], **test)
    curve, *_ = found.plot(Figure().subplots(), kind="pvalues").lines
    assert max(curve.get_ydata()) == approx(found.pvalue / (2 if alternative == "central" else 1), rel=1e-3)


def test_the_report_takes_the_direction_from_the_counts():
    text = " ".join(str(lookup.many_to_one([10, 1, 19], [20, 20, 20], **CSM)).split())
    assert "higher in arm 2, and lower in arm 1" in text and "CSM test" in text


def test_500_a_group_and_ten_arms():
    found = lookup.many_to_one([100, 150], [500, 500], **CSM)
    assert found.pvalue == approx(lookup.many_to_one([100, 150], [500, 500]).pvalue, rel=0.5)
    many = lookup.many_to_one([2, *range(3, 13)], [15] * 11, alternative="greater", **CSM)
    assert many.reject[-1] and not many.reject[0] and many.error_control == "strong"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("critical --n 5 --method berger-boos", "method berger-boos"),
        ("critical --n 5 --bound suissa-shuster", "bound suissa-shuster"),
        ("critical --n 5 --margin -0.1 --alternative greater", "a margin"),
        ("critical --n 1001", "1,001 subjects in a group"),
        ("critical --n 5 --k 21", "21 arms"),
        ("critical --n0 1000 --n 995,996,997,998,999,1000", "units of work"),
        ("pvalue --n 5 --t 2.5", "(0, 1]"),
        ("power --n 5 --rates 0.1,0.5 --method e+m", "method e+m"),
        ("power --n 5 --rates 0.1,0.5 --test trend", "trend"),
        ("power --trials 500,491,492,493,494,495 --rates 0.5 --procedure step-down", "closed test"),
        ("sample-size --rates 0.5,0.51", "subjects in a group"),
        ("table --n 5", "counts"),
        ("sweep --n 5 --method conditional --dry-run", "method conditional"),
        ("sweep --n 999:1001 --dataset csm_orders --dry-run", "1,001 subjects in a group"),
    ],
)
def test_what_does_not_go_with_it_is_refused_by_name(refused, command, words):
    refused(f"{command} --statistic csm", "csm", words)


@pytest.mark.parametrize(
    ("trials", "options", "words"),
    [
        ([5, *range(2, 13)], {}, "2,047 orders"),
        ([5, 5, 1001], {"procedure": "holm"}, "1,001 subjects"),
        ([5, 5, 5], {"procedure": "permutation"}, "statistic csm"),
        ([5, 5, 5], {"procedure": "holm", "test": "mid-p"}, "statistic csm"),
        ([5, 5], {"method": "conditional"}, "method conditional"),
    ],
)
def test_so_it_is_in_an_analysis(trials, options, words):
    with pytest.raises(lookup.InputError, match=words):
        lookup.many_to_one([1] * len(trials), trials, **options, **CSM)
