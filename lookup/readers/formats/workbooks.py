"""The sheets of a workbook, through calamine."""

import io
import zipfile
from collections.abc import Iterable
from itertools import product
from typing import Any
from xml.etree.ElementTree import ParseError

from lookup.readers.formats.cells import Faulty
from lookup.readers.formats.grid import Grid
from lookup.readers.formats.text import BINARY
from lookup.readers.formats.workbook_xml import Range, faults_of, merged_in_ods
from precompute.model.errors import InputError, MissingExtraError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheets(content: bytes, wanted: str | None) -> list[Grid]:
    """The wanted sheet, or else the visible ones."""
    try:
        import python_calamine as calamine
    except ImportError:
        raise MissingExtraError("Reading Excel files", "excel") from None
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"it has no sheet {wanted!r}; choose from {', '.join(book.sheet_names)}")
        visible = [each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible]
        return [_grid(content, book.get_sheet_by_name(name)) for name in (visible if wanted is None else [wanted])]
    except (calamine.CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
        raise InputError(f"it is not a readable workbook ({error}), so it is damaged or {BINARY}") from error


def _grid(content: bytes, sheet: Any) -> Grid:
    rows, faults = list(map(list, sheet.to_python(False))), faults_of(content, sheet.name)
    for (row, column), fault in (faults or {}).items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = Faulty(fault)
    merged = _spread(rows, sheet.merged_cell_ranges or merged_in_ods(content, sheet.name))
    return Grid(enumerate(rows, 1), sheet=sheet.name, hides_errors=faults is None, merged=merged)


def _spread(rows: list[list[object]], ranges: Iterable[Range]) -> frozenset[int]:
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
                    merged |= {place} if row > top else set()
    return frozenset(merged)
