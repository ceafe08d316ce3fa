"""The sheets of a workbook, through calamine."""

import io
import zipfile
from xml.etree.ElementTree import ParseError

from lookup.readers.formats.cells import Faulty
from lookup.readers.formats.grid import Grid
from lookup.readers.formats.text import BINARY
from lookup.readers.formats.workbook_faults import Faults, faults_of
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
        return [
            _grid(name, list(map(list, book.get_sheet_by_name(name).to_python(False))), faults_of(content, name))
            for name in (visible if wanted is None else [wanted])
        ]
    except (calamine.CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
        raise InputError(f"it is not a readable workbook ({error}), so it is damaged or {BINARY}") from error


def _grid(name: str, rows: list[list[object]], faults: Faults | None) -> Grid:
    for (row, column), fault in (faults or {}).items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = Faulty(fault)
    return Grid(enumerate(rows, 1), sheet=name, hides_errors=faults is None)
