"""A grid's keys by their places, and sets of places as masks.

A mask is a set of a block's places, at a bit each.
"""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from precompute.store.dataset import Dataset


def keys_at(dataset: Dataset, axes: Sequence[pa.Table], places: np.ndarray) -> pa.Table:
    """Return the keys at these places in the product of the axes."""
    indices = np.unravel_index(places, [len(table) for table in axes])
    columns = {}
    for table, index in zip(axes, indices, strict=True):
        for name in table.column_names:
            if len(table) == 1:  # ten times as fast for text
                columns[name] = pa.repeat(table[name][0], len(places))
            else:
                columns[name] = table[name].take(index)
    return pa.table({name: columns[name] for name in dataset.key_names})


def pack_mask(chosen: np.ndarray) -> bytes:
    """Return the mask of a truth value for each place. Grids are regular, so compression leaves little of it."""
    return zlib.compress(np.packbits(chosen).tobytes(), 1)


def unpack_masks(masks: Iterable[bytes], size: int) -> np.ndarray:
    """Return for each of `size` places whether any of the masks holds it."""
    bits = np.zeros((size + 7) // 8, np.uint8)
    for mask in masks:
        bits |= np.frombuffer(zlib.decompress(mask), np.uint8)
    return np.unpackbits(bits, count=size).view(bool)
