"""What leads a user on: the first sentence, the offers beside a doubtful choice, and the words of every download."""

import html
import re
from base64 import b64encode

import pytest
from matplotlib.figure import Figure
from support import ROOT

import lookup
from lookup.printing import figures
from lookup.readers.formats.sources import InMemory
from lookup.reports import describe
from lookup.service.calls import CALLS
from lookup.service.pages import asking, messages
from lookup.service.pages.nearby import nearby_powers_of_pairs
from lookup.service.work import Limits, Refusal, RequestContext

EXAMPLES = ROOT / "docs" / "examples"
TABLES = [
    {"n": 3, "alternative": "less,central", "method": "sup,berger-boos,e+m,estimated", "statistic": "pooled,fisher"},
    {"n": 6, "margin": -0.2, "alternative": "greater,less"},
    {"dataset": "trend_critical_values", "n": 4, "k": 2, "alternative": "greater"},
    {"dataset": "paired_critical_values", "pairs": 12, "margin": -0.2, "alternative": "greater"},
    {"dataset": "dunnett_constants", "k": 2, "alternative": "less"},
    {"dataset": "williams_constants", "k": 2},
    {"dataset": "jonckheere_critical_values", "n": 4, "alternative": "greater"},
    {"dataset": "intervals", "n": 2},
    {"n": 6, "counts": True},
]


@pytest.mark.parametrize("grid", TABLES, ids=str)
def test_a_printed_table_has_a_first_sentence_and_no_name_from_the_code(grid):
    table = lookup.table(**grid)
    assert describe(table).conclusion.endswith(".")
    assert not re.search(r"\b(?:sup|greater|less|central|fisher|berger-boos|e\+m|analyze)\b", table.render("markdown"))


@pytest.mark.parametrize(
    ("t", "decision"),
    [
        (30**0.5 / 2, "The result is significant at a level of 0.05, 0.025 and 0.01."),  # 4/40 against 8/20
        (1.9876543210987, "The result is significant at a level of 0.05, but not at 0.025 or 0.01."),
        (1.2345678901234, "The result is not significant at a level of 0.05, 0.025 or 0.01."),
        (2.74, "If the statistic was not rounded, the result is significant at a level of 0.05, 0.025 and 0.01."),
    ],
)
@pytest.mark.filterwarnings("ignore:If t = ")
def test_the_p_value_of_a_statistic_is_judged_at_the_usual_levels(t, decision):
    assert describe(lookup.p_value(t, 40, 20, 1, alternative="greater")).conclusion.endswith(decision)


def test_the_table_of_nearby_rates_of_pairs_keeps_the_planned_test():
    test = {"alternative": "greater", "alpha": 0.1}
    plan = lookup.paired_sample_size(0.1, 0.5, power=0.7, **test)
    controls, lower, *_ = nearby_powers_of_pairs(plan, {**test, "power": 0.7}, None).columns
    assert list(controls.cells) == ["0%", "10%", "20%"] and lower.heading == "Treatment only: 40%"
    assert lower.cells[2] == f"{figures.fixed(100 * lookup.paired_power(plan.n, 0.2, 0.4, **test).power, 1, -1)}%"


def test_the_title_of_a_plot_has_the_direction_in_words():
    fish = InMemory("growth.csv", b"dose,n,mean,sd\n0,6,20,1\n10,6,12,1")
    for result in (
        lookup.critical_value(6, 6, 1, alternative="less"),
        lookup.analyze("williams", fish, alternative="less"),
    ):
        assert "one-sided for a decrease" in result.plot(Figure().subplots()).get_title()


def answered(address, store, seconds=120):
    path, _, query = address.partition("?")
    context = RequestContext(lookup.Catalog(store), Limits(1, 1, seconds, 1 << 20, 1 << 30))
    return asking.answer(context, path, f"./{path}", [tuple(pair.split("=")) for pair in query.split("&")])


@pytest.mark.parametrize(
    "plan", ["rates=0.1,0.8", "find=paired-power&pairs=20&control-only-rate=0.1&treatment-only-rate=0.5"]
)
def test_the_documents_of_a_plan_have_its_table_of_nearby_rates(plan, tmp_path):
    for kind in ("markdown", "html", "latex", "terminal"):
        assert "Power if the rates are not as expected" in answered(f"plan?{plan}&format={kind}", tmp_path).body
    assert len(answered(f"plan?{plan}&format=csv", tmp_path).body.splitlines()) <= 3


@pytest.mark.parametrize("sizes", ["n=250&k=2", "n0=250&n=240, 250"])
def test_a_lookup_that_would_pass_the_time_limit_is_refused_at_once(sizes, tmp_path):
    with pytest.raises(Refusal, match="would take about"):
        answered(f"lookup?{sizes}&alternative=central&method=e+m", tmp_path, seconds=1)


def test_the_estimate_of_a_lookup_repeats_no_warning(tmp_path):
    with pytest.warns(lookup.InputWarning, match="no effect") as given:
        answered("lookup?n=7&beta=0.01", tmp_path)
    assert len(given) == 1


def test_a_cell_that_is_named_like_an_option_stays_as_it_is():
    fields = CALLS["analyze dunnett"].fields
    assert messages.question("rows differ by item (alpha, beta)", fields, ()) == "Rows differ by item (alpha, beta)."
    assert messages.sentence("the SD is 0 in alpha", fields, ["alpha"]) == "The SD is 0 in alpha."


@pytest.mark.parametrize(
    ("message", "ending"),
    [
        ("its method is sup", "Its method is “Exact unconditional”."),
        ("use the default statistic, pooled", "the default statistic, “z with pooled variance”."),
        ("so do methods conditional and e+m if rare", "“Exact conditional” and “Exact unconditional (E+M)” if rare."),
    ],
)
def test_a_choice_is_put_in_words_wherever_it_stands(message, ending):
    assert messages.sentence(message, CALLS["critical"].fields).endswith(ending)


def offer_for(server, file, button):
    """Return the page that a button leads to, and the text and the value of its offer."""
    carried = {"carried": "file", "file-name": file.name, "file-content": b64encode(file.content).decode()}
    text = server.post("/analyze", data={"button": button, **carried}, files={"file": ("", b"")}).text
    offer = re.search(r'class="primary" name="button" value="([^"]*)">(.*?)<', text)
    return text, offer and offer[2], offer and html.unescape(offer[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "analysis", "offered"),
    [
        ("fish.csv", "many-to-one", "Compare the means with the control"),
        ("relief.csv", "many-to-one", "Analyse them as pairs"),
        ("relief.csv", "williams", "Analyse them as pairs"),
        ("mice.csv", "dunnett", "Compare the counts with the control"),
        ("litters.csv", "many-to-one", None),
        ("ductus.csv", "many-to-one", None),
    ],
)
def test_a_file_of_another_kind_is_offered_its_own_analysis(name, analysis, offered, server):
    file = InMemory(name, (EXAMPLES / name).read_bytes())
    text, offer, button = offer_for(server, file, f"analysis={analysis}&alpha=0.1")
    assert offer == offered
    if offered:
        assert not re.search(r'name="answer-[^>]* checked', text) and "alpha=0.1" in button


@pytest.mark.slow
def test_a_noec_that_was_sought_the_wrong_way_offers_the_other_direction(server):
    file = InMemory("growth.csv", b"dose,n,mean,sd\n0,6,20,1\n1,6,20,1\n10,6,12,1")
    text, offer, button = offer_for(server, file, "analysis=williams")
    assert text.count("clearly fall") == 1
    assert offer == "Test for a decrease"
    text, offer, _ = offer_for(server, file, button)
    assert offer is None and "NOEC: 1. LOEC: 10." in text
