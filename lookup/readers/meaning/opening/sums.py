"""A role that the user gives to the sum of several columns of counts, as in successes=day1+day2 or day1..day9."""

from collections.abc import Iterator, Sequence
from itertools import chain

from lookup.readers.formats import cells
from lookup.readers.formats.grid import Grid, Row, Unreadable
from lookup.readers.meaning.headings import places_named
from precompute.model.errors import InputError

SUMMED_ROLES = ("successes", "failures", "trials", "value")


def could_be_a_sum(name: str) -> bool:
    return "+" in name or ".." in name


def with_sums(grid: Grid, top: list[Row], names: Sequence[str]) -> Grid | None:
    """Return the grid with a further column for each name that is a sum. `top` was already taken from the grid."""
    for at, (number, header) in enumerate(top):
        headings = [cells.text_of(cell) for cell in header]
        sums = {name: places for name in names if (places := _terms(name, headings))}
        if sums:
            below = _rows(chain(top[at + 1 :], grid.rows), headings, list(sums.values()))
            rows = chain(top[:at], [(number, [*header, *sums])], below)
            summed = frozenset(chain(*sums.values()))
            return grid._replace(rows=rows, bulk=lambda _: None, summed=summed)
    return None


def _terms(name: str, headings: list[str]) -> list[int]:
    """Return the columns that the name adds up. There are none if it is a heading itself, or if a term is not found."""
    if places_named(name, headings):
        return []
    places: list[int] = []
    for term in name.split("+"):
        ends = [places_named(end.strip(), headings) for end in term.split("..", 1)]
        if any(len(end) != 1 for end in ends):
            return []
        places += range(min(ends)[0], max(ends)[0] + 1)
    if len(set(places)) < len(places):
        raise InputError(f"{name} adds up a column twice")
    return places


def _rows(rows: Iterator[Row], headings: list[str], sums: list[list[int]]) -> Iterator[Row]:
    width = len(headings)
    for number, row in rows:
        if row and isinstance(row[0], Unreadable):
            raise InputError(row[0])
        row = [*row, *[None] * (width - len(row))]
        totals = [_total(number, {headings[place] or f"#{place + 1}": row[place] for place in each}) for each in sums]
        yield number, [*row[:width], *totals, *row[width:]]


def _total(number: int, terms: dict[str, object]) -> int | None:
    """Return the sum of a row's cells, which is missing if one of them is."""
    total = 0
    for heading, cell in terms.items():
        text = cells.text_of(cell).removesuffix(".0")
        if cells.is_missing(cell):
            return None
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            raise InputError(f"row {number} has {cells.abridged(text)!r} under {heading}, and only counts are added up")
        total += int(text)
    return total
