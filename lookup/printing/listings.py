"""A dataset's listing as tables: sizes down, k across, a section for each level and alternative."""

import re
from dataclasses import replace

from lookup.printing.document import Part
from lookup.printing.sections import Row, Section
from precompute.model.listing import Entry, Listing

_DECIMAL = re.compile(r"-?\d+(?:\.\d+)?")

_Column = tuple[str, ...]  # the headings above a cell, outermost first


def part_of(listing: Listing) -> Part:
    """Return the listing as a part of a document. Sections, rows and columns come in the order of their entries."""
    by_section: dict[tuple[str, tuple[str, ...]], list[Entry]] = {}
    for entry in listing.entries:
        stub_headings = tuple(heading for heading, _ in entry.row)
        by_section.setdefault((entry.section, stub_headings), []).append(entry)
    sections = [_section(heading, stub_headings, entries) for (heading, stub_headings), entries in by_section.items()]
    sections = [replace(section, large=listing.large) for section in sections]
    return Part(listing.title, sections, listing.notes, listing.preface, ours=True)


def _section(heading: str, stub_headings: tuple[str, ...], entries: list[Entry]) -> Section:
    """Return one table. The stubs are the leading columns, which say what design a row is of."""
    decimals = _most_decimals(entries)
    cells_by_row: dict[tuple[str, ...], dict[_Column, str]] = {}
    for entry in entries:
        stubs = tuple(value for _, value in entry.row)
        cells = cells_by_row.setdefault(stubs, {})
        for name, text in entry.cells.items():
            cells[(*entry.groups, name)] = _padded(text, decimals.get(name, 0))

    columns = _columns(entries)
    rows = [Row([*stubs, *(cells.get(column, "") for column in columns)]) for stubs, cells in cells_by_row.items()]
    blank_above = ("",) * (len(columns[0]) - 1)
    stub_columns = [(*blank_above, stub_heading) for stub_heading in stub_headings]
    return Section(heading, [*stub_columns, *columns], rows, len(stub_headings))


def _columns(entries: list[Entry]) -> list[_Column]:
    """Return the entries' distinct columns, with those under one outermost heading side by side."""
    columns = dict.fromkeys((*entry.groups, name) for entry in entries for name in entry.cells)
    outermost = list(dict.fromkeys(column[0] for column in columns))
    return sorted(columns, key=lambda column: outermost.index(column[0]))


def _most_decimals(entries: list[Entry]) -> dict[str, int]:
    """Return the most decimals of any number under each innermost heading."""
    most: dict[str, int] = {}
    for entry in entries:
        for name, text in entry.cells.items():
            if _DECIMAL.fullmatch(text):
                _, _, decimals = text.partition(".")
                most[name] = max(most.get(name, 0), len(decimals))
    return most


def _padded(cell: str, digits: int) -> str:
    """Return a number with trailing zeros, which give a table one number of decimals and change no rule."""
    if not digits or not _DECIMAL.fullmatch(cell):
        return cell
    whole, _, decimals = cell.partition(".")
    return f"{whole}.{decimals.ljust(digits, '0')}"
