"""What a dataset gives to be printed, and the pieces that all listings share. `lookup.printing` lays it out."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

from precompute.model.versions import RELEASE

DASH = "-"
VERSION_NOTE = f"Computed by exactcrit {RELEASE}."

Record = Mapping[str, Any]
Fetch = Callable[[Sequence[Any]], list[Any]]  # the rows of these keys
Stubs = tuple[tuple[str, str], ...]  # (heading, value) of each leading column of a table's row


class Entry(NamedTuple):
    """Where one constant stands, and what is printed there: cells by their column's name."""

    section: str
    row: Stubs
    groups: tuple[str, ...]  # the headings above its cells, outermost first
    cells: Mapping[str, str]

    @property
    def place(self) -> str:
        """How an example names this entry: "n0 = 5, n = 5 and k = 2 (alpha = 0.05, two-sided)"."""
        row = ", ".join(f"{heading} = {value}" for heading, value in self.row)
        return f"{row} and {self.groups[0]} ({self.section})"


class Listing(NamedTuple):
    """One dataset's constants: as records for CSV and JSON, and as entries for people.

    `preface` is what a handbook says first, a paragraph an item: the statistic, the rule and a worked example.
    A `large` listing is set to be read from a distance. `lead` says in a sentence how to use the table.
    """

    title: str
    records: Sequence[Record]
    entries: Sequence[Entry]
    notes: Sequence[str]
    preface: Sequence[str] = ()
    large: bool = False
    lead: str = ""


class Lister(Protocol):
    """A function that lists the constants asked for, rounded to `digits` decimals if those are given."""

    def __call__(self, asked: Sequence[Any], fetch: Fetch, digits: int | None, /) -> Listing: ...


class SizeColumns(NamedTuple):
    """Group sizes as a table gives them: a first group of n0, and k more of n."""

    n0: int
    n: int | str  # like "6;9;13" if the k groups differ
    k: int

    @classmethod
    def from_trials(cls, trials: Sequence[int]) -> "SizeColumns":
        n0, *others = trials
        if len(set(others)) == 1:
            return cls(n0, others[0], len(others))
        return cls(n0, ";".join(map(str, others)), len(others))

    @property
    def stubs(self) -> Stubs:
        return ("n0", str(self.n0)), ("n", str(self.n))


def plain_decimal(value: float | None, digits: int | None = None) -> str:
    """Return a number without an exponent, with all its digits or exactly `digits`; for None, a dash."""
    if value is None:
        return DASH
    exact = Decimal(repr(value))
    if digits is None:
        return f"{exact.normalize():f}"
    return f"{exact:.{digits}f}"


def printed_size(size: float, alpha: float) -> str:
    """Return a test's size with four decimals, or with enough to show three digits of a small alpha."""
    decimals = max(4, 2 - math.floor(math.log10(alpha)))
    return f"{size:.{decimals}f}"
