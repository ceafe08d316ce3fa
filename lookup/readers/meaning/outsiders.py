"""Rows that are no dose of the test item: a reference item, a positive control, a screen failure."""

import numpy as np

from lookup.groups.names import (
    names_a_comparator,
    names_a_control,
    names_a_historical_control,
    names_a_positive_control,
    names_an_outsider,
)
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.meaning.contents import texts_in
from lookup.readers.meaning.groups import Groups
from lookup.readers.meaning.table import DataTable

_MOST_LABELS = 200  # a column with more distinct cells holds ids or measurements
_COMPARATORS = ("reference", "ref", "comparator")
_LONGEST_LABEL = 40  # characters; longer text is a remark, which may well mention a reference item


def find_outsiders(table: DataTable, groups: Groups, *, as_doses: bool, stay: bool) -> dict[str, str]:
    """The groups to keep out of a series of doses, unless they `stay`, with their labels. The rest are warned of."""
    own, found = table.places[table.group_role], dict[str, str]()
    has_control = any(map(names_a_control, groups.names))
    for place in (own, *table.unused()):
        heading = table.headings[place]
        for label, members, whole in _marked(table, groups, place, has_control=has_control, as_doses=as_doses):
            names = [groups.names[index] for index in members]
            if table.is_chosen(place, label) or (place == own and _is_asked_for(table, label, as_doses)):
                continue
            is_label = place == own or len(label) <= _LONGEST_LABEL
            is_apart = whole and is_label and not any(map(names_a_control, names))
            if as_doses and is_apart and not stay and len(groups.names) - len({*found, *names}) > 1:
                found |= {name: label for name in names if name not in found}
            elif not found.keys() >= set(names):
                taken = "a dose like the others" if as_doses else "part of the study"
                answer = Answer("to leave it out", {"where": {f"{heading}!": label}})
                table.warn(f"took {label!r} for {taken}, in {', '.join(names)}; {answer}")
    return found


def _is_asked_for(table: DataTable, name: str, as_doses: bool) -> bool:
    """To compare a positive control with the control is what it is there for."""
    is_control = str(table.options.control).casefold() == name.casefold()
    return is_control or (names_a_positive_control(name) and not as_doses)


def _marked(
    table: DataTable, groups: Groups, place: int, *, has_control: bool, as_doses: bool
) -> list[tuple[str, list[int], bool]]:
    """Each such label in a column, the groups that have it, and whether all their rows do."""
    texts = texts_in(table, place)
    if len(texts) > _MOST_LABELS or (texts and not any(text[0].isalpha() or text[-1].isalpha() for text in texts)):
        return []
    is_own = place == table.places[table.group_role]

    def is_marked(label: str) -> bool:
        is_comparator = as_doses and (names_a_comparator(label) if is_own else label.casefold() in _COMPARATORS)
        is_spare = has_control and (is_comparator or (is_own and names_a_historical_control(label)))
        return is_spare or names_an_outsider(label)

    if not any(map(is_marked, table.whole_column(place).texts)):
        return []
    marked = []
    labelled = table.with_roles({"label": place})
    for record in labelled.records("label"):
        label = cells.text_of(record.cells["label"])
        if is_marked(label) and record.repeats < len(table.rows):
            members = np.unique(groups.members[labelled.alike("label") == record.row])
            marked.append((label, members.tolist(), np.isin(groups.members, members).sum() == record.repeats))
    return marked
