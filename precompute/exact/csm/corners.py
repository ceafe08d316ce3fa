"""A region that grows by one cell at a time, and the moves that record its growth.

A region has a staircase for each distinct arm size. A *row* is one arm size at one count of the control, numbered as
the edges of a `Region` are. A *corner* is a row whose next cell keeps the staircase. The corners wait in a queue, the
largest z first, and a *move* names one by its place there. So most moves are small numbers.

No staircase takes a cell in which the arm has no success or the control no failure. Such a region would hold the table
without successes or the one without failures, and so have the supremum 1. A two-sided staircase takes only cells in
which the arm's rate is above the control's, so it never meets its mirror image, and equal rates have the p-value 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from precompute.kernels.compiler import hot_inlined, inlined, kernel
from precompute.kernels.lanes import Floats, Integers

Int32s = NDArray[np.int32]
NEVER = 2**31 - 1  # the step of a cell that no region holds


class Corners(NamedTuple):
    """Only the first places of `queue` are in use. Their number is passed along as `count`."""

    groups: Integers  # the control's size, then each distinct arm size, ascending
    two_sided: bool
    edges: Integers  # by row: the least count in the staircase
    sizes: Integers  # by row: the arm's size
    counts: Integers  # by row: the control's count
    z_squares: Floats  # by row that is a corner: z·|z| of its next cell, with the pooled variance
    queue: Integers


@inlined
def empty_region(groups: Integers, two_sided: bool) -> tuple[Corners, int]:
    """Return the region without a cell, and the number of its corners."""
    arm_sizes = len(groups) - 1
    rows = arm_sizes * (groups[0] + 1)
    edges = np.empty(rows, np.int64)
    sizes = np.empty(rows, np.int64)
    counts = np.empty(rows, np.int64)
    for arm in range(arm_sizes):
        first_row = arm * (groups[0] + 1)
        for x0 in range(groups[0] + 1):
            edges[first_row + x0] = groups[arm + 1] + 1
            sizes[first_row + x0] = groups[arm + 1]
            counts[first_row + x0] = x0
    corners = Corners(groups, two_sided, edges, sizes, counts, np.empty(rows), np.empty(rows, np.int64))
    for arm in range(arm_sizes):
        _join_queue(corners, arm, arm * (groups[0] + 1))
    return corners, arm_sizes


@hot_inlined
def mirror_row(corners: Corners, row: int) -> int:
    """Return the row of the same arm size in which the control has as many failures as it has successes here."""
    mirror: int = row + corners.groups[0] - 2 * corners.counts[row]
    return mirror


@hot_inlined
def _is_corner(corners: Corners, row: int) -> bool:
    x0 = corners.counts[row]
    x = corners.edges[row] - 1
    if x == 0 or x0 == corners.groups[0]:
        return False
    if corners.two_sided and x * corners.groups[0] <= x0 * corners.sizes[row]:
        return False
    return bool(x0 == 0 or corners.edges[row - 1] <= x)


@hot_inlined
def place_of(corners: Corners, row: int) -> int:
    """Return a corner's place in the queue."""
    place = 0
    while corners.queue[place] != row:
        place += 1
    return place


@hot_inlined
def _join_queue(corners: Corners, count: int, row: int) -> int:
    """Put the row behind all whose z is at least its own. The square is rounded once, so equal values are tied."""
    n0 = corners.groups[0]
    n = corners.sizes[row]
    x0 = corners.counts[row]
    x = corners.edges[row] - 1
    gap = x * n0 - x0 * n
    square = float(gap * abs(gap) * (n0 + n)) / float(n0 * n * (x0 + x) * (n0 + n - x0 - x))
    corners.z_squares[row] = square
    place = count
    while place > 0 and corners.z_squares[corners.queue[place - 1]] < square:
        corners.queue[place] = corners.queue[place - 1]
        place -= 1
    corners.queue[place] = row
    return count + 1


@hot_inlined
def _leave_queue(corners: Corners, count: int, place: int) -> int:
    behind = corners.queue[place:count]
    for index in range(len(behind) - 1):
        behind[index] = behind[index + 1]
    return count - 1


@hot_inlined
def take(corners: Corners, count: int, place: int) -> int:
    """Add the cell of the corner at this place to the region. Return the new number of corners."""
    row = corners.queue[place]
    held_back_the_next = corners.edges[row + 1] == corners.edges[row]
    corners.edges[row] -= 1
    count = _leave_queue(corners, count, place)
    if _is_corner(corners, row):
        count = _join_queue(corners, count, row)
    if held_back_the_next and _is_corner(corners, row + 1):
        count = _join_queue(corners, count, row + 1)
    return count


@hot_inlined
def move_of(place: int, is_tied: bool) -> int:
    """Return the move of a corner. It is odd if the corner goes in together with the one before it."""
    return 2 * place + int(is_tied)


@kernel
def replay(groups: Integers, two_sided: bool, moves: Int32s) -> tuple[Int32s, int]:
    """Return the step, from 1, at which each cell joins its staircase, by row and arm count; and the number of steps.

    That number is -1 if the moves are no order of this design.
    """
    corners, count = empty_region(groups, two_sided)
    steps = np.full((len(corners.edges), groups[len(groups) - 1] + 1), NEVER, np.int32)
    step = 0
    for index in range(len(moves)):
        place = int(moves[index]) // 2
        if place < 0 or place >= count:
            return steps, -1
        if index == 0 or moves[index] % 2 == 0:
            step += 1
        row = corners.queue[place]
        steps[row, corners.edges[row] - 1] = step
        count = take(corners, count, place)
    return steps, step
