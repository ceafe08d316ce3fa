"""A table whose columns have roles, and whose errors name their row.

A column is known by its *place*, from 0, and perhaps by a *role*, such as "group" or "successes".
"""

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
from lookup.readers.formats.columns import Codes, Column, Floats, Mask, combined, first_rows, repeats
from lookup.readers.formats.sources import Fingerprint
from lookup.readers.meaning.headings import label_of, places_named
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_Array = TypeVar("_Array", bound=Codes | Mask)
_GLANCE = 500  # rows
_MOST_IN_A_WARNING = 3  # answers
_ANY_COUNT = 2**61  # the analyses know their own limits


class Record(NamedTuple):
    """Rows that are alike in some roles. `row` is the first one's index in the table, `number` its number."""

    row: int
    number: int
    cells: Mapping[str, object]
    repeats: int

    def text(self, role: str) -> str:
        return cells.text_of(self.cells[role])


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
    dropped: "DataTable | None" = None  # as they lack a value
    beside: frozenset[int] = frozenset()  # the columns of other tables on the same sheet, and the terms of a sum
    wide: bool = False
    notes: tuple[str, ...] = ()  # for the reading
    fingerprint: Fingerprint | None = None

    # Columns

    @property
    def group_role(self) -> str:
        return "group" if "group" in self.places else "score"

    @property
    def group_place(self) -> int:
        return self.places[self.group_role]

    def has(self, *roles: str) -> bool:
        """Whether each of these roles has a column."""
        return all(role in self.places for role in roles)

    def present(self, *roles: str) -> list[str]:
        """Return those of these roles that have a column."""
        return [role for role in roles if role in self.places]

    def with_roles(self, places: Mapping[str, int]) -> "DataTable":
        return replace(self, places={**self.places, **places})

    def without(self, role: str) -> "DataTable":
        return replace(self, places={other: place for other, place in self.places.items() if other != role})

    def heading(self, role: str) -> str:
        return self.heading_at(self.places[role])

    def heading_at(self, place: int) -> str:
        return self.headings[place] or self.label(place)

    def label(self, place: int) -> str:
        """Return what an option calls the column: its heading, or its position if that is blank or repeated."""
        return label_of(place, self.headings)

    def listed_headings(self) -> str:
        """Return them for a message that says what was found."""
        found = ", ".join(cells.abridged(heading) for heading in self.headings if heading)
        return found if self.sheet is None else f"{found} on the sheet {self.sheet}"

    def place_of(self, name: str) -> int:
        """Return the column that the user means by a heading, a position or a role."""
        places = places_named(name, self.headings)
        if not places and name in self.places:
            return self.places[name]
        if len(places) == 1:
            return places[0]
        headings = ", ".join(filter(None, self.headings))
        if not places:
            raise InputError(f"{self.name} has no column {name!r}; it has {headings}")
        advice = f"name one by its position, such as #{places[0] + 1}"
        raise InputError(f"{self.name} has several columns {name!r}; it has {headings}; {advice}")

    def unused(self, *, unnamed: bool = False) -> dict[int, str]:
        """Return the headings without a role, by place, but for those that the user says to ignore."""
        taken = {*self.places.values(), *map(self.place_of, self.options.ignored), *self.beside}
        return {place: name for place, name in enumerate(self.headings) if (name or unnamed) and place not in taken}

    def breakdown_places(self) -> list[int]:
        """Return the columns that tell a group's clusters, strata or times of death apart."""
        return [self.places[role] for role in self.options.breakdown_roles if role != "fatal"]

    def strata_places(self) -> list[int]:
        return [self.places[role] for role in self.options.strata_roles]

    def filter_columns(self) -> list[int]:
        return [self.place_of(name) for name, _ in (*self.options.conditions, *self.options.exclusions)]

    def is_chosen(self, place: int, text: str) -> bool:
        """Whether `where` asks for the rows with this cell."""
        wanted = [value.casefold() for name, value in self.options.conditions if self.place_of(name) == place]
        return text.casefold() in wanted

    # Rows

    def only(self, kept: Mask) -> "DataTable":
        return self if kept.all() else replace(self, rows=self.rows[kept], numbers=self.numbers[kept])

    def filtered(self, kept: Mask) -> "DataTable":
        """Return these rows. The others join those that `where` left out."""
        if kept.all():
            return self
        return replace(self.only(kept), left_out=self.only(~kept)._after(self.left_out))

    def dropping(self, lacking: Mask) -> "DataTable":
        """Return the other rows. These join those that were dropped."""
        return replace(self.only(~lacking), dropped=self.only(lacking)._after(self.dropped))

    def _after(self, before: "DataTable | None") -> "DataTable":
        if before is None:
            return self
        return replace(self, rows=np.r_[before.rows, self.rows], numbers=np.r_[before.numbers, self.numbers])

    def part(self, indices: Codes) -> "DataTable":
        """Return these rows as a table of their own, whose columns cost no more than those rows."""
        rows = self.rows[indices]
        return replace(
            self,
            whole_column=cache(lambda place: self._cells_of(place, rows)),
            part_of_column=None,
            rows=np.arange(len(rows)),
            numbers=self.numbers[indices],
        )

    @property
    def is_short(self) -> bool:
        """Whether a glance takes in all its rows."""
        return len(self.rows) <= 2 * _GLANCE

    def glanced_rows(self) -> Codes:
        """Return all of a short table; of a long one, the first rows and a spread of the others."""
        if self.is_short:
            return self.rows
        spread = np.linspace(_GLANCE, len(self.rows) - 1, _GLANCE, dtype=int)
        return self.rows[np.r_[:_GLANCE, spread]]

    # Cells

    def column(self, role: str) -> Column:
        return self.whole_column(self.places[role])

    def glance(self, place: int) -> Column:
        """Return the column of the glanced rows."""
        if self.is_short and self.left_out is None and len(self.whole_column(place).codes) == len(self.rows):
            return self.whole_column(place)
        return self._cells_of(place, self.glanced_rows())

    def _cells_of(self, place: int, rows: Codes) -> Column:
        if self.part_of_column is not None:
            return self.part_of_column(place, rows)
        column = self.whole_column(place)
        return Column(column.pick(column.codes[rows]))

    def _in_use(self, by_row: _Array) -> _Array:
        return by_row if len(by_row) == len(self.rows) else cast("_Array", by_row[self.rows])

    def identities(self, place: int) -> Codes:
        """Return for each row a code, which is equal exactly where the text is."""
        return self._in_use(self.whole_column(place).identities)

    def codes(self, *roles: str) -> Codes:
        """Return the same for the texts in all of these roles. Without roles, all the codes are equal."""
        return self.codes_at([self.places[role] for role in roles])

    def codes_at(self, places: Sequence[int]) -> Codes:
        if not places:
            return np.zeros(len(self.rows), int)
        return combined(*map(self.identities, places))

    def blanks(self, place: int) -> Mask:
        return self._in_use(self.whole_column(place).holds(cells.is_blank))

    def holds(self, role: str, test: Callable[[object], bool]) -> Mask:
        return self._in_use(self.column(role).holds(test))

    def alike(self, *roles: str) -> Codes:
        """Return for each row the first one that has the same cells in these roles."""
        return first_rows(combined(*(self._in_use(self.column(role).codes) for role in roles)))

    def records(self, *roles: str) -> Iterator[Record]:
        """Yield one for each distinct combination of cells, in the order of the rows."""
        sizes = np.bincount(self.alike(*roles))
        firsts = np.flatnonzero(sizes)
        columns = [self.column(role).pick(self.column(role).codes[self.rows[firsts]]) for role in roles]
        for row, number, size, *values in zip(
            firsts.tolist(), self.numbers[firsts].tolist(), sizes[firsts].tolist(), *columns, strict=True
        ):
            yield Record(row, number, dict(zip(roles, values, strict=True)), size)

    def texts(self, role: str) -> list[str]:
        """Return the text of each row."""
        return self.texts_at(self.places[role])

    def texts_at(self, place: int) -> list[str]:
        column = self.whole_column(place)
        return [column.texts[code] for code in column.codes[self.rows].tolist()]

    def levels(self, place: int) -> list[str]:
        """Return the distinct texts of all the rows, in the order in which they first occur."""
        column = self.whole_column(place)
        firsts = self.rows[~repeats(self.identities(place))]
        return [cells.text_of(cell) for cell in column.pick(column.codes[firsts])]

    def text_at(self, row: int, role: str) -> str:
        return self.text_in(row, self.places[role])

    def text_in(self, row: int, place: int) -> str:
        column = self.whole_column(place)
        return cells.text_of(column.pick(column.codes[self.rows[[row]]])[0])

    # Numbers

    def count(self, record: Record, role: str, least: int = 0, most: int = _ANY_COUNT) -> int:
        return checks.count(role, cells.number_of(role, record.cells[role], self.mark), least, most)

    def counts(self, role: str, least: int = 0, most: int = _ANY_COUNT) -> Codes:
        """Return a whole number for each row."""
        counts = np.zeros(len(self.rows), np.int64)
        for record in self.records(role):
            with self.at(record):
                counts[record.row] = self.count(record, role, least, most)
        return counts[self.alike(role)]

    @property
    def usual_mark(self) -> str | None:
        """The decimal mark of a number that could have either."""
        if self.mark is None and self.point_by_default:
            return "."
        return self.mark

    def real(self, role: str, cell: object) -> float:
        mark = self.mark if "," in str(cell) else self.usual_mark
        return checks.number(role, cells.number_of(role, cell, mark))

    def reals(self, role: str, *, finite: bool = True) -> Floats:
        """Return a number for each row."""
        column = self.column(role)
        numbers = column.plain_numbers(self.usual_mark)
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

    def refuse_a_word(self, record: Record, role: str) -> None:
        """Offer to leave out the rows that have a word, or a limit like <0.1, in place of a number."""
        text = record.text(role)
        if not isinstance(record.cells[role], str) or text.casefold().lstrip("+-") in ("inf", "infinity"):
            return
        if text[:1] in "<>" or not any(map(str.isdigit, text)):
            answer = self.leaving_out("to leave such rows out", self.places[role], text)
            problem = f"{role} must be a number, got {checks.shown(text)}"
            raise self.question(problem, [self.heading(role)], [answer], record.row)

    # Errors, questions and warnings

    def error(self, row: int, problem: object) -> InputError:
        return InputError(f"{self.name}, row {self.numbers[row]}: {problem}")

    def question(
        self, problem: str, columns: Sequence[str], answers: Sequence[Answer], row: int | None = None
    ) -> Question:
        source = self.name if row is None else f"{self.name}, row {self.numbers[row]}"
        return Question(f"{source}: {problem}", columns, answers)

    def keeping(self, meaning: str, place: int, texts: object) -> Answer:
        """Return the answer that keeps only the rows with this text, or with these."""
        return Answer(meaning, {"where": {self.label(place): texts}})

    def leaving_out(self, meaning: str, place: int, texts: object) -> Answer:
        return Answer(meaning, {"where": {f"{self.label(place)}!": texts}})

    def ignoring(self, meaning: str, place: int) -> Answer:
        return Answer(meaning, {"ignore": [self.label(place)]})

    def warn(self, doubt: str) -> None:
        doubts.warn(doubt, self.name)

    def doubt(self, problem: str, columns: Sequence[str], answers: Sequence[Answer]) -> None:
        """Ask where someone can answer. Otherwise warn, with the answers that would change something."""
        answers = [replace(answer, is_default="ignore" in answer.options) for answer in answers]
        doubts.offer(self.question(problem, columns, answers))
        changes = [answer for answer in answers if not answer.is_default]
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

    def reading(self) -> Reading:
        """Return as much of the reading as the table knows."""
        kept = [f"{heading}={value}" for heading, value in self.options.conditions]
        excluded = [f"{heading}!={value}" for heading, value in self.options.exclusions]
        used = {*self.places.values(), *self.filter_columns(), *self.beside}
        reading = Reading(
            self.shape,
            {role: self.heading(role) for role in self.places},
            len(self.rows),
            sheet=self.sheet,
            where=(*kept, *excluded),
            filtered=0 if self.left_out is None else len(self.left_out.rows),
            unused=tuple(name for place, name in enumerate(self.headings) if name and place not in used),
            wide=self.wide,
            notes=self.notes,
        )
        if self.fingerprint is None:
            return reading
        return replace(reading, file=self.fingerprint.file, sha256=self.fingerprint.sha256)
