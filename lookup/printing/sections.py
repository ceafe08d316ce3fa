"""A table before it has a format, and how it fits a width: a wide one is split into blocks."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, NamedTuple

MARK = "*"  # ends a significant cell
GAP, INDENT = 2, 2  # in characters
_LONGEST_WORD = 20


class Row(NamedTuple):
    """A heading or a remark has one cell, across the table. A detail belongs to the row above it."""

    cells: Sequence[str]
    kind: Literal["plain", "detail", "heading", "remark"] = "plain"
    indent: int = 0

    @property
    def spans_table(self) -> bool:
        return self.kind in ("heading", "remark")

    def stays_with(self, following: "Row") -> bool:
        """Whether no page should end between the two."""
        return self.kind == "heading" or following.kind in ("detail", "remark")


@dataclass(frozen=True)
class Section:
    """One table. `columns` holds each column's headings, outermost first; the first `stubs` columns name the rows.

    A `labelled` table's first column holds users' names, which stand left and wrap.
    """

    heading: str
    columns: Sequence[tuple[str, ...]]
    rows: Sequence[Row]
    stubs: int = 1
    labelled: bool = False
    number: int | None = None
    continued: bool = False
    dividers: Sequence[int] = ()  # the empty columns between panels, each with a rule at its right
    legend: Sequence[str] = ()  # stands under it, on each of its pages where the format can
    large: bool = False  # in type to be read from a distance

    @classmethod
    def from_rows(cls, table: Sequence[Sequence[str]]) -> "Section":
        """Build it from rows of text, of which the first is the header."""
        return cls("", [(name,) for name in table[0]], list(map(Row, table[1:])), labelled=True)

    @property
    def depth(self) -> int:
        return len(self.columns[0])

    @property
    def centred(self) -> bool:
        """Whether values stand centred in print, as a report's do under group, dose and n."""
        return self.large or (self.labelled and self.depth > 1)

    @property
    def caption(self) -> str:
        name = f"Table {self.number}{', continued' if self.continued else ''}" if self.number else ""
        return ". ".join(filter(None, [name, self.heading]))

    def spans(self, level: int) -> list[tuple[str, int]]:
        """The headings of one header row, each with the number of columns under it."""
        if self.labelled or level == self.depth - 1:
            return [(column[level], 1) for column in self.columns]
        return [(path[-1], len(list(run))) for path, run in groupby(column[: level + 1] for column in self.columns)]


def width_of(text: str) -> int:
    """In a terminal, where an accent takes no column and a Chinese character two."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text if not unicodedata.combining(each))


class Room(NamedTuple):
    """In characters. A table is split before its names get less than `least_label`."""

    width: int
    least_label: int = 0
    gap: int = GAP
    wraps_headings: bool = True


def widths(section: Section, room: Room) -> list[int]:
    """Of each column, without gaps. Names and the headings above them wrap, so they take what is left."""
    rows = [row for row in section.rows if not row.spans_table]
    found = []
    for place, column in enumerate(section.columns):
        words = " ".join(column).split() if section.labelled and room.wraps_headings else column[-1:]
        heading = min(max(map(width_of, words), default=0), _LONGEST_WORD if room.wraps_headings else room.width)
        found.append(max([heading, *(width_of(row.cells[place]) for row in rows)]))
    if section.labelled:
        labels = [(row.kind, INDENT * row.indent + width_of(row.cells[0])) for row in rows]
        longest = max([1, *map(width_of, section.columns[0]), *(width for _, width in labels)])
        least = max([room.least_label, *(width for kind, width in labels if kind == "detail")])
        found[0] = min(longest, max(room.width - sum(width + room.gap for width in found[1:]), least))
    return found


def blocks(section: Section, room: Room) -> list[Section]:
    """Split a wide section between its groups of columns; each part repeats the leading columns."""
    needed = [width + room.gap for width in widths(section, room)]
    left, places = room.width + room.gap - sum(needed[: section.stubs]), range(section.stubs, len(needed))
    for level in range(1, section.depth + 1):  # the outermost level whose groups fit
        groups = [list(run) for _, run in groupby(places, lambda place: section.columns[place][:level])]  # noqa: B023
        if all(sum(needed[place] for place in group) <= left for group in groups):
            break
    parts: list[list[int]] = [[]]
    for group in groups:
        if parts[-1] and sum(needed[place] for place in parts[-1] + group) > left:
            parts.append([])
        parts[-1] += group
    if len(parts) == 1:
        return [section]
    return [replace(_with_columns(section, part), continued=number > 0) for number, part in enumerate(parts)]


def _with_columns(section: Section, places: list[int]) -> Section:
    kept = [*range(section.stubs), *places]
    rows = [
        row if row.spans_table else row._replace(cells=[row.cells[place] for place in kept])
        for row in section.rows
        if row.spans_table or any(row.cells[place] for place in places) or (section.labelled and row.kind == "plain")
    ]
    return replace(section, columns=[section.columns[place] for place in kept], rows=rows)
