"""The one reader: a file, and the layouts an analysis accepts, in; numbered rows of named cells out."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from lookup.readers import cells, sources
from lookup.readers.options import ReadOptions
from lookup.readers.sources import Grid, Row, Unreadable
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning

_MOST_ROWS_ABOVE_HEADER = 50
_DECIMAL_MARKS = {"point": ".", "comma": ","}


class Layout(NamedTuple):
    """The columns of one form of data: each role, with the other headings that it is known by."""

    required: Mapping[str, tuple[str, ...]]
    optional: Mapping[str, tuple[str, ...]] = {}


class Record(NamedTuple):
    number: int
    cells: Sequence[object]


@dataclass(frozen=True)
class DataTable:
    name: str
    layout: Layout
    headings: Sequence[str]
    places: Mapping[str, int]  # role -> column
    records: Sequence[Record]
    mark: str | None  # the decimal mark, where the file or the user shows it
    point_by_default: bool

    @contextmanager
    def at(self, record: Record) -> Iterator[None]:
        """Name the file and the row in any error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}, row {record.number}: {error}") from None

    def is_empty(self, record: Record, role: str) -> bool:
        return not cells.text_of(record.cells[self.places[role]])

    def cell(self, record: Record, role: str) -> object:
        if self.is_empty(record, role):
            raise InputError(f"{role} is missing: the cell is empty")
        return record.cells[self.places[role]]

    def text(self, record: Record, role: str) -> str:
        return cells.text_of(self.cell(record, role))

    def count(self, record: Record, role: str, least: int, most: int) -> int:
        return checks.count(role, cells.number_of(role, self.cell(record, role), self.mark), least, most)

    def real(self, record: Record, role: str) -> float:
        cell = self.cell(record, role)
        usual = "." if self.point_by_default and "," not in str(cell) else None
        return checks.number(role, cells.number_of(role, cell, self.mark or usual))


def read_table(path: str, layouts: Sequence[Layout], options: ReadOptions) -> DataTable:
    """The first of the layouts whose required columns the header has. `path` "-" is standard input."""
    name = "standard input" if path == "-" else path
    roles = tuple(dict.fromkeys(role for layout in layouts for role in (*layout.required, *layout.optional)))
    for role in options.columns:
        checks.choice("column role", role, roles)
    if options.decimal is not None:
        checks.choice("decimal mark", options.decimal, tuple(_DECIMAL_MARKS))
    try:
        grid, header = _choose(
            sources.grids(sources.read_bytes(path), options.encoding, options.sheet), layouts, options
        )
        records = list(_records(grid, header))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not records:
        raise InputError(f"{name}: no rows under the header")
    if header.skipped:
        rows = ", ".join(map(str, header.skipped))
        warnings.warn(f"{name}: took row {rows} above the header for a title, not data", InputWarning, stacklevel=2)
    numeric = [place for role, place in header.places.items() if role not in ("group", "n", "pattern")]
    marks = cells.decimal_marks(record.cells[place] for record in records for place in numeric)
    mark = _DECIMAL_MARKS[options.decimal] if options.decimal else marks.pop() if len(marks) == 1 else None
    return DataTable(
        name, header.layout, header.headings, header.places, records, mark, grid.delimiter != ";" and not marks
    )


class _Header(NamedTuple):
    layout: Layout
    headings: list[str]
    places: dict[str, int]
    skipped: list[int]


def _choose(grids: list[Grid], layouts: Sequence[Layout], options: ReadOptions) -> tuple[Grid, _Header]:
    """The delimiter or sheet under which a row near the top names the columns."""
    found: list[tuple[Grid, _Header]] = []
    widest: list[str] = []
    for grid in grids:
        if grid.delimiter == " " and found:
            continue
        skipped: list[int] = []
        for number, row in islice(_filled(grid.rows), _MOST_ROWS_ABOVE_HEADER):
            headings = [cells.text_of(cell) for cell in row]
            if header := _match(headings, layouts, options):
                found.append((grid, header._replace(skipped=skipped)))
                break
            skipped.append(number)
            if grid.delimiter != " " and len(headings) > len(widest):
                widest = headings
    if not found:
        if not widest:
            raise InputError("it is empty")
        wanted = "; or ".join(", ".join(options.columns.get(role, role) for role in each.required) for each in layouts)
        seen = checks.shown(", ".join(widest))
        raise InputError(f"no header with the columns {wanted}; found {seen} (name yours with --column ROLE=HEADING)")
    if len(found) > 1 and found[0][0].sheet is not None:
        raise InputError(f"several sheets hold data: {', '.join(str(grid.sheet) for grid, _ in found)}; give --sheet")
    return max(found, key=lambda pair: len(pair[1].places))


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(cells.text_of, row[1])))


def _match(headings: list[str], layouts: Sequence[Layout], options: ReadOptions) -> _Header | None:
    normal = [cells.heading_of(heading) for heading in headings]
    taken = set(map(cells.heading_of, options.columns.values()))
    for layout in layouts:
        candidates = {}
        for role, others in {**layout.required, **layout.optional}.items():
            if role in options.columns:
                names = {cells.heading_of(options.columns[role])}
            else:
                names = ({role} if role in normal else set(others)) - taken
            candidates[role] = [place for place, heading in enumerate(normal) if heading in names]
        if all(candidates.get(role) for role in (*layout.required, *options.columns)):
            for role, places in candidates.items():
                if len(places) > 1:
                    rivals = " and ".join(headings[place] for place in places)
                    raise InputError(f"the columns {rivals} could each be {role}; rename one, or give --column")
            return _Header(layout, headings, {role: places[0] for role, places in candidates.items() if places}, [])
    return None


def _records(grid: Grid, header: _Header) -> Iterator[Record]:
    width = max(place for place, heading in enumerate(header.headings) if heading) + 1
    for number, row in _filled(grid.rows):
        if isinstance(row[0], Unreadable):
            raise InputError(row[0])
        if extra := [text for text in map(cells.text_of, row[width:]) if text]:
            raise InputError(
                f"row {number} has more cells than the header, first {checks.shown(extra[0])}; "
                "quote any cell that holds the delimiter"
            )
        yield Record(number, [*row, *[None] * (width - len(row))])
