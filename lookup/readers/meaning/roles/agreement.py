"""Whether two columns that could have one role say the same."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from lookup.groups.names import folded, names_a_control
from lookup.readers.formats import cells
from lookup.readers.meaning.amounts import amount_of
from lookup.readers.meaning.contents import YES_OR_NO, numbers_in
from lookup.readers.meaning.headings import bare
from lookup.readers.meaning.table import DataTable

_FIRST_ROWS = 100


def agree(table: DataTable, role: str, one: int, other: int) -> bool:
    if role == "group":
        pairs = dict.fromkeys((folded(str(a)), folded(str(b))) for a, b in _pairs(table, one, other))
        return _are_the_same_groups(list(pairs))
    if role == "score" and _numbers_the_doses(table, one, other):
        return True
    return all(_meaning(table, role, a) == _meaning(table, role, b) for a, b in _pairs(table, one, other))


def in_one_order(table: DataTable, one: int, other: int, sign: int = 1) -> bool:
    """Whether each dose in the other column has one value in this one, and these never fall as it rises."""
    amounts = {(amount_of(table, b), amount_of(table, a)) for a, b in _pairs(table, one, other)}
    pairs = sorted((dose, sign * value) for dose, value in amounts if dose is not None and value is not None)
    return len(pairs) == len(amounts) and all(a < c and b <= d for (a, b), (c, d) in pairwise(pairs))


def _pairs(table: DataTable, one: int, other: int) -> Iterator[tuple[object, object]]:
    """Yield the distinct pairs of cells, of which neither is missing. Most rivals differ in their first rows."""
    both = table.with_roles({"one": one, "other": other})
    for part in (both.only(np.arange(len(both.rows)) < _FIRST_ROWS), both):
        for record in part.records("one", "other"):
            if not any(map(cells.is_missing, record.cells.values())):
                yield record.cells["one"], record.cells["other"]


def _meaning(table: DataTable, role: str, cell: object) -> object:
    text = cells.text_of(cell).casefold()
    if role == "response" and text in YES_OR_NO:
        return YES_OR_NO[text]
    amount = None if role == "pattern" else amount_of(table, cell)
    return text if amount is None else amount


def _numbers_the_doses(table: DataTable, doses: int, other: int) -> bool:
    if bare("score", table.headings[other]) != "dose_level" or not in_one_order(table, doses, other):
        return False
    levels = np.unique(numbers_in(table, other))
    return bool(levels[0] in (0, 1) and (np.diff(levels) == 1).all())


def _are_the_same_groups(pairs: list[tuple[str, str]]) -> bool:
    """Whether these are two sets of labels for the same groups, with the same control."""
    ones = [one for one, _ in pairs]
    others = [other for _, other in pairs]
    if len(set(ones)) < len(pairs) or len(set(others)) < len(pairs):
        return False
    if any(one != other and one in others and not one.isdigit() for one, other in pairs):  # labels were swapped
        return False
    own = [index for index, name in enumerate(ones) if names_a_control(name)]
    theirs = [index for index, name in enumerate(others) if names_a_control(name)]
    return not theirs or not own or own[0] in theirs
