import csv
import io
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pypdf
import pytest
from support import ROOT

import lookup

TITLE = r"5% of $x$ \input{a} #eval(1) <script>&amp; *b* [c](d) _e_ | Größe"


def csv_rows(result):
    assert result.status == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def test_sections_dashes_and_notes(cli):
    text = cli("table --n 2:4 --k 1:2 --alpha 0.01,0.05 --format markdown").out
    assert text.count("### alpha = ") == 2
    assert "| 2 | 2 | - | - | - | - |" in text
    assert all(words in text for words in ("absolute statistic is at least", "A dash", lookup.__version__))
    assert csv_rows(cli("table --n 2 --format csv"))[0]["threshold"] == ""


@pytest.fixture(scope="module")
def handbook():
    grids = [
        {"n": "2:90", "k": "1:6"},
        {"dataset": "trend_critical_values", "n": 5, "k": 2},
        {"dataset": "dunnett_constants", "k": 3},
    ]
    return lookup.table({"alternative": "less", "grid": grids}, digits=2, title=TITLE)


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages]


def test_pdf_keeps_text_as_text_and_repeats_headers(handbook):
    pages = pdf_pages(handbook.render("pdf"))
    assert TITLE in pages[0]
    assert len(pages) > 1 and all("threshold" in page for page in pages[:2])
    assert all(words in " ".join(pages) for words in ("Cochran-Armitage", "Dunnett", "−2.07"))


def test_html_is_self_contained_and_keeps_text_as_text(handbook):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        texts.append,
    )
    parser.feed(page := handbook.render("html"))
    assert TITLE in texts and "@media print" in page
    assert not any(tag in ("script", "link", "img") or "src" in attributes for tag, attributes in tags)
    assert all(attributes["href"].startswith("#") for _, attributes in tags if "href" in attributes)
    assert "<script>" not in handbook._repr_html_()


def test_markdown_and_latex_escape_the_title(handbook):
    assert r"\<script\>\&amp; \*b\* \[c\]\(d\) \_e\_ \|" in handbook.render("markdown")
    assert r"5\% of \$x\$ \textbackslash{}input\{a\} \#eval(1)" in handbook.render("latex")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(handbook, tmp_path):
    handbook.save(tmp_path / "a.tex")
    lookup.table(n=5, title='日本 α ≤ ~^`" ħ').save(tmp_path / "b.tex")
    for name in "ab":
        subprocess.run(
            ["pdflatex", "-halt-on-error", f"{name}.tex"], cwd=tmp_path, check=True, capture_output=True, input=b""
        )
    pages = pdf_pages((tmp_path / "a.pdf").read_bytes())
    assert r"\input{a} #eval(1) <script>&amp;" in pages[0] and all("threshold" in page for page in pages[:2])


def test_a_failed_run_leaves_the_output_as_it_was(tmp_path, cli, refused, monkeypatch):
    output = tmp_path / "table.pdf"
    output.write_text("earlier")
    refused(["table --n 9:5 --output", output], "reversed")
    monkeypatch.setitem(sys.modules, "typst", None)
    result = cli("table --n 5 --output", output)
    assert result.status == 1 and 'pip install ".[pdf]"' in result.err
    assert (output.read_text(), list(tmp_path.iterdir())) == ("earlier", [output])
    assert cli("table --n 5 --format csv --output", output).status == 0
    assert output.read_text().startswith("n0,n,k,alpha,statistic")


def test_bad_tables(refused, tmp_path):
    refused("table --n 5 --format rtf", "word, pdf, csv, html, latex, markdown, terminal, json")
    refused("table --n 5 --digits -1", "digits")
    refused("table --n0 1:1000 --n 1:1000", "200,000")
    refused(["table", ROOT / "jobs" / "p-values.toml"], "p_values has no printed table")
    refused(["table --n 5 --output", tmp_path / "nowhere" / "a.csv"], "does not exist")


def test_a_pdf_that_would_take_gigabytes_is_refused(refused, tmp_path, monkeypatch):
    (tmp_path / "job.toml").write_text('n0 = "2:101"\nn = "2:101"\nk = "1:20"')
    for grid in ("--n0 2:101 --n 2:101 --k 1:20", tmp_path / "job.toml"):
        refused([f"table {grid} --output", tmp_path / "t.pdf"], "200,000 keys", "120,000 for one PDF")
    monkeypatch.setattr("lookup.printing.pdf.MAX_PDF_CELLS", 10)
    with pytest.raises(lookup.InputError, match="cells, beyond the limit of 10 for a PDF"):
        lookup.table(n="5:9", k=2).save(tmp_path / "t.pdf")
    assert not (tmp_path / "t.pdf").exists()
