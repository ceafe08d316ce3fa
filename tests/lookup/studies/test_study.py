"""A study against the analyses of its single findings. All data are made up."""

import csv
import io
import itertools
import pickle
import random
import re
from dataclasses import replace
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from support import ROOT

import lookup
from lookup.printing import figures
from precompute.exact import intervals
from precompute.model.progress import watched_by

FILE = ROOT / "tests" / "lookup" / "readers" / "studies" / "findings.csv"
BY = ["sex", "organ", "finding"]
TESTS = ("estimate", "lower", "upper", "raw_pvalue", "adjusted_pvalue")


def frame(findings, doses=(0, 10, 30, 100)):
    rows = [(name, dose, *pair) for name, pairs in findings.items() for dose, pair in zip(doses, pairs, strict=True)]
    return pd.DataFrame(rows, columns=["finding", "dose", "affected", "examined"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alternative": "less", "alpha": 0.2, "procedure": "holm"},
        {"alternative": "greater", "method": "conditional", "statistic": "fisher"},
        {"alternative": "central", "procedure": "permutation"},
    ],
)
def test_each_finding_is_the_analysis_of_its_examined_groups(options):
    draw, doses = random.Random(1), (0, 2.5, 30, 100)
    sizes = [[9, *(draw.choice([0, 6, 6]) for _ in range(2)), 7] for _ in range(12)]
    findings = {f"f{number}": [(draw.randint(0, n), n) for n in each] for number, each in enumerate(sizes)}
    findings["again"] = findings["f0"]
    rows = lookup.study(frame(findings, doses), by="finding", **options).to_arrow().to_pylist()
    assert [row["finding"] for row in rows] == [name for name in findings for _ in doses]
    for name, pairs in findings.items():
        own = [row for row in rows if row["finding"] == name]
        assert [(row["successes"], row["trials"]) for row in own] == pairs
        xs, ns, scores = zip(*((x, n, dose) for (x, n), dose in zip(pairs, doses, strict=True) if n), strict=True)
        arms = lookup.many_to_one(xs, ns, **options)
        sides = arms.alternative.replace("two-sided", "central")
        limits = lookup.intervals(xs, ns, alpha=arms.alpha, alternative=sides)
        trend = lookup.trend(xs, ns, scores, alternative=arms.alternative, method=options.get("method", "sup"))
        expected = limits.estimates, limits.lower, limits.upper, arms.raw_pvalues, arms.adjusted_pvalues, arms.reject
        treated = [row for row in own[1:] if row["trials"]]
        assert [tuple(row[column] for row in treated) for column in (*TESTS, "reject")] == list(expected)
        assert all(row[column] is None for row in own if row not in treated for column in TESTS)
        assert [row["trend_pvalue"] for row in own] == [trend.pvalue if n else None for _, n in pairs]


@pytest.mark.parametrize("method", ["sup", "conditional", "berger-boos"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less", "central"])
def test_findings_of_one_design_share_work_but_not_results(method, alternative):
    doses, trials, options = (0, 1, 3), (4, 3, 3), {"method": method, "alternative": alternative}
    tables = list(itertools.product(*(range(n + 1) for n in trials)))
    random.Random(2).shuffle(tables)
    findings = {f"f{number}": list(zip(xs, trials, strict=True)) for number, xs in enumerate(tables)}
    for found in lookup.study(frame(findings, doses), by="finding", **options).findings:
        arms = lookup.many_to_one(found.successes, trials, **options)
        trend = lookup.trend(found.successes, trials, doses, **options)
        assert (found.raw_pvalues[1:], found.adjusted_pvalues[1:]) == (arms.raw_pvalues, arms.adjusted_pvalues)
        assert (found.reject[1:], found.trend_pvalue, found.trend_reject) == (arms.reject, trend.pvalue, trend.reject)


def test_a_finding_that_cannot_be_tested_says_why_and_stops_nothing():
    findings = {
        "no control": [(0, 0), (1, 5), (2, 5), (5, 5)],
        "control alone": [(1, 5), (0, 0), (0, 0), (0, 0)],
        "nobody": [(0, 0)] * 4,
        "huge": [(5, 900_000), (9, 900_000), (0, 0), (0, 0)],
        "fine": [(0, 5), (1, 5), (2, 5), (5, 5)],
    }
    result = lookup.study(frame(findings), by=["finding"])
    reasons = ["the control was not examined", "only the control", "no group was", "100,000"]
    for finding, reason in zip(result.findings, reasons, strict=False):
        assert reason in finding.remark and reason in " ".join(str(result).split())
        assert (finding.trend_pvalue, set(finding.adjusted_pvalues)) == (None, {None})
    assert result.findings[-1].reject == (None, False, False, True) and result.findings[-1].remark is None
    assert result.to_arrow().num_rows == 20
    untested = lookup.study(frame({"nobody": findings["nobody"]}), by="finding").to_arrow()
    assert untested.schema == result.to_arrow().schema


def test_files_frames_and_the_command_agree(cli):
    expected = lookup.study(FILE, by=BY)
    for table in (pd.read_csv(FILE), pl.read_csv(FILE), pyarrow.csv.read_csv(FILE)):
        assert lookup.study(table, by=BY).to_arrow() == expected.to_arrow()
    assert cli("analyze study --by sex,organ --by finding --json", FILE).json() == expected.to_dict()
    rows = list(csv.DictReader(io.StringIO(cli("analyze study --by sex,organ,finding --format csv", FILE).out)))
    assert list(rows[0])[:12] == [*BY, "group", "successes", "trials", *TESTS, "trend_pvalue"]
    assert [float(row["upper"]) if row["upper"] else None for row in rows] == expected.to_arrow()["upper"].to_pylist()


def test_control_and_order_are_settled_once_and_each_sex_keeps_its_doses():
    rows = [("M", "a", "High", 90, 5, 6), ("M", "a", "Water", 0, 0, 6), ("M", "a", "Low", 10, 3, 6)]
    rows += [("F", "a", "Low", 40, 3, 6), ("F", "a", "High", 50, 5, 6), ("F", "a", "Water", 0, 0, 6)]
    rows += [("M", "b", "Low", 10, 0, 6), ("M", "b", "High", 90, 6, 6)]
    table = pd.DataFrame(rows, columns=["sex", "lesion", "group", "dose", "x", "n"])
    with pytest.warns(lookup.InputWarning, match="took 'Water' for the control"):
        result = lookup.study(table, by=["sex", "lesion"])
    assert result.groups == ("Water", "Low", "High")
    for finding, doses in zip(result.findings, ([0, 10, 90], [0, 40, 50]), strict=False):
        assert finding.trend_pvalue == lookup.trend([0, 3, 5], [6] * 3, doses).pvalue
    assert result.findings[2].trials == (0, 6, 6) and "control has no row" in result.findings[2].remark
    assert re.findall(r"^(?:Table \d. Sex: (\w)|Dose +0 +(\d+))", str(result), re.MULTILINE) == [
        ("M", ""), ("", "10"), ("F", ""), ("", "40")
    ]  # fmt: skip


def test_the_readers_choices_from_python():
    animals = [
        (day, arm, "dead" if i < deaths else "alive")
        for day in (1, 2, 3)
        for arm, deaths in (("a", 1), ("b", day))
        for i in range(4)
    ]
    table = pd.DataFrame([*animals, (2, "b", None)], columns=["day", "arm", "fate"])
    how = {"columns": {"response": "fate"}, "success": "dead", "control": "b", "drop_missing": True}
    result = lookup.study(table, by="day", where={"day": [2, 3]}, **how)
    assert [(each.key, each.successes, each.trials) for each in result.findings] == [
        (("2",), (2, 1), (4, 4)),
        (("3",), (3, 1), (4, 4)),
    ]
    assert result.findings[0].trend_pvalue is None and "Trend" not in str(result)


def test_equal_tables_are_computed_once():
    findings = {f"f{number}": [(number % 3, 5), (4, 5)] for number in range(30)}
    reports = []
    with watched_by(lambda *report: reports.append(report)):
        assert len(lookup.study(frame(findings, (0, 1)), by="finding").findings) == 30
    assert reports == [(done, 3, "findings") for done in (1, 2, 3)]


def test_intervals_are_computed_when_they_are_first_read():
    table, expected = frame({"a": [(1, 13), (9, 14)]}, doses=(0, 1)), lookup.intervals([1, 9], [13, 14])
    intervals.lower.cache_clear()
    result = lookup.study(table, by="finding")
    assert "9/14" in str(result) and intervals.lower.cache_info().misses == 0
    [sent] = pickle.loads(pickle.dumps(result)).findings
    assert (sent.lower[1:], sent.upper[1:]) == (expected.lower, expected.upper)
    assert sent == lookup.study(table, by="finding").findings[0] == replace(result.findings[0])


def test_the_store_is_used(tmp_path):
    table = frame({"a": [(0, 4), (3, 4)], "b": [(0, 4), (3, 4)]}, doses=(0, 1))
    with pytest.raises(lookup.NotStoredError):
        lookup.study(table, by="finding", store=lookup.Catalog(tmp_path, on_miss="error"))
    saved = lookup.study(table, by="finding", store=lookup.Catalog(tmp_path, on_miss="save"))
    found = lookup.study(table, by="finding", store=lookup.Catalog(tmp_path, on_miss="error"))
    assert found.findings[1].lower == saved.findings[0].lower
    assert found.findings[1].raw_pvalues[1] == pytest.approx(2 * 9 / 256)


def test_the_table_has_the_reports_parts():
    lines = [" ".join(line.split()) for line in str(lookup.study(FILE, by=BY, show_intervals=True)).splitlines()]
    start = lines.index("Table 1. Sex: F")
    assert lines[start + 1 : start + 4] == ["Group Vehicle Low Mid High", "Dose 0 20 200 400 Trend", "n 10 10 10 10 p"]
    assert lines[start + 5 : start + 7] == ["liver", "hypertrophy 0/10 (0%) 1/10 (10%) 4/10 (40%) 8/10 (80%)* <0.001*"]
    arms, limits = (analysis([0, 1, 4, 8], [10] * 4) for analysis in (lookup.many_to_one, lookup.intervals))
    assert lines[start + 7] == "adjusted p {:.3f} {:.3f} <0.001 rising".format(*arms.adjusted_pvalues)
    shown = [float(each) / 100 for each in re.findall(r"-?\d+\.\d", lines[start + 9])]
    assert all(0 <= low - printed < 1e-3 for low, printed in zip(limits.lower, shown[::2], strict=True))
    assert all(0 <= printed - high < 1e-3 for high, printed in zip(limits.upper, shown[1::2], strict=True))
    assert "fat vacuoles 3/10 (30%) - - 3/10 (30%) 1.000" in lines
    notes = " ".join(lines)
    assert all(words in notes for words in ("Barnard", "Cochran-Armitage", "Chan and Zhang", "not adjusted for each"))
    assert "Chan" not in str(lookup.study(FILE, by=BY))


@pytest.mark.parametrize("alpha", [0.05, 0.01, 0.0125, 0.05 / 3, 0.001, 1e-6, 0.1])
def test_no_pvalue_is_rounded_across_alpha(alpha):
    draw = random.Random(2)
    pvalues = [
        alpha,
        1.0,
        5e-324,
        *(alpha * (1 + draw.choice([-1, 1]) * 10 ** draw.uniform(-15, 0)) for _ in range(300)),
    ]
    texts = [figures.pvalue_text(p, alpha, reject=p <= alpha) for p in pvalues]
    [digits] = {len(text.partition(".")[2]) for text in texts}
    for p, text in zip(pvalues, texts, strict=True):
        shown = Decimal(text.lstrip("<"))
        assert (shown <= Decimal(repr(alpha))) == (p <= alpha)
        assert p < shown if text[0] == "<" else abs(float(shown) - p) <= 1.001 * 10**-digits


@pytest.mark.parametrize("n", [8, 100, 101, 201, 1000, 2001])
def test_only_none_is_zero_percent_and_only_all_a_hundred(n):
    assert all(0 < float(figures.percent(x, n, figures.percent_digits(n))) < 100 for x in (1, n - 1))


def test_bad_studies(refused, tmp_path):
    refused(["analyze study --by sex,tissue", FILE], "no column 'tissue'")
    refused(["analyze study --by sex", FILE], "repeated", "--by")
    refused(["analyze study --by sex,Sex", FILE], "twice")
    refused(["analyze study --by group", FILE], "'group'")
    refused(["analyze study --by sex,organ --procedure permutation --statistic unpooled", FILE], "unpooled")
    with pytest.raises(lookup.InputError, match="where must be a mapping"):
        lookup.study(FILE, by=BY, where="sex=F")
    with pytest.warns(lookup.InputWarning, match="differ in case"):
        lookup.study(frame({"Ulcer": [(0, 5), (1, 5)], "ulcer": [(0, 5), (1, 5)]}, (0, 1)), by="finding")


def test_a_study_is_never_saved_over_its_data(tmp_path, monkeypatch, refused):
    (data := tmp_path / "data.csv").write_bytes(FILE.read_bytes())
    (tmp_path / "link.csv").symlink_to(data)
    monkeypatch.chdir(tmp_path)
    result = lookup.study("data.csv", by=BY)
    monkeypatch.chdir(ROOT)
    with pytest.raises(lookup.InputError, match="overwritten"):
        result.save(tmp_path / "link.csv")
    refused(["analyze study --by sex,organ,finding", data, "--output", data], "overwritten")
    assert data.read_bytes() == FILE.read_bytes()
