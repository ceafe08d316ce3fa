"""A file of queries for `critical` or `pvalue`: a row a query, a column an argument."""

from collections.abc import Callable, Mapping
from typing import Any

from lookup.catalog.batch.keys import TEST_COLUMNS
from lookup.catalog.columns import BadRowError
from lookup.readers.formats import cells
from lookup.readers.meaning.headings import Layout
from lookup.readers.meaning.pipeline import read_table
from lookup.readers.meaning.rows.selection import complete_rows
from lookup.readers.meaning.table import DataTable, Record
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.wording import plural

_MAY_BE_EMPTY = ("beta", "total", "margin", "measure")
_LEAST = {"n0": 1, "n": 1, "k": 1, "total": 0}


def answer_queries(
    path: str, own: tuple[str, ...], defaults: Mapping[str, object], batch: Callable[[Any], Any], options: ReadOptions
) -> list[dict[str, object]]:
    """`own` are the command's columns beside those of the test. Other columns, such as an id, are repeated."""
    roles = {role: (role,) for role in (*TEST_COLUMNS, *own)}
    required = [role for role in ("n", "t") if role in roles and role not in defaults]
    forms = [required] if required else [[role] for role in roles]
    table = read_table(path, [Layout("queries", {role: (role,) for role in form}, roles) for form in forms], options)
    if twice := table.places.keys() & defaults.keys():
        raise InputError(f"{min(twice)} is given both as an option and as a column of {table.name}")
    table = complete_rows(table, *(role for role in roles if role not in _MAY_BE_EMPTY))
    _report_choices(table)
    columns = {role: _by_row(table, role, _value) for role in table.places}
    others = {
        heading: _by_row(table.with_roles({heading: place}), heading, _text)
        for place, heading in table.unused().items()
        if heading not in roles
    }
    try:
        answers = batch({**others, **columns, **{name: [value] * len(table.rows) for name, value in defaults.items()}})
    except BadRowError as error:
        raise table.error(error.row, error.cause) from None
    return [
        {name: column[row] for name, column in others.items()} | answer
        for row, answer in enumerate(answers.to_pylist())
    ]


def _report_choices(table: DataTable) -> None:
    """As warnings, since the answers are a bare list."""
    notes = ["--pool changes nothing, as each query is answered by itself"] if table.options.pool else []
    if table.left_out is not None:
        notes.append(f"--where left out {plural(len(table.left_out.rows), 'row')}")
    if table.dropped is not None:
        notes.append(f"dropped {plural(len(table.dropped.rows), 'row')} with a missing value")
    for note in notes:
        table.warn(note)


def _by_row(table: DataTable, role: str, read: Callable[[DataTable, Record, str], object]) -> list[object]:
    values = {}
    for record in table.records(role):
        with table.at(record):
            values[record.row] = read(table, record, role)
    return [values[row] for row in table.alike(role).tolist()]


def _text(_: DataTable, record: Record, role: str) -> str:
    cell = record.cells[role]
    return cells.text_of(list(cell) if isinstance(cell, tuple) else cell)


def _value(table: DataTable, record: Record, role: str) -> object:
    cell = record.cells[role]
    if cells.is_missing(cell):
        return None
    if role == "n" and isinstance(cell, str) and ";" in cell:
        return [cells.number_of(role, size, table.mark) for size in cell.split(";")]
    if role == "n" and isinstance(cell, tuple):
        return list(cell)
    if role in _LEAST:
        return table.count(record, role, _LEAST[role])
    return table.real(role, cell) if role in ("alpha", "beta", "t", "margin") else cells.text_of(cell).casefold()
