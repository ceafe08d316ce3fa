"""The exact law of a statistic that adds up over the distinct values: Kendall's S, or a sum of value times score.

The values are dealt out in order. A state is how many subjects each group has received; it holds the law of the
statistic so far. One walk starts from the lowest value and one from the highest, and they meet in the middle, so that
no law grows beyond half the subjects. A tied value is dealt one group at a time, depth first, which keeps the partial
sums few and in the processor's cache. Cells are weighted as independent Poisson counts; given the margins, that is the
permutation law. Every term is positive, so a tail keeps its relative accuracy.
"""

import math
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from precompute.kernels.compiler import hot_inlined, hot_kernel
from precompute.kernels.lanes import WIDTH, Floats, Integers, item, load, splat, store
from precompute.model.limits import MAX_WALK_ENTRIES, MAX_WALK_STATES, QUICK_WALK_WORK
from precompute.model.progress import interruptible
from precompute.model.rank_design import pair_count
from precompute.permutation.pooled import Margins, log_splits

BEYOND = 1 << 60  # any statistic
Terms = tuple[tuple[int, ...], tuple[int, ...]] | None  # the scores and the values of a linear statistic

# A state's fields: the groups' counts as bit fields, the next group to be dealt in the lowest; the subjects of the
# present value that are dealt; and its law's least statistic, length and place among the masses.
_COUNTS, _DEALT, _LEAST, _LENGTH, _START = range(5)
# Lists of states: those between two values take turns in a spare list and in their walk's own; then one a group.
_SPARE, _UPWARD, _DOWNWARD, _PARTIAL = range(4)
# The depth-first search's notes on each group.
_RECEIVED, _BEFORE, _ROOM_AFTER, _PREFIX, _STATES = range(5)
# A fit to counted additions: for each group, a state takes this many passes over its law, times the root of the tie.
_PASSES = 2.5
_STATE_WORK = 60
_PADDING = 2 * WIDTH  # at most; zeros follow each law, so that it is added in whole vectors


class _Design(NamedTuple):
    """A subject of a value adds its cost in a group, and `paired` times its concordance with the lower values."""

    sizes: Integers
    widths: Integers  # bits
    ties: Integers
    costs: Integers
    paired: int
    middle: int  # the first value of the downward walk


class _Space(NamedTuple):
    """A law is its masses times its factor, so a state with one source shares that source's masses."""

    states: Integers
    factors: Floats
    masses: Floats
    room: int  # for the masses of one list
    weights: Floats
    search: Integers


class _Gift(NamedTuple):
    """A group's count rises to `received`. A subject's concordance is slope·(offset + the old count − 2·dealt)."""

    group: int
    received: int
    tie: int
    cost: int
    slope: int
    offset: int
    width: int


class _Demand(NamedTuple):
    """Bounds on the states and the masses of one list, and an estimate of the additions."""

    states: int
    masses: int
    work: float


def tails(margins: Margins, terms: Terms, high: int, low: int, most_work: int) -> tuple[float, float] | None:
    """P(statistic ≥ high) and P(statistic ≤ low); None if these margins take too much work, whatever was observed.

    The statistic is Kendall's S, or with `terms` the sum of each subject's group score times its value.
    """
    sizes, ties = margins
    scores, values = terms or ((0,) * len(sizes), (0,) * len(ties))
    if sum(map(math.log1p, ties)) < sum(map(math.log1p, sizes)):  # groups and values change roles: fewer states
        sizes, ties, scores, values = ties, sizes, values, scores
    widths, subjects, dealt = [size.bit_length() for size in sizes], margins.subjects, [0, *accumulate(ties)]
    if sum(widths) > 62 or subjects * max(map(abs, scores)) * max(map(abs, values)) > BEYOND // 4:
        return None
    middle = min(range(1, len(ties)), key=lambda value: abs(2 * dealt[value] - subjects))
    steps = list(zip(ties, values, strict=True))
    score_range = None if terms is None else max(scores) - min(scores)
    demand = _demand(sizes, score_range, [steps[:middle], steps[: middle - 1 : -1]])
    lists = _PARTIAL + len(sizes) - 1
    if demand.work > most_work or demand.states > MAX_WALK_STATES or lists * demand.masses > MAX_WALK_ENTRIES:
        return None
    costs = np.array(values, np.int64)[:, None] * np.array(scores, np.int64)
    design = _Design(np.array(sizes), np.array(widths), np.array(ties), costs, int(terms is None), middle)
    states = np.empty((lists, demand.states, 5), np.int64)
    factors = np.empty((lists, demand.states))
    weights = np.empty((len(sizes), max(ties) + 1))
    search = np.zeros((len(sizes) + 1, 5), np.int64)
    space = _Space(states, factors, np.empty(lists * demand.masses), demand.masses, weights, search)
    upper, lower = interruptible(lambda: _walk(design, space, high, low), long=demand.work > QUICK_WALK_WORK)
    chance_of_sizes = math.exp(log_splits(sizes) + sum(size * math.log(size / subjects) for size in sizes))
    return upper / chance_of_sizes, lower / chance_of_sizes


def _demand(sizes: tuple[int, ...], score_range: int | None, walks: list[list[tuple[int, int]]]) -> _Demand:
    """A walk lists the tie and the value of each step.

    Kendall's S spans at most twice the pairs that differ in value, or in group. A linear statistic spans at most
    the range of the scores times Σ|value − mean|, which Cauchy and Schwarz bound.
    """
    by_total = _states_by_total(sizes)
    groups = len(sizes)
    all_pairs = pair_count(sizes)
    states = 1.0
    masses = 0.0
    work = 0.0
    for steps in walks:
        subjects = pairs = total = squares = 0
        for tie, value in steps:
            before = subjects
            subjects += tie
            pairs += before * tie
            total += tie * value
            squares += tie * value * value
            if score_range is None:
                span = min(2 * pairs, subjects * subjects * (groups - 1) // groups, 2 * all_pairs)
            else:
                span = score_range * (math.isqrt(subjects * squares - total * total) + 1)
            here = max(by_total[before], by_total[subjects])
            states = max(states, here)
            masses = max(masses, here * (span + _PADDING))
            work += by_total[subjects] * (span + _STATE_WORK) * (math.sqrt(tie) if before else 1)
    return _Demand(int(states), int(masses), _PASSES * groups * work)


@lru_cache(maxsize=64)
def _states_by_total(sizes: tuple[int, ...]) -> list[float]:
    counts = np.zeros(sum(sizes) + 1)
    counts[0] = 1
    for size in sizes:
        counts = counts.cumsum()
        counts[size + 1 :] -= counts[: -size - 1].copy()
    accurate = np.arange(len(counts)) * 2 < len(counts)  # the second half mirrors the first
    return list(np.where(accurate, counts, counts[::-1]).tolist())


@hot_kernel
def _walk(design: _Design, space: _Space, high: int, low: int) -> tuple[float, float]:
    count = 0
    for home in range(_UPWARD, _DOWNWARD + 1):
        steps = design.middle if home == _UPWARD else len(design.ties) - design.middle
        source = _SPARE if steps % 2 else home
        count = 1
        subjects = 0
        for field in range(5):
            space.states[source, 0, field] = 0
        start = source * space.room
        space.states[source, 0, _LENGTH] = 1
        space.states[source, 0, _START] = start
        store(space.masses[start:], 0, splat(0.0))
        space.factors[source, 0] = 1.0
        space.masses[start] = 1.0
        for step in range(steps):
            value = step if home == _UPWARD else len(design.ties) - 1 - step
            count = _deal(design, space, value, subjects, source, home, count)
            source = home + _SPARE - source  # the other of the two lists
            subjects += design.ties[value]
    return _meet(design, space, count, high, low)


@hot_inlined
def _deal(design: _Design, space: _Space, value: int, subjects: int, source: int, home: int, count: int) -> int:
    """One value, from the states in `source` to those of the other list; returns how many those are.

    The last group dealt ends in the lowest bits, so the next value takes the groups in the opposite order.
    """
    sizes = design.sizes
    search = space.search
    groups = len(design.sizes)
    tie = design.ties[value]
    rising = source == _SPARE
    target = home + _SPARE - source
    total = subjects + tie
    slope = design.paired if rising == (home == _UPWARD) else -design.paired
    room = _weigh(design, space.weights, tie)
    for depth in range(groups):
        room -= sizes[depth if rising else groups - 1 - depth]
        search[depth, _ROOM_AFTER] = room
    search[0, _RECEIVED] = max(total - search[0, _ROOM_AFTER], 0)
    search[0, _STATES] = count
    depth = 0
    made = 0
    filled = 0
    while depth >= 0:
        group = depth if rising else groups - 1 - depth
        received = search[depth, _RECEIVED]
        before = search[depth, _BEFORE]
        width = design.widths[group]
        last = depth == groups - 1
        if received > min(sizes[group], total - before):
            depth -= 1
            continue
        search[depth, _RECEIVED] += 1
        gift = _Gift(group, received, tie, design.costs[value, group], slope, 2 * before - subjects, width)
        origin = _PARTIAL + depth - 1 if depth else source
        prefix = (search[depth, _PREFIX] << width) + received
        into = target if last else _PARTIAL + depth
        row = made if last else 0
        start = filled if last else 0
        row, start = _give(space, gift, origin, search[depth, _STATES], into, row, start)
        if last:
            space.states[target, made, _COUNTS] = prefix
            space.states[target, made, _DEALT] = 0
            made, filled = row, start
        else:
            depth += 1
            search[depth, _BEFORE] = before + received
            search[depth, _PREFIX] = prefix
            search[depth, _STATES] = row
            search[depth, _RECEIVED] = max(total - before - received - search[depth, _ROOM_AFTER], 0)
    return made


@hot_inlined
def _weigh(design: _Design, weights: Floats, tie: int) -> int:
    """Poisson weights whose product is the multinomial chance of a way to deal the value. Returns all the subjects."""
    subjects = 0
    groups = len(design.sizes)
    for group in range(groups):
        subjects += design.sizes[group]
    for group in range(groups):
        share = design.sizes[group] / subjects
        base = (math.lgamma(tie + 1.0) - tie * math.log(tie)) * share
        for given in range(min(tie, design.sizes[group]) + 1):
            weights[group, given] = math.exp(base + given * math.log(tie * share) - math.lgamma(given + 1.0))
    return subjects


@hot_inlined
def _give(space: _Space, gift: _Gift, origin: int, count: int, into: int, row: int, start: int) -> tuple[int, int]:
    """States that differ in this group's old count alone are neighbours, and merge. Returns the next row and start."""
    old = space.states[origin]
    new = space.states[into]
    mask = (1 << gift.width) - 1
    first = 0
    while first < count:
        rest = old[first, _COUNTS] >> gift.width
        stop = first + 1
        while stop < count and old[stop, _COUNTS] >> gift.width == rest:
            stop += 1
        end = stop
        dealt = old[first, _DEALT] + gift.received - (old[first, _COUNTS] & mask)
        while end > first and old[end - 1, _COUNTS] & mask > gift.received:
            end -= 1
        if end > first and dealt <= gift.tie:
            least, beyond = BEYOND, -BEYOND
            for term in range(first, end):
                moved = _moved(old, term, gift)
                least = min(least, moved)
                beyond = max(beyond, moved + old[term, _LENGTH])
            new[row, _COUNTS] = rest
            new[row, _DEALT] = dealt
            new[row, _LEAST] = least
            new[row, _LENGTH] = beyond - least
            if end - first == 1 and into >= _PARTIAL:
                given = gift.received - (old[first, _COUNTS] & mask)
                new[row, _START] = old[first, _START]
                space.factors[into, row] = space.factors[origin, first] * space.weights[gift.group, given]
            else:
                new[row, _START] = into * space.room + start
                space.factors[into, row] = 1.0
                start += _merge(space, gift, origin, first, end, new[row])
            row += 1
        first = stop
    return row, start


@hot_inlined
def _moved(states: Integers, row: int, gift: _Gift) -> int:
    """The least statistic of a state's law after the gift."""
    had = states[row, _COUNTS] & ((1 << gift.width) - 1)
    each = gift.cost + gift.slope * (gift.offset + had - 2 * states[row, _DEALT])
    least: int = states[row, _LEAST] + (gift.received - had) * each
    return least


@hot_inlined
def _merge(space: _Space, gift: _Gift, origin: int, first: int, end: int, state: Integers) -> int:
    """Add up the laws of these states. Returns the room that the sum takes."""
    old = space.states[origin]
    law = space.masses[state[_START] :]
    vectors: int = (state[_LENGTH] + _PADDING - 2) // WIDTH
    for place in range(vectors):
        store(law, place, splat(0.0))
    for term in range(first, end):
        given = gift.received - (old[term, _COUNTS] & ((1 << gift.width) - 1))
        weight = splat(space.factors[origin, term] * space.weights[gift.group, given])
        part = space.masses[old[term, _START] :]
        sums = law[_moved(old, term, gift) - state[_LEAST] :]
        for place in range((old[term, _LENGTH] + WIDTH - 1) // WIDTH):
            store(sums, place, load(sums, place) + weight * load(part, place))
    return vectors * WIDTH


@hot_inlined
def _meet(design: _Design, space: _Space, count: int, high: int, low: int) -> tuple[float, float]:
    """Each state of one walk has its complement at the opposite place of the other's list."""
    upper = lower = 0.0
    for row in range(count):
        up = space.states[_UPWARD, row]
        down = space.states[_DOWNWARD, count - 1 - row]
        least = up[_LEAST] + down[_LEAST] + design.paired * _concordance_across(design, up[_COUNTS])
        one = space.masses[up[_START] : up[_START] + up[_LENGTH]]
        other = space.masses[down[_START] : down[_START] + down[_LENGTH]]
        upper += _sums_within(one, other, least + len(one) + len(other) - 2 - high, True)
        lower += _sums_within(one, other, low - least, False)
    return upper, lower


@hot_inlined
def _concordance_across(design: _Design, counts: int) -> int:
    """Of the pairs of one subject with a low value, as counted, and one with a high value."""
    total = later_low = later_high = 0
    for group in range(len(design.sizes) - 1, -1, -1):
        lows = counts & ((1 << design.widths[group]) - 1)
        highs = design.sizes[group] - lows
        counts >>= design.widths[group]
        total += lows * later_high - highs * later_low
        later_low += lows
        later_high += highs
    return total


@hot_inlined
def _sums_within(one: Floats, other: Floats, reach: int, from_top: bool) -> float:
    """Σ one[i]·other[j] over i + j ≤ reach, counting places from the bottom or the top."""
    total = running = 0.0
    for place in range(min(reach, len(one) + len(other) - 2) + 1):
        if place < len(other):
            running += item(other, len(other) - 1 - place if from_top else place)
        partner = min(reach, len(one) + len(other) - 2) - place
        if partner < len(one):
            total += running * item(one, len(one) - 1 - partner if from_top else partner)
    return total
