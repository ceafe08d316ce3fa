"""Grids that are rewritten before they are read: turned ones, R's row names, and cells like 21.9 ± 0.4."""

import re
from collections.abc import Iterator
from itertools import chain, zip_longest

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.grid import Grid, Row, Unreadable
from lookup.readers.meaning.headings import label_of, places_named
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_MEAN_AND_SD = re.compile(r"([-+−]?[\d.,]*\d) ?(?:±|\+/-|\+-) ?([\d.,]*\d) ?[*†‡#a-e]*")
_ERRORS = re.compile(r"(?i)\b(s\.?e\.?m?|standard errors?|ci)\b")


def turned(grid: Grid, rows: list[Row]) -> Grid:
    """Return the grid whose rows are the columns of these."""
    if any(isinstance(row[0], Unreadable) for _, row in rows):
        rows = []
    columns = map(list, zip_longest(*(row for _, row in rows)))
    note = "The table was turned: each of its rows was read as a column."
    return Grid(enumerate(columns, 1), sheet=grid.sheet, delimiter=grid.delimiter, note=note)


def has_row_names(header: list[object], below: list[Row], delimiter: str) -> bool:
    """R writes each row's name, but no heading for them. Beside commas, a stray comma could do as much."""
    if not below or any(len(row) != len(header) + 1 or cells.is_blank(row[-1]) for _, row in below):
        return False
    names = [cells.text_of(row[0]) for _, row in below]
    if delimiter in ", ":
        is_rising = all(map(str.isdecimal, names)) and list(map(int, names)) == sorted(set(map(int, names)))
        return is_rising and (delimiter == " " or names[:3] == ["1", "2", "3"])
    return len(set(names)) == len(names)


def is_mean_and_sd(cell: object) -> bool:
    return isinstance(cell, str) and _MEAN_AND_SD.fullmatch(cells.text_of(cell)) is not None


def with_sds(grid: Grid, top: list[Row], options: ReadOptions) -> Grid | None:
    """Split the column of cells like 21.9 ± 0.4 in two, if there is one. `top` was already taken from the grid."""
    starts = [at for at, (_, row) in enumerate(top) if any(map(is_mean_and_sd, row))]
    if len(starts) < 2 or not starts[0]:
        return None
    start = starts[0]
    number, header = top[start - 1]
    headings = [cells.text_of(cell) for cell in header]
    places = [place for place, cell in enumerate(top[start][1][: len(header)]) if is_mean_and_sd(cell)]
    if len(starts) < len(top) - start - 1:  # the other rows hold something else, so the groups are its columns
        return None
    if "mean" in options.headings:
        places = [place for place in places if place in places_named(options.headings["mean"], headings)]
    if len(places) > 1:
        names = [label_of(place, headings) for place in places]
        answers = [Answer(f"for {name}", {"columns": {"mean": name}}) for name in names]
        raise Question("several columns hold means with their spread", names, answers)
    if not places:
        return None
    (place,) = places
    heading = headings[place]
    if _ERRORS.search(heading):
        raise InputError(f"{heading} seems to hold standard errors or limits; the tests need standard deviations")

    def rows() -> Iterator[Row]:
        yield from top[: start - 1]
        yield number, [*header[:place], heading if "mean" in options.headings else "mean", *header[place + 1 :], "sd"]
        for line, row in chain(top[start:], grid.rows):
            row = [*row, *[None] * (len(header) - len(row))]
            match = _MEAN_AND_SD.fullmatch(cells.text_of(row[place]))
            mean, sd = match.groups() if match else (row[place], None)
            yield line, [*row[:place], mean, *row[place + 1 : len(header)], sd, *row[len(header) :]]

    is_stated = re.search(r"(?i)\b(s\.?d|standard deviation)\b", heading)
    doubt = None if is_stated else "took each number after ± for a standard deviation, and not a standard error"
    return grid._replace(rows=rows(), bulk=lambda _: None, doubt=doubt)
