import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import split_truth
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats
from support import ROOT

import lookup
from lookup import InputError, InputWarning, rank_test
from precompute.model.options import ALTERNATIVES
from precompute.model.rank_design import RANK_TESTS, least_pvalue

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")
CASES = json.loads((ROOT / "tests" / "reference" / "measurements.json").read_text())["ranks"]
PERMUTED = RANK_TESTS[:4]
GRADES = [[0, 0, 1, 0, 0], [0, 1, 0, 2, 1], [2, 1, 3, 3, 2]]


@pytest.mark.slow
@pytest.mark.parametrize("test", RANK_TESTS)
def test_reference_values(test):
    for case in CASES:
        if wanted := case["tests"].get(test):
            found = rank_test(*case["groups"], test=test, alternative=case["alternative"], resamples=100)
            assert all(found.exact) or "adjusted_pvalues" not in wanted
            for field, values in wanted.items():
                assert getattr(found, field) == approx(values, rel=1e-7, abs=1e-14), (case, field)


@pytest.mark.slow
@pytest.mark.parametrize("test", PERMUTED)
def test_procedures_match_their_definitions(test):
    for alternative in ALTERNATIVES:
        for groups in ([[0, 1, 1], [2, 1], [0], [3, 2]], [[3, 2, 3], [0, 0, 1], [2, 1]], [[1, 1], [0, 0], [2, 3, 2]]):
            found = rank_test(*groups, test=test, alternative=alternative, method="exact")
            assert found.adjusted_pvalues == tuple(map(float, split_truth.adjusted(test, groups, alternative)))


@pytest.mark.slow
@pytest.mark.parametrize("test", PERMUTED)
@pytest.mark.parametrize("alternative", ["greater", "two-sided", "central"])
@pytest.mark.parametrize(
    ("null", "others"),
    [
        ([[0, 0, 0], [1, 1], [1, 2], [2]], []),
        ([[0, 0, 1], [1, 2, 2], [3, 3]], [[9, 9, 8]]),
        ([[0, 0, 1, 1], [1, 2, 3, 3]], [[2, 3, 3], [3, 9]]),
    ],
)
def test_the_familywise_error_by_enumeration(test, alternative, null, others):
    """At every level. The null groups take each split of their values; the other doses have an effect."""
    splits = Counter(zip(*(map(tuple, np.sort(each).tolist()) for each in split_truth.every_split(null)), strict=True))
    least = Counter()
    for (control, *arms), count in splits.items():
        first = 0 if test in ("jonckheere", "shirley") else len(others)  # without an order, any arm may be null
        found = rank_test(control, *others[:first], *arms, *others[first:], test=test, alternative=alternative)
        least[min(found.adjusted_pvalues[first : first + len(arms)])] += count
    assert min(least) < 1  # so that some level is put to the test
    for alpha in least:
        assert sum(count for pvalue, count in least.items() if pvalue <= alpha) / splits.total() <= alpha


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
def test_asymptotic_values_are_the_usual_ones(alternative):
    groups, options = CASES[3]["groups"], {"alternative": alternative, "method": "asymptotic"}
    control, *arms = groups
    trend = stats.kendalltau(np.repeat(range(5), 10), np.concatenate(groups), alternative=alternative)
    assert rank_test(*groups, **options).pvalue == approx(trend.pvalue, rel=1e-10)
    pairs = [stats.mannwhitneyu(arm, control, False, alternative, method="asymptotic") for arm in arms]
    wilcoxon, steel, shirley, dunn = (
        rank_test(*groups, test=t, **options) for t in ("wilcoxon", "steel", "shirley", "dunn")
    )
    assert wilcoxon.statistics == tuple(pair.statistic for pair in pairs)
    assert wilcoxon.raw_pvalues == steel.raw_pvalues == approx([pair.pvalue for pair in pairs], rel=1e-10)
    assert steel.adjusted_pvalues == approx(lookup.dunnett(steel.statistics, alternative=alternative).adjusted_pvalues)
    assert shirley.raw_pvalues[0] == approx(pairs[0].pvalue)
    one_arm = [lookup.dunnett([z], alternative=alternative).raw_pvalues[0] for z in dunn.statistics]
    assert dunn.adjusted_pvalues == approx([min(4 * pvalue, 1) for pvalue in one_arm])
    assert not (any(dunn.exact) or dunn.level_guaranteed) and "not guaranteed" in " ".join(str(dunn).split())


def test_shirleys_asymptotic_pvalue_meets_williamss_constant():
    found = rank_test(*CASES[2]["groups"], test="shirley", alternative="greater", method="asymptotic")
    assert lookup.williams_constants(3, alpha=found.pvalue).values[-1] == approx(found.statistics[-1], abs=1e-6)


@pytest.mark.parametrize("test", RANK_TESTS)
@pytest.mark.parametrize("method", ["permutation", "asymptotic"])
def test_all_values_tied_is_one(test, method):
    for alternative in ALTERNATIVES:
        found = rank_test(*[[2.5] * 6] * 4, test=test, method=method, alternative=alternative)
        assert found.raw_pvalues == found.adjusted_pvalues == (1, 1, 1) and not any(found.reject)


@pytest.mark.slow
def test_a_pvalue_equal_to_alpha_rejects():
    assert rank_test([0, 0, 1], [2, 3, 3], alternative="greater").reject == (True,)


@pytest.mark.slow
def test_the_result_says_where_splits_were_drawn():
    groups = np.random.default_rng(0).normal(size=(7, 10)).round(1)
    found = rank_test(*groups[:2], np.tile(groups[2], 30), np.tile(groups[3], 30), resamples=2_000, rng=5)
    assert found.exact[0] and not found.exact[-1]
    assert "arm 3 rest on up to 2,000 splits drawn" in " ".join(str(found).split())
    assert rank_test(*groups, test="shirley", rng=5) == rank_test(*groups, test="shirley", rng=5)
    with pytest.warns(InputWarning, match="10 resamples can never reject .* 19 or more"):
        rank_test(*groups, test="shirley", resamples=10)
    with pytest.raises(InputError, match="too many splits"):
        rank_test(*groups, test="shirley", method="exact")


@pytest.mark.slow
@pytest.mark.parametrize("test", PERMUTED)
def test_the_least_pvalue_is_that_of_groups_wholly_apart(test):
    for alternative in ("greater", "two-sided", "central"):
        for groups in ([[0, 1, 2], [3, 4], [5, 6, 7]], [[0, 1], [2, 3], [4, 5], [6, 7]]):
            least = least_pvalue(test, tuple(map(len, groups)), alternative)
            assert least == min(split_truth.adjusted(test, groups, alternative))


def test_a_design_too_small_to_reject_says_so():
    assert Fraction(5, 100) < least_pvalue("steel", (4,) * 6, "greater") < Fraction(6, 100)
    for options in ({}, {"test": "wilcoxon"}, {"test": "dunn", "alternative": "less"}):
        with pytest.warns(InputWarning, match="Groups of 2, 2 are too small"):
            assert "never reject" in rank_test([1, 2], [3, 4], **options).caution
    assert rank_test([1, 3, 5, 7], [2, 4, 6, 8]).caution is None


def test_a_response_of_another_shape_is_cautioned():
    low, high = list(range(8)), list(range(10, 18))
    assert "not monotone" in rank_test(low, high, low, method="asymptotic").caution
    assert "fall from control" in rank_test(high, low, low, alternative="greater", method="asymptotic").caution


def test_named_groups_are_put_in_order_of_dose():
    frame = pd.DataFrame({"group": np.repeat(["control", "low", "high"], 5), "value": np.ravel(GRADES)})
    expected = rank_test(*GRADES, groups=["control", "low", "high"], method="asymptotic")
    assert (expected.noec, expected.loec, expected.medians) == ("low", "high", (0, 1, 2))
    assert rank_test(frame.groupby("group")["value"], method="asymptotic") == expected
    assert lookup.analyze("ranks", frame.sort_values("group"), method="asymptotic") == expected
    assert lookup.analyze("ranks", frame.sort_values("group"), test="dunn").groups == ("control", "high", "low")


def test_the_table_the_records_and_the_plot_show_every_group(cli):
    file = ROOT / "docs" / "examples" / "grades.csv"
    assert cli("analyze ranks --test dunn", file).out.splitlines()[3].split() == ["0", "8", "0.00", "0.25"]
    found = lookup.analyze("ranks", file, method="asymptotic")
    assert found.to_arrow()["role"].to_pylist() == [None, "NOEC", "LOEC", None] and "samples" not in found.to_dict()
    ax = found.plot(Figure().subplots())
    assert len(set(map(tuple, ax.lines[0].get_xydata()))) == 32 and [text.xy[0] for text in ax.texts] == [2, 3]


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ([[1, 2], [3, np.nan]], {}, "arm 1 must be a number, got nan"),
        ([[1, 2], []], {}, "arm 1 has 0"),
        ([[1, 2]], {}, "a control and"),
        ([[1, 2]] * 22, {}, "at most 20, got 21"),
        ([[1, 2]] * 12, {"test": "steel"}, "at most 10, got 11"),
        (GRADES, {"test": "dunn", "method": "exact"}, "asymptotic only"),
        (GRADES, {"test": "kruskal"}, "unknown test"),
        (GRADES, {"resamples": 0}, "resamples"),
        (GRADES, {"rng": -1}, "seed"),
    ],
)
def test_bad_input(groups, options, message):
    with pytest.raises(InputError, match=message):
        rank_test(*groups, **options)


def test_tabulated_critical_values_are_those_of_every_split():
    trials = [[4, 5], [2, 3], [3, 2, 3], [2, 2, 1, 2]]
    rows = lookup.table(dataset="jonckheere_critical_values", trials=trials, alternative="greater,less,two-sided")
    for row, sizes in zip(rows.to_dict()["rows"], [each for each in trials for _ in range(3)], strict=True):
        groups = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        counts = (split_truth.jonckheere(split_truth.every_split(groups))[0] + row["pairs"]) // 2
        sign, sides = -1 if row["alternative"] == "less" else 1, 2 if row["alternative"] == "two-sided" else 1
        sizes = {count: sides * np.mean(sign * counts >= sign * count) for count in set(counts)}
        size, threshold = max(((size, count) for count, size in sizes.items() if size <= 0.05), default=(0, None))
        assert (row["threshold"], row["size"]) == (threshold, approx(size))
