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
    matches: dict[int, Mask] = {}
    for name, value in table.options.conditions:
        place = table.place_of(name)
        matches[place] = matches.get(place, False) | _matching(table.with_roles({name: place}), name, value, lenient)
    others = (
        _matching(table.with_roles({name: table.place_of(name)}), name, x, lenient)
        for name, x in table.options.exclusions
    )
    if not (kept := np.all([*matches.values(), *(~rows for rows in others)], axis=0)).any():
        raise InputError(f"{table.name}: no row has {table.reading().conditions()}")
    return table.filtered(kept)


def _matching(table: DataTable, role: str, value: str, lenient: Collection[str]) -> Mask:
    refuse_faults(table, role)
    column = table.column(role)
    distinct = column.pick(np.arange(column.size))
    wanted = _comparable(replace(table, mark=None, point_by_default=True), value)
    equal = [_comparable(table, cell) == wanted or cells.text_of(cell) == value for cell in distinct]
    if not (found := np.array(equal)[column.codes[table.rows]]).any() and role not in lenient:
        texts = list(dict.fromkeys(filter(None, map(cells.text_of, distinct))))
        seen = ", ".join(map(cells.abridged, texts[:_MOST_LISTED])) + f", and {len(texts) - _MOST_LISTED} more" * (
            len(texts) > _MOST_LISTED
        )
        raise InputError(f"{table.name}: no row has {role}={value}; that column holds {seen}")
    return np.asarray(found)


def _comparable(table: DataTable, cell: object) -> object:
    """Case does not matter, and 10 is 10.0; but the pattern 01 is not 1."""
    text = cells.text_of(cell)
    if not (text[:1] == "0" and text[1:2].isdigit()):
        with suppress(InputError):
            return table.real("value", cell)
    return folded(text)


def refuse_faults(table: DataTable, *roles: str) -> None:
    if table.sheet is None:
        return
    faulty = {role: table.holds(role, lambda cell: isinstance(cell, cells.Faulty)) for role in roles}
    if firsts := [(int(rows.argmax()), role) for role, rows in faulty.items() if rows.any()]:
        row, role = min(firsts)
        problem = f"{table.heading(role)} holds {table.text_at(row, role)}"
        raise table.error(row, f"{problem}; mend it in a spreadsheet program, and save the workbook there")


def complete_rows(table: DataTable, *roles: str, flags: Collection[str] = ()) -> DataTable:
    """The rows with a value in each of these roles that the table has. In `flags`, a blank may stand for no."""
    options, missing = table.options, {}
    for role in (*roles, *flags):
        if role in table.places:
            missing[role] = table.holds(role, cells.is_missing)
            if role in flags and options.blank_as_no:
                missing[role] &= ~table.holds(role, cells.is_blank)
    if "score" in missing and "group" in missing:  # a control needs no dose
        controls = [each.row for each in table.records("group") if names_a_control(cells.text_of(each.cells["group"]))]
        missing["score"] &= ~np.isin(table.alike("group"), controls)
    lacking = np.any(list(missing.values()), axis=0)
    if not lacking.any():
        return table
    if options.drop_missing and not lacking.all():
        return replace(table.only(~lacking), dropped=table.only(lacking))
    row = int(lacking.argmax())
    role = next(role for role, rows in missing.items() if rows[row])
    text = table.text_at(row, role)
    problem = f"{role} is missing: the cell is {repr(text) if text else 'empty'}"
    answers = (
        []
        if lacking.all()
        else [Answer(f"to leave out {plural(int(lacking.sum()), 'such row')}", {"drop_missing": True})]
    )
    if role in flags and not text:
        is_flag = len(texts_in(table, table.places[role])) == 1
        answers.insert(0 if is_flag else len(answers), Answer("if a blank means no", {"blank_as_no": True}))
    if not answers:
        raise table.error(row, f"{problem}; every row lacks a value")
    raise table.question(problem, [table.heading(role)], answers, row)
