"""Exact ranks of the pairs (control count, arm count) under a statistic. Equal values share a rank."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from precompute.exact.arithmetic.exact_order import (
    TOTAL_POOLED,
    TREND,
    Level,
    compare,
    pair_level,
    total_pooled_level,
    trend_level,
)
from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.design import Design

Ranks = NDArray[np.int32]
Cells = NDArray[np.int16]
_NO_GAPS = np.empty(0, np.int64)


class Ranking(NamedTuple):
    ranks: Ranks
    scores: Floats  # by rank, ascending


def pair_cells(design: Design) -> Cells:
    """Rows (n, x0, x, total): by x0, then by distinct arm size, then by x. The total is left at 1."""
    sizes = list(design.copies)
    cells = np.ones((design.n0 + 1, sum(sizes) + len(sizes), 4), np.int16)
    cells[:, :, 0] = np.repeat(sizes, np.add(sizes, 1))
    cells[:, :, 1] = np.arange(design.n0 + 1)[:, None]
    cells[:, :, 2] = np.concatenate([np.arange(n + 1) for n in sizes])
    return cells.reshape(-1, 4)


def arm_columns(design: Design) -> dict[int, slice]:
    """Where each distinct arm size lies in a row of pairs."""
    ends = np.cumsum(np.add(list(design.copies), 1)).tolist()
    return {n: slice(end - n - 1, end) for n, end in zip(design.copies, ends, strict=True)}


def mirrored(design: Design, ranks: Ranks) -> Ranks:
    """The rank of each pair once successes and failures are swapped."""
    return np.hstack([ranks[::-1, columns][:, ::-1] for columns in arm_columns(design).values()])


def rank_cells(statistic: int, n0: int, subjects: int, cells: Cells, gaps: Integers = _NO_GAPS) -> Ranking:
    """Order by floats, then settle near-ties in integers. A trend reads only the cells' totals, and `gaps`."""
    squares = _squares(statistic, n0, subjects, cells, gaps)
    ranks, ranked_squares = _settle(statistic, n0, subjects, cells, gaps, squares, np.argsort(squares))
    return Ranking(ranks, np.maximum.accumulate(np.copysign(np.sqrt(np.abs(ranked_squares)), ranked_squares)))


@inlined
def _level(statistic: int, n0: int, subjects: int, cells: Cells, gaps: Integers, index: int) -> Level:
    n = int(np.int64(cells[index, 0]))
    x0 = int(np.int64(cells[index, 1]))
    x = int(np.int64(cells[index, 2]))
    total = int(np.int64(cells[index, 3]))
    if statistic == TREND:
        return trend_level(gaps[index], subjects, total)
    if statistic == TOTAL_POOLED:
        return total_pooled_level(n0, n, x0, x, subjects, total)
    return pair_level(statistic, n0, n, x0, x)


@kernel
def _squares(statistic: int, n0: int, subjects: int, cells: Cells, gaps: Integers) -> Floats:
    squares = np.empty(len(cells))
    for index in range(len(cells)):
        squares[index] = _level(statistic, n0, subjects, cells, gaps, index).square
    return squares


@kernel
def _settle(
    statistic: int, n0: int, subjects: int, cells: Cells, gaps: Integers, squares: Floats, order: Integers
) -> tuple[Ranks, Floats]:
    for position in range(1, len(order)):  # an insertion sort: only near-ties can be out of order
        index = order[position]
        level = _level(statistic, n0, subjects, cells, gaps, index)
        while position and compare(_level(statistic, n0, subjects, cells, gaps, order[position - 1]), level) > 0:
            order[position] = order[position - 1]
            position -= 1
        order[position] = index
    ranks = np.empty(len(order), np.int32)
    ranked_squares = np.empty(len(order))
    rank = -1
    previous = _level(statistic, n0, subjects, cells, gaps, order[0])
    for index in order:
        level = _level(statistic, n0, subjects, cells, gaps, index)
        if rank < 0 or compare(level, previous) > 0:
            rank = rank + 1
            previous = level
            ranked_squares[rank] = squares[index]
        ranks[index], ranked_squares[rank] = rank, min(ranked_squares[rank], squares[index])
    return ranks, ranked_squares[: rank + 1]
