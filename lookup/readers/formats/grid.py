"""What every kind of source is turned into."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lookup.readers.formats.columns import Body, Codes, Column, listed_column
from precompute.model.errors import InputError

Row = tuple[int, list[object]]


class Unreadable(str):
    """Stands for a row that could not be split; harmless in a title, an error among the data."""


class Grid(NamedTuple):
    """One way to read a source: a sheet, or its text split by a delimiter. Rows carry the number a user sees."""

    rows: Iterator[Row]
    bulk: Callable[[Row], Body | None] = lambda _: None  # all that is under this header, if it can be had at once
    sheet: str | None = None
    delimiter: str | None = None
    hides_errors: bool = False  # its error cells arrive as empty ones
    merged: frozenset[int] = frozenset()  # the columns in which a merged cell stands for several rows
    summed: frozenset[int] = frozenset()  # the columns whose sum is a further one
    wide: bool = False  # it had a column a group
    note: str | None = None  # for the reading, on how it was rewritten
    doubt: str | None = None  # for a warning, on the same

    def body(self, header: Row) -> Body:
        """After `rows` has yielded the header."""
        return self.bulk(header) or _row_by_row(self.rows)

    def listed(self, header: Row) -> list[Row]:
        """The rows under a source's own headings, which `rows` does not yield."""
        body = self.body(header)
        columns = [(column := body.column(place, None)).pick(column.codes) for place in range(body.width)]
        return [(number, row) for number, *row in zip(body.numbers.tolist(), *columns, strict=True)]


def headed(headings: Iterable[object], body: Body) -> Grid:
    """For a source that keeps its headings apart from its rows."""
    return Grid(iter([(0, list(headings))]), lambda _: body)


def _row_by_row(rows: Iterator[Row]) -> Body:
    numbers: list[int] = []
    columns: list[list[object]] = []
    for number, row in rows:
        if row and isinstance(row[0], Unreadable):
            raise InputError(row[0])
        if len(row) != len(columns):
            columns += [[None] * len(numbers) for _ in row[len(columns) :]]
            row += [None] * (len(columns) - len(row))
        for values, cell in zip(columns, row, strict=True):
            values.append(cell)
        numbers.append(number)

    def column(place: int, wanted: Codes | None) -> Column:
        return listed_column(columns[place] if place < len(columns) else [None] * len(numbers), wanted)

    return Body(np.array(numbers, int), len(columns), column)
