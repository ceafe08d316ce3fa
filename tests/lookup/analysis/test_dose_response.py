"""One verdict serves rates, means and ranks, and its doubt reaches every format."""

import io
import zipfile

import pytest
from matplotlib.figure import Figure
from pypdf import PdfReader

import lookup
from lookup.printing.formats import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")

UMBRELLA = ([1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12], [3.5, 4.5, 5.5, 6.5])
TRIPLES = ([1, 2, 3], [101, 102, 103], [201, 202, 203], [301, 302, 303])
TWO_TANKS = {"dose": [0, 0, 10, 10, 30, 30], "tank": list("abcdef"), "dead": [0, 1, 18, 19, 19, 20], "n": [20] * 6}
IN_DOUBT = {
    "a small top group": (lambda: lookup.williams([10, 11, 11, 11], [1] * 4, [20, 20, 20, 2]), "passed_over"),
    "an umbrella of means": (lambda: lookup.williams([10, 12, 9.5, 9.5], [1] * 4, [8] * 4), "passed_over"),
    "an umbrella of ranks": (lambda: lookup.rank_test(*UMBRELLA), "passed_over"),
    "groups of three": (lambda: lookup.rank_test(*TRIPLES), "cannot_reject"),
    "asymptotic pairs": (lambda: lookup.rank_test([1, 2], [3, 4], [5, 6], method="asymptotic"), "cannot_reject"),
    "two tanks": (lambda: lookup.analyze("noec", TWO_TANKS, clusters="tank"), "cannot_reject"),
    "two subjects": (lambda: lookup.no_effect_dose([0, 2, 2, 2], [2] * 4), "cannot_reject"),
    "an umbrella of rates": (lambda: lookup.no_effect_dose([1, 15, 2], [20] * 3), "passed_over"),
    "strata of single subjects": (
        lambda: lookup.analyze(
            "noec",
            {"block": list("aaabbbccc"), "dose": [0, 1, 2] * 3, "dead": [0, 1, 1] * 3, "n": [1] * 9},
            strata="block",
        ),
        "cannot_reject",
    ),
}


def text_of(result, format):
    content = result.render(format)
    if format == "pdf":
        content = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    elif format == "word":
        content = zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml").decode()
    return " ".join(content.split())


@pytest.mark.parametrize("case", IN_DOUBT)
def test_a_doubt_is_stated_with_its_reason(case):
    analysis, reason = IN_DOUBT[case]
    result = analysis()
    assert result.verdict.in_doubt and getattr(result.verdict, reason)
    assert ("never reject" in result.caution) == result.verdict.cannot_reject
    assert "no dose shows an effect" not in text_of(result, "terminal")
    assert "NOEC (in doubt)" in result.to_arrow()["role"].to_pylist()
    assert "NOEC (in doubt)" in result.plot(Figure().subplots()).get_legend_handles_labels()[1]


@pytest.mark.parametrize("format", FORMATS)
def test_the_doubt_reaches_every_format_of_a_single_analysis_and_of_a_study(format):
    table = {
        "dose": [dose for dose in (0, 1, 3, 10) for _ in range(4)],
        "value": [value for group in UMBRELLA for value in group],
    }
    assert "in doubt" in text_of(lookup.analyze("ranks", table), format)
    assert "in doubt" in text_of(lookup.study(table, test="jonckheere"), format)


def test_a_steady_rise_is_not_in_doubt():
    results = [
        lookup.no_effect_dose([1, 2, 9, 16], [20] * 4),
        lookup.williams([10, 10.2, 12, 14], [1] * 4, [6] * 4),
        lookup.rank_test([1, 3, 5, 7, 9], [2, 4, 6, 8, 10], [11, 12, 13, 14, 15], [16, 17, 18, 19, 20]),
    ]
    for result in results:
        assert (result.noec, result.loec, result.verdict.in_doubt, result.caution) == ("arm 1", "arm 2", False, None)


def test_a_stratified_response_is_judged_within_its_strata():
    """The pooled rates rise, as the top dose is given mostly where rates are high. Within each site it has a fall."""
    table = {
        "site": ["a"] * 3 + ["b"] * 3,
        "dose": [0, 1, 2] * 2,
        "affected": [9, 36, 1, 6, 10, 54],
        "n": [90, 90, 10, 10, 10, 90],
    }
    result = lookup.analyze("noec", table, strata="site")
    assert result.successes == (15, 46, 55)
    assert not result.monotone and "falls from 1 to 2" in result.caution
