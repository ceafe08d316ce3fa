"""Bounds on the profiles of trend regions, a band of neighbouring totals at a time."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic.windows import LAST_DEPTH, binomial_window, odds_of, window_error
from precompute.exact.windowed.halves import Halves, split
from precompute.exact.windowed.rounded_sums import RoundedSums
from precompute.exact.windowed.trend_region import Cuts, cuts_at
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model.progress import counted
from precompute.model.trend import TrendDesign

_FEW_EVENTS = 16  # up to this total single tables weigh much, and are few enough to list
_TERMS_AN_ENTRY = 100  # what sorting costs
_SPARE_DEPTH = 20


def profile_bounds(
    design: TrendDesign, two_sided: bool, levels: Sequence[Fraction], needed: Mask, likely: float, work: float
) -> Floats:
    """By (lower or upper, level, total), for values near `likely`. Totals not `needed` may be left at 0 and 1.

    A total's law also serves the total with as many failures.
    """
    subjects, depth = design.subjects, _SPARE_DEPTH + math.ceil(-math.log2(likely))
    found = np.zeros((2, len(levels), subjects + 1))
    found[1] = 1.0
    found[:, :, 0] = found[:, :, -1] = [level <= 0 for level in levels]
    bands = list(_bands(np.flatnonzero((needed | needed[::-1])[1 : subjects // 2 + 1]) + 1, subjects, depth))
    with counted(bands, "bands of totals") as each:
        for band in each:
            totals, mirror = [*band] * len(levels), [subjects - total for total in band]
            own = [cuts_at(design, level, band, True) for level in levels]
            high, low = ([cut for cuts in own for cut in cuts[side] or ()] for side in (1, 2))
            law = _Band(design, band, depth, work / len(bands), len(totals))
            if two_sided:
                found[:, :, mirror] = found[:, :, band] = law.profiles(Cuts(totals, high, low))
                continue
            if needed[mirror].any():
                found[:, :, mirror] = law.profiles(Cuts(totals, None, low))
            if needed[band].any():
                found[:, :, band] = law.profiles(Cuts(totals, high))
    return found


def _bands(totals: Integers, subjects: int, depth: int) -> Iterator[range]:
    """Runs that hold these totals, each likely enough at one rate. On the arcsine scale they have one length."""
    length = math.sqrt(math.log(2) * max(min(depth, LAST_DEPTH - depth), _SPARE_DEPTH) / subjects)
    while len(totals):
        end = subjects * math.sin(min(_angle(totals[0], subjects) + length, math.pi / 2)) ** 2
        inside = totals <= (_FEW_EVENTS if totals[0] <= _FEW_EVENTS else end + 1)
        yield range(totals[0], totals[inside][-1] + 1)
        totals = totals[~inside]


def _angle(total: int, subjects: int) -> float:
    return math.asin(math.sqrt(total / subjects))


class _Band:
    """The law of some totals: listed if that takes no more work than allowed, and else rounded."""

    def __init__(self, design: TrendDesign, totals: range, depth: int, work: float, cuts: int) -> None:
        subjects = design.subjects
        odds = odds_of(math.sin((_angle(totals[0], subjects) + _angle(totals[-1], subjects)) / 2) ** 2)
        self._whole = binomial_window(subjects, odds, LAST_DEPTH).within(totals[0], totals[-1]).weights
        depth = min(depth + math.ceil(-math.log2(self._whole.min())), LAST_DEPTH)
        windows = [binomial_window(n, odds, depth) for n in design.sizes]
        plan = split(design.lattice, windows, totals)
        self._law: Halves | RoundedSums
        if plan.excess(cuts) or plan.work(cuts) + _TERMS_AN_ENTRY * plan.entries > work:
            self._law = RoundedSums(design.lattice, windows, totals, depth, work, cuts)
        else:
            self._law = Halves(plan, 2.0 ** -min(depth + 10, LAST_DEPTH))
        self._error = self._law.error + window_error([], 24 * subjects)

    def profiles(self, cuts: Cuts) -> Floats:
        lower, upper = np.broadcast_to(cuts.weigh(self._law), (2, len(cuts.totals)))
        masses = np.array([lower * (1 - self._error), (upper + self._law.omitted) * (1 + self._error)])
        return np.asarray(np.minimum(masses.reshape(2, -1, len(self._whole)) / self._whole, 1.0))
