"""A dataset's listing as tables: sizes down, k across, a section for each level and alternative."""

import re

from lookup.printing.document import Part
from lookup.printing.sections import Row, Section
from precompute.model.listing import Entry, Listing

_DECIMAL = re.compile(r"-?\d+(?:\.(\d+))?")


def part_of(listing: Listing) -> Part:
    """Sections, rows and columns come in the order of their first entries."""
    by_section: dict[tuple[str, tuple[str, ...]], list[Entry]] = {}
    for entry in listing.entries:
        by_section.setdefault((entry.section, tuple(name for name, _ in entry.row)), []).append(entry)
    sections = [_section(heading, stubs, members) for (heading, stubs), members in by_section.items()]
    return Part(listing.title, sections, listing.notes, listing.preface, ours=True)


def _section(heading: str, stubs: tuple[str, ...], entries: list[Entry]) -> Section:
    rows: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {}
    columns: dict[tuple[str, ...], None] = {}
    digits: dict[str, int] = {}  # the most decimals under each innermost heading
    for entry in entries:
        cells = {(*entry.groups, name): text for name, text in entry.cells.items()}
        rows.setdefault(tuple(value for _, value in entry.row), {}).update(cells)
        columns.update(dict.fromkeys(cells))
        for name, text in entry.cells.items():
            if number := _DECIMAL.fullmatch(text):
                digits[name] = max(digits.get(name, 0), len(number[1] or ""))
    outer = list(dict.fromkeys(column[0] for column in columns))
    order = sorted(columns, key=lambda column: outer.index(column[0]))
    lines = [
        Row([*names, *(_padded(cells.get(column, ""), digits.get(column[-1], 0)) for column in order)])
        for names, cells in rows.items()
    ]
    blank = ("",) * (len(order[0]) - 1)
    return Section(heading, [*((*blank, stub) for stub in stubs), *order], lines, len(stubs))


def _padded(cell: str, digits: int) -> str:
    """Trailing zeros give a table one number of decimals, and change no rule."""
    if not digits or not _DECIMAL.fullmatch(cell):
        return cell
    whole, _, decimals = cell.partition(".")
    return f"{whole}.{decimals.ljust(digits, '0')}"
