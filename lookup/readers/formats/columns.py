"""Columns as their distinct cells and a code a row, so that Python looks at each distinct cell once."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.readers.formats import cells

Codes: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]

_PLAIN_TYPES = {str, int, bool, type(None)}


class Column:
    """Row i holds the distinct cell number `codes[i]`.

    A subclass may vouch for plain cells in bulk, and where few cells are equal, may count those as distinct.
    """

    codes: Codes
    size: int
    levels: tuple[str, ...] = ()  # of an ordered categorical

    def __init__(self, values: Iterable[object]) -> None:
        found = list(values)
        types = list(map(type, found))
        if not set(types) <= _PLAIN_TYPES:
            found = list(map(_hashable, found))
        keys = list(zip(types, found, strict=True))  # by type too, as True equals 1
        codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
        self.codes = np.fromiter(map(codes.__getitem__, keys), int, len(keys))
        self._cells = [cell for _, cell in codes]
        self.size = len(codes)

    def pick(self, codes: Codes) -> list[object]:
        return [self._cells[code] for code in codes.tolist()]

    @cached_property
    def texts(self) -> list[str]:
        """Each distinct cell as it is written."""
        return [cells.text_of(cell) for cell in self.pick(np.arange(self.size))]

    def irregular(self) -> Codes:
        """All distinct cells but those known to be present, and to be their own `text_of`."""
        return np.arange(self.size)

    def plain_numbers(self, mark: str | None) -> Floats:
        """For each distinct cell its number, or NaN if it needs a closer look."""
        return np.full(self.size, np.nan)

    def number_forms(self) -> list[object]:
        """Enough cells to show every way in which the column writes numbers."""
        return self.pick(self.irregular())

    def holds(self, test: Callable[[object], bool]) -> Mask:
        """By row, for a test that only an irregular cell can pass."""
        passed = np.zeros(self.size, bool)
        irregular = self.irregular()
        passed[irregular] = list(map(test, self.pick(irregular)))
        return passed[self.codes] if passed.any() else np.zeros(len(self.codes), bool)

    def holds_text(self) -> bool:
        return any(isinstance(cell, str) for cell in self.pick(np.arange(min(self.size, 1000))))

    def equal_cells(self) -> Codes:
        return self.codes

    @cached_property
    def identities(self) -> Codes:
        """By row, codes that are equal exactly where the text is."""
        if all(cell is None or cell == cells.text_of(cell) for cell in self.pick(self.irregular())):
            return self.equal_cells()
        return Column(self.texts).codes[self.codes]


def _hashable(cell: object) -> object:
    if isinstance(cell, list):
        return tuple(map(_hashable, cell))
    if isinstance(cell, float) and cell != cell:
        return None
    return str(cell) if cell.__hash__ is None else cell


class Body(NamedTuple):
    """The rows under a header. `column` takes a place, and the rows wanted if not all."""

    numbers: Codes  # as the user sees them
    width: int
    column: Callable[[int, Codes | None], Column]

    def remembering(self) -> "Body":
        """Return one that makes each column once. The same few hundred rows are glanced at again and again."""
        whole = cache(lambda place: self.column(place, None))
        part = lru_cache(4 * self.width)(lambda place, rows: self.column(place, np.frombuffer(rows, np.int64)))

        def column(place: int, rows: Codes | None) -> Column:
            return whole(place) if rows is None else part(place, rows.astype(np.int64).tobytes())

        return self._replace(column=column)


def listed_column(values: Sequence[object], rows: Codes | None) -> Column:
    return Column(values if rows is None else map(values.__getitem__, rows.tolist()))


def combined(first: Codes, *others: Codes) -> Codes:
    """Codes that are equal where all of these are."""
    codes = first
    for other in others:
        if codes.max(initial=0) >= 2**31:
            codes = np.unique(codes, return_inverse=True)[1]
        codes = codes.astype(np.int64, copy=False) * (int(other.max(initial=0)) + 1) + other
    return codes


def first_rows(codes: Codes) -> Codes:
    """For each row, the first row with its code."""
    if codes.max(initial=0) > 4 * len(codes):
        codes = np.unique(codes, return_inverse=True)[1]
    first = np.full(int(codes.max(initial=0)) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first[codes]


def repeats(codes: Codes) -> Mask:
    """Whether an earlier row has the same code."""
    return np.asarray(first_rows(codes) != np.arange(len(codes)))


def first_repeat(codes: Codes) -> tuple[int, int] | None:
    """Return the first row whose code an earlier row has, and that earlier row. None if all the codes differ."""
    firsts = first_rows(codes)
    again = firsts != np.arange(len(codes))
    if not again.any():
        return None
    row = int(again.argmax())
    return row, int(firsts[row])


def dense(*codes: Codes) -> Codes:
    """Return 0, 1, 2, ... for the combinations of these codes, in the order in which they first occur."""
    firsts = first_rows(combined(*codes))
    return np.asarray((np.cumsum(firsts == np.arange(len(firsts))) - 1)[firsts])


def distinct(*codes: Codes) -> int:
    """Return the number of combinations of these codes."""
    return int((~repeats(combined(*codes))).sum())


def rows_by_code(codes: Codes) -> list[Codes]:
    """Return the rows of each code, in the order in which the codes first occur."""
    firsts = first_rows(codes)
    order = np.argsort(firsts, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(firsts[order])) + 1)


def in_runs(groups: Codes, parts: Codes) -> bool:
    """Whether a group's rows change their part no more than they must, or far less than shuffled ones would."""
    group_sizes = np.bincount(groups)
    part_sizes = np.bincount(parts)
    in_order = parts[np.argsort(groups, kind="stable")]
    changes = np.count_nonzero(np.diff(in_order)) - (len(group_sizes) - 1)
    by_chance = (1 - part_sizes[parts] / group_sizes[groups]).sum()
    return bool(changes <= max(len(part_sizes) - len(group_sizes), by_chance / 4))
