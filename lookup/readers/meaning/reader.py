"""The one reader: a source, and the layouts an analysis accepts, in; a table with roles out."""

import operator
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from lookup.readers.formats import cells, sources
from lookup.readers.formats.columns import Body, Codes, first_rows
from lookup.readers.meaning.header import Header, find_header
from lookup.readers.meaning.headings import Layout
from lookup.readers.meaning.selection import column_named, keep_where, refuse_faults
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_ROWS_FOR_THREADS = 100_000
_NOT_NUMBERS = ("group", "subject", "n", "pattern")


def read_table(source: object, layouts: Sequence[Layout], options: ReadOptions) -> DataTable:
    """The first of the layouts whose required columns the header has, and the rows that `options.conditions` keeps.

    `source` is a path, "-" for standard input, or a table in memory. Each column of `options.keys` has the role
    that `key_roles` gives it.
    """
    name = sources.name_of(source)
    roles = tuple(dict.fromkeys(role for layout in layouts for role in (*layout.required, *layout.optional)))
    for role in options.headings:
        checks.choice("column role", role, roles)
    if options.decimal is not None:
        checks.choice("decimal mark", options.decimal, tuple(_DECIMAL_MARKS))
    try:
        header = find_header(sources.grids(source, options), layouts, options)
        table = _settle_rivals(_table(name, header, options), header)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if header.skipped:
        rows = ", ".join(map(str, header.skipped))
        warnings.warn(f"{name}: took row {rows} above the header for a title, not data", InputWarning, stacklevel=2)
    numeric = [role for role in table.places if role not in _NOT_NUMBERS]
    marks = cells.decimal_marks(cell for role in numeric for cell in table.column(role).number_forms())
    mark = _DECIMAL_MARKS[options.decimal] if options.decimal else marks.pop() if len(marks) == 1 else None
    table = replace(table, mark=mark, point_by_default=header.grid.delimiter != ";" and not marks)
    keys = {role: column_named(table, heading) for role, heading in zip(key_roles(options), options.keys, strict=True)}
    table = keep_where(table.with_roles(keys))
    refuse_faults(table, *table.places)
    return table


def key_roles(options: ReadOptions) -> list[str]:
    return [f"by {number}" for number in range(1, len(options.keys) + 1)]


def _table(name: str, header: Header, options: ReadOptions) -> DataTable:
    if faults := [cell for cell in header.row[1] if isinstance(cell, cells.Faulty)]:
        raise InputError(f"row {header.row[0]} has {faults[0]} among its headings")
    body = header.grid.body(header.row)
    _refuse_extra_cells(body, max(place for place, heading in enumerate(header.headings) if heading) + 1)
    places = {role: places[0] for role, places in header.candidates.items()}
    table = DataTable(
        name,
        options,
        header.layout.shape,
        header.headings,
        places,
        cache(lambda place: body.column(place, None)),
        np.arange(len(body.numbers)),
        body.numbers,
        header.grid.sheet,
    )
    if len(body.numbers) > _ROWS_FOR_THREADS:
        with ThreadPoolExecutor() as pool:  # Arrow scans the columns side by side, and they keep what it finds
            columns = dict(zip(places, pool.map(table.whole_column, places.values()), strict=True))
            scans = [column.irregular for column in columns.values()]
            scans += [columns["subject"].equal_cells] if "subject" in columns else []
            list(pool.map(operator.call, reversed(scans)))
    blank = [table.holds(role, cells.is_blank) for role in header.layout.required]
    if header.grid.hides_errors and (gaps := np.any(blank, axis=0)).any():
        message = f"row {body.numbers[gaps.argmax()]} has empty cells, which this format does not tell from errors"
        warnings.warn(f"{name}: {message} like #REF!; to be sure, save it as xlsx", InputWarning, stacklevel=2)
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


def _settle_rivals(table: DataTable, header: Header) -> DataTable:
    """Columns that could have one role must agree. Whether it needs doses is for the analysis to say."""
    for role, (first, *others) in header.candidates.items():
        if all(_same_cells(table, first, other) for other in others):
            continue
        rivals = " and ".join(table.headings[place] for place in (first, *others))
        problem = f"the columns {rivals} could each be {role}; rename one, or give --column {role}=HEADING"
        if role != "score" or role in header.layout.required:
            raise InputError(problem)
        table = replace(table.without(role), rivals={role: problem})
    return table


def _same_cells(table: DataTable, one: int, other: int) -> bool:
    if not np.array_equal(first_rows(table.identities(one)), first_rows(table.identities(other))):
        return False
    records = table.with_roles({"one": one, "other": other}).records("one", "other")
    return all(len(set(map(cells.text_of, record.cells.values()))) == 1 for record in records)
