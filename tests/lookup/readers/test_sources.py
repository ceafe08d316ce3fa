"""Workbooks, SAS files, tables in memory, and files that are none of these."""

import gzip
import io
import random
import sys
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from support import python, workbook

import lookup
from lookup.readers.meaning.outcomes.counts import layouts, read_counts, tallied
from lookup.readers.meaning.pipeline import read_table
from lookup.readers.options import ReadOptions

STUDIES = Path(__file__).parent / "studies"
ROWS = [["group", "events", "n"], ["control", 1, 9], ["low", 2, 9], ["high", 5, 9]]
SUBJECTS = pd.DataFrame({"USUBJID": list("abcde"), "TRT01A": ["Placebo"] * 2 + ["5 µg"] * 3, "Y": [0, 1, 1, None, 1]})


def rezipped(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


@pytest.mark.parametrize(("cell", "words"), [("#REF!", "#REF!"), ("#N/A", "#N/A"), ("=A2", "without a saved value")])
@pytest.mark.parametrize("row", [3, 5])
def test_faulty_cells_are_errors(cell, words, row, refused, data):
    rows = [*ROWS[: row - 1], [cell] * 3, *ROWS[row - 1 :]]
    refused(["analyze many-to-one --drop-missing", data(workbook(data=rows))], f"row {row}", words)


def test_formulas_count_by_their_saved_values(cli, refused, data):
    book = workbook(data=[[*ROWS[0], "note"], ["control", 1, 9, "#N/A"], ["low", "=1+1", 9]])
    empty = b"<v></v>" if b"<v></v>" in zipfile.ZipFile(io.BytesIO(book)).read("xl/worksheets/sheet1.xml") else b"<v />"
    assert cli("analyze many-to-one --json", data(rezipped(book, empty, b"<v>2</v>"))).json()["successes"] == [1, 2]
    placeholder = rezipped(book, empty, b"<v>0</v>")
    refused(["analyze many-to-one", data(placeholder)], "row 3", "saved value")
    calculated = rezipped(placeholder, b'fullCalcOnLoad="1"', b"")
    assert cli("analyze many-to-one --json", data(calculated)).json()["successes"] == [1, 0]


def test_errors_in_opendocument(refused, data):
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    error = (
        '<table:table-cell table:number-columns-repeated="3" table:formula="of:=1/0" office:value-type="string" '
        'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    rows = "".join(f"<table:table-row>{''.join(map(word.format, row))}</table:table-row>" for row in ROWS)
    rows += '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    rows += f"<table:table-row>{error}</table:table-row>"
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    table = f'<table:table table:name="data">{rows}</table:table>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    refused(["analyze many-to-one", data(stream.getvalue())], "row 7", "#DIV/0!")


def test_the_old_format_warns_where_it_may_hide_errors(cli):
    """The file holds ROWS, with #REF! throughout row 3."""
    assert "row 3 has empty cells" in cli("analyze many-to-one", STUDIES / "errors.xls").err


def test_hidden_sheets_are_read_only_by_name(cli, refused, data):
    file = data(workbook(final=[["group", "tumours", "n"], *ROWS[1:3]], draft=ROWS, hidden=["draft"]))
    refused(["analyze many-to-one", file], "tumours", "sheet final")
    assert cli("analyze many-to-one --sheet draft --json", file).json()["reading"]["sheet"] == "draft"
    assert cli("analyze many-to-one --json", data(workbook(a=ROWS[:3], b=ROWS, hidden=["b"]))).json()["trials"] == [
        9,
        9,
    ]


@pytest.mark.parametrize("kind", ["xport 5", "xport 8", "sas7bdat"])
def test_sas_files(kind, cli, refused, data, tmp_path, monkeypatch):
    file = tmp_path / "adsl"
    if kind == "sas7bdat":
        pytest.importorskip("pyreadstat", "1.3.8", reason="older versions read this format but cannot write it")
        pyreadstat.write_sas7bdat(SUBJECTS, file)
    else:
        pyreadstat.write_xport(SUBJECTS, file, file_format_version=int(kind[-1]))
    refused(["analyze many-to-one", file], "row 4", "--drop-missing")
    found = cli("analyze many-to-one --drop-missing --json", file).json()
    assert (found["groups"], found["successes"], found["trials"]) == (["Placebo", "5 µg"], [1, 2], [2, 2])
    refused(["analyze many-to-one", data(file.read_bytes()[:-90])], "SAS")
    if kind == "xport 5":
        western = data(file.read_bytes().replace("µg".encode(), "µg ".encode("cp1252")))
        decoded = cli("analyze many-to-one --drop-missing --json", western).json()
        assert "Windows-1252" in decoded["reading"]["warnings"].pop(0) and decoded == found
        refused(["analyze many-to-one", data(file.read_bytes() + file.read_bytes()[240:])], "2 data sets")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "sas extra" in cli("analyze many-to-one", file).err


def test_other_binary_files_are_called_that(cli, data, tmp_path):
    pyreadstat.write_sav(SUBJECTS, tmp_path / "a.sav")
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as folder:
        folder.writestr("data.csv", "group,x,n")
    noise = [random.Random(seed).randbytes(3000) for seed in range(5)]
    kinds = {(tmp_path / "a.sav").read_bytes(): "SPSS", b"%PDF-1.7\n\xe2\xe3": "PDF", gzip.compress(b"a,b"): "gzip"}
    for content, kind in (kinds | dict.fromkeys([archive.getvalue(), b"\1\0\0\0" * 99, *noise], "")).items():
        result = cli("analyze many-to-one", data(content))
        assert (result.status, "binary file" in result.err, kind in result.err) == (2, True, True)
        assert "--encoding" not in result.err


def test_nanoseconds_without_pandas(tmp_path):
    columns = dict(zip(ROWS[0], map(list, zip(*ROWS[1:], strict=True)), strict=True))
    pq.write_table(pa.table(columns | {"at": pa.array([1, 2, 3], pa.timestamp("ns"))}), tmp_path / "a.parquet")
    code = "import sys; sys.modules['pandas'] = None; from lookup.cli import main; sys.exit(main(sys.argv[1:]))"
    result = python(code, "analyze", "trend", "--method", "asymptotic", tmp_path / "a.parquet")
    assert "5/9" in result.stdout, result.stderr


FRAMES = {
    "pandas": lambda: SUBJECTS,
    "categories": lambda: SUBJECTS.astype({"TRT01A": "category", "Y": "Int64"}),
    "objects": lambda: SUBJECTS.assign(Y=pd.Series([0, "yes", True, pd.NA, 1.0], dtype=object)),
    "index": lambda: SUBJECTS.set_index(["TRT01A", "USUBJID"]),
    "polars": lambda: pl.from_pandas(SUBJECTS).cast({"TRT01A": pl.Categorical, "Y": pl.Boolean}),
    "enum": lambda: pl.from_pandas(SUBJECTS).cast({"TRT01A": pl.Enum(["5 µg", "Placebo"]), "Y": pl.Float32}).lazy(),
    "arrow": lambda: pa.Table.from_pandas(SUBJECTS),
    "duckdb": lambda: duckdb.from_arrow(pa.Table.from_pandas(SUBJECTS)),
    "lists": lambda: SUBJECTS.to_dict("list"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_tables_in_memory(name):
    counts, reading, _ = read_counts(FRAMES[name](), ReadOptions(drop_missing=True))
    assert (counts, reading.dropped) == ((("Placebo", "5 µg"), (1, 2), (2, 2)), {"5 µg": 1})
    with pytest.raises(lookup.InputError, match="the table, row 4: response is missing"):
        read_counts(FRAMES[name](), ReadOptions())


def read_findings(source, options):
    return tallied(read_table(source, layouts(options), options), "doses", None)


def test_findings_by_key():
    options = ReadOptions(by=["Sex", "organ", "finding"])
    found = read_findings(STUDIES / "findings.csv", options)
    assert found == read_findings(pl.read_csv(STUDIES / "findings.csv"), options)
    assert found.counts["M", "skin", "ulcer"] == {"Vehicle": (0, 0), "Low": (1, 1), "Mid": (0, 0), "High": (0, 2)}
    assert (len(found.counts), found.doses["M", "liver", "hypertrophy"]["Mid"]) == (4, 200)

    terms = {"term": ["rash"] * 2 + ["itch"] * 2 + ["cough"], "subject": list("ababa"), "arm": list("PAPAP")}
    found = read_findings(terms | {"y": [1, 0, 0, 1, None]}, ReadOptions(by=["term"], drop_missing=True))
    assert list(found.counts.values()) == [{"P": (1, 1), "A": (0, 1)}, {"P": (0, 1), "A": (1, 1)}, {}]
    huge = {"dose": [0, 1], "x": [3 * 10**9, 1], "n": [10**12, 5]}
    assert read_counts(huge, ReadOptions())[0].trials == (10**12, 5)


def test_batches_take_categories_missing_values_and_generators():
    keys = {"n": [5, 6], "method": ["sup", "berger-boos"], "beta": [None, 0.01]}
    expected = lookup.critical_values(keys)
    for kind in (pl.Categorical, pl.Enum(["berger-boos", "sup"])):
        assert lookup.critical_values(pl.DataFrame(keys).cast({"method": kind})) == expected
    assert lookup.critical_values(pd.DataFrame(keys).assign(beta=pd.Series([pd.NA, 0.01], dtype=object))) == expected
    assert lookup.critical_values({name: iter(column) for name, column in keys.items()}) == expected
