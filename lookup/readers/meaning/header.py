"""Finding the header: the sheet or delimiter, the row, the layout, and the column of each role."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from lookup.readers.formats import cells
from lookup.readers.formats.grid import Grid, Row
from lookup.readers.meaning.headings import Layout, places_named, places_of
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_MOST_ROWS_ABOVE_HEADER = 50


class Header(NamedTuple):
    grid: Grid
    row: Row
    headings: list[str]
    layout: Layout
    candidates: dict[str, list[int]]  # role -> the columns that could have it
    skipped: list[int]


def find_header(grids: list[Grid], layouts: Sequence[Layout], options: ReadOptions) -> Header:
    """The delimiter or sheet under which a row near the top names the columns."""
    found: list[Header] = []
    widest: list[str] = []
    sheet = None
    for grid in grids:
        if grid.delimiter == " " and found:
            continue
        skipped: list[int] = []
        filled = (row for row in grid.rows if any(map(cells.text_of, row[1])))
        for row in islice(filled, _MOST_ROWS_ABOVE_HEADER):
            headings = [cells.text_of(cell) for cell in row[1]]
            if match := _match(headings, layouts, options):
                found.append(Header(grid, row, headings, *match, skipped))
                break
            skipped.append(row[0])
            if grid.delimiter != " " and sum(map(bool, headings)) > len(widest):
                widest, sheet = list(filter(None, headings)), grid.sheet
    if not found:
        raise InputError(_no_header(widest, sheet, layouts, options))
    if len(found) > 1 and found[0].grid.sheet is not None:
        raise InputError(f"several sheets hold data: {', '.join(str(each.grid.sheet) for each in found)}; give --sheet")
    return max(found, key=lambda header: len(header.candidates))


def _no_header(widest: list[str], sheet: str | None, layouts: Sequence[Layout], options: ReadOptions) -> str:
    if not widest:
        return "it is empty"
    seen = checks.shown(", ".join(widest)) + ("" if sheet is None else f" on the sheet {sheet}")
    if absent := [name for name in options.headings.values() if name and not places_named(name, widest)]:
        return f"no header with the column {absent[0]}; found {seen}"
    forms = (", ".join(options.headings.get(role) or role for role in layout.required) for layout in layouts)
    wanted = "; or ".join(dict.fromkeys(form for form in forms if not form.startswith("score")))
    return f"no header with the columns {wanted}; found {seen} ({_advice(widest, layouts, options)})"


def _advice(headings: list[str], layouts: Sequence[Layout], options: ReadOptions) -> str:
    for required in (layout.required for layout in layouts if len(layout.required) > 2):
        unnamed = (role for role in required if not options.headings.get(role))
        if len(lacking := [role for role in unnamed if not places_of(role, required[role], headings)]) == 1:
            return f"name the column of {lacking[0]} with --column {lacking[0]}=HEADING"
    return "name yours with --column ROLE=HEADING"


def _match(
    headings: list[str], layouts: Sequence[Layout], options: ReadOptions
) -> tuple[Layout, dict[str, list[int]]] | None:
    named = {role: places_named(name, headings) for role, name in options.headings.items() if name}
    keys = [place for name in options.keys for place in places_named(name, headings)]
    for layout in (layout for layout in layouts if len(layout.required) <= len(headings)):
        candidates = {}
        for role, names in {**layout.required, **layout.optional}.items():
            # The column that names the groups may also give their doses.
            others = [places for other, places in named.items() if (role, other) != ("score", "group")]
            taken = [*keys, *(place for places in others for place in places)]
            places = named.get(role) if role in options.headings else places_of(role, names, headings, taken)
            if places:
                candidates[role] = places
        if all(role in candidates for role in (*layout.required, *named)):
            return layout, candidates
    return None
