"""The groups of a table's rows."""

from collections import Counter
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from lookup.groups.arrangement import find_group
from lookup.groups.names import folded, names_a_control, names_an_outsider
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Mask, combined
from lookup.readers.meaning.amounts import is_no_dose
from lookup.readers.meaning.table import DataTable, Record
from precompute.model.errors import InputError

NO_GROUP = "no group"
_POOLED = "Pooled controls"

Key = tuple[str, ...]  # a finding's cells in the `by` columns; empty without them


class Groups(NamedTuple):
    """`names` are in the table's order; the arrays have an item a row."""

    names: list[str]
    members: Codes  # the index into `names`
    cells: Codes  # equal for the rows of one group in one finding; controls that are pooled stay apart
    first_rows: list[int]  # by group
    levels: tuple[str, ...] = ()  # the order of an ordered categorical
    pooled_controls: tuple[str, ...] = ()

    @property
    def pooled_name(self) -> str | None:
        return _POOLED if self.pooled_controls else None

    def of(self, record: Record) -> str:
        """Return the name of the record's group."""
        return self.names[int(self.members[record.row])]

    def first_row(self, name: str) -> int:
        return self.first_rows[self.names.index(name)]


def key_of(table: DataTable, record: Record) -> Key:
    return tuple(map(record.text, table.options.key_roles))


def finding_codes(table: DataTable) -> Codes:
    """Return codes that are equal for the rows of one finding."""
    return table.codes(*table.options.key_roles)


def find_groups(table: DataTable) -> Groups:
    role = table.group_role
    indices: dict[object, int] = {}
    names: list[str] = []
    first_rows: list[int] = []
    members = np.zeros(len(table.rows), int)
    for record in table.records(role):
        name = record.text(role)
        identity = _identity(table, record)
        index = indices.setdefault(identity, len(names))
        if index == len(names):
            names.append(name)
            first_rows.append(record.row)
        elif name != names[index] and isinstance(identity, str) and not table.options.ignore_case:
            other = f"{names[index]!r} (row {table.numbers[first_rows[index]]})"
            problem = f"the group {name!r} differs from {other} in case or punctuation alone"
            answer = Answer("if such names are one group", {"ignore_case": True}, is_last_resort=len(name) < 3)
            raise table.question(problem, [table.heading(role)], [answer], record.row)
        members[record.row] = index
    members = members[table.alike(role)]
    codes = combined(members, finding_codes(table)) if table.options.keys else members
    groups = Groups(names, members, codes, first_rows, table.column(role).levels)
    if table.options.pool_controls:
        groups = _with_controls_pooled(table, groups)
    if len(groups.names) < 2:
        raise InputError(f"{table.name}: an analysis needs at least two groups, found only {groups.names[0]!r}")
    return groups


def _identity(table: DataTable, record: Record) -> object:
    """Return what the rows of one group have in common. The doses 10 and 10.0 are one group."""
    role = table.group_role
    if table.group_place == table.places.get("score"):
        with suppress(InputError):
            return table.real(role, record.cells[role])
    return folded(record.text(role))


def undosed(table: DataTable, groups: Groups) -> Mask:
    """Return for each group whether it is a control: by its name, its dose, or the user's word."""
    chosen = folded(str(table.options.control))
    found = _named_or_at_zero(table, groups)
    return found | np.array([name == _POOLED or folded(name) == chosen for name in groups.names], np.bool_)


def _named_or_at_zero(table: DataTable, groups: Groups) -> Mask:
    found = np.array([names_a_control(name) for name in groups.names])
    if table.has("score"):
        for member, row in enumerate(groups.first_rows):
            found[member] |= is_no_dose(table.text_at(row, "score")) and not names_an_outsider(groups.names[member])
    return found


def _with_controls_pooled(table: DataTable, groups: Groups) -> Groups:
    controls = list(compress(groups.names, _named_or_at_zero(table, groups)))
    if table.options.control is not None:
        if find_group("control", table.options.control, groups.names) not in controls:
            pooled = ", ".join(controls) or "nothing"
            raise InputError(f"--pool-controls pools {pooled}, but not {table.options.control}")
        table.warn_of_idle("control", "the controls are pooled")
    if len(controls) == 1 and table.group_role == "score":  # told apart by some other column
        return groups
    if len(controls) < 2:
        found = ", ".join(groups.names)
        raise InputError(
            f"{table.name}: --pool-controls needs two groups with dose 0 or a control's name; it has {found}"
        )
    renamed = [_POOLED if name in controls else name for name in groups.names]
    names = list(dict.fromkeys(renamed))
    members = np.array([names.index(name) for name in renamed])[groups.members]
    levels = tuple(dict.fromkeys(_POOLED if name in controls else name for name in groups.levels))
    first_rows = [groups.first_rows[renamed.index(name)] for name in names]
    return Groups(names, members, groups.cells, first_rows, levels, tuple(controls))


def dropped_by_group(table: DataTable) -> dict[str, int]:
    """Return the number of rows that each group has lost, as they lack a value."""
    if table.dropped is None:
        return {}
    role = table.group_role
    if not table.dropped.has(role):
        return {NO_GROUP: len(table.dropped.rows)}
    dropped: Counter[str] = Counter()
    for record in table.dropped.records(role):
        name = NO_GROUP if cells.is_missing(record.cells[role]) else record.text(role)
        dropped[name] += record.repeats
    return dict(dropped)
