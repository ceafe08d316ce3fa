"""The weight of large score sums at each total, from two halves of the groups.

Each half lists its sums by total, sorted, so the pairs beyond a cut are found by merging. The cost is about
the square root of the number of tables, whatever the scores' digits.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.score_sums import ScoreSums, convolve
from precompute.exact.arithmetic.windows import Window, reaching, window_error
from precompute.kernels.compiler import hot_inlined, hot_kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.limits import MAX_HALF_ENTRIES, MAX_REGION_WORK
from precompute.model.progress import counted, interruptible
from precompute.model.workload import Excess, first_excess, in_parts

_LARGEST_SUM = 2**62
Group = tuple[int, Window]  # with its score


class Split(NamedTuple):
    """The groups in order of score, the first `middle` of them one half, and bounds on what that takes."""

    groups: list[Group]
    middle: int
    last_total: int  # beyond the windows' first counts
    entries: int
    terms: int  # of the convolutions
    merging: int  # steps for one total

    def work(self, totals: int) -> int:
        return self.terms + totals * self.merging

    def excess(self, totals: int) -> Excess | None:
        largest = sum(score * len(window.weights) for score, window in self.groups)
        return first_excess(
            Excess(largest, _LARGEST_SUM, "as the largest sum of scores in whole numbers"),
            Excess(self.entries, MAX_HALF_ENTRIES, "score sums in half of the groups"),
            Excess(self.work(totals), MAX_REGION_WORK, "terms"),
        )


def split(scores: Sequence[int], windows: Sequence[Window], totals: range) -> Split:
    groups = sorted(zip(scores, reaching(windows, totals), strict=True), key=lambda group: group[0])
    last = max(totals[-1] - sum(window.first for _, window in groups), 0)

    def at(middle: int) -> Split:
        (few, terms), (many, more) = sorted([_effort(groups[:middle], last), _effort(groups[middle:], last)])
        return Split(groups, middle, last, many, terms + more, math.isqrt(few * many) + few)

    return min(map(at, range(1, len(groups))), key=lambda each: each.work(len(totals)) + 20 * each.entries)


def _effort(groups: Sequence[Group], last_total: int) -> tuple[int, int]:
    """Bounds on the entries of a half, and on the terms that make them."""
    entries, terms, top_total, span = 1, 0, 0, 0
    for count, (step, (_, window)) in enumerate(zip(_reduced(groups)[0], groups, strict=True), 1):
        width = len(window.weights)
        terms += entries * width
        top_total, span = min(top_total + width - 1, last_total), span + step * (width - 1)
        dense = (top_total + 1) * (min(span, step * top_total) // 2 + 1)
        entries = min(entries * width, dense, math.comb(max(top_total, 0) + count, count))
    return max(entries, 1), terms


def _reduced(groups: Sequence[Group]) -> tuple[list[int], int]:
    """The scores above the least, in their common unit, and that unit."""
    steps = [score - groups[0][0] for score, _ in groups]
    unit = math.gcd(*steps) or 1
    return [step // unit for step in steps], unit


class Halves:
    """Entries that weigh at most `floor` are left out, and counted in `omitted`."""

    def __init__(self, plan: Split, floor: float) -> None:
        self._plan, windows = plan, [window for _, window in plan.groups]
        self._first_total = sum(window.first for window in windows)
        self._first_sum = sum(score * window.first for score, window in plan.groups)
        self._laws = interruptible(lambda: self._convolved(floor), long=plan.terms > 3e6)
        self.omitted = sum(window.omitted for window in windows) + 1.001 * sum(law.dropped for law in self._laws)
        self.error = window_error(windows, 2 * max(int(np.diff(law.starts).max()) for law in self._laws))

    def _convolved(self, floor: float) -> list[ScoreSums]:
        laws = []
        for groups in (self._plan.groups[: self._plan.middle], self._plan.groups[self._plan.middle :]):
            steps, unit = _reduced(groups)
            rows = [window.weights if len(window.weights) else np.zeros(1) for _, window in groups]
            law = convolve(steps, rows, self._plan.last_total, floor)
            laws.append(law._replace(sums=law.sums * unit + groups[0][0] * law.totals))
        return sorted(laws, key=lambda law: len(law.sums))

    def at_least(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        """For each total, the weight of the score sums from that one on."""
        places = [total - self._first_total for total in totals]
        return self._merged(self._upward, places, [each - self._first_sum for each in sums])

    def at_most(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        last = self._first_total + sum(len(law.starts) - 2 for law in self._laws)
        return self._merged(self._downward, [last - total for total in totals], [self._first_sum - w for w in sums])

    def between(
        self, totals: range, firsts: Sequence[int], stops: Sequence[int], room: int
    ) -> tuple[Integers, Integers, Floats] | None:
        """The totals, sums and weights of the pairs from each first sum up to its stop; None if there are more."""
        places, sums, weights = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        low, high = (_as_array([each - self._first_sum for each in side]) for side in (firsts, stops))
        (few, many), own = self._laws, np.array(totals) - self._first_total
        count = _list_pairs(*few[:3], *many[:3], own, low, high, places, sums, weights)
        if count > room:
            return None
        return places[:count] + self._first_total, sums[:count] + self._first_sum, weights[:count]

    @cached_property
    def _upward(self) -> tuple[np.ndarray, ...]:
        return _for_merging(*self._laws)

    @cached_property
    def _downward(self) -> tuple[np.ndarray, ...]:
        few, many = self._laws
        return _for_merging(few.negated(), many.negated())

    def _merged(self, lists: tuple[np.ndarray, ...], places: list[int], sums: list[int]) -> Floats:
        totals, cuts, masses = np.array(places, np.int64), _as_array(sums), np.empty(len(places))
        with counted(in_parts(len(places), self._plan.merging), "parts of the region") as parts:
            for part in parts:
                _merge(*lists, totals[part], cuts[part], masses[part])  # type: ignore[call-arg]
        return masses


def _as_array(cuts: list[int]) -> Integers:
    """Those beyond all sums are moved in, to fit."""
    if max(map(abs, cuts), default=0) > _LARGEST_SUM:
        cuts = [min(max(each, -_LARGEST_SUM), _LARGEST_SUM) for each in cuts]
    return np.array(cuts, np.int64)


def _for_merging(few: ScoreSums, many: ScoreSums) -> tuple[np.ndarray, ...]:
    return few.starts, few.sums, few.weights, many.starts, many.sums, tails_of(many.starts, many.weights)


def tails_of(starts: Integers, weights: Floats) -> Floats:
    """Each entry's weight with those after it at its total."""
    tails = weights.copy()
    _sum_from_the_top(starts, tails)
    return tails


@hot_kernel
def _sum_from_the_top(starts: Integers, weights: Floats) -> None:
    for total in range(len(starts) - 1):
        for entry in range(starts[total + 1] - 2, starts[total] - 1, -1):
            weights[entry] += weights[entry + 1]


@hot_kernel
def _merge(
    starts: Integers,
    sums: Integers,
    weights: Floats,
    other_starts: Integers,
    other_sums: Integers,
    other_tails: Floats,
    totals: Integers,
    cuts: Integers,
    masses: Floats,
) -> None:
    """As the sum of one half rises, the place from which the other half reaches the cut moves down."""
    for index in range(len(totals)):
        total, masses[index] = totals[index], 0.0
        for own in range(max(total - len(other_starts) + 2, 0), min(total + 1, len(starts) - 1)):
            first, stop = other_starts[total - own], other_starts[total - own + 1]
            place, mass = stop, 0.0
            stride = 1 + int(math.sqrt((stop - first) / (starts[own + 1] - starts[own] + 1)))
            for entry in range(np.uint64(starts[own]), np.uint64(starts[own + 1])):
                place = _first_reaching(other_sums, first, place, stride, cuts[index] - sums[entry])
                if place < stop:
                    mass += weights[entry] * other_tails[np.uint64(place)]
            masses[index] += mass


@hot_kernel
def _list_pairs(
    starts: Integers,
    sums: Integers,
    weights: Floats,
    other_starts: Integers,
    other_sums: Integers,
    other_weights: Floats,
    totals: Integers,
    firsts: Integers,
    stops: Integers,
    found_totals: Integers,
    found_sums: Integers,
    found_weights: Floats,
) -> int:
    """Returns their number, or one more than there is room for."""
    count = 0
    for index in range(len(totals)):
        total = totals[index]
        for own in range(max(total - len(other_starts) + 2, 0), min(total + 1, len(starts) - 1)):
            first, place = other_starts[total - own], other_starts[total - own + 1]
            stride = 1 + int(math.sqrt((place - first) / (starts[own + 1] - starts[own] + 1)))
            for entry in range(starts[own], starts[own + 1]):
                place = _first_reaching(other_sums, first, place, stride, stops[index] - sums[entry])
                other = place - 1
                while other >= first and other_sums[other] + sums[entry] >= firsts[index]:
                    if count == len(found_sums):
                        return count + 1
                    found_totals[count], found_sums[count] = total, other_sums[other] + sums[entry]
                    found_weights[count] = weights[entry] * other_weights[other]
                    count, other = count + 1, other - 1
    return count


@hot_inlined
def _first_reaching(sums: Integers, first: int, place: int, stride: int, needed: int) -> int:
    """Among the ascending sums from `first` on; it lies at `place` or before."""
    while place - stride >= first and sums[np.uint64(place - stride)] >= needed:
        place -= stride
    while place > first and sums[np.uint64(place - 1)] >= needed:
        place -= 1
    return place
