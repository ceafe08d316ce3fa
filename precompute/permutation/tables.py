"""Tables with given margins, in batches: all of them with their chances, or those of splits drawn at random."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from precompute.kernels.compiler import hot_inlined, hot_kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.permutation.pooled import Margins, Tables, log_splits

# These are part of what a seed means: other batches would draw in another order.
_BATCH_CELLS = 1 << 18
_LANES = 64
_MOST_CELLS = 1 << 24


def batch_size(margins: Margins) -> int:
    """As many tables as the processor's cache holds, but enough to fill its vectors."""
    cells = len(margins.ties) * len(margins.sizes) + margins.subjects
    return max(_BATCH_CELLS // cells // _LANES * _LANES, min(_LANES, _MOST_CELLS // cells), 1)


def drawn(margins: Margins, count: int, rng: np.random.Generator) -> Iterator[Tables]:
    """The generator seeds NumPy's quickest source of raw bits, which take as long as all the rest."""
    source = np.random.SFC64(rng.integers(1 << 63, size=2))
    size = batch_size(margins)
    seats = np.array(margins.sizes, np.int32)[:, None]
    ties = np.array(margins.ties)
    for start in range(0, count, size):
        batch = min(size, count - start)
        bits = source.random_raw((margins.subjects * batch + 1) // 2).astype("<u8", copy=False).view("<u4")
        tables = np.zeros((len(ties), len(seats), batch), np.int32)
        _draw(bits, ties, margins.subjects, seats.repeat(batch, axis=1), np.empty(batch, np.int32), tables)
        yield tables


@hot_kernel
def _draw(bits: NDArray[np.uint32], ties: Integers, left: int, rooms: Tables, seats: Tables, tables: Tables) -> None:
    """Each subject takes one of the seats that are left, by 32 random bits; the inner loops run over the tables."""
    count = len(seats)
    for value in range(len(ties)):
        for _ in range(ties[value]):
            own = bits[(left - 1) * count :]
            for table in range(count):
                seats[table] = (np.uint64(own[table]) * np.uint64(np.uint32(left))) >> np.uint64(32)
            for group in range(len(rooms)):
                room = rooms[group]
                cell = tables[value, group]
                for table in range(count):
                    seat = seats[table]
                    free = room[table]
                    taken = np.int32((seat >= 0) & (seat < free))
                    seats[table] = seat - free
                    room[table] = free - taken
                    cell[table] += taken
            left -= 1


@lru_cache(maxsize=256)
def table_count(margins: Margins, most_cells: int) -> int | None:
    """None if all the tables together have more cells. An estimate spares counting those that clearly do."""
    sizes, ties = margins
    most = most_cells // (len(sizes) * len(ties))
    if min(_log_tables(sizes, ties), _log_tables(ties, sizes)) > math.log(most + 1):
        return None
    count = _list(*_first_table(margins), np.empty(0), np.empty((0, 0, 0), np.int32), np.empty(0), most + 1)
    return count if count <= most else None


def _log_tables(rows: tuple[int, ...], columns: tuple[int, ...]) -> float:
    """Fill each column in any way. The rows' sums then have about the Dirichlet-multinomial law of their variance."""

    def log_ways(count: int, cells: float) -> float:
        return math.lgamma(count + cells) - math.lgamma(cells) - math.lgamma(count + 1)

    total = sum(rows)
    squares = sum(column * column for column in columns)
    height = len(rows)
    if squares == total:
        return log_splits(rows)
    shape = (total * total - total + (total * total - squares) / height) / (squares - total)
    chance = sum(log_ways(row, shape) for row in rows) - log_ways(total, height * shape)
    return chance + sum(log_ways(column, height) for column in columns)


def listed(margins: Margins, count: int) -> Iterator[tuple[Tables, Floats]]:
    """All `count` tables, with their chances."""
    sizes, ties = margins
    progress = _first_table(margins)
    size = batch_size(margins)
    log_factorials = np.array([math.lgamma(cell + 1) for cell in range(min(max(sizes), max(ties)) + 1)])
    common = sum(math.lgamma(tie + 1) for tie in ties) - log_splits(sizes)
    for start in range(0, count, size):
        tables = np.empty((len(ties), len(sizes), min(size, count - start)), np.int32)
        logs = np.empty(tables.shape[2])
        _list(*progress, log_factorials, tables, logs, len(logs))
        yield tables, np.exp(common - logs)


def _first_table(margins: Margins) -> tuple[Integers, Integers, Integers]:
    """A table with no subject seated, the seats of each group, and the subjects of each value."""
    return np.zeros((len(margins.ties), len(margins.sizes)), np.int64), np.array(margins.sizes), np.array(margins.ties)


@hot_kernel
def _list(
    table: Integers, rooms: Integers, waiting: Integers, log_factorials: Floats, tables: Tables, logs: Floats, most: int
) -> int:
    """Go on through up to `most` tables in lexical order, and say how many there were. With no `logs`, only count."""
    values, groups = table.shape
    for count in range(most):
        first = 0 if waiting[-1] else _advance(table, rooms, waiting)
        if first < 0:
            return count
        for value in range(first, values):
            for group in range(groups - 1, -1, -1):
                seated = min(waiting[value], rooms[group])
                table[value, group] += seated
                waiting[value] -= seated
                rooms[group] -= seated
        if len(logs):
            total = 0.0
            for value in range(values):
                for group in range(groups):
                    tables[value, group, count] = table[value, group]
                    total += log_factorials[table[value, group]]
            logs[count] = total
    return most


@hot_inlined
def _advance(table: Integers, rooms: Integers, waiting: Integers) -> int:
    """Unseat subjects from the end until a cell can take one more. Returns its value, or −1 after the last table."""
    for value in range(len(table) - 1, -1, -1):
        for group in range(len(rooms) - 1, -1, -1):
            if waiting[value] and rooms[group]:
                table[value, group] += 1
                waiting[value] -= 1
                rooms[group] -= 1
                return value
            waiting[value] += table[value, group]
            rooms[group] += table[value, group]
            table[value, group] = 0
    return -1
