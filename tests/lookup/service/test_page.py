"""The three tasks, in a real browser."""

import io
import json
import shlex
import shutil

import pandas as pd
import pypdf
import pytest
from chromium import chromium
from support import ROOT, workbook

import lookup

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not PROGRAM, reason="Chromium is not installed")]

EXAMPLES = ROOT / "docs" / "examples"
ROLES = ".roles select", "selectedOptions[0].text"


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    with chromium(PROGRAM, tmp_path_factory.mktemp("browser")) as page:
        yield page


@pytest.fixture
def page(browser, server):
    """No page may ask another host, break the security policy, or have an input without a name."""
    browser.events.clear()
    browser.resize(1200, 800)
    yield browser
    asked = [each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")]
    assert asked and all(url.startswith((f"{server.address}/", "data:")) for url in asked)
    assert not [each for each in browser.seen("Log.entryAdded") if each["entry"]["source"] == "security"]
    assert not browser.seen("Runtime.exceptionThrown")
    assert all(browser.all("input:not([type=hidden]), select, textarea", "labels.length || each.ariaLabel"))


def enter(page):
    with page.until():
        page.press("Enter")


def fits_a_phone(page):
    page.resize(360, 640)
    return page.value("document.documentElement.scrollWidth") <= 360


def test_a_lookup_by_keyboard_with_its_error_rule_plot_and_address(page, server):
    page.go(server.address)
    for field, text in (("#n", "8"), ("#n0", "12"), ("#k", "2"), ("#alpha", "5")):
        page.type(field, text)
    enter(page)
    assert "write 0.05" in page.of(".field:has(#alpha) .error")
    page.value("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.value("document.activeElement.id") == "alpha"
    page.of("#alpha", "value = ''")
    enter(page)
    rule = lookup.critical_value(12, 8, 2)
    assert page.value("location.href") == f"{server.address}/?n=8&n0=12&k=2#result"
    assert page.of(".headline") == f"Reject when, for any arm, the absolute statistic is at least {rule.threshold}."
    assert page.of("figure img", "naturalWidth") > 0
    page.go(f"{server.address}/?n=8&n0=12&k=2&t=2.5")
    shown = float(page.of(".headline").removeprefix("p = "))
    assert 0 <= shown - lookup.p_value(2.5, 12, 8, 2).pvalue < 1e-5
    assert "Reject when" in page.of("#result") and fits_a_phone(page)
    page.follow("The same rule in counts of affected subjects")
    assert "n0 = 12, n = 8, k = 2" in page.of("#result")


def test_a_table_is_shown_downloaded_and_printed(page, server, cli):
    page.go(f"{server.address}/table")
    for field, text in (("#n", "5:14"), ("#n0", "12"), ("#k", "2")):
        page.type(field, text)
    page.tab_to("summary")
    page.press("Enter")
    page.type("#title", "<i>R&D</i>")
    enter(page)
    thresholds = {lookup.critical_value(12, n, 2, store=server.store).threshold for n in range(5, 15)}
    assert thresholds <= {float(cell) for cell in page.all("td") if cell[:1].isdigit()}
    assert page.of("#result h2") == "<i>R&D</i>"
    command = shlex.split(page.of(".command code"))[1:]
    assert page.download("LaTeX").decode() == cli(*command, "--format", "latex", "--store", server.store).out
    printed = pypdf.PdfReader(io.BytesIO(page.printed())).pages[0].extract_text()
    assert "R&D" in printed and "Make the table" not in printed and "Download" not in printed
    assert fits_a_phone(page)


def test_a_study_goes_from_its_file_through_the_questions_to_its_report(page, server, cli, monkeypatch):
    page.go(f"{server.address}/analyze")
    page.upload("#file", EXAMPLES / "findings.csv")
    page.choose("#alternative", "greater")
    page.choose("#analysis", "study")
    page.value("new Promise(done => setInterval(() => document.getElementById('by') && done(), 10))")
    page.follow("Analyse")
    assert page.all(".doubtful") == ["sex"]
    page.tab_to(".question button:nth-of-type(2)")
    assert page.value("document.activeElement.innerText") == "For each sex"
    enter(page)
    page.follow("For each organ")
    page.follow("For each finding")
    assert page.all(*ROLES) == ["finding", "finding", "finding", "group", "dose", "affected", "examined"]
    assert page.all(".control td:nth-of-type(4)") == ["Vehicle", "Vehicle"]
    assert "9/10 (90%)*" in page.all(".report td") and page.of("figure img", "naturalWidth") > 0
    command = shlex.split(page.of(".command code"))[1:]
    assert " ".join(command) == "analyze study findings.csv --alternative greater --by sex,organ,finding"
    monkeypatch.chdir(EXAMPLES)
    page.of("#alpha", "value = '0.2'")  # a download is of what is shown
    assert page.download("Markdown").decode() == cli(*command, "--format", "markdown").out
    assert fits_a_phone(page)


def test_pasted_cells_get_their_roles_by_choice_and_stay_text(page, server):
    attack, heading = "<img src=x onerror=alert(1)>", '<b>Gewicht "g"</textarea>'
    rows = [["Gruppe", heading], *([group, x] for group, x in zip(["control"] * 2 + [attack] * 2, "1257", strict=True))]
    page.go(f"{server.address}/analyze?analysis=dose")
    page.follow("Analyse")
    assert "Choose a file" in page.of(".field:has(#file) .error")
    page.type("#cells", "\n".join("\t".join(row) for row in rows))
    page.follow("Analyse")
    assert "no heading" in page.of(".question") and page.all(".preview th[scope=col]") == ["row", *rows[0]]
    page.choose(".roles td:nth-of-type(1) select", "group=Gruppe")
    page.choose(".roles td:nth-of-type(2) select", f"value={heading}")
    page.follow("Apply changed roles")
    assert page.all(*ROLES) == ["group", "value"] and attack in page.all(".report th") and not page.all("img")
    assert json.loads(page.download("JSON"))["groups"] == ["control", attack]


@pytest.mark.parametrize("kind", ["workbook", "parquet", "semicolons", "wide"])
def test_the_first_rows_are_those_that_the_reader_took(kind, page, server, tmp_path):
    rows = [["arm", "value"], ["low", 3], ["low", 5], ["vehicle", 1], ["vehicle", 2]]
    rows = [["low", "vehicle"], [3, 1], [5, 2]] if kind == "wide" else rows
    content = {
        "workbook": workbook(notes=[["who", "when", "why"]], data=[["Study 7"], [], *rows]),
        "parquet": pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(),
    }.get(kind) or "\n".join(["Study 7, males", *(f"{a};{b}" for a, b in rows)]).encode()
    (tmp_path / "data").write_bytes(content)
    page.go(f"{server.address}/analyze?analysis=dose")
    page.upload("#file", tmp_path / "data")
    page.follow("Analyse")
    assert page.all(".preview tbody td") == [str(cell) for row in rows[1:] for cell in row]
    assert page.all(*ROLES) == (["a group", "control"] if kind == "wide" else ["group", "value"])
    assert "The control is vehicle." in page.of(".preview")
