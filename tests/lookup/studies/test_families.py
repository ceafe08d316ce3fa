"""A study says which comparisons its level covers, and names only the tests that it ran."""

import numpy as np
import pytest
from pytest import approx

import lookup

SPREAD = np.arange(-2, 3)


def table_of(means):
    return {"dose": np.repeat(list(means), 5), "value": np.concatenate([mean + SPREAD for mean in means.values()])}


def text_of(study):
    return " ".join(str(study).split())


def test_a_control_among_the_doses_leaves_no_dose_out_of_dunnetts_test():
    [row] = lookup.study(table_of({0: 7.5, 5: 10, 10: 10, 30: 10}), control=10).findings
    assert row.adjusted_pvalues[1] == approx(0.0598, abs=5e-5)
    assert (row.reject[1], row.apart, row.guarantee.family) == (False, (), None)


@pytest.mark.parametrize(("test", "alone"), [("williams", "Student's t test"), ("jonckheere", "Wilcoxon's test")])
def test_doses_below_the_control_are_named_as_outside_the_steps(test, alone):
    study = lookup.study(table_of({0: 7.5, 5: 10, 10: 10, 30: 10}), control=10, test=test)
    [row] = study.findings
    assert row.apart == ("0", "5") and "0, 5" in row.guarantee.family
    assert f"0 and 5, compared with the control alone by {alone}, and not adjusted" in text_of(study)


def test_a_positive_control_is_outside_the_family():
    table = table_of({0: 10, 5: 10, 10: 11, 99: 20})
    table["group"] = np.repeat(["vehicle", "low", "high", "positive control"], 5)
    with pytest.warns(lookup.InputWarning):
        study = lookup.study(table)
    [row] = study.findings
    assert row.apart == ("positive control",) and "positive control" in row.guarantee.family
    assert row.adjusted_pvalues[3] == approx(lookup.dunnett_samples(10 + SPREAD, 20 + SPREAD).adjusted_pvalues[0])
    assert "Outside that family of comparisons: positive control" in text_of(study)


def test_unadjusted_comparisons_are_each_a_family():
    table = {"dose": [0, 1, 2], "affected": [1, 3, 7], "n": [10] * 3}
    [row] = lookup.study(table, unadjusted=True).findings
    assert row.guarantee.family == "each comparison alone"


def test_a_weak_guarantee_is_no_guaranteed_level():
    study = lookup.study({"dose": [0, 1, 2], "affected": [1, 3, 7], "n": [10] * 3}, procedure="permutation")
    assert not study.level_guaranteed and "only when no group differs" in text_of(study)


def test_the_ntp_rule_takes_the_single_step_test_unless_another_is_asked_for():
    table = table_of({0: 10, 1: 13, 3: 12.4, 10: 10.1})
    samples = table["value"].reshape(4, 5)
    for procedure, given in (("single-step", {}), ("step-down", {"procedure": "step-down"})):
        [row] = lookup.study(table, test="ntp", **given).findings
        assert row.adjusted_pvalues[1:] == lookup.dunnett_samples(*samples, procedure=procedure).adjusted_pvalues


def test_footnotes_speak_of_the_tests_that_ran():
    summaries = {"dose": [0, 1, 2], "mean": [10, 11, 12], "sd": [1] * 3, "n": [5] * 3}
    text = text_of(lookup.study(summaries, alternative="central"))
    assert "Dunnett's step-down test, two-sided." in text
    assert not any(words in text for words in ("ties", "twice the smaller", "Jonckheere", "drawn"))
    assert "twice the smaller" in text_of(lookup.study(summaries, test="williams"))
