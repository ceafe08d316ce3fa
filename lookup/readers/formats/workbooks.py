"""The sheets of a workbook, through calamine."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any
from xml.etree.ElementTree import ParseError

from lookup.readers.formats.cells import Faulty
from lookup.readers.formats.grid import Grid
from lookup.readers.formats.text import BINARY
from lookup.readers.formats.workbook_spread import Place, check_spread, is_too_sparse
from lookup.readers.formats.workbook_xml import (
    Range,
    check_spread_in_ods,
    check_spread_in_xlsx,
    faults_of,
    kind_of,
    merged_in_ods,
)
from precompute.model.errors import InputError, MissingExtraError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheets(content: bytes, wanted: str | None) -> list[Grid]:
    """The wanted sheet, or else the visible ones."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise MissingExtraError("Reading Excel files", "excel") from None
    try:
        kind = kind_of(content)
        if kind == "ods":
            check_spread_in_ods(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"it has no sheet {wanted!r}; choose from {', '.join(book.sheet_names)}")
        visible = [each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
        names = visible if wanted is None else [wanted]
        if kind == "xlsx":
            for name in names:
                check_spread_in_xlsx(content, name)
        return [_grid(content, book.get_sheet_by_name(name)) for name in names]
    except (calamine.CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
        raise InputError(f"it is not a readable workbook ({error}), so it is damaged or {BINARY}") from error


def _grid(content: bytes, sheet: Any) -> Grid:
    faults = faults_of(content, sheet.name)
    if faults is None and is_too_sparse(sheet.height * sheet.width, 0):  # a binary format shows its cells only now
        check_spread(sheet.name, _filled(sheet))
    rows = list(map(list, sheet.to_python(False)))
    for (row, column), fault in (faults or {}).items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = Faulty(fault)
    merged = _fill_merged(rows, sheet.merged_cell_ranges or merged_in_ods(content, sheet.name))
    return Grid(enumerate(rows, 1), sheet=sheet.name, hides_errors=faults is None, merged=merged)


def _filled(sheet: Any) -> Iterator[Place]:
    """calamine's rows start at the sheet's first row, but at the first column that is used."""
    for row, cells in enumerate(sheet.iter_rows()):
        if cells.count("") < len(cells):
            yield from ((row, column) for column, cell in enumerate(cells, sheet.start[1]) if cell != "")


def _fill_merged(rows: list[list[object]], ranges: Iterable[Range]) -> frozenset[int]:
    """A merged cell holds for its range, but fills no row or column that has nothing else: those are for the looks.

    Returns the columns in which a cell was copied down.
    """
    filled = [[place for place, cell in enumerate(row) if cell not in (None, "")] for row in rows]
    used = {place for places in filled for place in places}
    merged = set()
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left in filled[top] and (bottom > top or filled[top] != [left]):
            for row, place in product(range(top, min(bottom + 1, len(rows))), used & set(range(left, right + 1))):
                if filled[row] and place < len(rows[row]):
                    rows[row][place] = rows[top][left]
                    if row > top:
                        merged.add(place)
    return frozenset(merged)
