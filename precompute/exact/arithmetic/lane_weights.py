"""Binomial probabilities and tails at eight success rates, kept for reuse between thresholds."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from precompute.kernels.compiler import hot_inlined, inlined
from precompute.kernels.lanes import (
    WIDTH,
    Bytes,
    Floats,
    Integers,
    Lanes,
    counting,
    item,
    lane,
    load,
    splat,
    store,
)
from precompute.model.progress import abandoned_flag

# Probabilities are held times SCALE, so that those below the least double keep their relative accuracy.
SCALE = 2.0**450
_FIRST_WEIGHT = 2.0**300
_MEMO_BYTES = 1 << 20
# NumPy's constants, because numba compiles a function anew for each literal.
_ZERO: Any = np.int64(0)
NO: Any = np.bool_(False)
_thread = threading.local()


class Batch(NamedTuple):
    """The eight positions first + i·step; terms under 2^-depth of the mode are left out.

    Position u in (0, 1) is the rate with odds (u / (1 − u))², which crowds points towards 0 and 1.
    """

    first: float
    step: float
    depth: int


class Path(NamedTuple):
    """A group's rate runs straight from `first` to `last` as the position goes from 0 to 1."""

    first: float
    last: float
    first_complement: float  # given, since 1 − first may have lost its digits
    last_complement: float


class Tables(NamedTuple):
    """A direct-mapped memo: each slot holds the tables of every group for one batch.

    Group 0 is the control. From its first row, a group of n has: one row of normalising factors;
    n + 2 rows of weights (control) or upper tails (arms); n + 2 rows of strict lower tails.
    """

    groups: Integers
    two_sided: bool
    first_rows: Integers  # by group; the last is the number of rows in a slot
    rows: Floats
    windows: Integers  # by slot and group: the least and greatest count kept
    tags: Floats  # by slot: the batch held
    scratch: Floats
    ratios: Floats  # for each row of a slot's weights: to the next count's, and to the previous one's, at odds 1
    first_count: int  # of the control: its rows may start above 0, and end before its size
    abandoned: Bytes
    control: Path
    arms: Path


def workspace() -> tuple[Floats, Bytes]:
    """The thread keeps the memory: a Dask worker's allocator would unmap it, and fault it in again, at every call."""
    flag = abandoned_flag()
    if getattr(_thread, "flag", None) is not flag:
        _thread.flag = flag
        _thread.workspace = (np.empty(_MEMO_BYTES // 8), np.frombuffer(flag, np.uint8))
    borrowed: tuple[Floats, Bytes] = _thread.workspace
    return borrowed


@inlined
def new_tables(groups: Integers, two_sided: bool, memory: Floats, abandoned: Bytes) -> Tables:
    """With as many slots as fit in `memory`, and one of its own if none does."""
    return _tables(groups, two_sided, memory, abandoned, _ZERO, groups[0])


@inlined
def total_tables(subjects: int, first: int, totals: int) -> Tables:
    """For one group of all subjects, with room for some of its totals."""
    groups = np.empty(1, np.int64)
    abandoned = np.empty(1, np.uint8)
    groups[0] = subjects
    abandoned[0] = 0
    return _tables(groups, NO, np.empty(0), abandoned, first, first + totals - 1)


@inlined
def _tables(groups: Integers, two_sided: bool, memory: Floats, abandoned: Bytes, first: int, last: int) -> Tables:
    """The control's rows hold the counts from `first` to `last`."""
    first_rows = np.empty(len(groups) + 1, np.int64)
    largest = 0
    first_rows[0] = 0
    for group in range(len(groups)):
        counts = groups[group] + 1 if group else last - first + 1
        first_rows[group + 1] = first_rows[group] + 1 + (2 if two_sided and group else 1) * (counts + 1)
        largest = max(largest, counts)
    ratios = np.empty(2 * first_rows[len(groups)])
    for group in range(len(groups)):
        n = groups[group]
        origin = first_rows[group] + 1 - (0 if group else first)
        for x in range(0 if group else first, (n if group else last) + 1):
            ratios[2 * (origin + x)] = (n - x) / (x + 1.0)
            ratios[2 * (origin + x) + 1] = x / (n - x + 1.0)
    slot_size = first_rows[len(groups)] * WIDTH
    slots = min((len(memory) - WIDTH) // slot_size, 256)
    if slots < 1:
        slots = 1
        memory = np.empty(slot_size + WIDTH)
    tags = np.empty(3 * slots)
    windows = np.empty(2 * slots * len(groups), np.int64)
    scratch = _aligned(np.empty((largest + 1) * WIDTH))
    whole = Path(0.0, 1.0, 1.0, 0.0)
    rows = _aligned(memory)
    return along(
        Tables(groups, two_sided, first_rows, rows, windows, tags, scratch, ratios, first, abandoned, whole, whole),
        whole,
        whole,
    )


@inlined
def along(tables: Tables, control: Path, arms: Path) -> Tables:
    """The same memory, emptied, for rates on another null boundary."""
    groups, two_sided, first_rows, rows, windows, tags, scratch, ratios, first_count, abandoned, _, _ = tables
    for slot in range(len(tags) // 3):
        tags[3 * slot] = -1.0
    return Tables(
        groups, two_sided, first_rows, rows, windows, tags, scratch, ratios, first_count, abandoned, control, arms
    )


@hot_inlined
def stop_if_abandoned(tables: Tables) -> None:
    if tables.abandoned[0]:
        raise InterruptedError


@inlined
def _aligned(array: Floats) -> Floats:
    """So that no row of lanes straddles two cache lines."""
    return array[-(np.int64(array.ctypes.data) // 8) % WIDTH :]


@inlined
def positions(batch: Batch) -> Lanes:
    return splat(batch.first) + splat(batch.step) * counting()


@inlined
def odds_at(position: float) -> float:
    root = position / (1.0 - float(position))
    return root * root


@inlined
def batch_odds(batch: Batch) -> Lanes:
    root = positions(batch) / (splat(1.0) - positions(batch))
    return root * root


@inlined
def _odds_along(path: Path, odds: Lanes) -> Lanes:
    if path.first == 0.0 and path.last_complement == 0.0:
        return odds
    rate = splat(path.first) + splat(path.last) * odds
    return rate / (splat(path.first_complement) + splat(path.last_complement) * odds)


@hot_inlined
def prepare(tables: Tables, batch: Batch) -> int:
    """The slot that holds this batch, filled now unless it already does."""
    groups = tables.groups
    tags = tables.tags
    windows = tables.windows
    rows = tables.rows
    slot = ((int(batch.first * 2.0**30) * 2654435761 >> 16 & 0xFFFF) * (len(tags) // 3)) >> 16
    if tags[3 * slot] == batch.first and tags[3 * slot + 1] == batch.step and tags[3 * slot + 2] == batch.depth:
        return slot
    tags[3 * slot] = batch.first
    tags[3 * slot + 1] = batch.step
    tags[3 * slot + 2] = batch.depth
    odds = batch_odds(batch)
    cutoff = math.ldexp(_FIRST_WEIGHT, -batch.depth)
    start = slot * tables.first_rows[len(groups)]
    first = tables.first_count
    last = first + tables.first_rows[1] - 3
    control = _fill_weights(
        tables, _ZERO, rows, start + 1 - first, first, last, _odds_along(tables.control, odds), cutoff
    )
    for group in range(len(groups)):
        n = groups[group]
        head = start + tables.first_rows[group]
        least, greatest, total = control
        if group:
            weights = rows
            origin = start + 1
            if n != groups[0] or tables.arms != tables.control:  # else the control's weights serve
                weights = tables.scratch
                origin = _ZERO
                own = _odds_along(tables.arms, odds)
                least, greatest, total = _fill_weights(tables, group, weights, origin, origin, n, own, cutoff)
            _sum_tails(weights, origin, rows, head + 1, n, least, greatest, tables.two_sided)
        windows[2 * (slot * len(groups) + group)] = least
        windows[2 * (slot * len(groups) + group) + 1] = greatest
        store(rows, head, splat(SCALE if group else 1.0) / total)
    return slot


@hot_inlined
def _fill_weights(
    tables: Tables, group: int, rows: Floats, origin: int, first: int, last: int, odds: Lanes, cutoff: float
) -> tuple[int, int, Lanes]:
    """Unnormalised probabilities by recurrence from the first lane's mode, until negligible in every lane.

    Above that mode the last lane has the largest weight, and below it the first. Each step waits for the one before,
    so the two directions go together while both last.
    """
    mode = max(min(int((tables.groups[group] + 1) * lane(odds, 0) / (1.0 + lane(odds, 0))), last), first)
    ratios = tables.ratios
    place = 2 * (tables.first_rows[group] + 1 - first)
    inverse = splat(1.0) / odds
    up = down = above = splat(_FIRST_WEIGHT)
    below = splat(0.0)
    least = mode
    greatest = mode
    store(rows, origin + mode, up)
    for _ in range(min(last - mode, mode - first)):
        if lane(down, 0) <= cutoff:
            break
        up = up * (odds * splat(item(ratios, place + 2 * greatest)))
        down = down * (inverse * splat(item(ratios, place + 2 * least + 1)))
        least -= 1
        greatest += 1
        above = above + up
        below = below + down
        store(rows, origin + greatest, up)
        store(rows, origin + least, down)
    while greatest < last and lane(up, WIDTH - 1) > cutoff:
        up = up * (odds * splat(item(ratios, place + 2 * greatest)))
        greatest += 1
        above = above + up
        store(rows, origin + greatest, up)
    while least > first and lane(down, 0) > cutoff:
        down = down * (inverse * splat(item(ratios, place + 2 * least + 1)))
        least -= 1
        below = below + down
        store(rows, origin + least, down)
    return least, greatest, above + below


@hot_inlined
def _sum_tails(
    weights: Floats, source: int, rows: Floats, origin: int, n: int, least: int, greatest: int, two_sided: bool
) -> None:
    """Each tail is summed from its own end, never taken as a complement. Two sums at a time share the wait."""
    upper = lower = splat(0.0)
    store(rows, origin + greatest + 1, upper)
    if two_sided:
        store(rows, origin + n + 2 + least, lower)
        for step in range(greatest - least + 1):
            upper = upper + load(weights, source + greatest - step)
            lower = lower + load(weights, source + least + step)
            store(rows, origin + greatest - step, upper)
            store(rows, origin + n + 3 + least + step, lower)
        return
    x = greatest
    while x > least:
        weight = load(weights, source + x)
        store(rows, origin + x, upper + weight)
        upper = upper + (weight + load(weights, source + x - 1))
        x -= 2
        store(rows, origin + x + 1, upper)
    if x == least:
        store(rows, origin + x, upper + load(weights, source + x))
