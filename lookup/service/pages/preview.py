"""The first rows of an upload, as the reader saw them."""

from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from lookup.groups.reading import Reading
from lookup.readers.formats import cells, sources
from lookup.readers.formats.grid import Grid
from lookup.readers.meaning.opening.ranges import chosen_grids
from lookup.readers.options import ReadOptions
from precompute.model.errors import ExactcritError

_SHOWN_ROWS = 6
_SHOWN_COLUMNS = 100
_SEARCHED_ROWS = 60
ROLE_WORDS = {
    "score": "dose",
    "successes": "affected",
    "trials": "examined",
    "failures": "unaffected",
    "sd": "standard deviation",
    "se": "standard error",
    "by": "finding",
    "clusters": "tank or litter",
    "strata": "centre or block",
    "time": "time of death",
    "fatal": "fatal or not",
    "ignore": "ignored",
}

Rows = list[tuple[int, list[str]]]


class Preview(NamedTuple):
    headings: list[str]
    rows: Rows
    has_more: bool
    sheets: list[str]
    reading: Reading | None

    def role(self, heading: str) -> str:
        """In words; empty where the reader has not got that far."""
        if (reading := self.reading) is None:
            return ""
        if reading.wide and heading in reading.order:
            return "control" if heading == reading.control else "a group"
        roles = [role for role, name in reading.columns.items() if name == heading and not reading.wide]
        words = (ROLE_WORDS.get(role.rstrip(" 0123456789"), role) for role in roles)
        return ", ".join(words) or ("not used" if heading in reading.unused else "")

    def is_control(self, row: list[str]) -> bool:
        """Where rows were left out, one with the control's name may not have been used, so none is marked."""
        if self.reading is None or self.reading.wide or self.reading.filtered:
            return False
        return dict(zip(self.headings, row, strict=True)).get(self.reading.heading("group")) == self.reading.control


def preview_of(
    file: sources.InMemory, how: ReadOptions, reading: Reading | None, named: Collection[str]
) -> Preview | None:
    """The header is the row with most of the headings that the reader named; else the first broad one."""
    known = {*named, *((*reading.columns.values(), *reading.unused, *reading.order * reading.wide) if reading else ())}
    try:
        grids = chosen_grids(file, how)
        tops = [(grid, top) for grid in grids if (top := _top(grid))]
    except ExactcritError:
        return None

    def likeness(grid: Grid, top: Rows, place: int) -> tuple[object, ...]:
        widths = [sum(map(bool, row)) for _, row in top]
        is_header = 2 * widths[place] > max(widths) > 1
        is_read = reading is None or grid.sheet == reading.sheet
        return is_read, len(known & {*top[place][1]}), is_header, grid.delimiter != " ", -place, widths[place]

    candidates = [(grid, top, place) for grid, top in tops for place in range(len(top))]
    if not candidates:
        return None
    _, top, place = max(candidates, key=lambda each: likeness(*each))
    rows = top[place : place + 1 + _SHOWN_ROWS]
    width = max(at + 1 for _, row in rows for at, cell in enumerate(row) if cell)
    (_, headings), *rows = [(number, (row + [""] * width)[:width]) for number, row in rows]
    sheets = [grid.sheet for grid in grids if grid.sheet is not None]
    return Preview(headings, rows, len(top) > place + 1 + _SHOWN_ROWS, sheets, reading)


def _top(grid: Grid) -> Rows:
    rows = list(islice(grid.rows, _SEARCHED_ROWS))
    if len(rows) == 1 and (body := grid.bulk(rows[0])):  # its headings are apart from its rows
        first = body.numbers[:_SEARCHED_ROWS]
        columns = [body.column(place, first.argsort()) for place in range(min(body.width, _SHOWN_COLUMNS))]
        rows += zip(
            first.tolist(), map(list, zip(*(each.pick(each.codes) for each in columns), strict=True)), strict=True
        )
    texts = [(number, list(map(cells.text_of, row[:_SHOWN_COLUMNS]))) for number, row in rows]
    return [(number, row) for number, row in texts if any(row)]
