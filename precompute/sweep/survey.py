"""Which keys of a grid some stored files hold. The driver asks this itself, or has the workers do it."""

from bisect import bisect_left
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from precompute.store import engine
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import Extent
from precompute.store.reader import StoreReader, usable
from precompute.sweep.grid import Grid
from precompute.sweep.places import pack_mask


class StoredKeys(NamedTuple):
    """What a survey has found."""

    masks: dict[int, bytes]  # by the block's start
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Survey:
    """A search for a grid's keys in some files of one partition."""

    dataset: Dataset
    partition: Values
    axes: list[pa.Table]
    blocks: list[range]  # the places of the partition's blocks
    names: list[str]  # of the files
    values: int  # in all of them

    def run(self, store: Store) -> StoredKeys | None:
        """Return the keys that the files hold, or None if a file is gone."""
        warnings: list[str] = []
        reader = StoreReader(store, warn=warnings.append)
        with (
            reader.once(self.dataset, self.partition),
            reader.checked(self.dataset, self.partition, self.names) as files,
        ):
            return StoredKeys(self._masks(self._places(usable(files))), warnings)
        return None

    def _masks(self, places: np.ndarray) -> dict[int, bytes]:
        """Return these places of the grid as a mask for each block that they reach, by its start."""
        if len(places) == 0:
            return {}
        first = places.min()
        last = places.max()
        masks = {}
        for block in self.blocks:
            if first < block.stop and block.start <= last:
                in_block = places[(block.start <= places) & (places < block.stop)]
                is_stored = np.zeros(len(block), bool)
                is_stored[in_block - block.start] = True
                masks[block.start] = pack_mask(is_stored)
        return masks

    def _places(self, files: list[Path]) -> np.ndarray:
        """Return the places in the grid of the keys that these files serve.

        The files are joined to each axis, which has its indices in the column "#". The indices are the place's digits.
        """
        joins = []
        filters = ["true"]
        parameters: list[object] = []
        place = "0::BIGINT"
        with ExitStack() as stack:
            for number, table in enumerate(self.axes):
                if len(table) == 1:  # a filter is answered by a file's statistics; a join reads the column
                    for name, value in table.to_pylist()[0].items():
                        filters.append(self._serves(name, "?"))
                        parameters.append(value)
                    continue
                axis = f"axis{number}"
                indexed = table.append_column("#", pa.array(np.arange(len(table))))
                stack.enter_context(engine.registered(axis, indexed))
                conditions = [self._serves(name, f'{axis}."{name}"') for name in table.column_names]
                joins.append(f"JOIN {axis} ON {' AND '.join(conditions)}")
                place = f'({place}) * {len(table)} + {axis}."#"'
            source = f"{engine.scan_or_empty(self.dataset, files)} AS stored {' '.join(joins)}"
            query = f"SELECT {place} AS place FROM {source} WHERE {' AND '.join(filters)}"
            return np.asarray(engine.cursor().execute(query, parameters).fetchnumpy()["place"])

    def _serves(self, column: str, wanted: str) -> str:
        """Return the SQL condition under which a stored row serves the wanted value of one key column."""
        if column == self.dataset.reach:  # a longer tail holds a shorter one
            return f'stored."{column}" >= {wanted}'
        return f'stored."{column}" = {wanted}'


def may_hold_keys(extent: Extent, grid: Grid) -> bool:
    """Return whether a file with this range of each key column could serve any key of the grid."""
    for name, low, high in zip(grid.dataset.key_names, extent.low, extent.high, strict=True):
        values = grid.distinct[name]
        first_served = 0 if name == grid.dataset.reach else bisect_left(values, low)
        if first_served == len(values) or values[first_served] > high:
            return False
    return True
