"""Bounds on the profiles of trend regions, a band of neighbouring totals at a time.

Given the total, the law of a table does not depend on the common rate. So we may pick the rate that makes a band's
totals likely, weigh the region over the windows of that rate, and divide by the probability of each total.
"""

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

LOWER = 0  # the first index of an array of bounds
UPPER = 1
_FEW_EVENTS = 16  # up to this total single tables weigh much, and are few enough to list
_TERMS_AN_ENTRY = 100  # what sorting costs
_SPARE_DEPTH = 20


def profile_bounds(
    design: TrendDesign, two_sided: bool, levels: Sequence[Fraction], needed: Mask, likely: float, work: float
) -> Floats:
    """Return bounds by (`LOWER` or `UPPER`, level, total), in about `work` multiplications.

    They are made for values near `likely`. Totals that are not `needed` may be left at 0 and 1.
    """
    subjects = design.subjects
    depth = _SPARE_DEPTH + math.ceil(-math.log2(likely))
    bounds = np.zeros((2, len(levels), subjects + 1))
    bounds[UPPER] = 1.0
    # With no success, or no failure, the statistic is 0.
    reached_by_zero = [level <= 0 for level in levels]
    bounds[:, :, 0] = reached_by_zero
    bounds[:, :, subjects] = reached_by_zero

    # A total's law also serves its mirror, the total with as many failures, so the lower half is enough.
    needed_or_mirrored = needed | needed[::-1]
    lower_half = np.flatnonzero(needed_or_mirrored[1 : subjects // 2 + 1]) + 1
    bands = list(_bands(lower_half, subjects, depth))
    with counted(bands, "bands of totals") as each_band:
        for band in each_band:
            mirror = [subjects - total for total in band]
            cuts = _cuts_of_all_levels(design, levels, band)
            law = _BandLaw(design, band, depth, work / len(bands), len(cuts.totals))
            if two_sided:
                both_tails = law.profiles(cuts)
                bounds[:, :, mirror] = both_tails
                bounds[:, :, band] = both_tails
                continue
            if needed[mirror].any():  # the upper tail of the mirror is the lower tail here
                bounds[:, :, mirror] = law.profiles(cuts._replace(high=None))
            if needed[band].any():
                bounds[:, :, band] = law.profiles(cuts._replace(low=None))
    return bounds


def _cuts_of_all_levels(design: TrendDesign, levels: Sequence[Fraction], band: range) -> Cuts:
    """Return the two-sided cuts of each level in turn, so the band's totals repeat."""
    high: list[int] = []
    low: list[int] = []
    for level in levels:
        cuts = cuts_at(design, level, band, two_sided=True)
        high += cuts.high or []
        low += cuts.low or []
    return Cuts(list(band) * len(levels), high, low)


def _bands(totals: Integers, subjects: int, depth: int) -> Iterator[range]:
    """Yield runs that hold these totals, each likely enough at one rate. On the arcsine scale they have one length."""
    spread_in_bits = max(min(depth, LAST_DEPTH - depth), _SPARE_DEPTH)
    length = math.sqrt(math.log(2) * spread_in_bits / subjects)
    while len(totals):
        if totals[0] <= _FEW_EVENTS:
            inside = totals <= _FEW_EVENTS
        else:
            last_angle = min(_angle(totals[0], subjects) + length, math.pi / 2)
            inside = totals <= subjects * math.sin(last_angle) ** 2 + 1
        yield range(totals[0], totals[inside][-1] + 1)
        totals = totals[~inside]


def _angle(total: int, subjects: int) -> float:
    """Return the total on the arcsine scale, where a binomial's variance is the same everywhere."""
    return math.asin(math.sqrt(total / subjects))


class _BandLaw:
    """The law of the score sum at some totals: listed if that takes no more than `work`, and else rounded."""

    def __init__(self, design: TrendDesign, totals: range, depth: int, work: float, cut_count: int) -> None:
        subjects = design.subjects
        middle_angle = (_angle(totals[0], subjects) + _angle(totals[-1], subjects)) / 2
        odds = odds_of(math.sin(middle_angle) ** 2)
        self._total_weights = binomial_window(subjects, odds, LAST_DEPTH).within(totals[0], totals[-1]).weights
        # Dividing by the least likely total magnifies what is left out, so go deeper by that much.
        depth = min(depth + math.ceil(-math.log2(self._total_weights.min())), LAST_DEPTH)
        windows = [binomial_window(n, odds, depth) for n in design.sizes]
        plan = split(design.lattice, windows, totals)
        self._law: Halves | RoundedSums
        if plan.excess(cut_count) or plan.work(cut_count) + _TERMS_AN_ENTRY * plan.entries > work:
            self._law = RoundedSums(design.lattice, windows, totals, depth, work, cut_count)
        else:
            self._law = Halves(plan, floor=2.0 ** -min(depth + 10, LAST_DEPTH))
        self._error = self._law.error + window_error([], 24 * subjects)

    def profiles(self, cuts: Cuts) -> Floats:
        """Return bounds by (`LOWER` or `UPPER`, level, total) on the cuts' probability given the total."""
        # A listed law gives one weight for both bounds.
        lower, upper = np.broadcast_to(cuts.weigh(self._law), (2, len(cuts.totals)))
        lower = lower * (1 - self._error)
        upper = (upper + self._law.omitted) * (1 + self._error)
        masses = np.array([lower, upper]).reshape(2, -1, len(self._total_weights))
        return np.asarray(np.minimum(masses / self._total_weights, 1.0))
