"""Bounds on the weight of large score sums at each total, where the sums are too many to list.

The few groups that spread the sum most are listed. Each other group's term, count × score, is rounded to a lattice,
which moves a table's sum by a known amount at most. So the tables beyond a cut lie between two sets on the lattice.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.score_sums import ScoreSums, convolve
from precompute.exact.arithmetic.windows import Window, reaching, window_error
from precompute.exact.windowed.halves import Group, tails_of
from precompute.kernels.compiler import hot_kernel, inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.limits import MAX_LATTICE_POINTS
from precompute.model.progress import interruptible

_BITS = 20  # sums are held in ticks: 2^_BITS to a step of the lattice
_MOST_LISTED, _TERMS_A_LOOKUP = 1_000_000, 4


class _Lattice(NamedTuple):
    """Entries starts[s] … starts[s + 1] − 1 weigh the steps from firsts[s] on, at total s."""

    firsts: Integers
    starts: Integers
    weights: Floats


class RoundedSums:
    """Like `Halves`, but each weight is two: of the tables surely beyond the cut, and of those possibly beyond it.

    It takes about `terms` multiplications, with the answers for that many `cuts`.
    """

    def __init__(
        self, scores: Sequence[int], windows: Sequence[Window], totals: range, depth: int, terms: float, cuts: int
    ) -> None:
        rounded, listed = _divided(list(zip(scores, reaching(windows, totals), strict=True)), terms / cuts)
        self._first_total = sum(window.first for _, window in rounded + listed)
        self._first_sum = sum(score * window.first for score, window in rounded + listed)
        last, self._origin = totals[-1] - self._first_total, rounded[0][0]
        self._step = max(_affordable_step(rounded, last, depth, terms), (max(scores) * (last + 1) >> 60 - _BITS) + 1)
        self._moved = [0, 0] if self._step == 1 else [-last, last]  # the least and the most by which ticks fall short
        self._listed = self._list(listed, last, 2.0 ** -(depth + 10))
        self._lattice, dropped = interruptible(lambda: self._round(rounded, last, 2.0**-depth), long=terms > 1e7)
        self.omitted = sum(window.omitted for window in windows) + 1.001 * (dropped + self._listed.dropped)
        self.error = window_error(windows, len(self._listed.sums) + int(np.diff(self._lattice.starts).max()))

    def _ticks(self, score_sum: int, total: int) -> int:
        """Rounded up, and with the first group's score as 0."""
        return -((total * self._origin - score_sum << _BITS) // self._step)

    def _list(self, groups: Sequence[Group], last: int, floor: float) -> ScoreSums:
        scores = [self._ticks(score, 1) for score, _ in groups]
        law = convolve([each - min(scores) for each in scores], [window.weights for _, window in groups], last, floor)
        return law._replace(sums=law.sums + min(scores) * law.totals)

    def _round(self, groups: Sequence[Group], last: int, floor: float) -> tuple[_Lattice, float]:
        lattice, dropped = _Lattice(np.zeros(1, np.int64), np.arange(2), np.ones(1)), 0.0
        for score, (_, weights, _) in groups:
            ticks = np.arange(len(weights)) * self._ticks(score, 1)
            steps = ticks + (1 << _BITS - 1) >> _BITS
            rest = ticks - (steps << _BITS)
            self._moved = [self._moved[0] + int(rest.min()), self._moved[1] + int(rest.max())]
            totals = min(len(lattice.firsts) + len(weights) - 1, last + 1)
            firsts, starts, added, lost = _with_group(*lattice, steps, np.ascontiguousarray(weights), totals, floor)
            lattice, dropped = _Lattice(firsts, starts, added), dropped + lost
        return lattice, dropped

    def at_least(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        places = [total - self._first_total for total in totals]
        cuts = [self._ticks(each - self._first_sum, place) for each, place in zip(sums, places, strict=True)]
        return _weighed(self._upward, places, cuts, *self._moved)

    def at_most(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        places = [total - self._first_total for total in totals]
        cuts = [self._ticks(self._first_sum - each, -place) for each, place in zip(sums, places, strict=True)]
        last = len(self._listed.starts) + len(self._lattice.starts) - 4
        return _weighed(self._downward, [last - place for place in places], cuts, -self._moved[1], -self._moved[0])

    @cached_property
    def _upward(self) -> tuple[np.ndarray, ...]:
        firsts, starts, weights = self._lattice
        return *self._listed[:3], firsts, starts, tails_of(starts, weights)

    @cached_property
    def _downward(self) -> tuple[np.ndarray, ...]:
        """Both laws backwards, with their sums negated."""
        firsts, starts, weights = self._lattice
        firsts, starts = (1 - firsts - np.diff(starts))[::-1].copy(), starts[-1] - starts[::-1]
        return *self._listed.negated()[:3], firsts, starts, tails_of(starts, weights[::-1])


def _divided(groups: list[Group], terms_a_cut: float) -> tuple[list[Group], list[Group]]:
    """Those to round, from the median score outward, so that their law stays narrow; and those to list."""
    median = sorted(score for score, _ in groups)[len(groups) // 2]
    groups = sorted(groups, key=lambda group: abs(group[0] - median) * len(group[1].weights))
    sizes = accumulate((len(window.weights) for _, window in groups[:0:-1]), mul)
    count = max(sum(size <= min(terms_a_cut / _TERMS_A_LOOKUP, _MOST_LISTED) for size in sizes), 1)
    return groups[:-count], groups[-count:]


def _affordable_step(groups: Sequence[Group], last_total: int, depth: int, terms: float) -> int:
    """The points that have weight fill about an ellipse, or with small groups a box."""
    width = max(abs(score - groups[0][0]) for score, _ in groups) or 1
    scores = np.array([(score - groups[0][0]) / width for score, _ in groups])
    counts = np.array([len(window.weights) for _, window in groups])
    squares = np.maximum([2 * depth * math.log(2) * _variance(window) for _, window in groups], counts**2 / 4)
    areas = []
    for k in range(1, len(groups) + 1):
        away = abs(scores[:k] - np.average(scores[:k], weights=squares[:k]))
        totals = min(2 * math.sqrt(squares[:k].sum()), counts[:k].sum(), last_total + 1)
        areas.append(totals * min(2 * math.sqrt(squares[:k] @ away**2), counts[:k] @ away))
    share = max(float(np.dot(areas[:-1], counts[1:])) / terms, areas[-1] / min(terms / 20, MAX_LATTICE_POINTS))
    return math.ceil(Fraction(share) * width)


def _variance(window: Window) -> float:
    return float(np.cov(window.counts, aweights=window.weights, ddof=0))


def _weighed(laws: tuple[np.ndarray, ...], totals: list[int], cuts: list[int], least: int, most: int) -> Floats:
    held, masses = np.array([min(max(cut, -(2**62)), 2**62) for cut in cuts], np.int64), np.empty((2, len(cuts)))
    for row, moved in zip(masses, (least, most), strict=True):
        _beyond(*laws, np.array(totals, np.int64), held - moved, row)  # type: ignore[call-arg]
    return masses


@hot_kernel
def _beyond(
    listed_starts: Integers,
    ticks: Integers,
    weights: Floats,
    firsts: Integers,
    starts: Integers,
    tails: Floats,
    totals: Integers,
    cuts: Integers,
    masses: Floats,
) -> None:
    for index in range(len(totals)):
        total, mass = totals[index], 0.0
        for own in range(max(total - len(firsts) + 1, 0), min(total + 1, len(listed_starts) - 1)):
            start, stop = starts[total - own], starts[total - own + 1]
            for entry in range(np.uint64(listed_starts[own]), np.uint64(listed_starts[own + 1])):
                place = start + max(-(ticks[entry] - cuts[index] >> _BITS) - firsts[total - own], 0)
                if place < stop:
                    mass += weights[entry] * tails[np.uint64(place)]
        masses[index] = mass


@kernel
def _with_group(
    firsts: Integers, starts: Integers, weights: Floats, steps: Integers, row: Floats, totals: int, floor: float
) -> tuple[Integers, Integers, Floats, float]:
    """The new lattice, and the weight left out: of each total, parts and ends that weigh at most `floor`."""
    masses, dropped = np.zeros(len(firsts)), 0.0
    for earlier in range(len(firsts)):
        for entry in range(np.uint64(starts[earlier]), np.uint64(starts[earlier + 1])):
            masses[earlier] += weights[entry]
    lows, highs, room = np.full(totals, 2**62), np.full(totals, -(2**62)), 0
    for total in range(totals):
        for earlier in range(max(total - len(row) + 1, 0), min(total + 1, len(firsts))):
            if masses[earlier] * row[total - earlier] > floor:
                low = firsts[earlier] + steps[total - earlier]
                lows[total] = min(lows[total], low)
                highs[total] = max(highs[total], low + starts[earlier + 1] - starts[earlier])
        if lows[total] > highs[total]:
            lows[total] = highs[total] = 0
        room += highs[total] - lows[total]
    new_starts, new_weights = np.zeros(totals + 1, np.int64), np.empty(room)
    for total in range(totals):
        line = new_weights[new_starts[total] : new_starts[total] + highs[total] - lows[total]]
        line[:] = 0.0
        for earlier in range(max(total - len(row) + 1, 0), min(total + 1, len(firsts))):
            weight, old = row[total - earlier], weights[starts[earlier] : starts[earlier + 1]]
            if masses[earlier] * weight <= floor:
                dropped += masses[earlier] * weight
                continue
            part = line[firsts[earlier] + steps[total - earlier] - lows[total] :]
            for place in range(len(old)):
                part[place] += weight * old[place]
        start, stop, lost = _trimmed(line, floor)
        for place in range(stop - start):
            line[place] = line[start + place]
        lows[total], new_starts[total + 1], dropped = (
            lows[total] + start,
            new_starts[total] + stop - start,
            dropped + lost,
        )
    return lows, new_starts, new_weights[: new_starts[totals]], dropped


@inlined
def _trimmed(line: Floats, floor: float) -> tuple[int, int, float]:
    start, stop, below, above = 0, len(line), 0.0, 0.0
    while start < stop and below + line[start] <= floor:
        start, below = start + 1, below + line[start]
    while start < stop and above + line[stop - 1] <= floor:
        stop, above = stop - 1, above + line[stop - 1]
    return start, stop, below + above
