"""A study's row is the single analysis of the same data: its numbers, its cautions and its guarantee."""

import zlib

import numpy as np
import pandas as pd
import pytest

import lookup
from lookup.methods import DESIGN_METHODS, MEASUREMENT_TESTS
from lookup.studies.specification import RULES

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")

DOSES = (0, 1, 3, 10)
ALTERNATIVES = ("two-sided", "greater", "less", "central")
FINDINGS = 4


def generator_for(case):
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def rows_with_their_data(table, **options):
    study = lookup.study(table, by="finding", **options)
    assert len(study.findings) == FINDINGS
    return [(row, table[table.finding == row.key[0]].drop(columns="finding")) for row in study.findings]


def counts(draw):
    """Some designs are tiny or very unequal, which gives the tests their cautions."""
    rows = []
    for finding, sizes in enumerate(([8, 8, 8, 8], [21, 4, 4, 5], [2, 1, 1, 1], draw.integers(3, 10, 4))):
        rates = draw.random(4)
        rows += [(f"f{finding}", dose, draw.binomial(n, p), n) for dose, n, p in zip(DOSES, sizes, rates, strict=True)]
    return pd.DataFrame(rows, columns=["finding", "dose", "affected", "examined"])


def in_parts(draw, column):
    """The second finding's clusters differ in size by group, and the third has too few of them."""
    rows = []
    for finding in range(FINDINGS):
        for dose in DOSES[:3]:
            rate = draw.uniform(0.2, 0.8)
            for part in range(2 if finding == 2 else 4):
                n = int(draw.integers(3, 6)) + (12 if finding == 1 and dose == 0 else 0)
                label = f"t{dose}x{part}" if column == "tank" else f"site {part}"
                rows.append((f"f{finding}", dose, label, draw.binomial(n, rate), n))
    return pd.DataFrame(rows, columns=["finding", "dose", column, "affected", "examined"])


def animals(draw):
    """In the second finding the top dose dies early."""
    rows = []
    for finding in range(FINDINGS):
        for dose in DOSES[:3]:
            last_week = 50 if finding == 1 and dose == 3 else 140
            weeks = np.minimum(draw.integers(30, last_week, 14), 104)
            rows += [(f"f{finding}", dose, week, int(draw.random() < 0.2 + dose / 10)) for week in weeks]
    return pd.DataFrame(rows, columns=["finding", "dose", "week", "tumour"])


def assert_rates_agree(row, data, options, trend_options):
    arms = lookup.analyze("many-to-one", data, **options)
    trend = lookup.analyze("trend", data, **trend_options)
    assert (row.raw_pvalues[1:], row.adjusted_pvalues[1:]) == (arms.raw_pvalues, arms.adjusted_pvalues)
    assert row.reject[1:] == arms.reject
    assert (row.trend_statistic, row.trend_pvalue, row.trend_reject) == (trend.statistic, trend.pvalue, trend.reject)
    assert (row.guarantee, row.error_control, row.adjusted_for) == (
        arms.guarantee,
        arms.error_control,
        arms.adjusted_for,
    )
    assert set(row.cautions) == {arms.caution, trend.caution} - {None}


PLAIN_TESTS = [
    *({"method": method} for method in ("sup", "conditional", "estimated", "berger-boos", "e+m")),
    *({"statistic": statistic} for statistic in ("unpooled", "difference", "total-pooled", "fisher")),
    *({"procedure": name} for name in ("single-step", "bonferroni", "holm", "hochberg", "hommel", "permutation")),
    {"method": "conditional", "procedure": "single-step"},
]


@pytest.mark.parametrize("test", PLAIN_TESTS, ids=str)
def test_plain_counts(test):
    draw = generator_for(test)
    options = test | {"alternative": draw.choice(ALTERNATIVES), "alpha": draw.choice([0.05, 0.1])}
    trend_options = {name: value for name, value in options.items() if name not in ("statistic", "procedure")}
    for row, data in rows_with_their_data(counts(draw), **options):
        assert_rates_agree(row, data, options, trend_options)
        sides = options["alternative"].replace("two-sided", "central")
        limits = lookup.analyze("intervals", data, alternative=sides, alpha=options["alpha"])
        assert (row.estimates[1:], row.lower[1:], row.upper[1:]) == (limits.estimates, limits.lower, limits.upper)


@pytest.mark.parametrize("method", DESIGN_METHODS, ids=lambda method: f"{method.design} {method.name}")
def test_clusters_strata_and_times(method):
    draw = generator_for(method.name)
    column = {"clusters": "tank", "strata": "centre", "time": "week"}[method.design]
    table = animals(draw) if method.design == "time" else in_parts(draw, column)
    options = {method.design: column, "method": method.name, "alternative": draw.choice(ALTERNATIVES)}
    rows = rows_with_their_data(table, **options)
    for row, data in rows:
        assert_rates_agree(row, data, options, options)
        if method.design == "strata":
            limits = lookup.analyze("intervals", data, strata=column, alternative=options["alternative"])
            assert (row.estimates[1:], row.lower[1:], row.upper[1:]) == (limits.estimates, limits.lower, limits.upper)
    if method.name in ("permutation", "exact", "peto"):
        assert rows[1][0].cautions and rows[1][0].error_control == "unproven"


def measurements(draw):
    """A steady rise, an umbrella, one wild group, and groups too small for ranks."""
    shapes = [([0, 1, 2, 4], 1, 5), ([0, 5, 5, 0], 1, 5), ([0, 0, 0, 1], [1, 1, 1, 15], 5), ([0, 9, 18, 27], 1, 3)]
    rows = []
    for finding, (means, sds, n) in enumerate(shapes):
        values = draw.normal(means, sds, (n, 4)).round(1) + 50
        rows += [(f"f{finding}", dose, value) for line in values for dose, value in zip(DOSES, line, strict=True)]
    return pd.DataFrame(rows, columns=["finding", "dose", "value"])


def alone(test, data, alternative, **options):
    if test == "dunnett":
        return lookup.analyze("dunnett", data, alternative=alternative.replace("central", "two-sided"), **options)
    if test == "williams":
        return lookup.analyze("williams", data, alternative=alternative.replace("two-sided", "central"))
    return lookup.analyze("ranks", data, test=test, alternative=alternative, **options)


MEASUREMENT_CASES = [
    *({"test": test} for test in (*MEASUREMENT_TESTS, *RULES)),
    {"test": "dunnett", "procedure": "single-step"},
    {"test": "dunnett", "variances": "unequal"},
    {"test": "shirley", "method": "asymptotic"},
]


@pytest.mark.parametrize("options", MEASUREMENT_CASES, ids=str)
def test_measurements(options):
    draw = generator_for(options)
    alternative = draw.choice(["two-sided", "greater", "central"])
    rule = RULES.get(options["test"])
    rows = rows_with_their_data(measurements(draw), alternative=alternative, **options)
    for row, data in rows:
        own = {name: value for name, value in options.items() if name != "test"}
        if rule and row.test == "dunnett":
            own["procedure"] = rule.procedure
        single = alone(row.test, data, alternative, **own)
        assert (row.raw_pvalues[1:], row.adjusted_pvalues[1:]) == (single.raw_pvalues, single.adjusted_pvalues)
        assert row.reject[1:] == single.reject
        assert row.cautions == tuple(filter(None, [single.caution]))
        assert (row.verdict and row.verdict.roles(single.groups)) == (
            getattr(single, "verdict", None) and single.verdict.roles(single.groups)
        )
        assert (
            row.trend_pvalue
            == alone("jonckheere", data, alternative, method=options.get("method", "permutation")).pvalue
        )
        if rule:
            assert (row.error_control, row.guarantee.assumptions) == ("unproven", single.guarantee.assumptions)
        else:
            assert row.guarantee == single.guarantee
    if MEASUREMENT_TESTS[rows[1][0].test].in_dose_order:
        assert "in doubt" in rows[1][0].remark


def test_a_trend_of_many_tied_values_is_counted_or_drawn_as_in_the_single_analysis():
    draw = np.random.default_rng(5)
    for n in (8, 12, 30):
        samples = draw.normal(20, 1, (4, n)).round(1)
        table = {"dose": np.repeat(DOSES, n), "value": samples.ravel()}
        [row] = lookup.study(table, resamples=2_000, rng=7).findings
        assert row.trend_pvalue == lookup.rank_test(*samples, resamples=2_000, rng=7).pvalue


@pytest.mark.parametrize("test", [name for name, each in MEASUREMENT_TESTS.items() if each.on_ranks])
def test_grades(test):
    draw = generator_for(test)
    subjects = pd.DataFrame({"subject": [f"s{number}" for number in range(20)], "dose": np.repeat(DOSES, 5)})
    grades = draw.integers(0, 2, 20) + np.repeat([0, 2, 2, 0], 5)
    records = subjects[["subject"]].assign(finding="necrosis", grade=grades)[grades > 0]
    [row] = lookup.study(records, subjects=subjects, by="finding", test=test).findings
    single = lookup.rank_test(*grades.reshape(4, 5), test=test, groups=list(map(str, DOSES)))
    assert (row.grades.adjusted_pvalues[1:], row.grades.reject[1:]) == (single.adjusted_pvalues, single.reject)
    assert (row.grades.remark, row.grades.guarantee) == (single.caution, single.guarantee)
