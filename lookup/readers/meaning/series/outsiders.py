"""Rows that are no dose of the test item: a reference item, a positive control, a screen failure."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lookup.groups.names import (
    names_a_comparator,
    names_a_control,
    names_a_historical_control,
    names_a_positive_control,
    names_an_outsider,
)
from lookup.readers.formats.columns import dense
from lookup.readers.meaning.contents import texts_in
from lookup.readers.meaning.rows.groups import Groups
from lookup.readers.meaning.table import DataTable

_MOST_LABELS = 200  # a column with more distinct cells holds ids or measurements
_COMPARATORS = ("reference", "ref", "comparator")
_LONGEST_LABEL = 40  # characters; longer text is a remark, which may well mention a reference item


class _Mark(NamedTuple):
    """A cell that marks some rows as outsiders."""

    place: int
    label: str
    names: list[str]  # the groups that have it
    is_whole: bool  # all their rows do


def find_outsiders(table: DataTable, groups: Groups, *, as_doses: bool, stay: bool) -> dict[str, str]:
    """Return the groups to keep out of a series of doses, with their labels. Warn of those that `stay` in it."""
    found: dict[str, str] = {}
    for place in (table.group_place, *table.unused()):
        for mark in _marks(table, groups, place, as_doses=as_doses):
            if _is_asked_for(table, mark, as_doses=as_doses):
                continue
            leaves_a_series = len(groups.names) - len({*found, *mark.names}) > 1
            if as_doses and not stay and leaves_a_series and _sets_groups_apart(table, mark):
                found |= {name: mark.label for name in mark.names if name not in found}
            elif not found.keys() >= set(mark.names):
                taken = "a dose like the others" if as_doses else "part of the study"
                answer = table.leaving_out("to leave it out", place, mark.label)
                table.warn(f"took {mark.label!r} for {taken}, in {', '.join(mark.names)}; {answer}")
    return found


def _sets_groups_apart(table: DataTable, mark: _Mark) -> bool:
    is_label = mark.place == table.group_place or len(mark.label) <= _LONGEST_LABEL
    return mark.is_whole and is_label and not any(map(names_a_control, mark.names))


def _is_asked_for(table: DataTable, mark: _Mark, *, as_doses: bool) -> bool:
    """To compare a positive control with the control is what it is there for."""
    if table.is_chosen(mark.place, mark.label):
        return True
    if mark.place != table.group_place:
        return False
    is_control = str(table.options.control).casefold() == mark.label.casefold()
    return is_control or (names_a_positive_control(mark.label) and not as_doses)


def _marks(table: DataTable, groups: Groups, place: int, *, as_doses: bool) -> Iterator[_Mark]:
    texts = texts_in(table, place)
    has_words = not texts or any(text[0].isalpha() or text[-1].isalpha() for text in texts)
    if len(texts) > _MOST_LABELS or not has_words:
        return
    has_control = any(map(names_a_control, groups.names))

    def is_marked(label: str) -> bool:
        if names_an_outsider(label):
            return True
        if place != table.group_place:
            return has_control and as_doses and label.casefold() in _COMPARATORS
        return has_control and (names_a_historical_control(label) or (as_doses and names_a_comparator(label)))

    if not any(map(is_marked, table.whole_column(place).texts)):
        return
    levels = dense(table.identities(place))
    for level, label in enumerate(table.levels(place)):
        rows = levels == level
        if is_marked(label) and not rows.all():
            members = np.unique(groups.members[rows])
            is_whole = np.isin(groups.members, members).sum() == rows.sum()
            yield _Mark(place, label, [groups.names[member] for member in members], is_whole)
