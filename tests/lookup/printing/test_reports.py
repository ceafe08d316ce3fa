"""Every result in every format: users' text stays text, and nothing is lost in the layout."""

import csv
import io
import math
import os
import re
import shutil
import subprocess
import sys
from html import unescape

import docx
import pandas as pd
import pypdf
import pytest
from support import EXACTCRIT, ROOT

import lookup
from lookup.printing import layout
from lookup.printing.listings import part_of
from lookup.printing.sections import width_of

EXAMPLES = ROOT / "docs" / "examples"
FINDINGS = ["alpha cell -1 inf", r"=1+1 $x$ \input{a} #eval(1)", "<b>&amp; *b* [c](d) | 5%", "</w:t>~_^"]
GROUPS = ["control", "@low|<i>", "beta {x}"]


def study_of(findings, groups, **options):
    rows = [
        ("*organ*", finding, group, dose, min(3 * dose, 9), 9)
        for finding in findings
        for dose, group in enumerate(groups)
    ]
    table = pd.DataFrame(rows, columns=["organ", "finding", "group", "dose", "x", "n"])
    return lookup.study(table, by=["organ", "finding"], **options)


@pytest.fixture(scope="module")
def study():
    return study_of(FINDINGS, GROUPS, show_intervals=True, title="alpha <u> & #1")


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages]


def word_rows(content):
    return [
        [cell.text for cell in row.cells] for table in docx.Document(io.BytesIO(content)).tables for row in table.rows
    ]


def test_word_pdf_and_html_keep_names_as_text(study):
    rows = word_rows(study.render("word"))
    assert rows[0] == ["Group", *GROUPS, ""]
    assert [row[:4] for row in rows if row[0] in FINDINGS] == [
        [finding, "0/9 (0%)", "3/9 (33%)", "6/9 (67%)*"] for finding in FINDINGS
    ]
    [page] = pdf_pages(study.render("pdf"))
    assert all(name in page for name in (*FINDINGS, *GROUPS, study.title, "*organ*"))
    cells = [unescape(cell) for cell in re.findall(r">([^<>]+)<", study.render("html"))]
    assert {*FINDINGS, *GROUPS, study.title} <= set(cells)


def test_markdown_and_csv_keep_names_as_text(study):
    from markdown_it import MarkdownIt

    page = MarkdownIt().enable("table").render(study.render("markdown"))
    cells = {unescape(cell).strip() for cell in re.findall(r">([^<>]+)<", page)}
    assert {*FINDINGS, *GROUPS, study.title, "*organ*", "6/9 (67%)*"} <= cells
    rows = list(csv.DictReader(io.StringIO(study.render("csv"))))
    assert (rows[4]["finding"], rows[4]["group"]) == (f"'{FINDINGS[1]}", "'@low|<i>") and float(rows[4]["lower"]) < 0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_study_compiles_as_latex(study, tmp_path):
    study.save(tmp_path / "a.tex")
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, capture_output=True, input=b"")
    assert r"\input{a}#eval(1)" in pdf_pages((tmp_path / "a.pdf").read_bytes())[0].replace(" ", "")


def test_a_finding_stays_on_one_page_with_its_pvalues():
    pages = pdf_pages(
        study_of([f"finding {number}" for number in range(60)], GROUPS[:2], show_intervals=True).render("pdf")
    )
    assert len(pages) > 2 and "Table 1, continued" in pages[1]
    assert all(page.count("0/9 (0%)") == page.count("95% CI") for page in pages)


def test_wide_tables_fit_the_terminal_and_lose_nothing():
    groups = ["vehicle control with corn oil", *(f"{dose}0 mg/kg twice a day" for dose in range(1, 7))]
    long = "hyperplasia of the bile duct with inflammation, multifocal, 肝細胞肥大肝細胞肥大肝細胞肥大"
    wide = study_of([long, "x" * 100], groups, show_intervals=True)
    arms = lookup.many_to_one([0, 1, 9], [9] * 3, groups=[long, "a", "b"])
    means = lookup.dunnett_summary([1e6, 2.5e7, -1e5], [1e4] * 3, [9] * 3, procedure="single-step", groups=groups[:3])
    for result in (wide, arms, means, lookup.table(n="5:6", k="1:6", statistic=["pooled", "fisher"])):
        assert max(map(width_of, str(result).splitlines())) <= 80
    assert str(wide).count("/9 (") == 14
    assert all(
        f"{math.floor(low)}, {math.ceil(high)}" in str(means)
        for low, high in zip(means.lower, means.upper, strict=True)
    )


def test_four_groups_of_fifty_stay_in_one_piece():
    table = pd.DataFrame({"organ": "liver", "finding": "a long name for a finding", "dose": [0, 1, 2, 3], "n": 50})
    text = str(lookup.study(table.assign(x=[10, 50, 50, 50]), by=["organ", "finding"]))
    assert re.search(r"finding\n +10/50 \(20%\)( 50/50 \(100%\)\*){3} <0.001\*", text)


def test_decimal_points_are_aligned():
    rows = str(lookup.many_to_one([4, 3, 6, 8], [40, 20, 20, 20])).splitlines()[4:7]
    assert len({tuple(point.start() for point in re.finditer(r"\.", row)) for row in rows}) == 1


def test_any_analysis_takes_a_format_and_an_output(cli, refused, tmp_path, monkeypatch):
    mice, expected = EXAMPLES / "mice.csv", lookup.many_to_one([4, 1, 6, 8], [40, 20, 20, 20])
    rows = list(csv.DictReader(io.StringIO(cli("analyze many-to-one --format csv", mice).out)))
    assert [float(row["adjusted_pvalue"]) for row in rows[1:]] == list(expected.adjusted_pvalues)
    assert cli("analyze many-to-one", mice, "--output", tmp_path / "a.docx").out == ""
    assert word_rows((tmp_path / "a.docx").read_bytes())[-1][:2] == ["100 mg/kg", "8/20 (40%)"]
    assert (
        "| high | 8 | 27.6 ± 2.4 | 88 | -3.8 |"
        in cli("analyze dunnett --format markdown", EXAMPLES / "weights.csv").out
    )
    assert cli("analyze endpoints --format csv", EXAMPLES / "ductus.csv").out.count("\nendpoint ") == 4
    assert ">2.28<" in cli("critical --n0 40 --n 20 --k 3 --alternative greater --format html").out
    assert "\\toprule" in cli("critical --format latex", EXAMPLES / "queries.csv").out
    assert cli("analyze many-to-one --format terminal", mice).out == cli("analyze many-to-one", mice).out
    assert "8/20" in pdf_pages(expected.render("pdf"))[0]
    refused(["analyze many-to-one --format rtf", mice], "'rtf'", "word")
    both = tmp_path / "both.csv"
    refused(["region --treated 94", EXAMPLES / "blinded.csv", "--export", both, "--output", both], "both name")
    monkeypatch.setitem(sys.modules, "docx.oxml", None)
    assert 'pip install ".[word]"' in cli("analyze many-to-one --format word", mice).err


def test_redirected_output_is_utf8_in_any_locale():
    command = [*EXACTCRIT, "table", "--dataset", "dunnett_constants", "--k", "1", "--format", "html"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True)
    assert "α = 0.05" in done.stdout.decode()


def test_a_handbook_opens_with_contents_formula_and_example():
    table = lookup.table(n="5:9", k="1:2", alpha=[0.1, 0.05, 0.01])
    [page, *_] = pdf_pages(table.render("pdf"))
    places = [
        page.index(words) for words in ("Contents", "Table 3. α = 0.01", "z = d / √", "Rule:", "Example:", "n0 n")
    ]
    assert places == sorted(places)
    page = table.render("html")
    assert re.findall(r'href="#(.*?)"', page) == re.findall(r' id="(.*?)"', page) != []


@pytest.mark.parametrize("ks", ["1", "1:2", "1:7"])
def test_a_page_holds_each_constant_once_with_one_number_of_decimals(ks):
    table = lookup.table(n0="5:15", n="5:15", k=ks)
    [section] = part_of(table._listings[0]).sections
    found = []
    for block, shares in layout.on_page(section):
        assert sum(shares) == pytest.approx(1) and len(block.columns) >= 12
        for row in block.rows:
            for (k, _, name), cell in zip(block.columns, row.cells, strict=True):
                if name == "n0":
                    design = []
                if name in ("n0", "n"):
                    design.append(cell)
                elif name == "threshold" and cell:
                    found.append((*map(int, design), int(k[4:]), cell))
    assert len({len(cell.partition(".")[2]) for *_, cell in found}) == 1
    expected = [(row["n0"], row["n"], row["k"], row["threshold"]) for row in table.to_dict()["rows"]]
    assert sorted((*key, float(cell)) for *key, cell in found) == sorted(expected)
