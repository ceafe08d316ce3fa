"""Counts by cluster, by stratum or by time of death."""

import numpy as np

from lookup.groups.breakdown import Breakdown, Deaths, Labels
from lookup.groups.names import folded
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Floats, Mask, dense, first_rows, repeats, rows_by_code
from lookup.readers.meaning.contents import YES_OR_NO
from lookup.readers.meaning.rows.groups import Groups, Key, finding_codes
from lookup.readers.meaning.rows.labels import in_parts, part_codes, part_label
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

_FATAL = {**YES_OR_NO, "fatal": 1, "lethal": 1, "incidental": 0}


def read_breakdowns(table: DataTable, groups: Groups, successes: Codes, trials: Codes) -> dict[Key, Breakdown]:
    """Return one for each finding, from the counts of each row."""
    columns = tuple(map(table.heading, table.options.breakdown_roles)) or ("row",)
    whole = Breakdown(tuple(groups.names), groups.members, successes, trials)
    if table.options.breakdown == "time":
        whole = whole._replace(deaths=Deaths(columns, _times(table), successes * _fatal_flags(table, successes > 0)))
    else:
        firsts = first_rows(in_parts(table, groups).cells)
        whole = whole._replace(successes=_in_first_rows(firsts, successes), trials=_in_first_rows(firsts, trials))
        if table.options.breakdown == "clusters":
            whole = whole._replace(clusters=_labels(table, columns))
        else:
            whole = whole._replace(strata=_labels(table, columns))
    breakdowns = {}
    for rows in rows_by_code(finding_codes(table)):
        key = tuple(table.text_at(rows[0], role) for role in table.options.key_roles)
        breakdowns[key] = whole.only(rows[whole.trials[rows] > 0])
    return breakdowns


def _in_first_rows(firsts: Codes, counts: Codes) -> Codes:
    """Return each part's sum in its first row, and 0 in its others."""
    return np.bincount(firsts, counts, len(firsts)).astype(np.int64)


def _labels(table: DataTable, columns: tuple[str, ...]) -> Labels:
    codes = dense(part_codes(table))
    names = [part_label(table, row) for row in np.flatnonzero(~repeats(codes)).tolist()]
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(folded(name), name)
        if other != name:
            table.warn(f"{other!r} and {name!r} differ in case or punctuation alone; took them for two")
    return Labels(columns, names, codes)


def _times(table: DataTable) -> Floats:
    times = table.reals("time")
    if (times < 0).any():
        row = int((times < 0).argmax())
        raise table.error(row, f"{table.heading('time')} is {table.text_at(row, 'time')}; a time cannot be negative")
    return times


def _fatal_flags(table: DataTable, has_tumour: Mask) -> Codes:
    """Return 1 where the tumour killed the animal. Without a tumour the cell may be empty."""
    flags = np.zeros(len(has_tumour), int)
    if not table.has("fatal"):
        return flags
    heading = table.heading("fatal")
    missing = table.holds("fatal", cells.is_missing)
    for record in table.records("fatal"):
        if missing[record.row]:
            continue
        with table.at(record):
            word = cells.text_of(cells.number_of(heading, record.cells["fatal"], table.mark)).casefold()
            if word not in _FATAL:
                expected = "1 or 0, yes or no, fatal or incidental"
                raise InputError(f"{heading} is {record.text('fatal')!r}; expected {expected}")
        flags[record.row] = _FATAL[word]
    flags = flags[table.alike("fatal")]
    is_wrong = (flags > 0) & ~has_tumour
    if is_wrong.any():
        raise table.error(int(is_wrong.argmax()), f"{heading} marks a fatal tumour, but the animal has no tumour")

    answers = [Answer("if a blank means that it was not", {"blank_as_no": True})]
    if table.options.blank_as_no:
        missing &= ~table.holds("fatal", cells.is_blank)
        answers = []
    if (missing & has_tumour).any():
        problem = f"{heading} does not say whether the tumour was fatal"
        raise table.question(problem, [heading], answers, int((missing & has_tumour).argmax()))
    return flags
