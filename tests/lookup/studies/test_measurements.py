"""Studies of measurements and of grades: each row is the single analysis of its own data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lookup
from lookup.printing import figures
from lookup.reports import describe

DOSES = (0, 1, 3, 10)
_noise = np.random.default_rng(4).normal(size=(3, 4, 5))
SAMPLES = {
    "flat": (10 + _noise[0]).round(2),
    "rising": (10 + _noise[1] + [[0], [1], [2], [4]]).round(2),
    "spread": (10 + _noise[2] * [[0.1], [0.1], [0.1], [6]]).round(2),
}
TABLE = pd.DataFrame(
    (name, dose, value, "g")
    for name, groups in SAMPLES.items()
    for dose, values in zip(DOSES, groups, strict=True)
    for value in values
)
TABLE.columns = ["parameter", "dose", "value", "unit"]
pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")


def alone(test, samples, alternative, procedure="step-down"):
    if test == "dunnett":
        return lookup.dunnett_samples(*samples, alternative=alternative, procedure=procedure)
    if test == "williams":
        return lookup.williams(*lookup.summarise(*samples), alternative=alternative.replace("two-sided", "central"))
    return lookup.rank_test(*samples, test=test, alternative=alternative)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize(
    ("asked", "got"),
    [
        (None, ["dunnett"] * 3),
        *((test, [test] * 3) for test in ("williams", "jonckheere", "wilcoxon", "dunn")),
        ("ntp", ["dunnett", "williams", "dunnett"]),
        ("ntp-ranks", ["dunn", "shirley", "dunn"]),
        ("levene", ["dunnett", "dunnett", "dunn"]),
    ],
)
def test_each_row_is_its_single_analysis(asked, got, alternative):
    result = lookup.study(
        TABLE.sample(frac=1, random_state=1), by="parameter", test=asked, alternative=alternative, sort="name"
    )
    assert [each.test for each in result.findings] == got
    for row, test, samples in zip(result.findings, got, SAMPLES.values(), strict=True):
        assert row.means == approx(samples.mean(axis=1)) and row.sds == approx(samples.std(axis=1, ddof=1))
        single = alone(test, samples, alternative, "single-step" if asked == "ntp" else "step-down")
        assert row.adjusted_pvalues[1:] == approx(single.adjusted_pvalues, rel=1e-9)
        assert row.trend_pvalue == alone("jonckheere", samples, alternative).pvalue
        assert (stats.levene(*samples, center="mean").pvalue <= 0.05) == (row.key == ("spread",))
    # The rules choose from the data, Dunn's test is asymptotic, and the third parameter's variances differ.
    assert result.level_guaranteed == (asked in ("jonckheere", "wilcoxon"))
    assert ("level is not guaranteed" in " ".join(str(result).split())) != result.level_guaranteed


def test_the_table_and_its_records():
    result = lookup.study(TABLE, by="parameter", test="ntp")
    mean, sd = SAMPLES["rising"][3].mean(), SAMPLES["rising"][3].std(ddof=1)
    digits = figures.decimals_for(result.findings[1].means, result.findings[1].sds)
    text = str(result)
    assert f"{mean:.{digits}f} ± {sd:.{digits}f}*" in text and "rising (g)" in text and "p, Williams" in text
    assert f" {100 * mean / SAMPLES['rising'][0].mean():.0f}\n" in text
    expected = "parameter group trials mean sd raw_pvalue adjusted_pvalue trend_pvalue test"
    assert result.to_arrow().column_names[:9] == expected.split()
    assert len(result.plot().lines) >= 3


@pytest.mark.parametrize(
    ("means", "sds", "expected"),
    [
        ([312.46], [21.37], "312 ± 21"),
        ([0.012345], [0.00123], "0.0123 ± 0.0012"),
        ([1.0224], [0.0061], "1.0224 ± 0.0061"),
        ([12345.6], [2345.6], "12346 ± 2346"),
        ([0.0], [0.0], "0.00 ± 0.00"),
        ([-0.0001], [2.0], "0.000 ± 2.000"),
        ([5.0], [None], "5.00"),
    ],
)
def test_sensible_digits(means, sds, expected):
    assert figures.means_and_sds(means, sds) == [expected]


def test_summaries_and_wide_sheets_give_the_same_tests():
    expected = [each.adjusted_pvalues[1:] for each in lookup.study(TABLE, by="parameter").findings]
    summaries = TABLE.groupby(["parameter", "dose"]).value.agg(mean="mean", sd="std", n="size")
    wide = pd.concat(
        pd.DataFrame(groups.T, columns=[f"{dose} ppm" for dose in DOSES]).assign(parameter=name)
        for name, groups in SAMPLES.items()
    )
    for table in (summaries, wide):
        assert np.array([each.adjusted_pvalues[1:] for each in lookup.study(table, by="parameter").findings]) == approx(
            np.array(expected)
        )
    with pytest.raises(lookup.InputError, match="needs a row a subject"):
        lookup.study(summaries, by="parameter", test="ntp")


def test_rows_that_cannot_be_tested_say_why():
    rows = [("same", dose, 1) for dose in (0, 0, 1, 1)] + [("words", 0, "NEG"), ("words", 1, "2+"), ("words", 1, "2+")]
    result = lookup.study(pd.DataFrame(rows, columns=["parameter", "dose", "value"]), by="parameter")
    same, words = result.findings
    assert "variance" in same.remark and words.not_numbers == ({"NEG": 1}, {"2+": 2}) and "n with 2+" in str(result)


def test_a_second_control_or_a_reference_does_not_enter_the_series():
    named = TABLE[TABLE.parameter == "rising"].assign(
        group=lambda table: table.dose.map({0: "Water control"}).fillna("T" + table.dose.astype(str))
    )
    others = [
        named[:5].assign(group=name, value=[1, 50, 90, 3, 70], dose=0)
        for name in ("Solvent control", "Positive control")
    ]
    (row,) = lookup.study(pd.concat([named, *others]), test="williams", control="Water control").findings
    assert row.adjusted_pvalues[1:4] == alone("williams", SAMPLES["rising"], "two-sided").adjusted_pvalues
    assert row.adjusted_pvalues[4:] == approx(
        [stats.ttest_ind(SAMPLES["rising"][0], [1, 50, 90, 3, 70]).pvalue] * 2, abs=1e-6
    )


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (TABLE, {"statistic": "fisher"}, "--statistic fisher does not go with measurements"),
        (TABLE, {"min_percent": 5}, "--min-percent"),
        (TABLE, {"test": "anova"}, "ntp-ranks"),
        (TABLE.assign(tank=1), {"strata": "tank"}, "--strata does not go"),
        (TABLE.assign(unit=["g", "mg"] * 30), {}, "units 'g' and 'mg'"),
        (TABLE.assign(day=[1, 8] * 30, value=TABLE.value + [0, 900] * 30), {}, "differ in day"),
    ],
)
def test_bad_measurements(table, options, words):
    with pytest.raises(lookup.InputError, match=words):
        lookup.study(table, by="parameter", **options)


GRADES = [[0, 0, 0, 0, 1], [0, 0, 1, 1, 2], [0, 2, 3, 3, 5]]
WORDS = ["none", "Minimal", "mild", "moderate", "marked", "severe"]
GRADED = pd.DataFrame(
    (("fibrosis", dose, grade) for dose, own in zip(DOSES, GRADES, strict=False) for grade in own),
    columns=["finding", "dose", "grade"],
)
BY_GRADE = GRADED.groupby(["finding", "dose", "grade"]).size()


@pytest.mark.parametrize(
    "table",
    [
        GRADED,
        GRADED.assign(grade=[WORDS[each] for each in GRADED.grade]),
        GRADED.assign(response=GRADED.grade > 0, grade=[f"{each} OF 5" if each else "" for each in GRADED.grade]),
        BY_GRADE.rename("count").reset_index(),
        BY_GRADE.rename("affected").reset_index().query("grade > 0").assign(examined=5),
    ],
)
def test_grades_in_any_form(table):
    result = lookup.study(table, by="finding", alternative="greater")
    (finding,), options = result.findings, {"alternative": "greater"}
    assert (finding.successes, finding.trials, finding.doses) == ((1, 3, 4), (5, 5, 5), (0, 1, 3))
    assert finding.adjusted_pvalues[1:] == lookup.many_to_one([1, 3, 4], [5] * 3, **options).adjusted_pvalues
    grades = finding.grades
    assert list(grades.counts.values()) == [(1, 2, 0), (0, 1, 1), (0, 0, 2), (0, 0, 1)]
    assert grades.means == (0.2, 0.8, 2.6) and grades.affected_means == (1, 4 / 3, 3.25)
    assert grades.adjusted_pvalues[1:] == lookup.rank_test(*GRADES, test="wilcoxon", **options).adjusted_pvalues
    assert grades.trend_pvalue == lookup.rank_test(*GRADES, **options).pvalue
    assert "2.6 (3.3)" in str(result) and result.to_arrow()["mean_grade"].to_pylist() == [0.2, 0.8, 2.6]


def test_grades_that_are_not():
    counts = pd.DataFrame({"dose": [0, 1], "affected": [1, 3], "examined": [5, 5], "severity": [1, 2]})
    assert lookup.study(counts).findings[0].grades is None
    with pytest.raises(lookup.InputError, match="row 2: grade is 'bad'"):
        lookup.study(GRADED.assign(grade=["none", "bad", "mild"] * 5))
    assert lookup.analyze("ranks", GRADED.assign(grade=[WORDS[each] for each in GRADED.grade])).means == (0.2, 0.8, 2.6)


def test_findings_with_different_doses_get_different_tables():
    rows = [
        (name, dose, 1, 9) for name, doses in {"a": (0, 5, 50), "b": (0, 7, 70), "c": (0, 50)}.items() for dose in doses
    ]
    sections = describe(lookup.study(pd.DataFrame(rows, columns=["finding", "dose", "x", "n"]), by="finding")).tables
    assert [[column[0] for column in each.columns[1:-1]] for each in sections] == [["0", "5", "50"], ["0", "7", "70"]]
    assert [[row.cells[0] for row in each.rows if row.kind == "plain"] for each in sections] == [["a", "c"], ["b"]]
