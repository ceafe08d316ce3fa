"""The weight of large score sums at each total, from two halves of the groups.

Each half lists its score sums by total, sorted. A table is an entry of one half with an entry of the other, so the
tables beyond a cut are found by merging two sorted lists. The cost is about the square root of the number of tables,
whatever the scores' digits.

Inside, counts, totals and sums are measured from those of the windows' first counts.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.score_sums import ScoreSums, convolve
from precompute.exact.arithmetic.windows import Window, reaching, window_error
from precompute.kernels.compiler import hot_inlined, hot_kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.caching import cached_property
from precompute.model.limits import MAX_HALF_ENTRIES, MAX_REGION_WORK
from precompute.model.progress import counted, interruptible
from precompute.model.workload import Excess, first_excess, in_parts

_LARGEST_SUM = 2**62
_TERMS_AN_ENTRY = 20  # what it costs to keep an entry, when splits are compared


class Group(NamedTuple):
    score: int
    window: Window


class Split(NamedTuple):
    """A plan: the groups in order of score, of which the first `middle` are one half, and bounds on what that takes."""

    groups: list[Group]
    middle: int
    last_total: int
    entries: int  # of the longer half
    terms: int  # of the convolutions
    merging: int  # steps for one total

    def work(self, totals: int) -> int:
        """Return the steps that it takes to weigh a cut at so many totals."""
        return self.terms + totals * self.merging

    def excess(self, totals: int) -> Excess | None:
        """Return the first limit that so many totals would pass, or None."""
        largest_sum = sum(score * len(window.weights) for score, window in self.groups)
        return first_excess(
            Excess(largest_sum, _LARGEST_SUM, "as the largest sum of scores in whole numbers"),
            Excess(self.entries, MAX_HALF_ENTRIES, "score sums in half of the groups"),
            Excess(self.work(totals), MAX_REGION_WORK, "terms"),
        )


def groups_reaching(scores: Sequence[int], windows: Sequence[Window], totals: range) -> list[Group]:
    """Return the groups, without the counts that cannot add up to one of these totals."""
    return [Group(score, window) for score, window in zip(scores, reaching(windows, totals), strict=True)]


def split(scores: Sequence[int], windows: Sequence[Window], totals: range) -> Split:
    """Return the cheapest way to part the groups into those with the lower scores and those with the higher."""
    groups = sorted(groups_reaching(scores, windows, totals), key=lambda group: group.score)
    last_total = max(totals[-1] - sum(group.window.first for group in groups), 0)
    plans = []
    for middle in range(1, len(groups)):
        lower_entries, lower_terms = _entries_and_terms(groups[:middle], last_total)
        upper_entries, upper_terms = _entries_and_terms(groups[middle:], last_total)
        few, many = sorted([lower_entries, upper_entries])
        merging = math.isqrt(few * many) + few
        plans.append(Split(groups, middle, last_total, many, lower_terms + upper_terms, merging))
    return min(plans, key=lambda plan: plan.work(len(totals)) + _TERMS_AN_ENTRY * plan.entries)


def _entries_and_terms(groups: Sequence[Group], last_total: int) -> tuple[int, int]:
    """Return bounds on the entries of a half, and on the terms that make them."""
    steps, _ = _in_common_unit(groups)
    entries = 1
    terms = 0
    top_total = 0
    top_sum = 0
    for count, (step, group) in enumerate(zip(steps, groups, strict=True), 1):
        width = len(group.window.weights)
        terms += entries * width
        top_total = min(top_total + width - 1, last_total)
        top_sum += step * (width - 1)
        # The entries are no more than the terms, the pairs of a total and a sum, or the tables up to the top total.
        pairs = (top_total + 1) * (min(top_sum, step * top_total) // 2 + 1)
        tables = math.comb(max(top_total, 0) + count, count)
        entries = min(entries * width, pairs, tables)
    return max(entries, 1), terms


def _in_common_unit(groups: Sequence[Group]) -> tuple[list[int], int]:
    """Return the scores above the first, in their greatest common unit, and that unit."""
    steps = [group.score - groups[0].score for group in groups]
    unit = math.gcd(*steps) or 1
    return [step // unit for step in steps], unit


class _MergeLists(NamedTuple):
    """The shorter half with its weights, and the longer one with its upper tails."""

    starts: Integers
    sums: Integers
    weights: Floats
    other_starts: Integers
    other_sums: Integers
    other_tails: Floats


class Halves:
    """The joint law of the total and the score sum. Entries up to `floor` are left out, and counted in `omitted`."""

    def __init__(self, plan: Split, floor: float) -> None:
        self._plan = plan
        windows = [group.window for group in plan.groups]
        self._first_total = sum(window.first for window in windows)
        self._first_sum = sum(score * window.first for score, window in plan.groups)
        laws = interruptible(lambda: self._convolve_halves(floor), long=plan.terms > 3e6)
        self._shorter, self._longer = sorted(laws, key=lambda law: len(law.sums))
        dropped = self._shorter.dropped + self._longer.dropped
        self.omitted = sum(window.omitted for window in windows) + 1.001 * dropped
        most_entries_a_total = max(int(np.diff(law.starts).max()) for law in laws)
        self.error = window_error(windows, 2 * most_entries_a_total)

    def _convolve_halves(self, floor: float) -> list[ScoreSums]:
        plan = self._plan
        laws = []
        for groups in (plan.groups[: plan.middle], plan.groups[plan.middle :]):
            steps, unit = _in_common_unit(groups)  # small whole numbers convolve fastest
            rows = [window.weights if len(window.weights) else np.zeros(1) for _, window in groups]
            law = convolve(steps, rows, plan.last_total, floor)
            laws.append(law._replace(sums=law.sums * unit + groups[0].score * law.totals))
        return laws

    def at_least(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        """Return, for each total, the weight of the score sums from that one up."""
        own_totals = [total - self._first_total for total in totals]
        cuts = [each - self._first_sum for each in sums]
        return self._weigh(self._upward, own_totals, cuts)

    def at_most(self, totals: Sequence[int], sums: Sequence[int]) -> Floats:
        """Return, for each total, the weight of the score sums from that one down: the upper tail of minus the sum."""
        last_total = self._first_total + self._shorter.last_total + self._longer.last_total
        own_totals = [last_total - total for total in totals]
        cuts = [self._first_sum - each for each in sums]
        return self._weigh(self._downward, own_totals, cuts)

    def between(
        self, totals: range, firsts: Sequence[int], stops: Sequence[int], room: int
    ) -> tuple[Integers, Integers, Floats] | None:
        """List the pairs of entries whose sum is from each total's first up to its stop.

        Return their totals, sums and weights, or None if there are more than `room`.
        """
        found_totals = np.empty(room, np.int64)
        found_sums = np.empty(room, np.int64)
        found_weights = np.empty(room)
        count = _list_pairs(
            self._shorter.starts,
            self._shorter.sums,
            self._shorter.weights,
            self._longer.starts,
            self._longer.sums,
            self._longer.weights,
            np.array(totals) - self._first_total,
            cuts_array([each - self._first_sum for each in firsts]),
            cuts_array([each - self._first_sum for each in stops]),
            found_totals,
            found_sums,
            found_weights,
        )
        if count > room:
            return None
        return found_totals[:count] + self._first_total, found_sums[:count] + self._first_sum, found_weights[:count]

    @cached_property
    def _upward(self) -> _MergeLists:
        return _merge_lists(self._shorter, self._longer)

    @cached_property
    def _downward(self) -> _MergeLists:
        return _merge_lists(self._shorter.negated(), self._longer.negated())

    def _weigh(self, lists: _MergeLists, totals: list[int], cuts: list[int]) -> Floats:
        all_totals = np.array(totals, np.int64)
        all_cuts = cuts_array(cuts)
        masses = np.empty(len(totals))
        with counted(in_parts(len(totals), self._plan.merging), "parts of the region") as parts:
            for part in parts:
                _merge(*lists, all_totals[part], all_cuts[part], masses[part])
        return masses


def cuts_array(cuts: list[int]) -> Integers:
    """Return the cuts in 64 bits. Those beyond all sums are moved in, to fit."""
    if max(map(abs, cuts), default=0) > _LARGEST_SUM:
        cuts = [min(max(each, -_LARGEST_SUM), _LARGEST_SUM) for each in cuts]
    return np.array(cuts, np.int64)


def _merge_lists(shorter: ScoreSums, longer: ScoreSums) -> _MergeLists:
    tails = upper_tails(longer.starts, longer.weights)
    return _MergeLists(shorter.starts, shorter.sums, shorter.weights, longer.starts, longer.sums, tails)


def upper_tails(starts: Integers, weights: Floats) -> Floats:
    """Return each entry's weight together with those after it at its total."""
    tails = weights.copy()
    _sum_from_the_top(starts, tails)
    return tails


# In the kernels, an unsigned index spares numba the check for a negative one.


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
    """Fill `masses` with the weight of the tables that have each total and reach its cut.

    As the sum of one half rises, the place from which the other half reaches the cut moves down.
    """
    for index in range(len(totals)):
        total = totals[index]
        masses[index] = 0.0
        # Each way to share the total between the halves.
        for own_total in range(max(total - len(other_starts) + 2, 0), min(total + 1, len(starts) - 1)):
            first = other_starts[total - own_total]
            stop = other_starts[total - own_total + 1]
            stride = _stride(stop - first, starts[own_total + 1] - starts[own_total])
            place = stop
            mass = 0.0
            for entry in range(np.uint64(starts[own_total]), np.uint64(starts[own_total + 1])):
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
    """Fill the last three arrays for `Halves.between`. Return the number of pairs, or one more than has room."""
    count = 0
    for index in range(len(totals)):
        total = totals[index]
        for own_total in range(max(total - len(other_starts) + 2, 0), min(total + 1, len(starts) - 1)):
            first = other_starts[total - own_total]
            place = other_starts[total - own_total + 1]
            stride = _stride(place - first, starts[own_total + 1] - starts[own_total])
            for entry in range(starts[own_total], starts[own_total + 1]):
                place = _first_reaching(other_sums, first, place, stride, stops[index] - sums[entry])
                other = place - 1
                while other >= first and other_sums[other] + sums[entry] >= firsts[index]:
                    if count == len(found_sums):
                        return count + 1
                    found_totals[count] = total
                    found_sums[count] = other_sums[other] + sums[entry]
                    found_weights[count] = weights[entry] * other_weights[other]
                    count += 1
                    other -= 1
    return count


@hot_inlined
def _stride(other_entries: int, own_entries: int) -> int:
    """Return the long step of a search. The root of the usual distance makes long and short steps equally many."""
    return 1 + int(math.sqrt(other_entries / (own_entries + 1)))


@hot_inlined
def _first_reaching(sums: Integers, first: int, place: int, stride: int, needed: int) -> int:
    """Return where the ascending sums from `first` on reach `needed`. That is known to be at `place` or before."""
    if place > first:
        # The sums are distinct, so this many of them are enough. Where they have no gaps, that is the answer.
        place = first + min(place - first, max(needed - sums[np.uint64(first)], 0))
    while place - stride >= first and sums[np.uint64(place - stride)] >= needed:
        place -= stride
    while place > first and sums[np.uint64(place - 1)] >= needed:
        place -= 1
    return place
