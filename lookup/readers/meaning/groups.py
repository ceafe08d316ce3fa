"""The groups of a table's rows."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lookup.groups.arrangement import folded
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, first_rows, repeats
from lookup.readers.meaning.reader import key_roles
from lookup.readers.meaning.table import DataTable, Record
from precompute.model.errors import InputError

NO_GROUP = "no group"
_TOTALS = ("total", "totals", "sum", "grand total", "overall", "all groups", "gesamt", "summe")

Key = tuple[str, ...]  # a finding's cells in the `by` columns; empty without them


class Groups(NamedTuple):
    """`names` are in the table's order; the arrays have an item a row."""

    names: list[str]
    members: Codes  # the index into `names`
    cells: Codes  # equal for the rows of one group in one finding

    def of(self, record: Record) -> str:
        return self.names[int(self.members[record.row])]


def group_role(table: DataTable) -> str:
    return "group" if "group" in table.places else "score"


def key_of(table: DataTable, record: Record) -> Key:
    return tuple(cells.text_of(record.cells[role]) for role in key_roles(table.options))


def find_groups(table: DataTable) -> Groups:
    role = group_role(table)
    firsts: dict[object, tuple[int, str, int]] = {}  # a group's index, name and row number
    index = np.zeros(len(table.rows), int)
    for record in table.records(role):
        name = cells.text_of(record.cells[role])
        same: object = folded(name)
        if same in _TOTALS:
            raise table.error(record.row, f"{name!r} looks like a total, not a group; remove or rename it")
        if table.places[role] == table.places.get("score"):  # the doses 10 and 10.0 are one group
            with suppress(InputError):
                same = table.real(role, record.cells[role])
        index[record.row], other, number = firsts.setdefault(same, (len(firsts), name, record.number))
        if other != name and isinstance(same, str):
            problem = f"the group {name!r} differs from {other!r} (row {number}) in case or punctuation alone"
            raise table.error(record.row, problem)
    names = [name for _, name, _ in firsts.values()]
    if len(names) < 2:
        raise InputError(f"{table.name}: an analysis needs at least two groups, found only {names[0]!r}")
    index = index[table.alike(role)]
    keys = (table.identities(table.places[key]) for key in key_roles(table.options))
    return Groups(names, index, combined(index, *keys))


def is_pooled(table: DataTable, codes: Codes, role: str) -> bool:
    """Whether rows with one code are to be added up, which only the user can decide."""
    if not (repeated := repeats(codes)).any():
        return False
    if table.options.pool:
        return True
    row = int(repeated.argmax())
    what = f"the {'dose' if role == 'score' else role} {table.text_at(row, role)!r}"
    problem = f"{what} is repeated; it is also in row {table.numbers[first_rows(codes)[row]]}"
    advice = "--where chooses among rows; --pool adds up those of tanks or litters"
    raise table.error(row, f"{problem} ({advice}; analyze study --by names the columns that tell findings apart)")


def dropped_by_group(table: DataTable) -> dict[str, int]:
    dropped: Counter[str] = Counter()
    if table.dropped is not None and (role := group_role(table)) in table.dropped.places:
        for record in table.dropped.records(role):
            cell = record.cells[role]
            dropped[NO_GROUP if cells.is_missing(cell) else cells.text_of(cell)] += record.repeats
    elif table.dropped is not None:
        dropped[NO_GROUP] = len(table.dropped.rows)
    return dict(dropped)
