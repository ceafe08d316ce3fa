"""A printed table, before it has a format: sizes down, k across, a section for each level and alternative."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

DASH = "-"

Record = Mapping[str, Any]


class Entry(NamedTuple):
    """Where one constant stands, and what is printed there: cells by their column's name."""

    section: str
    row: tuple[tuple[str, str], ...]  # (heading, value) of each leading column
    groups: tuple[str, ...]  # the headings above its cells, outermost first
    cells: Mapping[str, str]


@dataclass(frozen=True)
class Section:
    """`columns` holds each column's headings, outermost first; the first `stubs` columns name the rows."""

    heading: str
    columns: Sequence[tuple[str, ...]]
    rows: Sequence[Sequence[str]]
    stubs: int

    def spans(self, level: int) -> list[tuple[str, int]]:
        """The headings of one header row, each with the number of columns under it."""
        return [(path[-1], len(list(run))) for path, run in groupby(column[: level + 1] for column in self.columns)]

    @property
    def depth(self) -> int:
        return len(self.columns[0])


@dataclass(frozen=True)
class Listing:
    """One dataset's constants: as records for CSV and JSON, and laid out for people."""

    title: str
    records: Sequence[Record]
    sections: Sequence[Section]
    notes: Sequence[str]


def arrange(entries: Iterable[Entry]) -> list[Section]:
    """Sections, rows and columns come in the order of their first entries."""
    by_section: dict[tuple[str, tuple[str, ...]], list[Entry]] = {}
    for entry in entries:
        by_section.setdefault((entry.section, tuple(name for name, _ in entry.row)), []).append(entry)
    return [_section(heading, stubs, members) for (heading, stubs), members in by_section.items()]


def _section(heading: str, stubs: tuple[str, ...], entries: list[Entry]) -> Section:
    rows: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {}
    columns: dict[tuple[str, ...], None] = {}
    for entry in entries:
        cells = {(*entry.groups, name): text for name, text in entry.cells.items()}
        rows.setdefault(tuple(value for _, value in entry.row), {}).update(cells)
        columns.update(dict.fromkeys(cells))
    outer = list(dict.fromkeys(column[0] for column in columns))
    order = sorted(columns, key=lambda column: outer.index(column[0]))
    body = [_aligned([cells.get(column, "") for cells in rows.values()]) for column in order]
    blank = ("",) * (len(order[0]) - 1)
    lines = [[*names, *cells] for names, cells in zip(rows, zip(*body, strict=True), strict=True)]
    return Section(heading, [*((*blank, stub) for stub in stubs), *order], lines, len(stubs))


def _aligned(cells: list[str]) -> list[str]:
    """Trailing zeros line the decimal points up, and change no number."""
    digits = max(len(cell.partition(".")[2]) for cell in cells)
    return [f"{Decimal(cell):.{digits}f}" if cell[-1:].isdigit() else cell for cell in cells]


def plain_decimal(value: float | None, digits: int | None = None) -> str:
    """Without an exponent; with all its digits, or exactly `digits`."""
    if value is None:
        return DASH
    exact = Decimal(repr(value))
    return f"{exact.normalize():f}" if digits is None else f"{exact:.{digits}f}"


Renderer = Callable[[Sequence[Listing], str | None], str | bytes]
