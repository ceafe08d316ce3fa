"""A small file's rows in memory, as Python's own values. Reading them takes less time than loading NumPy would."""

import sys
from operator import itemgetter
from pathlib import Path

from precompute.store import engine
from precompute.store.dataset import Dataset, Values, quoted

_FILE_BYTES = 10_000
_ROW_BYTES = 150  # beside its cells
_FLOAT_BYTES = 32  # with its place in a tuple or a list


class SmallFile:
    """The rows by their keys, in whatever order the file has them. Of rows that differ in reach, the furthest stays."""

    def __init__(self, dataset: Dataset, path: Path) -> None:
        names = [name for name in dataset.key_names if name != dataset.reach]
        self._without_reach = itemgetter(*map(dataset.key_names.index, names))
        query = f"SELECT {quoted([*names, *dataset.found_names])} FROM {engine.scan([path])}"
        rows = engine.cursor().execute(query).fetchall()
        if dataset.reach:
            rows.sort(key=itemgetter(-1))
        self._cells = {row[: len(names)]: row[len(names) :] for row in rows}
        self.size = _FILE_BYTES + sum(_ROW_BYTES + cell_bytes(row) for row in rows)

    def find(self, key: Values) -> Values | None:
        """Return the key's cells in the columns `found_names`, or None."""
        return self._cells.get(self._without_reach(key))


def cell_bytes(cells: Values) -> int:
    """Return about how much memory these numbers, texts and lists of numbers take."""
    size = _FLOAT_BYTES * len(cells)
    for cell in cells:
        if isinstance(cell, list):
            size += _FLOAT_BYTES * len(cell)
        elif isinstance(cell, str):
            size += sys.getsizeof(cell)
    return size
