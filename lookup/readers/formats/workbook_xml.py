"""What calamine does not tell, from the workbook's XML: error cells, unsaved formulas, and merged cells in ods."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse

Faults = dict[tuple[int, int], str]  # by row and column, from 0
Range = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell

_UNSAVED = "a formula without a saved value"


def faults_of(content: bytes, sheet: str) -> Faults | None:
    """None for the binary formats, xls and xlsb."""
    if not content.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return dict(_in_xlsx(archive, sheet))
        return dict(_in_ods(archive.read("content.xml"), sheet)) if "content.xml" in archive.namelist() else None


def _attribute(element: Element, name: str, default: str = "") -> str:
    """In any namespace."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), default)


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[tuple[int, int], str]]:
    book, links = (fromstring(archive.read(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels"))
    ids = {each.get("name"): _attribute(each, "id") for each in book.iterfind("{*}sheets/{*}sheet")}
    target = {link.get("Id"): link.get("Target", "") for link in links}[ids[sheet]]
    xml = archive.read("xl/" + target.lstrip("/").removeprefix("xl/"))
    if not re.search(rb"""t=["']e["']|[<:]f[ />]""", xml):
        return
    # Libraries that cannot calculate save 0 for every formula, and ask the spreadsheet to do it on opening.
    uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            column, value = _column_of(cell.get("r", ""), column + 1), cell.findtext("{*}v")
            saved = value if cell.get("t") != "str" else value is not None
            if cell.get("t") == "e":
                yield (row, column), f"the error {value}"
            elif cell.find("{*}f") is not None and (not saved or (uncalculated and value == "0")):
                yield (row, column), _UNSAVED
        element.clear()


def _column_of(reference: str, default: int) -> int:
    letters = reference.upper().rstrip("0123456789")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1 if letters else default


def _in_ods(xml: bytes, sheet: str) -> Iterator[tuple[tuple[int, int], str]]:
    for row, column, width, cell in _ods_cells(xml, sheet) if b"formula=" in xml else ():
        kinds = [value for key, value in cell.items() if key.endswith("}value-type")]
        if _attribute(cell, "formula") and (not kinds or "error" in kinds):
            fault = f"the error {''.join(cell.itertext())}" if kinds else _UNSAVED
            yield from (((row, column + step), fault) for step in range(width))


def merged_in_ods(content: bytes, sheet: str) -> Iterator[Range]:
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    for row, column, _, cell in _ods_cells(xml, sheet) if b"-spanned=" in xml else ():
        height, width = (int(_attribute(cell, f"number-{axis}-spanned", "1")) for axis in ("rows", "columns"))
        if height * width > 1:
            yield (row, column), (row + height - 1, column + width - 1)


def _ods_cells(xml: bytes, sheet: str) -> Iterator[tuple[int, int, int, Element]]:
    """Each with its row, its column, and how often it is repeated to the right."""
    tables = {_attribute(table, "name"): table for table in fromstring(xml).iterfind(".//{*}table")}
    row = 0
    for element in tables[sheet].iterfind(".//{*}table-row"):
        column = 0
        for cell in element:
            width = int(_attribute(cell, "number-columns-repeated", "1"))
            yield row, column, width, cell
            column += width
        row += int(_attribute(element, "number-rows-repeated", "1"))
