"""Printed thresholds, their sizes and the worked examples, against the paper, enumeration and the analyses."""

import csv
import io
import re

import brute_force
import pytest
from pytest import approx
from support import reference

import lookup


def test_table_1_with_two_digits(cli):
    options = "--n 10:20,30:50:10,100 --k 2:5 --statistic pooled,unpooled --alternative greater --digits 2"
    printed = csv.DictReader(io.StringIO(cli(f"table {options} --format csv").out))
    rows = {(row["n"], row["k"], row["statistic"]): row for row in printed}
    published = [row for row in reference("koch_hothorn_tables") if row["table"] == "1"]
    assert len(rows) == len(published) == 120
    for paper in published:
        ours = rows[paper["n"], paper["k"], paper["statistic"]]
        assert (float(ours["threshold"]) == float(paper["published"])) == (paper["verdict"] != "liberal"), paper
        if paper["verdict"] != "liberal":
            assert float(ours["size"]) == approx(float(paper["size_at_published"]), rel=1e-7)
    assert " 19   19       1.98  0.0466" in cli(f"table {options}").out


@pytest.mark.parametrize("method", ["sup", "conditional"])
@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided", "central"])
@pytest.mark.parametrize("digits", [None, 0, 1])
def test_a_printed_rule_has_the_printed_size_and_keeps_alpha(method, alternative, digits):
    trials = (5, 3, 4)
    for statistic in ("unpooled", "difference", "fisher", "total-pooled"):
        options = {"alpha": 0.2, "statistic": statistic, "alternative": alternative, "method": method}
        rows = lookup.table(n0=5, arms=[3, 4], digits=digits, **options).to_dict()["rows"]
        rule = lookup.critical_value(5, [3, 4], **options)
        if digits is None:
            assert rows[0]["size"] == rule.size
        # Nudged to the safe side of float noise: a printed threshold may equal an attainable value.
        sign = -1 if statistic == "fisher" or alternative == "less" else 1
        printed = [None if row["threshold"] is None else row["threshold"] - sign * 1e-12 for row in rows]
        rule = type(rule)(**rule.to_dict() | ({"threshold": printed[0]} if method == "sup" else {"by_total": printed}))
        sides = ["greater", "less"] if alternative == "central" else [alternative]
        region = sum(brute_force.arms_rejected(rule, trials, side).any(axis=1) for side in sides) > 0
        assert rows[0]["size"] == approx(
            brute_force.many_to_one(trials, statistic, sides[0]).supremum(region), rel=2e-8
        )
        assert rows[0]["size"] <= rows[0]["size_upper"] <= 0.2


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided", "central"])
@pytest.mark.parametrize("method", ["sup", "conditional"])
def test_the_worked_examples_are_true(alternative, method):
    options = {"alternative": alternative, "method": method}

    def example(**grid):
        found = re.search(
            r"With (.*) successes in groups of (.*), \D+ is (\S+)\. ",
            lookup.table(**grid, **options).render("markdown"),
        )
        return [[int(each) for each in found[part].split(",")] for part in (1, 2)], float(found[3])

    for statistic in ("pooled", "total-pooled", "fisher"):
        counts, shown = example(n0=12, arms=[9, 8], statistic=statistic)
        result = lookup.many_to_one(*counts, statistic=statistic, **options)
        assert result.pvalue <= 0.05 and shown == pytest.approx(result.statistics[-1], rel=1e-3)
    counts, shown = example(dataset="trend_critical_values", n=8, scores=[0, 1, 3])
    result = lookup.trend(*counts, [0, 1, 3], **options)
    assert result.reject and shown == pytest.approx(result.statistic, rel=1e-3)
