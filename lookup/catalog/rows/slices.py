"""Single-key lookups. A DuckDB query costs milliseconds, so each one loads a key's neighbours too."""

import marshal
import os
import threading
from array import array
from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from precompute.store import engine
from precompute.store.backends.base import UnreachableError
from precompute.store.dataset import Dataset, Values, quoted
from precompute.store.reader import Checked, Extents, StoreReader, usable

CACHE_BYTES = 96 << 20
# A slice spans up to 2^6 values of each dense column.
_SPAN_BITS = 6
_SPAN_MASK = (1 << _SPAN_BITS) - 1
_SLICE_OVERHEAD = 1_000


class _Guard:
    """A lock that a forked child does not inherit in the held state."""

    def __init__(self) -> None:
        self.renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.renew)

    def renew(self) -> None:
        self.lock = threading.Lock()


_guard = _Guard()


class _Slice(NamedTuple):
    """Packed, because a million rows as Python objects would take half a gigabyte."""

    files: frozenset[str]  # those that it was loaded from; others may hold more of it
    damaged: Mapping[str, Values]  # those that could not be used, with their revisions at that time
    places: "array[int]"
    ends: "array[int]"
    packed: bytes
    only_row: Any  # a slice of one row, which may be long, is kept unpacked
    size: int


_EMPTY = _Slice(frozenset(), {}, array("I"), array("I", [0]), b"", None, _SLICE_OVERHEAD)


class SliceCache:
    """Stored rows never change, so a hit needs no look at the disk. A miss checks for new and mended files."""

    def __init__(self, reader: StoreReader) -> None:
        self._reader = reader
        self._slices: dict[Values, _Slice] = {}
        self._layouts: dict[Dataset, tuple[itemgetter[Any], list[int]]] = {}
        self._size = 0

    def find(self, dataset: Dataset, key: Values, *, latest: bool = False, held: bool = False) -> Any:
        """The dataset's row for these key columns, or None.

        With `latest`, look for new files first. With `held`, look in memory alone, which never waits.
        """
        fixed, dense = self._layouts.get(dataset) or self._layout(dataset)
        block = place = 0
        for index in dense:
            block = block << 32 | key[index] >> _SPAN_BITS
            place = place << _SPAN_BITS | key[index] & _SPAN_MASK
        name = (dataset.name, block, fixed(key))
        cached = self._slices.get(name)
        row = None if cached is None else _row(dataset, cached, place)
        if held or (row is not None and not latest):
            return row
        partition = key[: len(dataset.partition)]
        try:
            if not self._has_unread_files(dataset, key, cached or _EMPTY):
                return row
            return _row(dataset, self._keep(name, self._load(dataset, key, cached or _EMPTY)), place)
        except UnreachableError as error:
            self._reader.note_outage(dataset, partition, error)
            return row

    def _has_unread_files(self, dataset: Dataset, key: Values, cached: _Slice) -> bool:
        """Return whether a file that can hold the key is new to the slice, or may have been mended."""
        partition = key[: len(dataset.partition)]
        extents = self._reader.extents(dataset, partition, recent=True)
        if not extents:
            return False
        for name in _holders(dataset, key, extents):
            if name not in cached.files and cached.damaged.get(name) != self._reader.revision(dataset, partition, name):
                return True
        return False

    def _layout(self, dataset: Dataset) -> tuple["itemgetter[Any]", list[int]]:
        names = dataset.key_names
        fixed = [index for index, name in enumerate(names) if name not in (*dataset.dense, dataset.reach)]
        self._layouts[dataset] = itemgetter(*fixed), [names.index(name) for name in dataset.dense]
        return self._layouts[dataset]

    def _load(self, dataset: Dataset, key: Values, before: _Slice) -> _Slice:
        """Read the files that can hold this key. A dense slice is added to, and keeps what it had."""
        partition = key[: len(dataset.partition)]
        files: set[str] = set()
        revisions: dict[str, Values] = {}

        def choose(extents: Extents) -> list[str]:
            holders = _holders(dataset, key, extents)
            files.clear()
            files.update(holders, before.files & extents.keys())
            chosen = [name for name in holders if not dataset.dense or name not in before.files]
            for name in chosen:  # before they are checked, or a file that is mended in between would stay unread
                revisions[name] = self._reader.revision(dataset, partition, name)
            return chosen

        def select(checked: list[Checked]) -> tuple[list[Values], dict[str, Values]]:
            damaged = {file.name: revisions[file.name] for file in checked if file.verdict.damage}
            return _select(dataset, key, checked), damaged

        rows, damaged = self._reader.read(dataset, partition, select, choose)
        if rows and not dataset.dense:
            columns = rows[0][:-1]
            size = _SLICE_OVERHEAD + 4 * len(marshal.dumps(columns))
            loaded = _EMPTY._replace(only_row=dataset.row_from_columns(columns), size=size)
        else:
            loaded = _extended(before, {row[-1]: marshal.dumps(row[:-1]) for row in rows})
        return loaded._replace(files=frozenset(files - damaged.keys()), damaged=damaged)

    def _keep(self, name: Values, loaded: _Slice) -> _Slice:
        with _guard.lock:
            self._forget(name)
            while self._slices and self._size + loaded.size > CACHE_BYTES:
                self._forget(next(iter(self._slices)))
            self._slices[name] = loaded
            self._size += loaded.size
        return loaded

    def _forget(self, name: Values) -> None:
        if (old := self._slices.pop(name, None)) is not None:
            self._size -= old.size


def _holders(dataset: Dataset, key: Values, extents: Extents) -> list[str]:
    reach = dataset.key_names.index(dataset.reach) if dataset.reach else len(key)
    return [name for name, extent in extents.items() if extent is None or extent.may_hold(key, reach)]


def _select(dataset: Dataset, key: Values, files: list[Checked]) -> list[Values]:
    """Return the rows of the key's slice: their results, and then their place in it."""
    conditions = []
    values = []
    place = "0"
    for name, value in zip(dataset.key_names, key, strict=True):
        if name in dataset.dense:
            conditions.append(f'"{name}" BETWEEN ? AND ?')
            values += [value & ~_SPAN_MASK, value | _SPAN_MASK]
            place = f'(({place}) << {_SPAN_BITS}) + ("{name}" & {_SPAN_MASK})'
        elif name != dataset.reach:
            conditions.append(f'"{name}" = ?')
            values.append(value)
    order = "place" if dataset.dense else f'"{dataset.reach or dataset.key_names[0]}" DESC LIMIT 1'
    source = f"{engine.scan_or_empty(dataset, usable(files))} WHERE {' AND '.join(conditions)}"
    query = f"SELECT {quoted(dataset.result_names)}, {place} AS place FROM {source} ORDER BY {order}"
    return engine.cursor().execute(query, values).fetchall()


def _extended(before: _Slice, rows: dict[int, bytes]) -> _Slice:
    """`rows` are packed, by place."""
    for place, (start, end) in zip(before.places, pairwise(before.ends), strict=True):
        rows[place] = before.packed[start:end]
    places = array("I", sorted(rows))
    packed = [rows[place] for place in places]
    ends = array("I", accumulate(map(len, packed), initial=0))
    size = _SLICE_OVERHEAD + ends[-1] + 8 * len(places)
    return _EMPTY._replace(places=places, ends=ends, packed=b"".join(packed), size=size)


def _row(dataset: Dataset, loaded: _Slice, place: int) -> Any:
    places = loaded.places
    index = bisect_left(places, place)
    if index == len(places) or places[index] != place:
        return loaded.only_row
    packed = loaded.packed[loaded.ends[index] : loaded.ends[index + 1]]
    return dataset.row_from_columns(marshal.loads(packed))
