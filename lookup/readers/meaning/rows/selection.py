"""The rows that a user leaves out, by `--where` and `--drop-missing`. No other row is."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lookup.groups.names import folded, names_a_control
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Mask
from lookup.readers.meaning.contents import texts_in
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError
from precompute.model.wording import plural

_MOST_LISTED = 20


def keep_where(table: DataTable, lenient: Collection[str] = ()) -> DataTable:
    """A row must match in every column that is named, and may match any of one column's values."""
    if not table.filter_columns():
        return table
    by_column: dict[int, list[Mask]] = {}
    for name, value in table.options.conditions:
        by_column.setdefault(table.place_of(name), []).append(_matching(table, name, value, lenient))
    kept = np.ones(len(table.rows), bool)
    for matches in by_column.values():
        kept &= np.any(matches, axis=0)
    for name, value in table.options.exclusions:
        kept &= ~_matching(table, name, value, lenient)
    if not kept.any():
        raise InputError(f"{table.name}: no row has {table.reading().conditions()}")
    return table.filtered(kept)


def _matching(table: DataTable, name: str, value: str, lenient: Collection[str]) -> Mask:
    table = table.with_roles({name: table.place_of(name)})
    refuse_faults(table, name)
    column = table.column(name)
    wanted = _comparable(replace(table, mark=None, point_by_default=True), value)
    distinct = column.pick(np.arange(column.size))
    is_equal = np.array([_comparable(table, cell) == wanted or cells.text_of(cell) == value for cell in distinct])
    found: Mask = is_equal[column.codes[table.rows]]
    if found.any() or name in lenient:
        return found
    texts = list(dict.fromkeys(filter(None, column.texts)))
    seen = ", ".join(map(cells.abridged, texts[:_MOST_LISTED]))
    if len(texts) > _MOST_LISTED:
        seen += f", and {len(texts) - _MOST_LISTED} more"
    raise InputError(f"{table.name}: no row has {name}={value}; that column holds {seen}")


def _comparable(table: DataTable, cell: object) -> object:
    """Case does not matter, and 10 is 10.0; but the pattern 01 is not 1."""
    text = cells.text_of(cell)
    if not (text[:1] == "0" and text[1:2].isdigit()):
        with suppress(InputError):
            return table.real("value", cell)
    return folded(text)


def refuse_faults(table: DataTable, *roles: str) -> None:
    """Refuse the first of a workbook's error cells and unsaved formulas in these roles."""
    if table.sheet is None:
        return
    faults = []
    for role in roles:
        is_faulty = table.holds(role, lambda cell: isinstance(cell, cells.Faulty))
        if is_faulty.any():
            faults.append((int(is_faulty.argmax()), role))
    if faults:
        row, role = min(faults)
        problem = f"{table.heading(role)} holds {table.text_at(row, role)}"
        raise table.error(row, f"{problem}; mend it in a spreadsheet program, and save the workbook there")


def complete_rows(table: DataTable, *roles: str, flags: Collection[str] = ()) -> DataTable:
    """Return the rows with a value in each of these roles that the table has. In `flags`, a blank may stand for no."""
    missing = {role: table.holds(role, cells.is_missing) for role in table.present(*roles, *flags)}
    if table.options.blank_as_no:
        for role in table.present(*flags):
            missing[role] &= ~table.holds(role, cells.is_blank)
    if "score" in missing and "group" in missing:  # a control needs no dose
        controls = [record.row for record in table.records("group") if names_a_control(record.text("group"))]
        missing["score"] &= ~np.isin(table.alike("group"), controls)
    lacking = np.any(list(missing.values()), axis=0)
    if not lacking.any():
        return table
    if table.options.drop_missing and not lacking.all():
        return table.dropping(lacking)
    role = next(role for role, rows in missing.items() if rows[lacking.argmax()])
    raise _lacks_a_value(table, role, lacking, is_flag=role in flags)


def _lacks_a_value(table: DataTable, role: str, lacking: Mask, *, is_flag: bool) -> InputError:
    row = int(lacking.argmax())
    text = table.text_at(row, role)
    problem = f"{role} is missing: the cell is {repr(text) if text else 'empty'}"
    answers = []
    if not lacking.all():
        answers.append(Answer(f"to leave out {plural(int(lacking.sum()), 'such row')}", {"drop_missing": True}))
    if is_flag and not text:
        if role in ("successes", "failures"):
            answers.append(Answer("if a blank count is 0", {"blank_as_no": True}))
            is_likely = _has_other_counts(table, role, lacking)
        else:
            answers.append(Answer("if a blank means no", {"blank_as_no": True}))
            is_likely = len(texts_in(table, table.places[role])) == 1  # as in a column of Y or nothing
        if is_likely:
            answers.reverse()
    if not answers:
        return table.error(row, f"{problem}; every row lacks a value")
    return table.question(problem, [table.heading(role)], answers, row)


def _has_other_counts(table: DataTable, role: str, lacking: Mask) -> bool:
    """Whether several rows lack this count but have the opposite one, so that someone did look at them."""
    opposite = table.present("failures" if role == "successes" else "successes")
    return any((lacking & ~table.holds(other, cells.is_missing)).sum() > 2 for other in opposite)


def warn_of_idle_dropping(table: DataTable) -> None:
    if table.options.drop_missing and table.dropped is None:
        table.warn_of_idle("drop-missing", "no row lacks a value")
