"""Labels that are written once and left blank below, as merged cells come out in CSV."""

from dataclasses import replace
from functools import cache

import numpy as np

from lookup.groups.questions import Answer
from lookup.readers.formats.columns import Column, distinct, listed_column, repeats
from lookup.readers.meaning.contents import YES_OR_NO
from lookup.readers.meaning.table import DataTable

_ANSWERS = [
    Answer("if a blank repeats the cell above", {"fill": "down"}),
    Answer("if it is just blank", {"fill": "none"}),
]


def fill_labels(table: DataTable) -> DataTable:
    """Fill, or ask about, the columns that name findings, groups, clusters, strata or the rows to keep."""
    keys = [table.places[role] for role in table.options.key_roles]
    groups = [table.places[role] for role in table.present("group", "score")]
    parts = [] if table.options.breakdown == "time" else table.breakdown_places()
    labels = list(dict.fromkeys([*keys, *groups[:1], *parts, *table.filter_columns()]))
    if table.options.fill == "down":
        return _filled(table, labels, groups)
    if table.options.fill is None:
        for place in labels:
            if _is_written_once(table, place, is_key=place in keys):
                heading = table.headings[place]
                row = int(table.blanks(place).argmax())
                problem = f"{heading} is blank under {table.text_in(row - 1, place)!r}"
                raise table.question(problem, [heading], _ANSWERS, row)
    return table


def _is_written_once(table: DataTable, place: int, *, is_key: bool) -> bool:
    """Whoever writes a label twice in a row does not leave it out to mean "the same"."""
    blank = table.blanks(place)
    if blank[0] or not blank.any():
        return False
    own = ~repeats(table.numbers)  # a wide sheet's row has become several
    labels = table.identities(place)[own]
    blank = blank[own]
    if (~blank[1:] & (labels[1:] == labels[:-1])).any():
        return False
    is_flag = YES_OR_NO.get(table.text_in(0, place).casefold()) == 1 and distinct(labels[~blank]) == 1
    if is_flag:
        return False
    gaps = int(blank.sum())
    return is_key or (gaps > 1 and (4 * gaps >= len(blank) or not repeats(labels[~blank]).any()))


def _filled(table: DataTable, labels: list[int], groups: list[int]) -> DataTable:
    gaps = {place: table.blanks(place) for place in labels}
    if not any(blank.any() for blank in gaps.values()):
        table.warn_of_idle("fill", "no label is blank")
    for dose in set(groups[1:]) - gaps.keys():  # a control's own row may have no dose
        gaps[dose] = table.blanks(dose) & gaps[groups[0]]

    @cache
    def whole_column(place: int) -> Column:
        column = table.whole_column(place)
        if place not in gaps or not gaps[place].any():
            return column
        codes = column.codes.copy()
        above = np.maximum.accumulate(np.where(gaps[place], 0, np.arange(len(table.rows))))
        codes[table.rows] = codes[table.rows[above]]
        return listed_column(column.pick(codes), None)

    return replace(table, whole_column=whole_column, part_of_column=None)
