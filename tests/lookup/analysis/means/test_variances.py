"""The check of equal variances, and Dunnett's test without them."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import ROOT

import lookup

REFERENCE = json.loads((ROOT / "tests" / "reference" / "variances_and_blocks.json").read_text())
ONE_WILD_GROUP = ([50, 50.2, 53], [1, 1.1, 6], [20, 20, 4])


@pytest.mark.parametrize("analysis", [lookup.dunnett_summary, lookup.williams, lookup.minimum_effective_dose])
def test_one_wild_group_withdraws_the_guarantee(analysis):
    with pytest.warns(lookup.InputWarning, match="variances clearly differ.* unequal variances"):
        result = analysis(*ONE_WILD_GROUP)
    assert result.guarantee.reason == "the variances differ" and "not guaranteed" in " ".join(str(result).split())


@pytest.mark.filterwarnings("ignore::lookup.InputWarning")
def test_the_caution_follows_bartletts_test():
    draw = np.random.default_rng(0)
    cautioned = 0
    for _ in range(40):
        samples = [draw.normal(0, sd, n) for sd, n in zip(draw.uniform(1, 4, 3), draw.integers(3, 15, 3), strict=True)]
        sds = [sample.std(ddof=1) for sample in samples]
        expected = stats.bartlett(*samples).pvalue <= 0.01 and max(sds) >= 2 * min(sds)
        assert (lookup.dunnett_samples(*samples).caution is not None) == expected
        cautioned += expected
    assert 5 < cautioned < 35


@pytest.mark.parametrize("case", REFERENCE["unequal_variances"])
def test_reference_values(case):
    summary = case["means"], case["sds"], case["trials"]
    options = {"alternative": case["alternative"], "variances": "unequal"}
    found = lookup.dunnett_summary(*summary, procedure="single-step", **options)
    assert found.statistics == approx(case["statistics"], abs=1e-9)
    assert found.adjusted_pvalues == approx(case["adjusted_pvalues"], abs=1e-5)
    assert not found.level_guaranteed and found.caution is None
    excludes_zero = tuple(not lower <= 0 <= upper for lower, upper in zip(found.lower, found.upper, strict=True))
    assert excludes_zero == found.reject
    stepped = lookup.dunnett_summary(*summary, **options)
    for raw, step_down, single_step in zip(
        found.raw_pvalues, stepped.adjusted_pvalues, found.adjusted_pvalues, strict=True
    ):
        assert raw - 1e-9 <= step_down <= single_step + 1e-9


def test_one_arm_is_welchs_test_and_the_wild_group_is_no_finding():
    welch = stats.ttest_ind_from_stats(53, 6, 4, 50, 1, 20, equal_var=False)
    assert lookup.dunnett_summary([50, 53], [1, 6], [20, 4], variances="unequal").adjusted_pvalues == approx(
        [welch.pvalue]
    )
    found = lookup.dunnett_summary(*ONE_WILD_GROUP, variances="unequal", procedure="single-step")
    assert found.adjusted_pvalues[1] == approx(0.593, abs=5e-4)


@pytest.mark.parametrize("sds", [[1, 0, 1], [0, 1, 2], [1e6, 1e-6, 1]])
def test_a_group_with_next_to_no_variance_is_taken(sds):
    found = lookup.dunnett_summary([0, 1, 2], sds, [5, 5, 5], variances="unequal", procedure="single-step")
    for raw, adjusted in zip(found.raw_pvalues, found.adjusted_pvalues, strict=True):
        assert raw - 1e-6 <= adjusted <= 2 * raw + 1e-6


@pytest.mark.parametrize(
    ("summary", "options", "words"),
    [
        (([0, 1], [1, 0], [5, 1]), {}, "arm 1 has one value"),
        (([0, 1, 2], [0, 0, 1], [5, 5, 5]), {}, "neither control nor arm 1 varies"),
        (ONE_WILD_GROUP, {"procedure": "step-up"}, "step-down or single-step"),
    ],
)
def test_what_has_no_welch_test_is_refused(summary, options, words):
    with pytest.raises(lookup.InputError, match=words):
        lookup.dunnett_summary(*summary, variances="unequal", **options)
