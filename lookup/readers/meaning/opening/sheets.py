"""From a source to a table with all its rows: the sheet, the header, and roles as far as the headings give them."""

import operator
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells, sources
from lookup.readers.formats.columns import Body, Codes, Mask
from lookup.readers.meaning.contents import holds_data
from lookup.readers.meaning.headings import Layout, places_named, places_of
from lookup.readers.meaning.opening.header import Header, find_headers
from lookup.readers.meaning.opening.ranges import chosen_grids, tables_among
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_CHOICES = {"decimal": tuple(_DECIMAL_MARKS), "fill": ("down", "none"), "wide": ("columns", "rows")}
_MOST_SEARCHED = 5_000  # rows, for tables within a sheet
_MOST_TABLES = 5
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
    propose: Callable[[DataTable, Sequence[Layout]], Question | None] = lambda table, layouts: None,
) -> tuple[DataTable, Header]:
    """Return all its rows, with roles by the headings alone. `name` is for a table in memory.

    `propose` gives the question for a table whose headings fit no layout.
    """
    if not name or sources.is_file(source):
        name = sources.name_of(source)
    roles = tuple(dict.fromkeys(role for layout in layouts for role in (*layout.required, *layout.optional)))
    if isinstance(source, sources.InMemory):
        source.roles = roles
    _check_options(options, roles)
    with sources.naming(name):
        source = sources.loaded(source)
        fingerprint = sources.fingerprint_of(source)
        headers = find_headers(chosen_grids(source, options), layouts, options)
        header, table = _chosen_sheet(headers, lambda header: _table(name, source, header, options))
    if not header.matches:
        if (header.is_data or header.is_a_title) and options.range is None:
            raise _where_is_the_table(source, table, header)
        raise propose(table, layouts) or _no_header(table, headers, layouts)
    _warn_of_opening(table, header)
    return replace(table, fingerprint=fingerprint), header


def _check_options(options: ReadOptions, roles: tuple[str, ...]) -> None:
    for role in options.headings:
        checks.choice("column role", role, roles)
    for option, valid in _CHOICES.items():
        if getattr(options, option) is not None:
            checks.choice("decimal mark" if option == "decimal" else option, getattr(options, option), valid)


def _warn_of_opening(table: DataTable, header: Header) -> None:
    if header.skipped:
        table.warn(f"took row {', '.join(map(str, header.skipped))} above the header for a title, not data")
    if header.grid.doubt:
        table.warn(header.grid.doubt)
    if table.options.wide and not header.grid.wide:
        table.warn_of_idle("wide", "no two of them hold a group's numbers")
    numeric = [role for role in table.places if role not in _NOT_NUMBERS]
    if table.options.decimal and not any(table.column(role).holds_text() for role in numeric):
        table.warn_of_idle("decimal", "the numbers are not stored as text")


def _chosen_sheet(headers: list[Header], table_under: Callable[[Header], DataTable]) -> tuple[Header, DataTable]:
    """Return the one sheet that holds data, whether or not its headings are known."""
    if not headers:
        raise NoHeaderError("it is empty")
    if len(headers) == 1:
        return headers[0], table_under(headers[0])
    found = []
    failures = []
    for header in headers:
        try:
            found.append((header, table_under(header)))
        except InputError as error:
            failures.append((header, error))
    with_data = [(header, table) for header, table in found if header.matches or holds_data(table)]
    with_data.sort(key=lambda each: -len(each[1].rows))
    sheets = [header.grid.sheet for header, _ in with_data]
    sheets += [header.grid.sheet for header, _ in failures if header.matches]
    if len(sheets) > 1:
        answers = [Answer(f"for the sheet {sheet}", {"sheet": sheet}) for sheet in sheets]
        names = [str(header.grid.sheet) for header in headers if header.grid.sheet in sheets]
        raise Question(f"several sheets hold data: {', '.join(names)}", [], answers)
    if with_data:
        return with_data[0]
    if found and not sheets:
        return found[0]
    raise max(failures, key=lambda each: len(each[0].matches))[1]


def _where_is_the_table(source: object, table: DataTable, header: Header) -> InputError:
    grids = sources.grids(source, table.options)
    grid = next(each for each in grids if (each.sheet, each.delimiter) == (header.grid.sheet, header.grid.delimiter))
    ranges = tables_among(list(islice(grid.rows, _MOST_SEARCHED + 1)))
    whole = [found for found in ranges if found.bottom <= _MOST_SEARCHED]
    answers = [Answer(f"for the table in {found}", {"range": str(found)}) for found in whole[:_MOST_TABLES]]
    where = "" if table.sheet is None else f" on the sheet {table.sheet}"
    problem = f"no row{where} looks like the headings of all that is under it"
    if not answers:
        return InputError(f"{table.name}: {problem}; give the table's cells, as in --range B10:I50")
    return table.question(problem, [], answers)


def _no_header(table: DataTable, headers: list[Header], layouts: Sequence[Layout]) -> NoHeaderError:
    options = table.options
    seen = table.listed_headings()
    if others := [str(header.grid.sheet) for header in headers if header.grid.sheet != table.sheet]:
        seen += f", beside which are the sheets {', '.join(others)}"
    for name in filter(None, options.headings.values()):
        if not places_named(name, table.headings):
            return NoHeaderError(f"{table.name}: no header with the column {name}; found {seen}")
    forms = [", ".join(options.headings.get(role) or role for role in layout.required) for layout in layouts]
    wanted = "; or ".join(dict.fromkeys(form for form in forms if not form.startswith("score")))
    message = f"{table.name}: no header with the columns {wanted}; found {seen} ({_advice(options, layouts)})"
    return NoHeaderError(message, list(filter(None, table.headings)))


def _advice(options: ReadOptions, layouts: Sequence[Layout]) -> str:
    known = {role: names for layout in layouts for role, names in layout.required.items()}
    for option, name in reversed(options.breakdown_roles.items()):
        for role, names in known.items():
            if name in options.reserved(role) and places_of(role, names, [name]):
                return f"{name} is taken by --{option.split()[0]}, and so cannot be {role}"
    return "name yours with --column ROLE=HEADING"


def with_decimal_mark(table: DataTable, header: Header) -> DataTable:
    """Return the table with the mark that the user gives, or that the numbers in its roles show."""
    labels = (*table.options.key_roles, *table.options.breakdown_roles.keys() - {"time"})
    numeric = [role for role in table.places if role not in (*_NOT_NUMBERS, *labels)]
    marks = cells.decimal_marks(cell for role in numeric for cell in table.column(role).number_forms())
    mark = None
    if table.options.decimal:
        mark = _DECIMAL_MARKS[table.options.decimal]
    elif len(marks) == 1:
        mark = marks.pop()
    return replace(table, mark=mark, point_by_default=header.grid.delimiter != ";" and not marks)


def _body(source: object, header: Header, options: ReadOptions) -> Body:
    """Return the rows under the header. A file keeps them while the answers to a question are tried on it."""
    grid = header.grid
    bodies = source.bodies if isinstance(source, sources.InMemory) else {}
    rewriting = grid.wide, grid.note, options.range, options.encoding, options.headings.get("mean")
    key = grid.sheet, grid.delimiter, header.row[0], tuple(header.headings), rewriting
    if key not in bodies:
        bodies[key] = grid.body(header.row).remembering()
    return bodies[key]


def _table(name: str, source: object, header: Header, options: ReadOptions) -> DataTable:
    number, row = header.row
    if faults := [cell for cell in row if isinstance(cell, cells.Faulty)]:
        raise InputError(f"row {number} has {faults[0]} among its headings")
    grid = header.grid
    body = _body(source, header, options)
    table = DataTable(
        name=name,
        options=options,
        shape="",
        headings=header.headings,
        places={},
        whole_column=lambda place: body.column(place, None),
        rows=np.arange(len(body.numbers)),
        numbers=body.numbers,
        sheet=grid.sheet,
        part_of_column=body.column,
        beside=grid.summed,
        wide=grid.wide,
        notes=(grid.note,) if grid.note else (),
        point_by_default=grid.delimiter != ";",
    )
    if not header.matches:
        return table.only(_filled_rows(body, np.arange(len(body.numbers))))
    if grid.sheet is None:  # in a text, a stray delimiter has shifted the cells
        _refuse_extra_cells(body, header.headings)
    layout, candidates = header.matches[0]
    firsts = {role: places[0] for role, places in candidates.items()}  # until the cells have been seen
    table = replace(table, shape=layout.shape, places=firsts)
    if len(body.numbers) > _ROWS_FOR_THREADS:
        _scan_side_by_side(table)
    return _without_empty_rows(table, body, header)


def _scan_side_by_side(table: DataTable) -> None:
    """Let Arrow scan the columns in threads. Each column keeps what it finds."""
    with ThreadPoolExecutor() as pool:
        columns = dict(zip(table.places, pool.map(table.whole_column, table.places.values()), strict=True))
        scans = [column.irregular for column in columns.values()]
        if "subject" in columns:
            scans.append(columns["subject"].equal_cells)
        list(pool.map(operator.call, reversed(scans)))


def _without_empty_rows(table: DataTable, body: Body, header: Header) -> DataTable:
    if not len(body.numbers):
        raise InputError("no rows under the header")
    blank = [table.holds(role, cells.is_blank) for role in header.matches[0].layout.required]
    if header.grid.hides_errors:
        complete = body.numbers[~np.any(blank, axis=0)]
        gaps = np.setdiff1d(np.arange(header.row[0] + 1, body.numbers.max() + 1), complete)
        if len(gaps):
            message = f"row {gaps[0]} has empty cells, which this format does not tell from errors"
            table.warn(f"{message} like #REF!; to be sure, save it as xlsx")
    filled = _filled_rows(body, np.flatnonzero(np.all(blank, axis=0)))
    if not filled.any():
        raise InputError("no rows under the header")
    return table.only(filled)


def _filled_rows(body: Body, perhaps_empty: Codes) -> Mask:
    empty = perhaps_empty
    for place in range(body.width):
        if len(empty):
            empty = empty[body.column(place, empty).holds(cells.is_blank)]
    filled = np.ones(len(body.numbers), bool)
    filled[empty] = False
    return filled


def _refuse_extra_cells(body: Body, headings: Sequence[str]) -> None:
    """Cells beyond an empty column are notes, if the header reaches as far, as it does in a sheet that was exported."""
    width = max(place for place, heading in enumerate(headings) if heading) + 1
    for place in range(width, body.width):
        if width < place < len(headings):
            continue
        column = body.column(place, None)
        rows = np.flatnonzero(~column.holds(cells.is_blank))
        if len(rows):
            first = checks.shown(cells.text_of(column.pick(column.codes[rows[:1]])[0]))
            raise InputError(
                f"row {body.numbers[rows[0]]} has more cells than the header, first {first}; "
                "quote any cell that holds the delimiter"
            )
