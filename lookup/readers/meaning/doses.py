"""The dose of each group."""

import re
from collections.abc import Collection
from functools import lru_cache, partial

from lookup.groups.names import folded
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.meaning.groups import Groups, Key, is_no_dose, key_of
from lookup.readers.meaning.table import DataTable, Record
from precompute.model import checks
from precompute.model.errors import InputError

Doses = dict[Key, dict[str, float]]  # by finding, as the sexes may have different doses, and by group

_WITH_UNIT = re.compile(r"([\d.,]*\d) ?((?![eE][+-]?\d)[^\W\d_].*|%)")


def read_doses(table: DataTable, groups: Groups, names: Collection[str]) -> Doses | None:
    """Of the groups with these names."""
    return _doses(table, groups, names) if "score" in table.places and _has_digits(table) else None


def amount_of(table: DataTable, cell: object) -> float | None:
    """Without its unit; None if it is no amount."""
    try:
        return _dose(table, cell, "")[0]
    except InputError:
        return None


def unit_of(table: DataTable) -> str:
    """Return the unit of the doses as their cells write it, or else their heading; blank if neither does."""
    for record in table.records("score"):
        amount = _WITH_UNIT.fullmatch(cells.text_of(record.cells["score"]))
        if amount and amount_of(table, record.cells["score"]):
            return amount[2]
    brackets = re.search(r"[(\[](.+)[)\]]$", table.heading("score"))
    return brackets[1] if brackets else ""


def _has_digits(table: DataTable) -> bool:
    """A column of doses may hold just names, like low and high."""
    return any(re.search(r"\d", cells.text_of(record.cells["score"])) for record in table.records("score"))


def _doses(table: DataTable, groups: Groups, names: Collection[str]) -> Doses:
    doses: Doses = {}
    rows: dict[tuple[Key, str], int] = {}
    units: dict[str, str] = {}
    dose_of = lru_cache(maxsize=None, typed=True)(partial(_dose, table))  # a study repeats them for every finding
    for record in table.records(*dict.fromkeys([*table.options.key_roles, table.group_role, "score"])):
        key, group, cell = key_of(table, record), groups.of(record), record.cells["score"]
        if group not in names:
            continue
        _refuse_no_dose(table, record, group)
        with table.at(record):
            dose, unit = dose_of(cell, group)
            if dose and unit not in units:
                units[unit] = cells.text_of(cell)
            if len(units) > 1:
                raise InputError(f"the doses {' and '.join(map(repr, units.values()))} differ in their unit")
            first, row = doses.setdefault(key, {}).setdefault(group, dose), rows.setdefault((key, group), record.number)
        if dose != first:
            heading = table.heading("score")
            answers = [
                Answer(f"for a group each {heading}", {"columns": {"group": heading}}),
                Answer(f"to do without {heading}", {"columns": {"score": ""}}),
            ]
            problem = f"the score is {dose:g}, but {first:g} in row {row} of its group"
            raise table.question(problem, [heading], answers, record.row)
    return doses


def _refuse_no_dose(table: DataTable, record: Record, group: str) -> None:
    cell = record.cells["score"]
    if cells.is_missing(cell) and not is_no_dose(group):
        answers = [
            Answer("to leave out such rows", {"drop_missing": True}),
            Answer("to do without the doses", {"columns": {"score": ""}}),
        ]
        raise table.question(f"score is missing for {group!r}", [table.heading("score")], answers, record.row)
    if not (is_no_dose(group) or is_no_dose(cells.text_of(cell))):
        table.refuse_a_word(record, "score")


def _dose(table: DataTable, cell: object, group: str) -> tuple[float, str]:
    text = cells.text_of(cell)
    absent = cells.is_missing(cell) or text in ("-", "–", "—")
    if is_no_dose(group if absent else text):
        return 0.0, ""
    if absent:
        raise InputError(f"score is missing for {group!r}")
    if isinstance(cell, str) and (amount := _WITH_UNIT.fullmatch(text)):
        return checks.finite("score", table.real("score", amount[1])), folded(amount[2]).replace(" ", "")
    return checks.finite("score", table.real("score", cell)), ""
