"""Bounds on the weight of large score sums at each total, where the sums are too many to list.

The few groups that spread the sum most are listed. Each other group's term, count × score, is rounded to a lattice,
which moves a table's sum by a known amount at most. So the tables beyond a cut lie between two sets on the lattice.

Sums are held in *ticks*, of which 2^20 make a step of the lattice. As in `halves.py`, counts, totals and sums are
measured from those of the windows' first counts.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.score_sums import ScoreSums, convolve
from precompute.exact.arithmetic.windows import Window, window_error
from precompute.exact.windowed.halves import Group, cuts_array, groups_reaching, upper_tails
from precompute.kernels.compiler import hot_kernel, inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.caching import cached_property
from precompute.model.limits import MAX_LATTICE_POINTS
from precompute.model.progress import interruptible
from precompute.model.rounding import ceil_div

_TICK_BITS = 20
_TICKS_A_STEP = 1 << _TICK_BITS
_MOST_LISTED = 1_000_000
_TERMS_A_LOOKUP = 4


class _LatticeLaw(NamedTuple):
    """At total s, the entries starts[s] … starts[s + 1] − 1 weigh the steps from firsts[s] on."""

    firsts: Integers
    starts: Integers
    weights: Floats


class _Lookup(NamedTuple):
    """The listed groups' law, and the upper tails of the lattice's."""

    listed_starts: Integers
    listed_ticks: Integers
    listed_weights: Floats
    firsts: Integers
    starts: Integers
    tails: Floats


class RoundedSums:
    """Like `Halves`, but each weight is two: of the tables surely beyond the cut, and of those possibly beyond it.

    It takes about `terms` multiplications, with the answers for `cut_count` cuts.
    """

    def __init__(
        self, scores: Sequence[int], windows: Sequence[Window], totals: range, depth: int, terms: float, cut_count: int
    ) -> None:
        groups = groups_reaching(scores, windows, totals)
        rounded, listed = _rounded_and_listed(groups, terms / cut_count)
        self._first_total = sum(window.first for _, window in groups)
        self._first_sum = sum(score * window.first for score, window in groups)
        last_total = totals[-1] - self._first_total

        self._origin = rounded[0].score
        least_step = (max(scores) * (last_total + 1) >> (60 - _TICK_BITS)) + 1  # so that ticks fit in 64 bits
        self._step = max(_affordable_step(rounded, last_total, depth, terms), least_step)
        # The least and the most by which a table's rounded sum falls short of its true one, in ticks.
        # Whole ticks already cost up to one for each success, unless they are exact.
        self._most_shortfall = 0 if self._step == 1 else last_total
        self._least_shortfall = -self._most_shortfall

        self._listed = self._list(listed, last_total, floor=2.0 ** -(depth + 10))
        self._lattice, dropped = interruptible(lambda: self._round(rounded, last_total, 2.0**-depth), long=terms > 1e7)
        self.omitted = sum(window.omitted for window in windows) + 1.001 * (dropped + self._listed.dropped)
        most_steps_a_total = int(np.diff(self._lattice.starts).max())
        self.error = window_error(windows, len(self._listed.sums) + most_steps_a_total)

    def _ticks(self, score_sum: int, total: int) -> int:
        """Return a score sum in ticks, rounded up, with the first rounded group's score as 0."""
        return ceil_div((score_sum - total * self._origin) * _TICKS_A_STEP, self._step)

    def _list(self, groups: Sequence[Group], last_total: int, floor: float) -> ScoreSums:
        scores = [self._ticks(group.score, 1) for group in groups]
        least = min(scores)
        rows = [group.window.weights for group in groups]
        law = convolve([score - least for score in scores], rows, last_total, floor)
        return law._replace(sums=law.sums + least * law.totals)

    def _round(self, groups: Sequence[Group], last_total: int, floor: float) -> tuple[_LatticeLaw, float]:
        """Return these groups' law on the lattice and the weight that it leaves out, and note their shortfalls."""
        law = _LatticeLaw(np.zeros(1, np.int64), np.arange(2), np.ones(1))
        dropped = 0.0
        for score, window in groups:
            row = np.ascontiguousarray(window.weights)
            ticks = np.arange(len(row)) * self._ticks(score, 1)
            steps = (ticks + _TICKS_A_STEP // 2) // _TICKS_A_STEP  # the nearest
            shortfalls = ticks - steps * _TICKS_A_STEP
            self._least_shortfall += int(shortfalls.min())
            self._most_shortfall += int(shortfalls.max())
            total_count = min(len(law.firsts) + len(row) - 1, last_total + 1)
            firsts, starts, weights, lost = _add_group(*law, steps, row, total_count, floor)
            law = _LatticeLaw(firsts, starts, weights)
            dropped += lost
        return law, dropped

    def at_least(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        """Return a row of lower and one of upper bounds on the weight of the sums from each total's own up."""
        own_totals = [total - self._first_total for total in totals]
        cuts = [self._ticks(each - self._first_sum, total) for each, total in zip(sums, own_totals, strict=True)]
        return _bounds_beyond(self._upward, own_totals, cuts, self._least_shortfall, self._most_shortfall)

    def at_most(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        """Return the same for the sums from each total's own down, which are the upper tail of minus the sum."""
        own_totals = [total - self._first_total for total in totals]
        cuts = [self._ticks(self._first_sum - each, -total) for each, total in zip(sums, own_totals, strict=True)]
        last_total = self._listed.last_total + len(self._lattice.firsts) - 1
        counted_down = [last_total - total for total in own_totals]
        return _bounds_beyond(self._downward, counted_down, cuts, -self._most_shortfall, -self._least_shortfall)

    @cached_property
    def _upward(self) -> _Lookup:
        return _lookup(self._listed, self._lattice)

    @cached_property
    def _downward(self) -> _Lookup:
        """Both laws backwards, with their sums negated."""
        firsts, starts, weights = self._lattice
        lasts = firsts + np.diff(starts) - 1
        negated = _LatticeLaw(-lasts[::-1], starts[-1] - starts[::-1], weights[::-1])
        return _lookup(self._listed.negated(), negated)


def _lookup(listed: ScoreSums, lattice: _LatticeLaw) -> _Lookup:
    tails = upper_tails(lattice.starts, lattice.weights)
    return _Lookup(listed.starts, listed.sums, listed.weights, lattice.firsts, lattice.starts, tails)


def _rounded_and_listed(groups: list[Group], terms_a_cut: float) -> tuple[list[Group], list[Group]]:
    """Return the groups to round, from the median score outward so that their law stays narrow, and those to list."""
    median = sorted(group.score for group in groups)[len(groups) // 2]
    groups = sorted(groups, key=lambda group: abs(group.score - median) * len(group.window.weights))
    most_entries = min(terms_a_cut / _TERMS_A_LOOKUP, _MOST_LISTED)
    entries = 1
    affordable = 0
    for group in reversed(groups[1:]):
        entries *= len(group.window.weights)
        if entries <= most_entries:
            affordable += 1
    listed = max(affordable, 1)
    return groups[:-listed], groups[-listed:]


def _affordable_step(groups: Sequence[Group], last_total: int, depth: int, terms: float) -> int:
    """Return the finest step whose lattice takes about `terms` multiplications. It affects only width and speed.

    The points (total, sum) that have weight fill about an ellipse, or with small groups a box.
    """
    origin = groups[0].score
    score_range = max(abs(group.score - origin) for group in groups) or 1
    scores = np.array([(group.score - origin) / score_range for group in groups])
    widths = np.array([len(group.window.weights) for group in groups])
    # A normal density falls to 2^-depth at a squared distance of 2·depth·log 2 variances.
    normal_squares = [2 * depth * math.log(2) * _variance(group.window) for group in groups]
    squared_radii = np.maximum(normal_squares, widths**2 / 4)
    areas = []  # once each group is added
    for k in range(1, len(groups) + 1):
        distances = abs(scores[:k] - np.average(scores[:k], weights=squared_radii[:k]))
        extent_of_totals = min(2 * math.sqrt(squared_radii[:k].sum()), widths[:k].sum(), last_total + 1)
        extent_of_sums = min(2 * math.sqrt(squared_radii[:k] @ distances**2), widths[:k] @ distances)
        areas.append(extent_of_totals * extent_of_sums)
    # Both are shares of the range of the scores.
    step_for_work = float(np.dot(areas[:-1], widths[1:])) / terms
    step_for_memory = areas[-1] / min(terms / 20, MAX_LATTICE_POINTS)
    return math.ceil(Fraction(max(step_for_work, step_for_memory)) * score_range)


def _variance(window: Window) -> float:
    return float(np.cov(window.counts, aweights=window.weights, ddof=0))


def _bounds_beyond(
    lookup: _Lookup, totals: list[int], cuts: list[int], least_shortfall: int, most_shortfall: int
) -> Floats:
    """A table surely reaches a cut if it does with the least shortfall, and possibly if it does with the most."""
    all_totals = np.array(totals, np.int64)
    all_cuts = cuts_array(cuts)
    masses = np.empty((2, len(cuts)))
    _weigh_beyond(*lookup, all_totals, all_cuts - least_shortfall, masses[0])
    _weigh_beyond(*lookup, all_totals, all_cuts - most_shortfall, masses[1])
    return masses


@hot_kernel
def _weigh_beyond(
    listed_starts: Integers,
    listed_ticks: Integers,
    listed_weights: Floats,
    firsts: Integers,
    starts: Integers,
    tails: Floats,
    totals: Integers,
    cuts: Integers,
    masses: Floats,
) -> None:
    """Fill `masses` with the weight of the rounded tables that have each total and reach its cut."""
    for index in range(len(totals)):
        total = totals[index]
        mass = 0.0
        for listed_total in range(max(total - len(firsts) + 1, 0), min(total + 1, len(listed_starts) - 1)):
            rest = total - listed_total
            start = starts[rest]
            stop = starts[rest + 1]
            for entry in range(np.uint64(listed_starts[listed_total]), np.uint64(listed_starts[listed_total + 1])):
                steps_needed = -((listed_ticks[entry] - cuts[index]) >> _TICK_BITS)  # rounded up
                place = start + max(steps_needed - firsts[rest], 0)
                if place < stop:
                    mass += listed_weights[entry] * tails[np.uint64(place)]
        masses[index] = mass


@kernel
def _add_group(
    firsts: Integers, starts: Integers, weights: Floats, steps: Integers, row: Floats, totals: int, floor: float
) -> tuple[Integers, Integers, Floats, float]:
    """Convolve a `_LatticeLaw` with a group, whose count x weighs row[x] and adds steps[x].

    Return the new law's fields, and the weight left out: of each total, the parts and ends that weigh at most `floor`.
    """
    masses = np.zeros(len(firsts))  # of each earlier total
    for earlier in range(len(firsts)):
        for entry in range(np.uint64(starts[earlier]), np.uint64(starts[earlier + 1])):
            masses[earlier] += weights[entry]

    # First find the steps that each new total spans.
    lows = np.full(totals, 2**62)
    highs = np.full(totals, -(2**62))
    room = 0
    for total in range(totals):
        for earlier in range(max(total - len(row) + 1, 0), min(total + 1, len(firsts))):
            if masses[earlier] * row[total - earlier] > floor:
                low = firsts[earlier] + steps[total - earlier]
                lows[total] = min(lows[total], low)
                highs[total] = max(highs[total], low + starts[earlier + 1] - starts[earlier])
        if lows[total] > highs[total]:
            lows[total] = 0
            highs[total] = 0
        room += highs[total] - lows[total]

    # Then add up each total's line, and trim its ends.
    new_starts = np.zeros(totals + 1, np.int64)
    new_weights = np.empty(room)
    dropped = 0.0
    for total in range(totals):
        line = new_weights[new_starts[total] : new_starts[total] + highs[total] - lows[total]]
        line[:] = 0.0
        for earlier in range(max(total - len(row) + 1, 0), min(total + 1, len(firsts))):
            weight = row[total - earlier]
            if masses[earlier] * weight <= floor:
                dropped += masses[earlier] * weight
                continue
            old = weights[starts[earlier] : starts[earlier + 1]]
            part = line[firsts[earlier] + steps[total - earlier] - lows[total] :]
            for place in range(len(old)):
                part[place] += weight * old[place]
        start, stop, lost = _without_light_ends(line, floor)
        for place in range(stop - start):
            line[place] = line[start + place]
        lows[total] += start
        new_starts[total + 1] = new_starts[total] + stop - start
        dropped += lost
    return lows, new_starts, new_weights[: new_starts[totals]], dropped


@inlined
def _without_light_ends(line: Floats, floor: float) -> tuple[int, int, float]:
    """Return the start and the stop that leave out at most `floor` at each end, and the weight left out."""
    start = 0
    stop = len(line)
    below = 0.0
    while start < stop and below + line[start] <= floor:
        below += line[start]
        start += 1
    above = 0.0
    while start < stop and above + line[stop - 1] <= floor:
        above += line[stop - 1]
        stop -= 1
    return start, stop, below + above
