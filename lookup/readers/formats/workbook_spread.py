"""Stray cells. calamine holds a sheet as a full rectangle, so one far cell can take gigabytes, or end the process."""

from collections.abc import Iterable

from lookup.readers.formats.column_letters import letters_of
from precompute.model.errors import InputError

Place = tuple[int, int]  # row and column, from 0

_HARMLESS_AREA = 2_000_000  # cells
_MOST_CELLS_A_VALUE = 100


def is_too_sparse(area: int, values: int) -> bool:
    return area > max(_HARMLESS_AREA, _MOST_CELLS_A_VALUE * values)


def check_spread(sheet: str, filled: Iterable[Place]) -> None:
    """Refuse a sheet whose few cells span a vast rectangle, and name the cell that stretches it most."""
    places = list(filled)
    if not places:
        return
    lowest = max(places)
    rightmost = max(places, key=lambda place: place[1])
    height = lowest[0] + 1
    width = rightmost[1] + 1
    if is_too_sparse(height * width, len(places)):
        used_rows = len({row for row, _ in places})
        used_columns = len({column for _, column in places})
        stray = lowest if height / used_rows >= width / used_columns else rightmost
        raise InputError(
            f"the cell {_reference(stray)} of the sheet {sheet!r} lies far from the data, and stretches the sheet to "
            f"{height:,} rows by {width:,} columns; delete that cell"
        )


def _reference(place: Place) -> str:
    row, column = place
    return f"{letters_of(column)}{row + 1}"
