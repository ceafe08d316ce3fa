"""Measurements in complete blocks: every block has one value, or one cluster, of each group."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.questions import Answer
from lookup.groups.reading import Reading
from lookup.readers.formats.columns import Codes, Floats, combined, dense, distinct, first_rows, repeats
from lookup.readers.meaning.rows.groups import Groups
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError
from precompute.model.wording import plural

_RULE = "blocks must be complete, with one value or one cluster of each group"


def by_block(table: DataTable, groups: Groups, names: Sequence[str], rows: Codes, values: Floats) -> list[Floats]:
    """Return the values of each named group, all in one order of the blocks. `rows` has the row of each value."""
    members = [groups.names.index(name) for name in names]
    is_compared = np.isin(groups.members[rows], members)
    rows = rows[is_compared]
    values = values[is_compared]
    blocks = dense(table.codes_at(table.strata_places())[rows])
    count = int(blocks.max()) + 1
    if count < 2:
        raise InputError(f"{table.name}: there is one block alone, {_block_at(table, rows[0])}; leave out --strata")
    _refuse_several(table, groups, rows, blocks)
    _refuse_clusters_across_blocks(table, groups, rows)

    samples = []
    for name, member in zip(names, members, strict=True):
        own = groups.members[rows] == member
        sample = np.full(count, np.nan)
        sample[blocks[own]] = values[own]
        if np.isnan(sample).any():
            lacking = blocks == np.isnan(sample).argmax()
            raise _incomplete(table, name, int(rows[lacking][0]))
        samples.append(sample)
    return samples


def in_blocks(reading: Reading, table: DataTable, count: int) -> Reading:
    """Return the reading with a note on its blocks."""
    note = (
        f"Compared the groups within {plural(count, 'complete block')} ({' and '.join(_headings(table))}), "
        "with the residual variance of the model group + block."
    )
    return replace(reading, notes=(*reading.notes, note))


def _headings(table: DataTable) -> list[str]:
    return [table.label(place) for place in table.strata_places()]


def _block_at(table: DataTable, row: int) -> str:
    return ", ".join(f"{table.label(place)} {table.text_in(row, place)}" for place in table.strata_places())


def _incomplete(table: DataTable, group: str, row: int) -> InputError:
    answers = []
    if len(table.strata_places()) == 1:
        [place] = table.strata_places()
        answers.append(table.leaving_out("to leave that block out", place, table.text_in(row, place)))
    problem = f"{_block_at(table, row)} has no value of the group {group!r}; {_RULE}"
    return table.question(problem, _headings(table), answers)


def _refuse_several(table: DataTable, groups: Groups, rows: Codes, blocks: Codes) -> None:
    again = repeats(combined(groups.members[rows], blocks))
    if not again.any():
        return
    row = int(rows[again.argmax()])
    what = "clusters" if table.options.breakdown == "clusters" else "values"
    group = groups.names[groups.members[row]]
    problem = f"{_block_at(table, row)} has several {what} of the group {group!r}; {_RULE}"
    cell = [table.label(table.group_place), *_headings(table)]
    answer = Answer("for the mean of each group in each block", {"clusters": cell})
    raise table.question(problem, _headings(table), [answer], row)


def _refuse_clusters_across_blocks(table: DataTable, groups: Groups, rows: Codes) -> None:
    """A name that stays with one group from block to block may be one tank, observed again and again."""
    places = [place for place in table.breakdown_places() if place not in table.strata_places()]
    if not places or table.options.clusters_name_their_block:
        return
    names = table.codes_at(places)[rows]
    again = repeats(names)
    if not again.any() or distinct(names, groups.members[rows]) > distinct(names):
        return
    row = int(rows[again.argmax()])
    first = int(rows[first_rows(names)[again.argmax()]])
    headings = [table.label(place) for place in places]
    problem = (
        f"the {headings[-1]} {table.text_in(row, places[-1])!r} is in two blocks, {_block_at(table, first)} and "
        f"{_block_at(table, row)}; one that was observed twice is not two independent clusters"
    )
    answer = Answer(
        f"if each block has its own {headings[-1]} of that name", {"clusters": [*_headings(table), *headings]}
    )
    raise table.question(problem, headings, [answer], row)
