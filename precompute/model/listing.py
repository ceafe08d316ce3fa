"""What a dataset gives to be printed. `lookup.printing` lays it out."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

DASH = "-"
Record = Mapping[str, Any]
Fetch = Callable[[Sequence[Any]], list[Any]]  # the rows of these keys


class Entry(NamedTuple):
    """Where one constant stands, and what is printed there: cells by their column's name."""

    section: str
    row: tuple[tuple[str, str], ...]  # (heading, value) of each leading column
    groups: tuple[str, ...]  # the headings above its cells, outermost first
    cells: Mapping[str, str]


class Listing(NamedTuple):
    """One dataset's constants: as records for CSV and JSON, and as entries for people.

    `preface` is what a handbook says first, a paragraph an item: the statistic, the rule and a worked example.
    """

    title: str
    records: Sequence[Record]
    entries: Sequence[Entry]
    notes: Sequence[str]
    preface: Sequence[str] = ()


class Lister(Protocol):
    def __call__(self, asked: Sequence[Any], fetch: Fetch, digits: int | None, /) -> Listing: ...


def plain_decimal(value: float | None, digits: int | None = None) -> str:
    """Without an exponent; with all its digits, or exactly `digits`."""
    if value is None:
        return DASH
    exact = Decimal(repr(value))
    return f"{exact.normalize():f}" if digits is None else f"{exact:.{digits}f}"
