"""A table that is only a part of its sheet. The user names it as a spreadsheet does, as in B10:I50."""

import re
from collections.abc import Iterator
from itertools import groupby, takewhile
from typing import NamedTuple

from lookup.readers.formats import cells, sources
from lookup.readers.formats.column_letters import column_of, letters_of
from lookup.readers.formats.grid import Grid, Row
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_RANGE = re.compile(r"(?i)\$?([a-z]{1,3})\$?([1-9]\d{0,8}):\$?([a-z]{1,3})\$?([1-9]\d{0,8})")
_LEAST_ROWS = 3  # under the headings of a table that is proposed


class Range(NamedTuple):
    """Columns count from 0, and rows as the user sees them. Both ends belong to it."""

    left: int
    top: int
    right: int
    bottom: int

    def __str__(self) -> str:
        return f"{letters_of(self.left)}{self.top}:{letters_of(self.right)}{self.bottom}"

    @property
    def area(self) -> int:
        return (self.right - self.left + 1) * (self.bottom - self.top)

    def holds(self, place: int, number: int) -> bool:
        return self.left <= place <= self.right and self.top <= number <= self.bottom


def parse_range(text: object) -> Range:
    if match := _RANGE.fullmatch(str(text).strip()):
        found = Range(column_of(match[1]), int(match[2]), column_of(match[3]), int(match[4]))
        if found.left <= found.right and found.top <= found.bottom:
            return found
    raise InputError(f"--range takes the first and the last cell of the table, such as B10:I50; got {text!r}")


def chosen_grids(source: object, options: ReadOptions) -> list[Grid]:
    """Return the source's grids, each cut down to the range if the user gives one."""
    grids = sources.grids(source, options)
    if options.range is None:
        return grids
    return [_cropped(grid, parse_range(options.range)) for grid in grids]


def _cropped(grid: Grid, wanted: Range) -> Grid:
    """Return the grid of these cells. Its rows keep their numbers."""
    if grid.sheet is None and grid.delimiter is None:
        raise InputError("it is neither a workbook nor a text file, so --range does not apply")
    left, top, right, bottom = wanted
    above_end = takewhile(lambda row: row[0] <= bottom, grid.rows)
    rows = ((number, row[left : right + 1]) for number, row in above_end if number >= top)
    merged = frozenset(place - left for place in grid.merged)
    return grid._replace(rows=rows, bulk=lambda _: None, merged=merged, note=f"Read the cells {wanted} alone.")


def tables_among(rows: list[Row]) -> list[Range]:
    """Return the blocks that look like tables, the largest first: a run of headings, over rows that hold numbers."""
    by_number = {number: [cells.text_of(cell) for cell in row] for number, row in rows}
    found: list[Range] = []
    for number, texts in by_number.items():
        for left, right in _runs_of_headings(texts):
            if any(table.holds(left, number) for table in found):
                continue
            bottom = number
            while _is_a_row_of_data(by_number.get(bottom + 1, [])[left : right + 1], right - left + 1):
                bottom += 1
            if bottom - number >= _LEAST_ROWS:
                found.append(Range(left, number, right, bottom))
    return sorted(found, key=lambda table: -table.area)


def _runs_of_headings(texts: list[str]) -> Iterator[tuple[int, int]]:
    """Yield the ends of each run of different words. A title in a merged cell is the same word again and again."""
    for is_filled, run in groupby(enumerate(texts), key=lambda cell: bool(cell[1])):
        places, words = zip(*run, strict=True)
        if is_filled and len(set(words)) == len(words) > 1 and not any(map(cells.is_number, words)):
            yield places[0], places[-1]


def _is_a_row_of_data(texts: list[str], width: int) -> bool:
    return 2 * sum(map(bool, texts)) > width and any(map(cells.is_number, texts))
