"""The one reader: a source, and the layouts an analysis accepts, in; a table with roles out."""

import operator
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from lookup.readers.formats import cells, sources
from lookup.readers.formats.columns import Body, Codes
from lookup.readers.meaning.blanks import FILLS, fill_labels
from lookup.readers.meaning.header import Header, find_header
from lookup.readers.meaning.headings import Layout
from lookup.readers.meaning.roles import assign_roles
from lookup.readers.meaning.selection import keep_where, refuse_faults
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_ROWS_FOR_THREADS = 100_000
_OUTCOMES = ("successes", "failures", "response", "count", "value", "mean")
_NOT_NUMBERS = ("group", "subject", "n", "pattern")


def read_table(source: object, layouts: Sequence[Layout], options: ReadOptions) -> DataTable:
    """The first of the layouts whose required columns the header has, and the rows that `options.conditions` keeps.

    `source` is a path, "-" for standard input, or a table in memory. The columns of `options.keys` have the
    roles `options.key_roles`.
    """
    return narrowed(*open_table(source, layouts, options))


def open_table(
    source: object, layouts: Sequence[Layout], options: ReadOptions, name: str | None = None
) -> tuple[DataTable, Header]:
    """All its rows, with roles by the headings alone. `name` is for a table in memory."""
    name = name if name and not sources.is_file(source) else sources.name_of(source)
    roles = tuple(dict.fromkeys(role for layout in layouts for role in (*layout.required, *layout.optional)))
    if isinstance(source, sources.InMemory):
        source.roles = roles
    for role in options.headings:
        checks.choice("column role", role, roles)
    if options.decimal is not None:
        checks.choice("decimal mark", options.decimal, tuple(_DECIMAL_MARKS))
    if options.fill is not None:
        checks.choice("fill", options.fill, FILLS)
    try:
        source = sources.loaded(source)
        fingerprint = sources.fingerprint_of(source)
        header = find_header(sources.grids(source, options), layouts, options)
        table = replace(_table(name, header, options), fingerprint=fingerprint)
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise
    if header.skipped:
        table.warn(f"took row {', '.join(map(str, header.skipped))} above the header for a title, not data")
    return table, header


def narrowed(table: DataTable, header: Header, lenient: Collection[str] = ()) -> DataTable:
    """To the rows that are kept, and one column a role. In the columns `lenient`, a value of `where` may be absent."""
    options = table.options
    keys = {role: table.place_of(heading) for role, heading in zip(options.key_roles, options.keys, strict=True)}
    keys |= {role: _named_place(table, role, heading) for role, heading in options.breakdown_roles.items()}
    kept = keep_where(fill_labels(_with_mark(table.with_roles(keys), header)), lenient)
    table = assign_roles(kept, header.matches, keys)
    _refuse_two_roles(table)
    table = table if table.places == kept.places else _with_mark(table, header)
    refuse_faults(table, *table.places)
    for role in (role for role in _OUTCOMES if table.places.get(role) in header.grid.merged):
        table.warn(f"{table.heading(role)} has a merged cell, which was counted in each of its rows")
    return table


def _named_place(table: DataTable, role: str, heading: str) -> int:
    try:
        return table.place_of(heading)
    except InputError as error:
        hint = "; from Python, several columns are a list" * ("," in heading)
        raise InputError(f"--{role.split()[0]}: {error}{hint}") from None


def _refuse_two_roles(table: DataTable) -> None:
    """But every tumour may be fatal."""
    for role, heading in table.options.breakdown_roles.items():
        for other in (other for other, place in table.places.items() if place == table.places[role] and other != role):
            if heading in table.options.reserved(other) and (role, other) != ("fatal", "response"):
                raise InputError(f"{table.name}: {heading} cannot serve both as {other} and for --{role.split()[0]}")


def _with_mark(table: DataTable, header: Header) -> DataTable:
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
    _refuse_extra_cells(body, max(place for place, heading in enumerate(header.headings) if heading) + 1)
    layout, candidates = header.matches[0]
    places = {role: places[0] for role, places in candidates.items()}  # until the cells have been seen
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
        part_of_column=body.column,
        wide=header.grid.wide,
    )
    if len(body.numbers) > _ROWS_FOR_THREADS:
        with ThreadPoolExecutor() as pool:  # Arrow scans the columns side by side, and they keep what it finds
            columns = dict(zip(places, pool.map(table.whole_column, places.values()), strict=True))
            scans = [column.irregular for column in columns.values()]
            scans += [columns["subject"].equal_cells] if "subject" in columns else []
            list(pool.map(operator.call, reversed(scans)))
    blank = [table.holds(role, cells.is_blank) for role in layout.required]
    if header.grid.hides_errors and (gaps := np.any(blank, axis=0)).any():
        message = f"row {body.numbers[gaps.argmax()]} has empty cells, which this format does not tell from errors"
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


def _refuse_extra_cells(body: Body, width: int) -> None:
    for place in range(width, body.width):
        column = body.column(place, None)
        if len(rows := np.flatnonzero(~column.holds(cells.is_blank))):
            first = checks.shown(cells.text_of(column.pick(column.codes[rows[:1]])[0]))
            raise InputError(
                f"row {body.numbers[rows[0]]} has more cells than the header, first {first}; "
                "quote any cell that holds the delimiter"
            )
