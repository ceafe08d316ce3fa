"""A table whose columns have roles, and whose errors name their row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, TypeVar, cast

import numpy as np

from lookup.groups import doubts
from lookup.groups.questions import Answer, Question
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Column, Floats, Mask, combined, first_rows
from lookup.readers.formats.sources import Fingerprint
from lookup.readers.meaning.headings import label_of, places_named
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_Array = TypeVar("_Array", bound=Codes | Mask)
_GLANCE = 500  # rows
_MOST_IN_A_WARNING = 3  # answers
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
    part_of_column: Callable[[int, Codes], Column] | None = None  # some rows, at less than the cost of all
    dose_question: Question | None = None  # for an analysis that needs the doses
    left_out: "DataTable | None" = None  # by `where`
    dropped: "DataTable | None" = None
    beside: frozenset[int] = frozenset()  # the columns of other tables on the same sheet
    wide: bool = False
    notes: tuple[str, ...] = ()  # for the reading
    fingerprint: Fingerprint | None = None

    @property
    def group_role(self) -> str:
        return "group" if "group" in self.places else "score"

    def only(self, kept: Mask) -> "DataTable":
        return self if kept.all() else replace(self, rows=self.rows[kept], numbers=self.numbers[kept])

    def filtered(self, kept: Mask) -> "DataTable":
        """The other rows join those that are left out."""
        if kept.all():
            return self
        rest, before = self.only(~kept), self.left_out
        if before is not None:
            rest = replace(rest, rows=np.r_[before.rows, rest.rows], numbers=np.r_[before.numbers, rest.numbers])
        return replace(self.only(kept), left_out=rest)

    def with_roles(self, places: Mapping[str, int]) -> "DataTable":
        return replace(self, places={**self.places, **places})

    def without(self, role: str) -> "DataTable":
        return replace(self, places={other: place for other, place in self.places.items() if other != role})

    def heading(self, role: str) -> str:
        return self.headings[self.places[role]] or self.label(self.places[role])

    def breakdown_places(self) -> list[int]:
        """Of the columns that tell a group's clusters, strata or times of death apart."""
        return [self.places[role] for role in self.options.breakdown_roles if role != "fatal"]

    def strata_places(self) -> list[int]:
        return [self.places[role] for role in self.options.strata_roles]

    def label(self, place: int) -> str:
        """Return what an option calls the column: its heading, or its position if that is blank or repeated."""
        return label_of(place, self.headings)

    def unused(self, *, unnamed: bool = False) -> dict[int, str]:
        """Return the headings without a role, by place, but for those that the user says to ignore."""
        taken = {*self.places.values(), *map(self.place_of, self.options.ignored), *self.beside}
        return {place: name for place, name in enumerate(self.headings) if (name or unnamed) and place not in taken}

    def place_of(self, name: str) -> int:
        """By its heading, or else its role."""
        places = places_named(name, self.headings) or [place for role, place in self.places.items() if role == name]
        if len(places) != 1:
            problem = "several columns" if places else "no column"
            advice = f"; name one by its position, such as #{places[0] + 1}" if places else ""
            headings = ", ".join(filter(None, self.headings))
            raise InputError(f"{self.name} has {problem} {name!r}; it has {headings}{advice}")
        return places[0]

    def filter_columns(self) -> list[int]:
        return [self.place_of(name) for name, _ in (*self.options.conditions, *self.options.exclusions)]

    def is_chosen(self, place: int, text: str) -> bool:
        """Whether `where` asks for the rows with this cell."""
        wanted = (value for name, value in self.options.conditions if self.place_of(name) == place)
        return text.casefold() in map(str.casefold, wanted)

    def glanced_rows(self) -> Codes:
        """All of a short table; of a long one, the first rows and a spread of the others."""
        if len(self.rows) <= 2 * _GLANCE:
            return self.rows
        return self.rows[np.r_[:_GLANCE, np.linspace(_GLANCE, len(self.rows) - 1, _GLANCE, dtype=int)]]

    def glance(self, place: int) -> Column:
        is_short = self.left_out is None and len(self.rows) <= 2 * _GLANCE
        if is_short and len((column := self.whole_column(place)).codes) == len(self.rows):
            return column
        if self.part_of_column is not None:
            return self.part_of_column(place, self.glanced_rows())
        column = self.whole_column(place)
        return Column(column.pick(column.codes[self.glanced_rows()]))

    def part(self, indices: Codes) -> "DataTable":
        """Return these rows as a table of their own, whose columns cost no more than those rows."""
        rows = self.rows[indices]

        @cache
        def whole_column(place: int) -> Column:
            if self.part_of_column is not None:
                return self.part_of_column(place, rows)
            column = self.whole_column(place)
            return Column(column.pick(column.codes[rows]))

        numbers = self.numbers[indices]
        return replace(self, whole_column=whole_column, part_of_column=None, rows=np.arange(len(rows)), numbers=numbers)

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

    def texts(self, role: str) -> list[str]:
        """For each row."""
        column = self.column(role)
        return [column.texts[code] for code in column.codes[self.rows].tolist()]

    def text_at(self, row: int, role: str) -> str:
        return self.text_in(row, self.places[role])

    def text_in(self, row: int, place: int) -> str:
        column = self.whole_column(place)
        return cells.text_of(column.pick(column.codes[self.rows[[row]]])[0])

    def error(self, row: int, problem: object) -> InputError:
        return InputError(f"{self.name}, row {self.numbers[row]}: {problem}")

    def question(self, problem: str, columns: Sequence[str], answers: Sequence[Answer], row: int = -1) -> Question:
        return Question(f"{self.name}{f', row {self.numbers[row]}' * (row >= 0)}: {problem}", columns, answers)

    def warn(self, doubt: str) -> None:
        doubts.warn(doubt, self.name)

    def doubt(self, problem: str, columns: Sequence[str], answers: Sequence[Answer]) -> None:
        """Ask where someone can answer. Otherwise warn, with the answers that would change something."""
        doubts.offer(self.question(problem, columns, answers))
        changes = [answer for answer in answers if "ignore" not in answer.options]
        self.warn("; ".join([problem, *map(str, changes[:_MOST_IN_A_WARNING])]))

    def warn_of_idle(self, option: str, reason: str) -> None:
        self.warn(f"--{option} has no effect: {reason}")

    @contextmanager
    def at(self, record: Record) -> Iterator[None]:
        """Name the file and the row in any error."""
        try:
            yield
        except cells.AmbiguousNumberError as error:
            marks = ["point", "comma"] if self.point_by_default else ["comma", "point"]
            answers = [Answer(f"if a {mark} marks the decimals", {"decimal": mark}) for mark in marks]
            raise self.question(str(error), [], answers, record.row) from None
        except InputError as error:
            raise self.error(record.row, error) from None

    def refuse_a_word(self, record: Record, role: str) -> None:
        """Offer to leave out the rows that have a word, or a limit like <0.1, in place of a number."""
        text = cells.text_of(record.cells[role])
        is_word = isinstance(record.cells[role], str) and (text[:1] in "<>" or not any(map(str.isdigit, text)))
        if is_word and text.casefold().lstrip("+-") not in ("inf", "infinity"):
            answer = Answer("to leave such rows out", {"where": {f"{self.label(self.places[role])}!": text}})
            problem = f"{role} must be a number, got {checks.shown(text)}"
            raise self.question(problem, [self.heading(role)], [answer], record.row)

    def count(self, record: Record, role: str, least: int = 0, most: int = _ANY_COUNT) -> int:
        return checks.count(role, cells.number_of(role, record.cells[role], self.mark), least, most)

    def real(self, role: str, cell: object) -> float:
        usual = "." if self.point_by_default and "," not in str(cell) else None
        return checks.number(role, cells.number_of(role, cell, self.mark or usual))

    def reals(self, role: str, *, finite: bool = True) -> Floats:
        """Return a number for each row."""
        column = self.column(role)
        numbers = column.plain_numbers(self.mark or ("." if self.point_by_default else None))
        codes = self._in_use(column.codes)
        others = self.only(~np.isfinite(numbers[codes]))
        for record in others.records(role):
            others.refuse_a_word(record, role)
            with others.at(record):
                value = self.real(role, record.cells[role])
                if finite:
                    checks.finite(role, value)
            numbers[column.codes[others.rows[record.row]]] = value
        return numbers[codes]

    def reading(self) -> Reading:
        """As far as the table knows it."""
        equal = (f"{heading}={value}" for heading, value in self.options.conditions)
        used = {*self.places.values(), *self.filter_columns(), *self.beside}
        return Reading(
            self.shape,
            {role: self.heading(role) for role in self.places},
            len(self.rows),
            sheet=self.sheet,
            where=(*equal, *(f"{heading}!={value}" for heading, value in self.options.exclusions)),
            filtered=0 if self.left_out is None else len(self.left_out.rows),
            unused=tuple(name for place, name in enumerate(self.headings) if name and place not in used),
            wide=self.wide,
            notes=self.notes,
            file=self.fingerprint.file if self.fingerprint else None,
            sha256=self.fingerprint.sha256 if self.fingerprint else {},
        )
