"""The groups of a table's rows."""

import re
from collections import Counter
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np

from lookup.groups.arrangement import find_group
from lookup.groups.names import folded, names_a_control, names_a_diluent, names_an_outsider
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Mask, combined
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
        return self.names[int(self.members[record.row])]


def key_of(table: DataTable, record: Record) -> Key:
    return tuple(cells.text_of(record.cells[role]) for role in table.options.key_roles)


def find_groups(table: DataTable) -> Groups:
    role = table.group_role
    firsts: dict[object, tuple[int, str, int]] = {}  # a group's index, name and first row
    index = np.zeros(len(table.rows), int)
    for record in table.records(role):
        name = cells.text_of(record.cells[role])
        same: object = folded(name)
        if table.places[role] == table.places.get("score"):  # the doses 10 and 10.0 are one group
            with suppress(InputError):
                same = table.real(role, record.cells[role])
        index[record.row], other, first = firsts.setdefault(same, (len(firsts), name, record.row))
        if other != name and isinstance(same, str):
            problem = (
                f"the group {name!r} differs from {other!r} (row {table.numbers[first]}) in case or punctuation alone"
            )
            raise table.error(record.row, problem)
    index = index[table.alike(role)]
    codes = combined(index, finding_codes(table)) if table.options.keys else index
    names = [name for _, name, _ in firsts.values()]
    groups = Groups(names, index, codes, [row for _, _, row in firsts.values()], table.column(role).levels)
    groups = _with_controls_pooled(table, groups) if table.options.pool_controls else groups
    if len(groups.names) < 2:
        raise InputError(f"{table.name}: an analysis needs at least two groups, found only {groups.names[0]!r}")
    return groups


def finding_codes(table: DataTable) -> Codes:
    """Return codes that are equal for the rows of one finding."""
    keys = (table.identities(table.places[role]) for role in table.options.key_roles)
    return combined(np.zeros(len(table.rows), int), *keys)


def undosed(table: DataTable, groups: Groups) -> Mask:
    """Return for each group whether it is a control: by its name, its dose, or the user's word."""
    chosen = folded(str(table.options.control))
    found = _named_or_at_zero(table, groups)
    return found | np.array([name == _POOLED or folded(name) == chosen for name in groups.names], np.bool_)


def _named_or_at_zero(table: DataTable, groups: Groups) -> Mask:
    found = np.array([names_a_control(name) for name in groups.names])
    if "score" in table.places:
        for member, row in enumerate(groups.first_rows):
            found[member] |= is_no_dose(table.text_at(row, "score")) and not names_an_outsider(groups.names[member])
    return found


def is_no_dose(text: str) -> bool:
    """Whether a cell among the doses stands for a control."""
    return names_a_control(text) or names_a_diluent(text) or bool(re.fullmatch(r"0[.,]0+", text))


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
    dropped: Counter[str] = Counter()
    if table.dropped is not None and (role := table.group_role) in table.dropped.places:
        for record in table.dropped.records(role):
            cell = record.cells[role]
            dropped[NO_GROUP if cells.is_missing(cell) else cells.text_of(cell)] += record.repeats
    elif table.dropped is not None:
        dropped[NO_GROUP] = len(table.dropped.rows)
    return dict(dropped)
