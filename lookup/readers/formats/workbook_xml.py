"""What calamine does not tell, from the workbook's XML: faulty and stray cells, and merged cells in ods."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Literal
from xml.etree.ElementTree import Element, fromstring, iterparse

from lookup.readers.formats.column_letters import column_of
from lookup.readers.formats.workbook_spread import Place, check_spread, is_too_sparse

Faults = dict[Place, str]
Range = tuple[Place, Place]  # its first and last cell

_UNSAVED = "a formula without a saved value"


def kind_of(content: bytes) -> Literal["xlsx", "ods", "binary"]:
    """Tell the formats apart. The binary ones are xls and xlsb."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return "xlsx"
            if "content.xml" in archive.namelist():
                return "ods"
    return "binary"


def faults_of(content: bytes, sheet: str) -> Faults | None:
    """Return the cells without a usable value, or None for the binary formats."""
    kind = kind_of(content)
    if kind == "binary":
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if kind == "xlsx":
            return dict(_in_xlsx(archive, sheet))
        return dict(_in_ods(archive.read("content.xml"), sheet))


def _attribute(element: Element, name: str, default: str = "") -> str:
    """In any namespace."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), default)


def _xlsx_sheet(archive: zipfile.ZipFile, sheet: str) -> bytes:
    book = fromstring(archive.read("xl/workbook.xml"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    ids = {each.get("name"): _attribute(each, "id") for each in book.iterfind("{*}sheets/{*}sheet")}
    target = {link.get("Id"): link.get("Target", "") for link in links}[ids[sheet]]
    return archive.read("xl/" + target.lstrip("/").removeprefix("xl/"))


def _xlsx_cells(xml: bytes) -> Iterator[tuple[Place, Element]]:
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element.iterfind("{*}c"):
            column = _column_of(cell.get("r", ""), column + 1)
            yield (row, column), cell
        element.clear()


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[Place, str]]:
    xml = _xlsx_sheet(archive, sheet)
    if not re.search(rb"""t=["']e["']|[<:]f[ />]""", xml):
        return
    # Libraries that cannot calculate save 0 for every formula, and ask the spreadsheet to do it on opening.
    settings = fromstring(archive.read("xl/workbook.xml")).iterfind("{*}calcPr")
    uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
    for place, cell in _xlsx_cells(xml):
        value = cell.findtext("{*}v")
        saved = value is not None if cell.get("t") == "str" else bool(value)
        if cell.get("t") == "e":
            yield place, f"the error {value}"
        elif cell.find("{*}f") is not None and (not saved or (uncalculated and value == "0")):
            yield place, _UNSAVED


def _column_of(reference: str, default: int) -> int:
    letters = reference.rstrip("0123456789")
    if not letters:
        return default
    return column_of(letters)


def check_spread_in_xlsx(content: bytes, sheet: str) -> None:
    """Refuse a sheet with a stray cell. The cells are listed only if a quick search leaves that possible."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = _xlsx_sheet(archive, sheet)
    height = max(map(int, re.findall(rb""" r=["'](\d+)""", xml)), default=0)
    letters = set(re.findall(rb""" r=["']([A-Za-z]{1,3})\d""", xml))
    width = 1 + max((_column_of(each.decode(), 0) for each in letters), default=0)
    if is_too_sparse(height * width, xml.count(b"</v>") + xml.count(b"</is>")):
        check_spread(sheet, (place for place, cell in _xlsx_cells(xml) if len(cell)))


def check_spread_in_ods(content: bytes) -> None:
    """Refuse a stray cell on any sheet, as calamine loads them all."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml = archive.read("content.xml")
    if re.search(rb"""-repeated=["']\d{3}""", xml):  # how a long run of empty rows or cells is written
        for sheet, table in _ods_tables(xml).items():
            cells = _cells_of_table(table)
            check_spread(sheet, ((row, column) for row, column, _, cell in cells if _attribute(cell, "value-type")))


def _in_ods(xml: bytes, sheet: str) -> Iterator[tuple[Place, str]]:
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


def _ods_tables(xml: bytes) -> dict[str, Element]:
    return {_attribute(table, "name"): table for table in fromstring(xml).iterfind(".//{*}table")}


def _ods_cells(xml: bytes, sheet: str) -> Iterator[tuple[int, int, int, Element]]:
    return _cells_of_table(_ods_tables(xml)[sheet])


def _cells_of_table(table: Element) -> Iterator[tuple[int, int, int, Element]]:
    """Yield each cell with its row, its column, and how often it is repeated to the right."""
    row = 0
    for element in table.iterfind(".//{*}table-row"):
        column = 0
        for cell in element:
            width = int(_attribute(cell, "number-columns-repeated", "1"))
            yield row, column, width, cell
            column += width
        row += int(_attribute(element, "number-rows-repeated", "1"))
