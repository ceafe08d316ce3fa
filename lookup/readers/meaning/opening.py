"""From a source to a table with all its rows: the sheet, the header, and roles as far as the headings give them."""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells, sources
from lookup.readers.formats.columns import Body, Codes
from lookup.readers.meaning.blanks import FILLS
from lookup.readers.meaning.header import Header, find_headers
from lookup.readers.meaning.headings import Layout, places_named, places_of
from lookup.readers.meaning.proposals import ask_for_roles, holds_data
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_ROWS_FOR_THREADS = 100_000
_NOT_NUMBERS = ("group", "subject", "n", "pattern")


class NoHeaderError(InputError):
    """Neither the headings nor the cells say which column is which."""

    def __init__(self, message: str, headings: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.headings = headings


def open_table(
    source: object,
    layouts: Sequence[Layout],
    options: ReadOptions,
    name: str | None = None,
    propose: Callable[[DataTable, Sequence[Layout]], Question | None] = ask_for_roles,
) -> tuple[DataTable, Header]:
    """Return all its rows, with roles by the headings alone. `name` is for a table in memory.

    `propose` gives the question for a table whose headings fit no layout.
    """
    name = name if name and not sources.is_file(source) else sources.name_of(source)
    roles = tuple(dict.fromkeys(role for layout in layouts for role in (*layout.required, *layout.optional)))
    if isinstance(source, sources.InMemory):
        source.roles = roles
    _check_options(options, roles)
    with sources.naming(name):
        source = sources.loaded(source)
        fingerprint = sources.fingerprint_of(source)
        headers = find_headers(sources.grids(source, options), layouts, options)
        header, table = _chosen_sheet(name, headers, layouts, options)
    if not header.matches:
        raise propose(table, layouts) or _no_header(table, headers, layouts)
    if header.skipped:
        table.warn(f"took row {', '.join(map(str, header.skipped))} above the header for a title, not data")
    if header.grid.doubt:
        table.warn(header.grid.doubt)
    if options.wide and not header.grid.wide:
        table.warn_of_idle("wide", "no two of them hold a group's numbers")
    if options.decimal and not any(table.column(role).holds_text() for role in table.places.keys() - {*_NOT_NUMBERS}):
        table.warn_of_idle("decimal", "the numbers are not stored as text")
    return replace(table, fingerprint=fingerprint), header


def _check_options(options: ReadOptions, roles: tuple[str, ...]) -> None:
    for role in options.headings:
        checks.choice("column role", role, roles)
    if options.decimal is not None:
        checks.choice("decimal mark", options.decimal, tuple(_DECIMAL_MARKS))
    if options.fill is not None:
        checks.choice("fill", options.fill, FILLS)
    if options.wide is not None:
        checks.choice("wide", options.wide, ("columns", "rows"))


def _chosen_sheet(
    name: str, headers: list[Header], layouts: Sequence[Layout], options: ReadOptions
) -> tuple[Header, DataTable]:
    """Return the one sheet that holds data, whether or not its headings are known."""
    if not headers:
        raise NoHeaderError("it is empty")
    if len(headers) == 1:
        return headers[0], _table(name, headers[0], options)
    found = []
    failures = []
    for header in headers:
        try:
            found.append((header, _table(name, header, options)))
        except InputError as error:
            failures.append((header, error))
    with_data = [
        (header, table) for header, table in found if header.matches or (len(table.rows) and holds_data(table))
    ]
    with_data.sort(key=lambda each: -len(each[1].rows))
    sheets = [header.grid.sheet for header, _ in (*with_data, *(each for each in failures if each[0].matches))]
    if len(sheets) > 1:
        answers = [Answer(f"for the sheet {sheet}", {"sheet": sheet}) for sheet in sheets]
        names = [str(header.grid.sheet) for header in headers if header.grid.sheet in sheets]
        raise Question(f"several sheets hold data: {', '.join(names)}", [], answers)
    if with_data or (found and not sheets):
        return (with_data or found)[0]
    raise max(failures, key=lambda each: len(each[0].matches))[1]


def _no_header(table: DataTable, headers: list[Header], layouts: Sequence[Layout]) -> NoHeaderError:
    options = table.options
    headings = [heading for heading in table.headings if heading]
    seen = ", ".join(map(cells.abridged, headings))
    if table.sheet is not None:
        seen += f" on the sheet {table.sheet}"
    if others := [str(each.grid.sheet) for each in headers if each.grid.sheet != table.sheet]:
        seen += f", beside which are the sheets {', '.join(others)}"
    if absent := [name for name in options.headings.values() if name and not places_named(name, table.headings)]:
        return NoHeaderError(f"{table.name}: no header with the column {absent[0]}; found {seen}")
    forms = (", ".join(options.headings.get(role) or role for role in layout.required) for layout in layouts)
    wanted = "; or ".join(dict.fromkeys(form for form in forms if not form.startswith("score")))
    advice = "name yours with --column ROLE=HEADING"
    known = {role: names for layout in layouts for role, names in layout.required.items()}
    for option, name in options.breakdown_roles.items():
        if roles := [role for role in known if name in options.reserved(role) and places_of(role, known[role], [name])]:
            advice = f"{name} is taken by --{option.split()[0]}, and so cannot be {roles[0]}"
    return NoHeaderError(f"{table.name}: no header with the columns {wanted}; found {seen} ({advice})", headings)


def with_decimal_mark(table: DataTable, header: Header) -> DataTable:
    """Return the table with the mark that the user gives, or that the numbers in its roles show."""
    labels = (*table.options.key_roles, *table.options.breakdown_roles.keys() - {"time"})
    numeric = [role for role in table.places if role not in (*_NOT_NUMBERS, *labels)]
    marks = cells.decimal_marks(cell for role in numeric for cell in table.column(role).number_forms())
    decimal = table.options.decimal
    mark = _DECIMAL_MARKS[decimal] if decimal else marks.pop() if len(marks) == 1 else None
    return replace(table, mark=mark, point_by_default=header.grid.delimiter != ";" and not marks)


def _table(name: str, header: Header, options: ReadOptions) -> DataTable:
    if faults := [cell for cell in header.row[1] if isinstance(cell, cells.Faulty)]:
        raise InputError(f"row {header.row[0]} has {faults[0]} among its headings")
    body = header.grid.body(header.row)
    if header.matches and header.grid.sheet is None:  # in a text, a stray delimiter has shifted the cells
        _refuse_extra_cells(body, header.headings)
    layout, candidates = header.matches[0] if header.matches else (Layout("", {}), {})
    places = {role: places[0] for role, places in candidates.items()}  # until the cells have been seen
    # The same few hundred rows are glanced at again and again.
    part_of_column = cache(lambda place, rows: body.column(place, np.frombuffer(rows, np.int64)))
    table = DataTable(
        name,
        options,
        layout.shape,
        header.headings,
        places,
        cache(lambda place: body.column(place, None)),
        np.arange(len(body.numbers)),
        body.numbers,
        header.grid.sheet,
        part_of_column=lambda place, rows: part_of_column(place, rows.astype(np.int64).tobytes()),
        wide=header.grid.wide,
        notes=(header.grid.note,) if header.grid.note else (),
        point_by_default=header.grid.delimiter != ";",
    )
    if not places:
        return table
    if not len(body.numbers):
        raise InputError("no rows under the header")
    if len(body.numbers) > _ROWS_FOR_THREADS:
        with ThreadPoolExecutor() as pool:  # Arrow scans the columns side by side, and they keep what it finds
            columns = dict(zip(places, pool.map(table.whole_column, places.values()), strict=True))
            scans = [column.irregular for column in columns.values()]
            scans += [columns["subject"].equal_cells] if "subject" in columns else []
            list(pool.map(operator.call, reversed(scans)))
    blank = [table.holds(role, cells.is_blank) for role in layout.required]
    if header.grid.hides_errors:
        whole = body.numbers[~np.any(blank, axis=0)]
        if len(gaps := np.setdiff1d(np.arange(header.row[0] + 1, body.numbers.max() + 1), whole)):
            message = f"row {gaps[0]} has empty cells, which this format does not tell from errors"
            table.warn(f"{message} like #REF!; to be sure, save it as xlsx")
    filled = np.ones(len(body.numbers), bool)
    filled[_empty_rows(body, np.flatnonzero(np.all(blank, axis=0)))] = False
    if not filled.any():
        raise InputError("no rows under the header")
    return table.only(filled)


def _empty_rows(body: Body, rows: Codes) -> Codes:
    for place in range(body.width):
        if len(rows):
            rows = rows[body.column(place, rows).holds(cells.is_blank)]
    return rows


def _refuse_extra_cells(body: Body, headings: Sequence[str]) -> None:
    """Cells beyond an empty column are notes, if the header reaches as far, as it does in a sheet that was exported."""
    width = max(place for place, heading in enumerate(headings) if heading) + 1
    for place in range(width, body.width):
        if width < place < len(headings):
            continue
        column = body.column(place, None)
        if len(rows := np.flatnonzero(~column.holds(cells.is_blank))):
            first = checks.shown(cells.text_of(column.pick(column.codes[rows[:1]])[0]))
            raise InputError(
                f"row {body.numbers[rows[0]]} has more cells than the header, first {first}; "
                "quote any cell that holds the delimiter"
            )
