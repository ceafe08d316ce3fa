"""The search for Barnard's order: at each step, add the corner that leaves the largest g on a grid of rates least.

g is the probability that some arm rejects. Any order gives a valid test, so nothing here needs a proof. But an order
must be the same on every machine, so as in `grid`, no library function is used, and every sum has one written order.
"""

import math
from typing import NamedTuple

import numpy as np

from precompute.exact.csm.corners import Corners, Int32s, empty_region, mirror_row, move_of, place_of, take
from precompute.exact.csm.grid import SCALE, Grid
from precompute.exact.csm.vectors import add, add_to, argmax, multiply, multiply_by, subtract
from precompute.kernels.compiler import hot_inlined, hot_kernel, kernel
from precompute.kernels.lanes import Bytes, Floats, Integers, item

TIE = 1e-9  # suprema this close, relatively, count as equal
LAST_SUPREMUM = 1.0 - 1e-5  # an order ends here, and the other cells have the p-value 1


class _Search(NamedTuple):
    """g and its gains are held times SCALE², with a column a rate. A two-sided g is symmetric, and needs half."""

    copies: Integers
    g: Floats
    gains: Floats  # by row: what its next cell would add to g
    is_stale: Bytes  # by row: whether its gains have to be computed again
    peaks: Integers  # by row: the rate at which g with its gains was largest, when last seen
    gains_at_peaks: Floats
    suprema: Floats  # by place in the queue: the largest g with that corner, or a lower bound on it
    chosen: Integers  # the rows of the corners that go in next
    trial: Floats  # room for g with one corner
    trial_bits: Integers  # the same memory: positive doubles are in the order of their bits
    room: Floats  # for four rows over all rates


@hot_inlined
def _passing_counts(corners: Corners, grid: Grid, arm: int, x0: int) -> tuple[int, int]:
    """Return the grid's rows of the first count at which an arm of this size passes, and of the first beyond."""
    row = arm * (corners.groups[0] + 1) + x0
    least = 0
    if corners.two_sided:
        least = corners.sizes[row] + 1 - corners.edges[mirror_row(corners, row)]
    first = grid.first_rows[arm + 1]
    return first + least, first + corners.edges[row]


@hot_inlined
def _gain_of_cell(corners: Corners, grid: Grid, search: _Search, row: int, gain: Floats) -> None:
    """Set `gain` to what the row's next cell adds to g, with its mirror image if that lies in the same row.

    Given the control's count, no arm rejects with the probability Π pᶜ, where each of c arms of one size passes with
    p. A cell of weight w lowers one p to q = p − w, and pᶜ − qᶜ = w·Σ pⁱ·qᶜ⁻¹⁻ⁱ has no cancellation.
    """
    x0 = corners.counts[row]
    own_arm = row // (corners.groups[0] + 1)
    passes = search.room[1]
    low, high = _passing_counts(corners, grid, own_arm, x0)
    low_after = low
    if corners.two_sided and mirror_row(corners, row) == row:
        low_after = low + 1
        add(grid.weights[low], grid.weights[high - 1], gain)
        multiply_by(gain, grid.weights[x0])
    else:
        multiply(grid.weights[high - 1], grid.weights[x0], gain)
    if search.copies[own_arm] > 1:
        passes_after = search.room[2]
        term = search.room[3]
        subtract(grid.under[high], grid.under[low], passes)
        subtract(grid.under[high - 1], grid.under[low_after], passes_after)
        multiply(gain, passes_after, term)
        for _ in range(search.copies[own_arm] - 1):  # Horner's rule
            multiply_by(gain, passes)
            add_to(gain, term)
            multiply_by(term, passes_after)
    for arm in range(len(search.copies)):
        if arm != own_arm:
            low, high = _passing_counts(corners, grid, arm, x0)
            subtract(grid.under[high], grid.under[low], passes)
            for _ in range(search.copies[arm]):
                multiply_by(gain, passes)


@hot_inlined
def _update_gains(corners: Corners, grid: Grid, search: _Search, row: int) -> None:
    """Compute what the corner adds to g. Its mirror image adds at a rate what the cell adds at the mirrored rate."""
    gains = search.gains[row]
    has_mirror_row = corners.two_sided and mirror_row(corners, row) != row
    one_side = search.room[0] if corners.two_sided else gains
    _gain_of_cell(corners, grid, search, row, one_side)
    half = len(gains)
    if has_mirror_row:
        add(one_side[:half], one_side[half:], gains)
    elif corners.two_sided:
        for rate in range(half):
            gains[rate] = one_side[rate]
    search.is_stale[row] = 0


@hot_kernel
def _supremum(corners: Corners, grid: Grid, search: _Search, row: int) -> float:
    """Return the largest g that the region would have with this corner, and note where it is."""
    if search.is_stale[row]:
        _update_gains(corners, grid, search, row)
    add(search.g, search.gains[row], search.trial)
    peak = argmax(search.trial_bits)
    search.peaks[row] = peak
    search.gains_at_peaks[row] = search.gains[row, peak]
    return float(search.trial[peak])


@hot_inlined
def _bound_suprema(corners: Corners, search: _Search, count: int) -> int:
    """Bound each corner's supremum from below, by g at its last peak. Return the place of the least bound.

    That rules most corners out without a look at the grid, and changes no choice.
    """
    likeliest = 0
    least_bound = math.inf
    for place in range(count):
        row = item(corners.queue, place)
        bound = item(search.g, item(search.peaks, row)) + item(search.gains_at_peaks, row)
        search.suprema[place] = bound
        if bound < least_bound:
            least_bound = bound
            likeliest = place
    return likeliest


@hot_inlined
def _free_corners(corners: Corners, grid: Grid, search: _Search, count: int, limit: float) -> int:
    """List in `chosen` those with the largest z of the corners that keep g within the limit. Return their number."""
    found = 0
    for place in range(count):
        row = corners.queue[place]
        if found > 0 and corners.z_squares[row] < corners.z_squares[search.chosen[0]]:
            break
        if search.suprema[place] <= limit:
            search.suprema[place] = _supremum(corners, grid, search, row)
            if search.suprema[place] <= limit:
                search.chosen[found] = row
                found += 1
    return found


@hot_inlined
def _least_corners(corners: Corners, grid: Grid, search: _Search, count: int, likeliest: int) -> int:
    """List in `chosen` the corners whose supremum is least, and return their number."""
    suprema = search.suprema
    suprema[likeliest] = _supremum(corners, grid, search, corners.queue[likeliest])
    limit = suprema[likeliest] * (1.0 + TIE)
    for place in range(count):
        if suprema[place] <= limit and place != likeliest:
            suprema[place] = _supremum(corners, grid, search, corners.queue[place])
            limit = min(limit, suprema[place] * (1.0 + TIE))
    found = 0
    for place in range(count):
        if suprema[place] <= limit:
            search.chosen[found] = corners.queue[place]
            found += 1
    return found


@hot_inlined
def _next_corners(corners: Corners, grid: Grid, search: _Search, count: int, supremum: float) -> int:
    """List in `chosen` the rows of the corners that go in next, and return their number.

    Corners far from g's peak leave its supremum as it is, and so all tie. Together they would raise a higher peak, at
    which yet more would tie, until the test had less power than that of z. So z decides among them.
    """
    likeliest = _bound_suprema(corners, search, count)
    unchanged = supremum * (1.0 + TIE)
    if search.suprema[likeliest] <= unchanged:
        free = _free_corners(corners, grid, search, count, unchanged)
        if free > 0:
            return free
    return _least_corners(corners, grid, search, count, likeliest)


@hot_inlined
def _add_to_g(corners: Corners, grid: Grid, search: _Search, row: int, is_tied: bool) -> float:
    """Add the corner's gains to g, and return its new supremum.

    That outdates the gains of every arm at this count of the control, and at its mirror image.
    """
    if is_tied:  # g has changed since its peak was found
        _supremum(corners, grid, search, row)
    add_to(search.g, search.gains[row])
    for other in range(corners.counts[row], len(corners.edges), corners.groups[0] + 1):
        _outdate(search, other)
        if corners.two_sided:
            _outdate(search, mirror_row(corners, other))
    return float(search.g[search.peaks[row]])


@hot_inlined
def _outdate(search: _Search, row: int) -> None:
    search.is_stale[row] = 1
    search.gains_at_peaks[row] = 0.0


@kernel
def find_moves(groups: Integers, copies: Integers, two_sided: bool, grid: Grid, abandoned: Bytes) -> Int32s:
    """Return the moves of the whole order."""
    corners, count = empty_region(groups, two_sided)
    rows = len(corners.edges)
    rates = grid.weights.shape[1]
    columns = rates // 2 if two_sided else rates
    trial = np.empty(columns)
    search = _Search(
        copies=copies,
        g=np.zeros(columns),
        gains=np.empty((rows, columns)),
        is_stale=np.ones(rows, np.uint8),
        peaks=np.zeros(rows, np.int64),
        gains_at_peaks=np.zeros(rows),
        suprema=np.empty(rows),
        chosen=np.empty(rows, np.int64),
        trial=trial,
        trial_bits=trial.view(np.int64),
        room=np.empty((4, rates)),
    )
    moves = np.empty(rows * groups[len(groups) - 1], np.int32)
    made = 0
    supremum = 0.0
    while count > 0 and supremum < LAST_SUPREMUM * SCALE * SCALE:
        if abandoned[0]:
            raise InterruptedError
        for index in range(_next_corners(corners, grid, search, count, supremum)):
            row = search.chosen[index]
            place = place_of(corners, row)
            supremum = _add_to_g(corners, grid, search, row, index > 0)
            count = take(corners, count, place)
            moves[made] = move_of(place, index > 0)
            made += 1
    return moves[:made]
