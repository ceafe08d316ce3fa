"""Labels that are written once and left blank below, as merged cells come out in CSV."""

from dataclasses import replace
from functools import cache

import numpy as np

from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Column, Mask, listed_column, repeats
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.table import DataTable

FILLS = ("down", "none")


def fill_labels(table: DataTable) -> DataTable:
    """In the columns that name findings, groups, clusters, strata or the rows to keep."""
    keys = [table.places[role] for role in table.options.key_roles]
    groups = [table.places[role] for role in ("group", "score") if role in table.places]
    parts = [] if table.options.breakdown == "time" else table.breakdown_places()
    labels = list(dict.fromkeys([*keys, *groups[:1], *parts, *table.filter_columns()]))
    if table.options.fill == "down":
        if not any(_blank(table, place).any() for place in labels):
            table.warn_of_idle("fill", "no label is blank")
        return _filled(table, labels, groups)
    for place in labels if table.options.fill is None else []:
        if (blank := _blank(table, place)).any() and _is_written_once(table, place, blank, is_key=place in keys):
            heading, row = table.headings[place], int(blank.argmax())
            answers = [
                Answer("if a blank repeats the cell above", {"fill": "down"}),
                Answer("if it is just blank", {"fill": "none"}),
            ]
            raise table.question(f"{heading} is blank under {table.text_in(row - 1, place)!r}", [heading], answers, row)
    return table


def _blank(table: DataTable, place: int) -> Mask:
    return table.with_roles({"label": place}).holds("label", cells.is_blank)


def _is_written_once(table: DataTable, place: int, blank: Mask, *, is_key: bool) -> bool:
    """Whoever writes a label twice in a row does not leave it out to mean "the same"."""
    own = ~repeats(table.numbers)  # a wide sheet's row has become several
    labels, blank = table.identities(place)[own], blank[own]
    if blank[0] or (~blank[1:] & (labels[1:] == labels[:-1])).any():
        return False
    is_flag = ANSWERS.get(table.text_in(0, place).casefold()) == 1 and len(np.unique(labels[~blank])) == 1
    gaps = int(blank.sum())
    return not is_flag and (is_key or (gaps > 1 and (4 * gaps >= len(blank) or not repeats(labels[~blank]).any())))


def _filled(table: DataTable, labels: list[int], groups: list[int]) -> DataTable:
    gaps = {place: _blank(table, place) for place in labels}
    for dose in set(groups[1:]) - gaps.keys():  # a control's own row may have no dose
        gaps[dose] = _blank(table, dose) & gaps[groups[0]]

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
