"""The dose of each group."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import pairwise

from lookup.groups import doubts
from lookup.groups.names import names_a_control, names_a_unit
from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import distinct
from lookup.readers.meaning.amounts import Dose, amount_of, dose_in, is_no_dose
from lookup.readers.meaning.contents import texts_in
from lookup.readers.meaning.headings import suggests, unit_in
from lookup.readers.meaning.rows.groups import Groups, Key, key_of
from lookup.readers.meaning.table import DataTable, Record
from precompute.model.errors import InputError

Doses = dict[Key, dict[str, float]]  # by finding, as the sexes may have different doses, and by group


def usable_doses(table: DataTable, groups: Groups, names: list[str], *, required: bool, ranks: bool) -> Doses | None:
    """Return the doses of these groups. A comparison with the control can do without a column that does not fit."""
    try:
        if table.dose_question and ((required and not ranks) or not table.has("score")):
            raise table.dose_question
        return _read_doses(table, groups, names)
    except InputError as error:
        if required or table.options.headings.get("score"):
            raise
        if table.options.control is None and not any(map(names_a_control, names)):
            table.warn(f"the doses were of no use in finding the control: {error}")
        return None


def least_doses(doses: Doses) -> dict[str, float]:
    """Return each group's least dose in any finding."""
    least: dict[str, float] = {}
    for by_group in doses.values():
        for group, dose in by_group.items():
            least[group] = min(dose, least.get(group, dose))
    return least


def unit_of(table: DataTable) -> str:
    """Return the unit of the doses, from their cells, their heading, or a column beside them. Blank if none has it."""
    for record in table.records("score"):
        with suppress(InputError):
            dose = dose_in(table, record.cells["score"], "")
            if dose.amount and dose.unit:
                return dose.unit
    return unit_in(table.heading("score")) or _unit_beside(table)


def _unit_beside(table: DataTable) -> str:
    """A column of units belongs to the doses if it follows them, or if its heading speaks of them."""
    for place, heading in table.unused().items():
        if place == table.places["score"] + 1 or suggests("group", heading):
            texts = [text for text in texts_in(table, place) if not is_no_dose(text)]
            if len(texts) == 1 and len(texts[0]) > 1 and names_a_unit(texts[0]):
                return texts[0]
    return ""


def offer_doses(table: DataTable, groups: Groups, names: Sequence[str]) -> None:
    """Without a column of doses the groups are ranked, but one with a number for each group may well hold them."""
    if table.has("score") or "score" in table.options.headings or len(names) < 3:
        return
    answers = []
    for place in (table.places["group"], *table.unused()):
        amounts = _amounts_by_group(table, groups, names, place)
        is_count = all(later - earlier == 1 for earlier, later in pairwise(amounts))
        if len(amounts) < 3 or is_count or (amounts[0] != 0 and place != table.places["group"]):
            continue
        name = table.label(place)
        roles = {"score": name}
        if len(amounts) < len(names) - 1:
            roles = {"group": name, "score": name}
        answers.append(Answer(f"if {name} is the dose", {"columns": roles}))
    if answers:
        answers.append(Answer("to rank the groups without doses", {"columns": {"score": ""}}))
        doubts.offer(table.question("no heading says which column holds the doses", [], answers))


def _amounts_by_group(table: DataTable, groups: Groups, names: Sequence[str], place: int) -> list[float]:
    """Return the column's distinct amounts in rising order, if it has one for each group."""
    if distinct(groups.members, table.identities(place)) > len(groups.names):
        return []
    try:
        doses = _read_doses(table.with_roles({"score": place}), groups, names) or {}
    except InputError:
        return []
    return sorted(set(doses.get((), {}).values()))


def _read_doses(table: DataTable, groups: Groups, names: Collection[str]) -> Doses | None:
    """Return None without a column of doses, or if it holds just names like low and high."""
    if not table.has("score") or not any(re.search(r"\d", text) for text in table.levels(table.places["score"])):
        return None
    doses: Doses = {}
    first_rows: dict[tuple[Key, str], int] = {}
    units: dict[str, str] = {}  # each with a dose that has it
    known: dict[tuple[str, str], Dose] = {}  # by group and cell, as a study repeats them for every finding
    for record in table.records(*dict.fromkeys([*table.options.key_roles, table.group_role, "score"])):
        group = groups.of(record)
        if group not in names:
            continue
        written = (group, repr(record.cells["score"]))
        if written not in known:
            _refuse_no_dose(table, record, group)
            with table.at(record):
                known[written] = dose_in(table, record.cells["score"], group)
        dose = known[written]
        if dose.amount:
            units.setdefault(dose.comparable_unit, record.text("score"))
        if len(units) > 1:
            raise table.error(record.row, f"the doses {' and '.join(map(repr, units.values()))} differ in their unit")
        key = key_of(table, record)
        first = doses.setdefault(key, {}).setdefault(group, dose.amount)
        first_row = first_rows.setdefault((key, group), record.number)
        if dose.amount != first:
            raise _two_doses(table, record, f"the score is {dose.amount:g}, but {first:g} in row {first_row}")
    return doses


def _two_doses(table: DataTable, record: Record, problem: str) -> Question:
    heading = table.heading("score")
    answers = [
        Answer(f"for a group each {heading}", {"columns": {"group": heading}}),
        Answer(f"to do without {heading}", {"columns": {"score": ""}}),
    ]
    return table.question(f"{problem} of its group", [heading], answers, record.row)


def _refuse_no_dose(table: DataTable, record: Record, group: str) -> None:
    if is_no_dose(group) or amount_of(table, record.cells["score"]) is not None:
        return
    if cells.is_missing(record.cells["score"]):
        answers = [
            Answer("to leave out such rows", {"drop_missing": True}),
            Answer("to do without the doses", {"columns": {"score": ""}}),
        ]
        raise table.question(f"score is missing for {group!r}", [table.heading("score")], answers, record.row)
    table.refuse_a_word(record, "score")
