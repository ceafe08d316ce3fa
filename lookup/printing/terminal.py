"""Tables for the terminal, within its 80 columns."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from lookup.printing import sections
from lookup.printing.sections import MARK, Room, Section, width_of

COLUMNS = 80  # of the terminal
_TIED = re.compile(r" (?== )|(?<= =) |(?<=\d) (?=[a-z])")
_GAP = " " * sections.GAP
_ROOMY, _TIGHT = Room(COLUMNS, least_label=12), Room(COLUMNS, least_label=12, gap=1)


def table_blocks(section: Section) -> Iterator[str]:
    """Before a table of names is split, its columns move closer, and their headings wrap."""
    section = _with_hanging_marks(section)
    rooms = [_ROOMY, _TIGHT] if section.labelled else [_ROOMY]
    if section.labelled and not section.centred:
        rooms = [_TIGHT._replace(wraps_headings=False), _TIGHT]
    room, blocks = min(((room, sections.blocks(section, room)) for room in rooms), key=lambda way: len(way[1]))
    for block in blocks:
        lines = _report_lines(block, room) if block.labelled else _constants_lines(block)
        yield "\n".join([*filter(None, [wrapped(block.caption)]), *map(str.rstrip, lines)])


def _with_hanging_marks(section: Section) -> Section:
    """A mark stands right of the column, so that the digits stay aligned."""
    marked = {place for row in section.rows for place, cell in enumerate(row.cells) if place and cell.endswith(MARK)}

    def hung(cells: Sequence[str]) -> list[str]:
        return [
            f"{cell} " if cell and place in marked and not cell.endswith(MARK) else cell
            for place, cell in enumerate(cells)
        ]

    return replace(section, rows=[row._replace(cells=hung(row.cells)) for row in section.rows])


def _report_lines(section: Section, room: Room) -> Iterator[str]:
    widths = sections.widths(section, room)
    lacking = _width(widths) - COLUMNS  # so many of the gaps are narrow
    spaced = [width + (room.gap if place < lacking else sections.GAP) for place, width in enumerate(widths[1:])]

    def line(label: str, *cells: str) -> str:
        return label + " " * (widths[0] - width_of(label)) + "".join(map(padded, cells, spaced))

    for level in range(section.depth):
        names = [cell_lines(column[level], width) for column, width in zip(section.columns, widths, strict=True)]
        yield from (line(*each) for each in zip_longest(*names, fillvalue=""))
    if section.centred:
        yield "=" * (widths[0] + sum(spaced))
    for (label, *cells), _, depth in section.rows:
        indent = " " * (sections.INDENT * depth)
        if not cells or width_of(indent + label) > widths[0]:  # a long name stands above its numbers
            yield from (indent + each for each in cell_lines(label, COLUMNS - len(indent)))
            indent = label = ""
        if cells:
            yield line(indent + label, *cells)


def _constants_lines(section: Section) -> Iterator[str]:
    widths = sections.widths(section, _ROOMY)
    yield from _grouped_names(section, widths)
    yield "=" * _width(widths)
    yield from (_GAP.join(map(padded, row.cells, widths)) for row in section.rows)


def _grouped_names(section: Section, widths: list[int]) -> Iterator[str]:
    """A long heading widens its last column as far as there is room, and wraps beyond that."""
    for level in reversed(range(section.depth)):
        for text, start, stop in _spans(section, level):
            widths[stop - 1] += max(min(len(text) - _width(widths[start:stop]), COLUMNS - _width(widths)), 0)
    for level in range(section.depth):
        spans = [(text, _width(widths[start:stop]), stop - start) for text, start, stop in _spans(section, level)]
        for line in zip_longest(*(cell_lines(text, width) for text, width, _ in spans), fillvalue=""):
            yield _GAP.join(
                f" {text} ".center(width, "-") if text and len(text) + 2 < width and span > 1 else text.rjust(width)
                for text, (_, width, span) in zip(line, spans, strict=True)
            )


def _spans(section: Section, level: int) -> Iterator[tuple[str, int, int]]:
    start = 0
    for text, span in section.spans(level):
        yield text, start, start + span
        start += span


def _width(widths: list[int]) -> int:
    return sum(widths) + sections.GAP * (len(widths) - 1)


def padded(text: str, width: int) -> str:
    return " " * (width - width_of(text)) + text


def cell_lines(text: str, width: int) -> list[str]:
    for characters in range(width, 1, -1) if width_of(text) > width else ():
        lines = textwrap.wrap(text, characters)
        if all(width_of(line) <= width for line in lines):
            return lines or [""]
    return [text]


def wrapped(text: str) -> str:
    """A paragraph with a hanging indent. No line breaks inside "alpha = 0.05" or "3 missing"."""
    joined = _TIED.sub("\xa0", text)
    room = COLUMNS - min(max(width_of(joined) - len(joined), 0), COLUMNS // 2)  # less what wide characters add
    lines = textwrap.fill(joined, room, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    return lines.replace("\xa0", " ")
