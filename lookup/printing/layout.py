"""Fitting a table to a page: a wide one is split into blocks, and a narrow one is folded into panels."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

from lookup.printing.sections import GAP, Room, Row, Section, blocks, widths

_MOST_PANELS, _LEAST_PANEL_ROWS, _BAND_ROWS = 4, 4, 25


_CONSTANTS_PAGE, _REPORT_PAGE = Room(136), Room(110, least_label=22)  # constants are set in smaller type
_LARGE_PAGE = Room(96)  # never folded: at a bench, a count must have one row


def on_page(section: Section) -> Iterator[tuple[Section, list[float]]]:
    """The blocks that take the fewest lines, each with its columns' shares of the page's width."""
    if section.labelled:
        room = _REPORT_PAGE
        chosen = blocks(section, room)
    elif section.large:
        room = _LARGE_PAGE
        chosen = blocks(section, room)
    else:
        room = _CONSTANTS_PAGE
        splits = (blocks(section, Room(room.width // panels)) for panels in range(1, _MOST_PANELS + 1))
        ways = (list(map(_folded, split)) for split in splits)
        chosen = min(ways, key=lambda way: sum(len(block.rows) + block.depth + 3 for block in way))
    for block in chosen:
        needed = [width + GAP for width in widths(block, room)]
        yield block, [width / sum(needed) for width in needed]


def _folded(block: Section) -> Section:
    """Panels side by side. A long table is read down each band of rows in turn."""
    width = sum(width + GAP for width in widths(block, _CONSTANTS_PAGE))
    panels = min((_CONSTANTS_PAGE.width + GAP) // (width + GAP), _MOST_PANELS, len(block.rows) // _LEAST_PANEL_ROWS)
    if panels < 2:
        return block
    blank = Row([""] * len(block.columns))
    rows: list[Row] = []
    for start in range(0, len(block.rows), panels * _BAND_ROWS):
        band = block.rows[start : start + panels * _BAND_ROWS]
        height = math.ceil(len(band) / panels)
        runs = [band[panel * height : (panel + 1) * height] for panel in range(panels)]
        lines = [list(line) for line in zip_longest(*runs, fillvalue=blank)]
        if start > 0:  # a blank line parts the bands
            lines.insert(0, [blank] * panels)
        rows += [Row([cell for row in line for cell in ("", *row.cells)][1:]) for line in lines]
    columns, step = ([("",) * block.depth, *block.columns] * panels)[1:], len(block.columns) + 1
    return replace(block, columns=columns, rows=rows, dividers=range(step - 1, len(columns), step))
