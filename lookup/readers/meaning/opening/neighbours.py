"""Tables side by side. Beyond an empty column, cells that end in another row say nothing of the rows beside them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.meaning.table import DataTable


class _Block(NamedTuple):
    """Columns between empty ones. `length` is the number of rows down to its last cell."""

    places: list[int]
    length: int
    is_full: bool  # it has several columns, and hardly a gap above its end


def without_neighbours(table: DataTable) -> DataTable:
    """Return the table that holds the columns with a role, without the columns and the rows of any beside it."""
    if all(table.headings[1:]) or not table.places or not table.is_short:
        return table
    blocks = _blocks(table)
    with_roles = [block for block in blocks if set(block.places) & set(table.places.values())]
    if len(with_roles) != 1 or not with_roles[0].is_full:
        return table
    own = with_roles[0]
    others = [block for block in blocks if block is not own and _is_a_table(block, own, table)]
    if not others:
        return table
    spans = ", ".join(f"#{block.places[0] + 1} to #{block.places[-1] + 1}" for block in others)
    note = f"Took the columns {spans} for other tables, and did not read them."
    beside = frozenset(place for block in others for place in block.places)
    length = max(block.length for block in blocks if block not in others)
    table = table.only(np.arange(len(table.rows)) < length)
    return replace(table, beside=beside | table.beside, notes=(*table.notes, note))


def _is_a_table(block: _Block, own: _Block, table: DataTable) -> bool:
    """One of the same length is known by headings that it repeats."""
    repeated = {table.headings[place] for place in block.places} & {table.headings[place] for place in own.places}
    return block.is_full and (block.length != own.length or len(repeated - {""}) > 1)


def _blocks(table: DataTable) -> list[_Block]:
    filled = [~table.glance(place).holds(cells.is_blank) for place in range(len(table.headings))]
    runs: list[list[int]] = [[]]
    for place, heading in enumerate(table.headings):
        if heading or filled[place].any():
            runs[-1].append(place)
        else:
            runs.append([])
    blocks = []
    for places in filter(None, runs):
        by_row = np.mean([filled[place] for place in places], axis=0)
        length = len(np.trim_zeros(by_row, "b"))
        is_full = len(places) > 1 and length > 1 and by_row[:length].mean() > 0.8
        blocks.append(_Block(places, length, is_full))
    return blocks
