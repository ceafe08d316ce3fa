"""The keys that a grid shares with an earlier one of its job, found from the axes alone.

A key is in the earlier grid if its columns match some value of each of that grid's axes. So each such axis is one
condition on the indices of our own axes, and the overlap is where all conditions hold.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from precompute.store.dataset import Values
from precompute.sweep.grid import Axis, Block, Grid


class _Condition(NamedTuple):
    """One axis of the earlier grid, as the indices that meet it on those of our axes that have its columns."""

    axes: list[int]
    indices: np.ndarray  # a row for each combination


class Overlap:
    """The keys of a grid that one earlier grid has too."""

    def __init__(self, grid: Grid, earlier: Grid) -> None:
        conditions = [_condition(grid, axis) for axis in earlier.axes]
        # The last axes first, so that the one large operation runs along long rows.
        self._conditions = sorted(conditions, key=lambda condition: -condition.axes[0])

    def within(self, block: Block) -> np.ndarray | None:
        """Return which keys of a block are shared, in an array that broadcasts to its shape; None if none is."""
        shared = np.ones([1] * len(block.spans), bool)
        for axes, indices in self._conditions:
            lengths = [len(block.spans[axis]) for axis in axes]
            from_block_start = indices - [block.spans[axis].start for axis in axes]
            is_inside = ((from_block_start >= 0) & (from_block_start < lengths)).all(axis=1)
            if not is_inside.any():
                return None
            meets = np.zeros(lengths, bool)
            meets[tuple(from_block_start[is_inside].T)] = True
            other_axes = [axis for axis in range(len(block.spans)) if axis not in axes]
            shared = shared & np.expand_dims(meets, other_axes)
        return shared


def overlaps(grid: Grid, earlier: list[Grid]) -> list[Overlap]:
    """Return the grid's overlap with each earlier one that may share a key with it."""
    return [Overlap(grid, other) for other in earlier if _may_share_keys(grid, other)]


def _may_share_keys(grid: Grid, other: Grid) -> bool:
    if other.dataset is not grid.dataset:
        return False
    return not any(set(values).isdisjoint(other.distinct[name]) for name, values in grid.distinct.items())


def _condition(grid: Grid, theirs: Axis) -> _Condition:
    axes = []
    matches_by_axis = []
    for number, ours in enumerate(grid.axes):
        common_names = [name for name in ours.names if name in theirs.names]
        if common_names:
            axes.append(number)
            matches_by_axis.append(_matches(ours, theirs, common_names))
    combinations: set[tuple[int, ...]] = set()
    for matches_of_one_value in zip(*matches_by_axis, strict=True):
        combinations.update(product(*matches_of_one_value))
    return _Condition(axes, np.array(list(combinations), np.int64).reshape(-1, len(axes)))


def _matches(ours: Axis, theirs: Axis, names: list[str]) -> list[list[int]]:
    """Return for each value of their axis the indices of those of ours that agree with it in these columns."""
    indices = defaultdict(list)
    for index, values in enumerate(_columns(ours, names)):
        indices[values].append(index)
    return [indices.get(values, []) for values in _columns(theirs, names)]


def _columns(axis: Axis, names: list[str]) -> list[Values]:
    """Return the axis's values, in these of its columns alone."""
    columns = [axis.names.index(name) for name in names]
    return [tuple(values[column] for column in columns) for values in axis.values]
