"""A large file's rows in memory, as columns: a million rows as Python objects would take half a gigabyte."""

import math
import sys
from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any, cast

import numpy as np

from precompute.store import engine
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import Extent

_FILE_BYTES = 10_000
_RUN_BYTES = 400
_LIST_BYTES = 500  # beside its values
_NUMBERS = "iuf"  # NumPy's kinds

Columns = Mapping[str, np.ndarray]


class UnsortedError(Exception):
    """Another program has written the file, with its rows in an order of its own."""


class LargeFile:
    """Files are sorted, so rows that differ only in their dense columns, or in their reach, form a run.

    Within a run, the dense columns are read as the digits of one number, the row's place.
    """

    def __init__(self, dataset: Dataset, partition: Values, path: Path, extent: Extent | None) -> None:
        shared = _shared_keys(dataset, extent)
        null_results = dataset.null_results(dict(zip(dataset.partition, partition, strict=True)))
        columns = _read_columns(dataset, path, unread={*shared, *null_results})
        length = len(next(iter(columns.values())))

        self._digits = [(dataset.key_names.index(name), int(columns[name].max()) + 1) for name in dataset.dense]
        places = np.zeros(length, np.min_scalar_type(math.prod(base for _, base in self._digits)))
        for name, (_, base) in zip(dataset.dense, self._digits, strict=True):
            places *= base
            places += columns[name].astype(places.dtype)
        self._places = places.data  # a memoryview is quicker to index

        starts = _run_starts(columns, [name for name in dataset.run_names if name not in shared], length)
        firsts = []
        for name in dataset.run_names:
            firsts.append([shared[name]] * len(starts) if name in shared else columns[name][starts].tolist())
        self._run_of = itemgetter(*map(dataset.key_names.index, dataset.run_names))
        self._runs = dict(zip(zip(*firsts, strict=True), pairwise([*starts.tolist(), length]), strict=True))
        order = columns[dataset.reach] if dataset.reach else places
        falls = np.flatnonzero(order[1:] < order[:-1]) + 1
        if len(self._runs) < len(starts) or not set(falls.tolist()) <= set(starts.tolist()):
            raise UnsortedError

        self._cells = [_cell_reader(columns[name]) if name in columns else _null for name in dataset.found_names]
        kept = [columns[name] for name in dataset.found_names if name in columns]
        self.size = _FILE_BYTES + _RUN_BYTES * len(starts) + self._places.nbytes + sum(map(_bytes_kept, kept))

    def find(self, key: Values) -> Values | None:
        """Return the key's cells in the columns `found_names`, or None."""
        ends = self._runs.get(self._run_of(key))
        if ends is None:
            return None
        start, stop = ends
        index = stop - 1  # the furthest reach, unless there are dense columns
        if self._digits:
            place = 0
            for column, base in self._digits:
                if key[column] >= base:
                    return None
                place = place * base + key[column]
            index = bisect_left(self._places, place, start, stop)
            if index == stop or self._places[index] != place:
                return None
        return tuple([cell(index) for cell in self._cells])


def _shared_keys(dataset: Dataset, extent: Extent | None) -> dict[str, object]:
    """Return the columns that name a run and are the same in all rows. They need not be read."""
    if extent is None:
        return {}
    ranges = zip(dataset.key_names, extent.low, extent.high, strict=True)
    return {name: low for name, low, high in ranges if low == high and name in dataset.run_names}


def _read_columns(dataset: Dataset, path: Path, unread: Collection[str]) -> Columns:
    """Return the other keys and results. No stored double is NaN, so that stands for NULL."""
    selected = [f'"{name}"' for name in dataset.key_names if name not in unread]
    for name, kind, _ in dataset.results:
        if name in unread:
            continue
        if kind == "DOUBLE":  # DuckDB would take a fifth longer to mask them
            selected.append(f"""coalesce("{name}", 'NaN') AS "{name}" """)
        else:
            selected.append(f'"{name}"')
    columns: Any = engine.cursor().sql(f"SELECT {', '.join(selected)} FROM {engine.scan([path])}").fetchnumpy()
    return dict(columns)


def _run_starts(columns: Columns, names: list[str], length: int) -> np.ndarray:
    is_start = np.zeros(length, bool)
    is_start[0] = True
    for name in names:
        is_start[1:] |= columns[name][1:] != columns[name][:-1]
    return np.flatnonzero(is_start)


def _cell_reader(column: np.ndarray) -> Callable[[int], Any]:
    """Return a function from a row's number to its value in Python's own types. NULL is NaN, or else masked."""
    if column.dtype.kind == "f":
        return _double_reader(column)
    is_null = np.ma.getmaskarray(column)
    if is_null.all():
        return _null
    values = np.ma.getdata(column)
    if values.dtype.kind not in _NUMBERS:
        return lambda index: None if is_null[index] else _list_or_text(values[index])
    if not is_null.any():
        return values.data.__getitem__
    nulls = is_null.data
    numbers = values.data
    return lambda index: None if nulls[index] else numbers[index]


def _null(index: int) -> None:
    return None


def _double_reader(column: np.ndarray) -> Callable[[int], float | None]:
    doubles: Any = column.data
    if not math.isnan(column.min()):
        return cast(Callable[[int], float], doubles.__getitem__)
    return lambda index: None if math.isnan(doubles[index]) else doubles[index]


def _list_or_text(cell: Any) -> Any:
    return cell.tolist() if isinstance(cell, np.ndarray) else cell


def _bytes_kept(column: np.ndarray) -> int:
    if column.dtype.kind == "f":
        return column.nbytes
    is_null = np.ma.getmaskarray(column)
    if is_null.all():
        return 0
    size = column.nbytes + (is_null.nbytes if is_null.any() else 0)
    if column.dtype.kind not in _NUMBERS:
        for cell in np.ma.getdata(column)[~is_null]:
            # A list of doubles may have a mask, of a byte a value.
            size += _LIST_BYTES + 9 * len(cell) if isinstance(cell, np.ndarray) else sys.getsizeof(cell)
    return size
