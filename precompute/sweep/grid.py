"""A product of axes: the keys that a sweep asks for, cut into blocks and never all listed.

A key's place is its number in the grid or in its block, from 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from precompute.store.dataset import Dataset, Values

if TYPE_CHECKING:
    import pyarrow as pa

BLOCK_KEYS = 1 << 22


class Axis(NamedTuple):
    """Key columns that vary together, and their distinct values."""

    names: tuple[str, ...]
    values: Sequence[Values]


def axis(name: str, values: Sequence[object]) -> Axis:
    """Return the axis of a single column, without repeated values."""
    return Axis((name,), [(value,) for value in dict.fromkeys(values)])


class Block(NamedTuple):
    """Consecutive keys of one partition that are a product too."""

    partition: Values
    start: int  # the first key's place in the grid
    spans: tuple[range, ...]  # of each axis

    @property
    def size(self) -> int:
        return math.prod(map(len, self.spans))


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values. The first axis starts with the partition; the last varies fastest."""

    dataset: Dataset
    axes: tuple[Axis, ...]

    @property
    def size(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    @cached_property
    def axis_tables(self) -> "list[pa.Table]":
        """Each axis as a table with the types of the stored columns."""
        from precompute.store import writer  # loads pyarrow, which a printed table does without

        columns = {column.name: column for column in self.dataset.keys}
        return [writer.to_table([columns[name] for name in axis.names], axis.values) for axis in self.axes]

    @cached_property
    def distinct(self) -> dict[str, list[Any]]:
        """Each key column's values, ascending."""
        return {
            name: sorted({values[index] for values in axis.values})
            for axis in self.axes
            for index, name in enumerate(axis.names)
        }

    @cached_property
    def blocks(self) -> list[Block]:
        """The grid in blocks of at most `BLOCK_KEYS` keys, in the order of their places."""
        lengths = [len(axis.values) for axis in self.axes]
        spans_by_axis = [_spans(length, step) for length, step in zip(lengths, _block_shape(lengths), strict=True)]
        blocks = []
        start = 0
        for spans in product(*spans_by_axis):
            first_values = self.axes[0].values[spans[0].start]
            block = Block(partition=first_values[: len(self.dataset.partition)], start=start, spans=spans)
            blocks.append(block)
            start += block.size
        return blocks

    def block_axes(self, block: Block) -> "list[pa.Table]":
        """Return a block's part of each axis, as a copy: a slice would pickle the whole axis."""
        import numpy as np

        pairs = zip(self.axis_tables, block.spans, strict=True)
        return [table.take(np.arange(span.start, span.stop)) for table, span in pairs]


def _block_shape(lengths: Sequence[int]) -> list[int]:
    """Return how many values of each axis go into a block.

    The last axes go in whole while there is room, and the next is cut evenly. Of the first axis a block has one value,
    so that it lies in one partition.
    """
    steps = []
    room = BLOCK_KEYS
    for length in reversed(lengths[1:]):
        length = max(length, 1)
        pieces = math.ceil(length / room)
        steps.append(math.ceil(length / pieces))
        room = max(room // length, 1)
    return [1, *reversed(steps)]


def _spans(length: int, step: int) -> list[range]:
    return [range(start, min(start + step, length)) for start in range(0, length, step)]
