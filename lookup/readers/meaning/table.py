"""A table whose columns have roles, and whose errors name their row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar, cast

import numpy as np

from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Column, Floats, Mask, combined, first_rows
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_Array = TypeVar("_Array", bound=Codes | Mask)
_ANY_COUNT = 2**63  # the analyses know their own limits


class Record(NamedTuple):
    """Rows that are alike in some roles. `row` is the first one's index in the table, `number` its number."""

    row: int
    number: int
    cells: Mapping[str, object]
    repeats: int


@dataclass(frozen=True)
class DataTable:
    name: str
    options: ReadOptions
    shape: str
    headings: Sequence[str]
    places: Mapping[str, int]  # role -> column
    whole_column: Callable[[int], Column]
    rows: Codes  # of the whole columns, those that are in use
    numbers: Codes  # of those rows, as the user sees them
    sheet: str | None = None
    mark: str | None = None  # the decimal mark, where the file or the user shows it
    point_by_default: bool = True
    rivals: Mapping[str, str] = field(default_factory=dict)  # why an optional role has no column
    filtered: int = 0
    dropped: "DataTable | None" = None

    def only(self, kept: Mask) -> "DataTable":
        return self if kept.all() else replace(self, rows=self.rows[kept], numbers=self.numbers[kept])

    def with_roles(self, places: Mapping[str, int]) -> "DataTable":
        return replace(self, places={**self.places, **places})

    def without(self, role: str) -> "DataTable":
        return replace(self, places={other: place for other, place in self.places.items() if other != role})

    def heading(self, role: str) -> str:
        return self.headings[self.places[role]]

    def unused(self) -> dict[int, str]:
        """The headings without a role, by place."""
        return {place: name for place, name in enumerate(self.headings) if name and place not in self.places.values()}

    def column(self, role: str) -> Column:
        return self.whole_column(self.places[role])

    def _in_use(self, by_row: _Array) -> _Array:
        return by_row if len(by_row) == len(self.rows) else cast("_Array", by_row[self.rows])

    def identities(self, place: int) -> Codes:
        return self._in_use(self.whole_column(place).identities())

    def holds(self, role: str, test: Callable[[object], bool]) -> Mask:
        return self._in_use(self.column(role).holds(test))

    def alike(self, *roles: str) -> Codes:
        """For each row, the first one that has the same cells in these roles."""
        return first_rows(combined(*(self._in_use(self.column(role).codes) for role in roles)))

    def records(self, *roles: str) -> Iterator[Record]:
        """One for each distinct combination of cells, in the order of the rows."""
        repeats = np.bincount(self.alike(*roles))
        firsts = np.flatnonzero(repeats)
        columns = [self.column(role).pick(self.column(role).codes[self.rows[firsts]]) for role in roles]
        for row, number, count, *values in zip(
            firsts.tolist(), self.numbers[firsts].tolist(), repeats[firsts].tolist(), *columns, strict=True
        ):
            yield Record(row, number, dict(zip(roles, values, strict=True)), count)

    def text_at(self, row: int, role: str) -> str:
        column = self.column(role)
        return cells.text_of(column.pick(column.codes[self.rows[[row]]])[0])

    def error(self, row: int, problem: object) -> InputError:
        return InputError(f"{self.name}, row {self.numbers[row]}: {problem}")

    @contextmanager
    def at(self, record: Record) -> Iterator[None]:
        """Name the file and the row in any error."""
        try:
            yield
        except InputError as error:
            raise self.error(record.row, error) from None

    def count(self, record: Record, role: str, least: int = 0, most: int = _ANY_COUNT) -> int:
        return checks.count(role, cells.number_of(role, record.cells[role], self.mark), least, most)

    def real(self, role: str, cell: object) -> float:
        usual = "." if self.point_by_default and "," not in str(cell) else None
        return checks.number(role, cells.number_of(role, cell, self.mark or usual))

    def reals(self, role: str) -> Floats:
        """A finite number for each row."""
        column = self.column(role)
        numbers = column.plain_numbers(self.mark or ("." if self.point_by_default else None))
        codes = self._in_use(column.codes)
        others = self.only(~np.isfinite(numbers[codes]))
        for record in others.records(role):
            with others.at(record):
                value = checks.finite(role, self.real(role, record.cells[role]))
            numbers[column.codes[others.rows[record.row]]] = value
        return numbers[codes]

    def reading(self) -> Reading:
        """As far as the table knows it."""
        return Reading(
            self.shape,
            {role: self.heading(role) for role in self.places},
            len(self.rows),
            sheet=self.sheet,
            where=tuple(f"{heading}={value}" for heading, value in self.options.conditions),
            filtered=self.filtered,
        )
