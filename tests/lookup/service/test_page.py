"""The five tasks, in a real browser."""

import io
import json
import shlex
import shutil
from importlib import resources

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
    assert asked and all(url.startswith((f"{server.address}/", "data:", "blob:")) for url in asked)
    assert not [each for each in browser.seen("Log.entryAdded") if each["entry"]["source"] == "security"]
    assert not browser.seen("Runtime.exceptionThrown")
    assert all(browser.all("input:not([type=hidden]), select, textarea", "labels.length || each.ariaLabel"))


def enter(page):
    with page.until():
        page.press("Enter")


def fits_a_phone(page):
    page.resize(360, 640)
    return page.value("document.documentElement.scrollWidth") <= 360


def violations(page):
    """Return what axe-core finds, on a wide light screen and on a dark phone."""
    page.value((resources.files("axe_core_python") / "axe.min.js").read_text("utf-8"))
    found = []
    for scheme, width in (("dark", 360), ("light", 1200)):
        page.prefer(scheme)
        page.resize(width, 800)
        if page.value("document.documentElement.scrollWidth") > width:
            found.append(f"wider than {width}")
        found += page.value("axe.run().then(run => run.violations.map(each => [each.id, each.nodes[0].html]))")
    return found


def test_counts_are_compared_by_keyboard_and_an_edit_withdraws_the_downloads(page, server):
    page.go(server.address)
    assert not violations(page)
    page.follow("Compare counts")
    assert page.of("#counts", "value") == "4/40, 8/20" and page.of("#beta", "closest('.field').hidden")
    assert page.of("button.primary", "getBoundingClientRect().bottom") < 800
    page.type("#alpha", "5")
    page.choose("#alternative", "greater")
    enter(page)
    page.wait_for("document.activeElement.id == 'alpha'")
    assert not violations(page)
    page.follow("Yes, 5%")
    assert page.of(".headline") == "The rate is shown to be higher in arm 1 than in control."
    assert "0.0053*" in page.all("td") and page.of("figure img", "naturalWidth") > 0
    assert json.loads(page.download("JSON"))["trials"] == [40, 20] and page.downloaded == "comparison-with-control.json"
    assert not violations(page)
    page.choose("#method", "berger-boos")
    assert not page.of("#beta", "closest('.field').hidden")
    assert page.of(".downloads", "hidden") and not page.of("#stale", "hidden")


def test_a_lookup_leads_to_a_sheet_that_prints_on_one_page(page, server):
    page.go(f"{server.address}/lookup")
    for field, text in (("#n", "8"), ("#n0", "12"), ("#k", "2")):
        page.type(field, text)
    page.choose("#alternative", "")
    enter(page)
    rule = lookup.critical_value(12, 8, 2)
    assert page.value("location.href") == f"{server.address}/lookup?n=8&n0=12&k=2#result"
    assert page.of(".headline") == f"Reject when, for any arm, the absolute statistic is at least {rule.threshold}."
    assert page.of("figure img", "naturalWidth") > 0
    page.follow("The same rule in counts, as a sheet for the bench")
    assert "A control of 12 and 2 treated groups of 8" in page.of("#result") and not violations(page)
    [sheet] = pypdf.PdfReader(io.BytesIO(page.printed())).pages
    assert "Example:" in sheet.extract_text() and "Download" not in sheet.extract_text()


def test_a_plan_has_its_plot_its_nearby_rates_and_a_paragraph(page, server):
    page.go(f"{server.address}/plan")
    page.type("#rates", "20% 80%")
    enter(page)
    n = lookup.sample_size([0.2, 0.8]).n
    assert f"a control of {n} and a group of {n}" in page.of(".headline")
    assert page.of(".protocol").startswith(f"The study will have a control of {n}")
    assert page.of(".protocol") in page.download("Markdown").decode().replace("\\", "")
    assert "Treated: 70%" in page.all("th") and page.of("figure img", "naturalWidth") > 0


def test_a_table_is_shown_downloaded_and_printed(page, server, cli):
    page.go(f"{server.address}/table")
    page.of(".kinds", "open = true")
    page.follow("Rates against a control")
    for field, text in (("#n", "5-14"), ("#n0", "12"), ("#k", "2")):
        page.type(field, text)
    page.tab_to("details:has(#title) summary")
    page.press("Enter")
    page.type("#title", "<i>R&D</i>")
    enter(page)
    thresholds = {lookup.critical_value(12, n, 2, store=server.store).threshold for n in range(5, 15)}
    assert thresholds <= {float(cell) for cell in page.all("td") if cell[:1].isdigit()}
    assert page.of("#result h2") == "<i>R&D</i>"
    command = shlex.split(page.of(".command code", "textContent"))[1:]
    assert page.download("LaTeX").decode() == cli(*command, "--format", "latex", "--store", server.store).out
    printed = pypdf.PdfReader(io.BytesIO(page.printed())).pages[0].extract_text()
    assert "R&D" in printed and "Make the table" not in printed and "Download" not in printed
    assert fits_a_phone(page)


def test_a_study_goes_from_its_file_through_the_questions_to_its_report(page, server, cli, monkeypatch):
    page.go(f"{server.address}/analyze")
    page.upload("#file", EXAMPLES / "findings.csv")
    page.choose("#alternative", "greater")
    page.choose("#analysis", "study")
    page.wait_for("document.getElementById('subjects')")
    page.post("Analyse")
    page.tab_to(".questions button")
    assert page.value("document.activeElement.innerText") == "For each sex, organ and finding"
    page.press("Enter")
    page.wait_for("document.querySelector('.answer')")
    assert page.all(*ROLES) == ["finding", "finding", "finding", "group", "dose", "affected", "examined"]
    assert page.all(".control td:nth-of-type(4)") == ["Vehicle", "Vehicle"]
    assert "9/10 (90%)*" in page.all(".report td") and not violations(page)
    command = shlex.split(page.of(".command code", "textContent"))[1:]
    assert " ".join(command) == "analyze study findings.csv --alternative greater --by sex,organ,finding"
    monkeypatch.chdir(EXAMPLES)
    assert page.download("Markdown").decode() == cli(*command, "--format", "markdown").out
    assert page.downloaded.startswith("findings-")
    page.resize(360, 640)
    assert max(page.all(".report tbody td", "getBoundingClientRect().right")) <= 360


def test_questions_come_together_choices_can_be_undone_and_a_new_file_starts_clean(page, server, tmp_path):
    for name, affected in (("first.csv", 8), ("second.csv", 5)):
        rows = [f"{sex},{dose},{affected if dose else 1},10" for sex in "MF" for dose in (0, 10)]
        (tmp_path / name).write_text("\n".join(["sex,dose,hit,of", *rows]))
    page.go(f"{server.address}/analyze")
    page.upload("#file", tmp_path / "first.csv")
    page.post("Analyse")
    assert len(page.all("legend")) == 2 and not violations(page)
    page.value("[...document.querySelectorAll('label')].find(each => each.innerText.includes('sex M alone')).click()")
    page.post("Go on with these answers")
    assert "8/10 (80%)" in page.all(".report td") and "Only the rows where sex is M" in page.of(".in-force")
    page.of("[aria-label$='sex is M']", "click()")
    page.wait_for("document.querySelector('.questions')")
    page.post("For sex M alone")
    page.upload("#file", tmp_path / "second.csv")
    page.post("Analyse")
    assert len(page.all("legend")) == 2 and not page.all(".in-force, .answer")
    assert "were dropped" in page.of(".warning")


def test_a_refusal_keeps_the_chosen_file(page, server, tmp_path):
    (tmp_path / "large.csv").write_bytes(bytes(7 << 19))
    page.go(f"{server.address}/analyze")
    page.upload("#file", tmp_path / "large.csv")
    page.post("Analyse")
    assert "1 MiB" in page.of("#refusal") and page.of("#file", "files.length") == 1


def test_pasted_cells_get_their_roles_by_choice_and_stay_text(page, server):
    markup, heading = "<img src=x onerror=alert(1)>", '<b>Gewicht "g"</textarea>'
    rows = [["Gruppe", heading], *([group, x] for group, x in zip(["control"] * 2 + [markup] * 2, "1257", strict=True))]
    page.go(f"{server.address}/analyze?analysis=dose")
    page.post("Analyse")
    assert "Choose a file" in page.of(".field:has(#file) .error")
    page.of(".paste", "open = true")
    page.type("#cells", "\n".join("\t".join(row) for row in rows))
    page.post("Analyse")
    assert page.all(".preview th[scope=col]") == ["row", *rows[0]]
    page.choose(".roles td:nth-of-type(1) select", "group=Gruppe")
    page.choose(".roles td:nth-of-type(2) select", f"ignore={heading}")
    page.post("Apply changed roles")
    assert page.all(*ROLES) == ["group", "ignored"]
    page.choose(".roles td:nth-of-type(2) select", f"value={heading}")
    page.post("Apply changed roles")
    assert page.all(*ROLES) == ["group", "value"] and markup in page.all(".report th") and not page.all("img")
    assert json.loads(page.download("JSON"))["groups"] == ["control", markup]


def test_the_page_that_asks_for_the_token_leads_on_and_is_remembered(browser, cramped):
    browser.go(f"{cramped.address}/lookup?n0=12&n=9&k=2&method=x")
    assert not violations(browser) and browser.value("document.styleSheets[0].cssRules.length")
    browser.type("#token", "sesame")
    enter(browser)
    assert browser.value("location.search") == "?n0=12&n=9&k=2&method=x" and browser.of("#n", "value") == "9"
    assert not any(cookie["session"] for cookie in browser.call("Network.getCookies")["cookies"])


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
    page.post("Analyse")
    assert page.all(".preview tbody td") == [str(cell) for row in rows[1:] for cell in row]
    assert page.all(*ROLES) == (["a group", "control"] if kind == "wide" else ["group", "value"])
    assert "The control is vehicle." in page.of(".preview")


def test_a_table_within_its_sheet_is_offered_and_then_shown_alone(page, server, tmp_path):
    table = [["qq", "zz"], ["control", 5], ["control", 6], ["low", 3], ["low", 1]]
    rows = [["Study 7"], *([0.5 + at, 1.5, 2.5, 3.5, 4.5, None, *row] for at, row in enumerate(table))]
    (tmp_path / "data").write_bytes(workbook(data=rows))
    page.go(f"{server.address}/analyze?analysis=dose")
    page.upload("#file", tmp_path / "data")
    page.post("Analyse")
    page.post("Go on with these answers")
    assert page.all(".preview tbody td") == [str(cell) for row in table[1:] for cell in row]
    assert page.all(*ROLES) == ["group", "value"]
