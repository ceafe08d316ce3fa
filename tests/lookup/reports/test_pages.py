"""Single analyses as pages of a report."""

import html
import re

import pytest
from support import ROOT

import lookup
from lookup.commands.analyses import ANALYSES

EXAMPLES = ROOT / "docs" / "examples"
TRIAL = {"Arm": ["Active control", "New drug"], "Cured": [85, 70], "Patients": [100, 100]}
ROLES = {"successes": "Cured", "trials": "Patients"}


def text_of(page):
    return " ".join(html.unescape(re.sub("<style>.*</style>|<[^>]+>", " ", page, flags=re.DOTALL)).split())


@pytest.mark.parametrize("name", sorted(set(ANALYSES) - {"study"}))
def test_no_page_reads_like_the_console(name, cli, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    text = text_of(cli(f"analyze {name} {ANALYSES[name].example.replace('100000', '1000')} --format html").out)
    text, _, _ = text.partition("Input: ")  # the command follows
    assert not re.search(r"successes|method \w|\de-\d|reject|\d\.[1-9]\d{4}|--", text), text
    assert re.search(r"shown to|NOEC: |excluded for", text)


def test_non_inferiority_shows_the_difference_its_interval_and_the_margin():
    result = lookup.analyze("many-to-one", TRIAL, columns=ROLES, margin=-0.1, alternative="greater", alpha=0.025)
    found, text = lookup.intervals([85, 70], [100, 100]), text_of(result.render("html"))
    assert "Arm Cured/Patients (%) Difference 95% CI Margin p" in text
    lower, upper = map(
        float,
        re.search(
            r"70/100 \(70%\) −15.0 (\S+), (\S+) −10 0.818", text.replace("−2", "-2").replace("−3", "-3")
        ).groups(),
    )
    assert lower <= 100 * found.lower[0] < lower + 0.1 and upper - 0.1 < 100 * found.upper[0] <= upper
    assert "New drug is not shown to be non-inferior to Active control." in text
    ax = result.plot()
    assert ax.collections[0].get_segments()[0][:, 0].tolist() == [*found.lower, *found.upper]
    assert [line.get_xdata()[0] for line in ax.lines if line.get_label() == "margin -0.1"] == [-0.1]


def test_the_interval_beside_a_stratified_margin_is_stratified():
    table = {"site": [1, 1, 2, 2], "arm": ["Standard", "New"] * 2, "affected": [40, 9, 2, 10], "n": [50, 10, 10, 50]}
    page = lookup.analyze("many-to-one", table, strata="site", margin=-0.1, alternative="greater", alpha=0.025).render(
        "html"
    )
    assert f" {100 * lookup.analyze('intervals', table, strata='site').estimates[0]:.1f} " in text_of(page)


def test_warnings_about_the_data_reach_the_page_without_their_advice():
    with pytest.warns(lookup.InputWarning):
        result = lookup.analyze("many-to-one", TRIAL | {"Arm": ["A", "B"]}, columns=ROLES)
    assert "Caution: took 'A' for the control as it comes first." in text_of(result.render("html"))
    assert "The rate is shown to be lower in B than in A." in text_of(result.render("html"))
