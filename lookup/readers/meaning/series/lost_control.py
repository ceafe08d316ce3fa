"""A control whose rows were all left out. Another group must not take its place in silence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from lookup.groups.arrangement import controls_among
from lookup.groups.names import names_a_comparator, names_a_control
from lookup.groups.questions import Answer
from lookup.readers.meaning.amounts import amount_of
from lookup.readers.meaning.rows.groups import NO_GROUP, dropped_by_group
from lookup.readers.meaning.table import DataTable, Record


def refuse_lost_control(table: DataTable, names: Sequence[str], doses: Mapping[str, float] | None) -> None:
    if table.options.control is not None or controls_among(names, doses) or any(map(names_a_comparator, names)):
        return
    lowest = names[0] if doses is None else min(doses, key=doses.__getitem__)
    # A dose is seldom meant for the control, so no command is offered with it.
    substitute = Answer(f"to take {lowest} in its place", {"control": lowest}, is_last_resort=doses is not None)
    heading = table.heading(table.group_role)
    if name := _dropped_control(table, names):
        raise table.question(f"every row of the control {name!r} lacks a value", [heading], [substitute])
    if record := _filtered_control(table, names):
        problem = f"the choice of rows left out the control {record.text(table.group_role)!r}"
        raise table.question(problem, [heading], [*_readmitting(table, record.row), substitute])


def _dropped_control(table: DataTable, names: Sequence[str]) -> str | None:
    """Return a group that lost all its rows, and that would have been the control by its name or its position."""
    if table.dropped is None:
        return None
    for index, name in enumerate(dropped_by_group(table)):
        came_first = index == 0 and table.dropped.numbers[0] < table.numbers[0]
        if name not in (*names, NO_GROUP) and (came_first or names_a_control(name)):
            return name
    return None


def _filtered_control(table: DataTable, names: Sequence[str]) -> Record | None:
    """Return a control's record among the rows that `where` left out."""
    if table.left_out is None:
        return None
    for record in replace(table.left_out, places=table.places).records(*table.present("group", "score")):
        name = record.text(table.group_role)
        is_zero = table.has("score") and amount_of(table, record.cells["score"]) == 0
        if name not in names and (is_zero or names_a_control(name)):
            return record
    return None


def _readmitting(table: DataTable, row: int) -> list[Answer]:
    """Return the answer that widens `where` to this row of those that it left out."""
    if table.left_out is None or table.options.exclusions:
        return []
    where: dict[str, list[str]] = {}
    for (heading, value), place in zip(table.options.conditions, table.filter_columns(), strict=True):
        where[heading] = list(dict.fromkeys([*where.get(heading, []), value, table.left_out.text_in(row, place)]))
    return [Answer("to keep it", {"where": where})]
