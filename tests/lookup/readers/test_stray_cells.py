"""One cell far from the data must not make a small workbook take gigabytes."""

import io
import zipfile

import openpyxl
import pytest
import python_calamine

from lookup.readers.formats import workbooks

ROWS = [["group", "events", "n"], ["control", 1, 9], ["low", 2, 9], ["high", 5, 9]]


def xlsx(reference, value):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active[reference] = value
    book.active[reference].number_format = "0.00"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(empty_rows, last_cell):
    def row_of(cells):
        return f"<table:table-row>{cells}</table:table-row>"

    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(row_of("".join(map(word.format, row))) for row in ROWS)
    rows += f'<table:table-row table:number-rows-repeated="{empty_rows}"><table:table-cell/></table:table-row>'
    rows += row_of('<table:table-cell table:number-columns-repeated="25"/>' + (last_cell and word.format(last_cell)))
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    table = f'<table:table table:name="data">{rows}</table:table>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return stream.getvalue()


@pytest.mark.parametrize("reference", ["Z1048576", "XFD1048576", "A1048576", "XFD200", "AA100000"])
@pytest.mark.parametrize("value", [1, " ", "=A1", "#REF!"])
def test_a_stray_cell_is_named(reference, value, refused, data):
    refused(["analyze many-to-one", data(xlsx(reference, value))], f"cell {reference} ", "'Sheet'", "delete")


def test_a_stray_cell_is_named_in_opendocument(refused, data):
    refused(["analyze many-to-one", data(ods(1_048_571, "x"))], "cell Z1048576 ", "'data'")


def test_a_far_cell_that_is_only_formatted_does_no_harm(cli, data):
    for content in (xlsx("XFD1048576", None), ods(1_048_571, "")):
        assert cli("analyze many-to-one --json", data(content)).json()["successes"] == [1, 2, 5]


def test_the_cells_of_a_loaded_sheet_are_found_at_their_places():
    """That is how the binary formats are checked."""
    book = openpyxl.Workbook()
    book.active["C4"] = book.active["E9"] = 0
    book.save(stream := io.BytesIO())
    sheet = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(stream.getvalue())).get_sheet_by_index(0)
    assert list(workbooks._filled(sheet)) == [(3, 2), (8, 4)]
