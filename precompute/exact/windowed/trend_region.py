"""The region of a trend test as cuts: for each total, the score sums from which on it rejects. All is in integers.

With N subjects whose scores add up to W, an outcome with the total s and the score sum w has

    gap = N·w − s·W,    variance = s·(N − s),    z = gap · √(N / (variance · spread)).

Its *level* is gap·|gap| / variance. That orders the outcomes as z does, and is an exact fraction.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.binomial_rows import centred_row
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, Window, binomial_window
from precompute.exact.windowed.halves import Halves, Split, split
from precompute.exact.windowed.methods import FIRST_DEPTH, Masses, Region
from precompute.exact.windowed.rounded_sums import RoundedSums
from precompute.kernels.lanes import Floats, Integers
from precompute.model.caching import cached_property
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.rounding import ceil_div
from precompute.model.trend import TrendDesign
from precompute.model.workload import Excess, first_excess

_MANY_TOTALS = 30  # from here on floats find the cuts faster than integers
_FLOAT_SUMS = 2**36  # floats are near enough for sums up to this
_MOST_KEPT_TAILS = 4_000_000
_DEEPEST_GUESS = 400


class Cuts(NamedTuple):
    """At each total, the sums from `high` up reject, and those from `low` down. None is a side that never does."""

    totals: Sequence[int]
    high: Sequence[int] | None
    low: Sequence[int] | None = None

    def weigh(self, law: Halves | RoundedSums) -> Floats:
        """Return the weight of the rejecting sums at each total."""
        masses = np.zeros(len(self.totals)) if self.high is None else law.at_least(self.totals, self.high)
        if self.low is None:
            return masses
        low = self.low
        if self.high is not None:  # where the two sides overlap, a sum counts once
            low = [min(own_low, own_high - 1) for own_low, own_high in zip(self.low, self.high, strict=True)]
        return masses + law.at_most(self.totals, low)


def level_of(design: TrendDesign, gap: int, total: int) -> Fraction:
    """Return the level of an outcome: z·|z|, up to a factor that all outcomes share."""
    variance = total * (design.subjects - total)
    return Fraction(gap * abs(gap), variance or 1)


def level_of_z(design: TrendDesign, z: float) -> Fraction:
    """Return the level at which the statistic is z."""
    return Fraction(z * abs(z)) * design.spread / design.subjects


def z_squared(design: TrendDesign, level: Fraction) -> float:
    """Return the square of the statistic at a level, or 0 if the level is negative."""
    return max(float(level * design.subjects / design.spread), 0.0)


def least_sums(
    design: TrendDesign, level: Fraction, totals: Sequence[int], *, slack: int = 0, above: bool = False
) -> list[int]:
    """Return the least score sum at each total that reaches the level, or with `above` that passes it.

    With `slack`, a gap may fall short by that much times the variance.
    """
    n = design.subjects
    whole_sum = design.whole_sum
    numerator, denominator = level.as_integer_ratio()

    def least_sum(total: int) -> int:
        variance = total * (n - total)
        if above:  # a gap passes the level unless its negative reaches the level's negative
            gap = 1 - _least_gap(-numerator, denominator, variance)
        else:
            gap = _least_gap(numerator, denominator, variance)
        # From gap = N·w − s·W.
        return ceil_div(gap - slack * variance + total * whole_sum, n)

    if len(totals) < _MANY_TOTALS or slack or whole_sum > _FLOAT_SUMS or abs(level) > _FLOAT_SUMS**2:
        return [least_sum(total) for total in totals]

    # Over n, both terms are under 2^36, so floats are off by under 2^-13. Integers decide where that could matter.
    counts = np.array(totals, float)
    gaps = np.sqrt(counts * (n - counts) * float(abs(level)))
    if level < 0:
        gaps = -gaps
    real_sums = (gaps + counts * whole_sum) / n
    sums: list[int] = np.ceil(real_sums).astype(np.int64).tolist()
    for place in np.flatnonzero(abs(real_sums - np.rint(real_sums)) < 2.0**-10).tolist():
        sums[place] = least_sum(totals[place])
    return sums


def _least_gap(numerator: int, denominator: int, variance: int) -> int:
    """Return the least gap with gap·|gap| ≥ variance · numerator / denominator. A positive level needs a gap of 1."""
    if numerator > 0:
        return math.isqrt(max((numerator * variance - 1) // denominator, 0)) + 1
    return -math.isqrt(-numerator * variance // denominator)


def mirrored_sums(design: TrendDesign, sums: Sequence[int]) -> list[int]:
    """Turn the least score sums of the failures into the greatest of the successes."""
    whole_sum = design.whole_sum
    return [whole_sum - each for each in sums]


def cuts_at(design: TrendDesign, level: Fraction, totals: Sequence[int], two_sided: bool) -> Cuts:
    """Return the cuts of the outcomes that reach the level, or are tied with it by the rounding of the scores."""
    high = least_sums(design, level, totals, slack=design.slack)
    if not two_sided:
        return Cuts(totals, high)
    # The lower side of a total is the upper side of its failures.
    subjects = design.subjects
    failures = [subjects - total for total in reversed(totals)]
    high_of_failures = high
    if failures != list(totals):
        high_of_failures = least_sums(design, level, failures, slack=design.slack)
    return Cuts(totals, high, mirrored_sums(design, high_of_failures[::-1]))


class TrendRegion(Region):
    """All outcomes at least as extreme as one with this total and score sum, and those tied with it by rounding."""

    def __init__(self, design: TrendDesign, two_sided: bool, total: int, score_sum: int) -> None:
        self.sizes = design.sizes
        self._design = design
        self._two_sided = two_sided
        failures = design.subjects - total
        gap = design.gap(total, score_sum)
        if two_sided:
            gap = abs(gap)
        self.level = level_of(design, gap - design.slack * total * failures, total)
        # A normal tail is about 2^(−0.72·z²). Few events cannot make one as small as that.
        square = min(z_squared(design, self.level), 6 * min(total, failures))
        self.depth = min(FIRST_DEPTH + int(0.72 * square), _DEEPEST_GUESS)

    @property
    def has_two_tails(self) -> bool:
        """Whether it has two tails that meet at no total, with all that rounding ties to them."""
        return self._two_sided and 4 * self.level > (self._design.slack * self._design.subjects) ** 2

    def cuts(self, totals: Sequence[int]) -> Cuts:
        return cuts_at(self._design, self.level, totals, self._two_sided)

    def masses(self, odds: float, depth: int, totals: range) -> Masses:
        halves = windowed_halves(self._design, self.windows(odds, depth), totals, depth)
        return Masses(self.cuts(totals).weigh(halves), halves.error, halves.omitted)


def windowed_halves(design: TrendDesign, windows: Sequence[Window], totals: range, depth: int) -> Halves:
    """Return the law of the score sum at these totals, or raise `LimitError`."""
    plan = split(design.lattice, windows, totals)
    if excess := plan.excess(len(totals)):
        raise refusal(design, excess, None)
    return Halves(plan, floor=2.0**-depth)


class AllTotals:
    """The null law of the score sum given each total, from which the profile of any cuts follows.

    It counts the ways to choose the successes, where a window has probabilities, so one law serves every total.
    """

    def __init__(self, design: TrendDesign) -> None:
        plan = _split_of_all_counts(design)
        self._halves = Halves(plan, floor=0.0)
        self.totals = range(design.subjects + 1)
        self.steps = plan.merging * len(self.totals)  # that one profile takes
        self.error = self._halves.error
        # C(N, total), on the scale of the groups' rows.
        self._ways = centred_row(design.subjects, sum(size // 2 for size in design.sizes))
        self._beyond_all_sums = design.whole_sum + 1
        self._first_tails: tuple[Integers, Floats] | None = None  # their least sums, and their shares

    def profile(self, cuts: Cuts) -> Floats:
        """Return the probability of the cuts given each of their totals, times SCALE."""
        # Where the sums are few, a search meets the same cuts again and again.
        sums_are_few = self._beyond_all_sums * len(self.totals) <= _MOST_KEPT_TAILS
        if sums_are_few and cuts.high is not None and cuts.low is None and cuts.totals == self.totals:
            return self._kept_upper_tails(cuts.high)
        return self._computed(cuts)

    def between(
        self, firsts: Sequence[int], stops: Sequence[int], room: int
    ) -> tuple[Integers, Integers, Floats] | None:
        """Return what `Halves.between` does at all totals, with each outcome's part of the profile as its weight."""
        found = self._halves.between(self.totals, firsts, stops, room)
        if found is None:
            return None
        totals, sums, counts = found
        return totals, sums, _scaled_shares(counts, self._ways[totals])

    def _computed(self, cuts: Cuts) -> Floats:
        return _scaled_shares(cuts.weigh(self._halves), self._ways[list(cuts.totals)])

    def _kept_upper_tails(self, least: Sequence[int]) -> Floats:
        sums = np.array(least).clip(0, self._beyond_all_sums).astype(np.int64)
        if self._first_tails is None:  # a single p-value needs no table
            self._first_tails = sums, self._computed(Cuts(self.totals, least))
            return self._first_tails[1].copy()
        shares: Floats = self._upper_tails[np.arange(len(self.totals)), sums]
        unknown = np.flatnonzero(np.isnan(shares))
        if len(unknown):
            shares[unknown] = self._computed(Cuts(unknown.tolist(), sums[unknown].tolist()))
            self._upper_tails[unknown, sums[unknown]] = shares[unknown]
        return shares

    @cached_property
    def _upper_tails(self) -> Floats:
        """The tails computed so far, by total and least sum. The others are NaN."""
        tails = np.full((len(self.totals), self._beyond_all_sums + 1), np.nan)
        if self._first_tails is not None:
            sums, shares = self._first_tails
            tails[self.totals, sums] = shares
        return tails


def _scaled_shares(counts: Floats, ways: Floats) -> Floats:
    """Return counts / ways × SCALE, in an order that neither overflows nor underflows."""
    return np.asarray(counts / np.minimum(ways, 1.0) * (SCALE / np.maximum(ways, 1.0)))


@lru_cache(maxsize=8)  # the choice of an engine asks for it, and then the engine
def _split_of_all_counts(design: TrendDesign) -> Split:
    whole_groups = [Window(0, centred_row(n)) for n in design.sizes]
    return split(design.lattice, whole_groups, range(design.subjects + 1))


def all_totals_excess(design: TrendDesign) -> Excess | None:
    """Return what makes the design too large for `AllTotals`, or None."""
    if excess := first_excess(Excess(design.subjects, MAX_TABULATED_SUBJECTS, "subjects")):
        return excess
    return _split_of_all_counts(design).excess(design.subjects + 1)


def refusal(design: TrendDesign, excess: Excess, total: int | None, method: str = "") -> LimitError:
    """Return the error for a design beyond a limit. It names a method that takes the design, at `total` if given."""
    other = "asymptotic"
    if total is not None and _conditional_takes(design, total):
        other = "conditional"
    test = f"method {method}" if method else "an exact trend test"
    return LimitError(f"the groups {design.trials} have {excess} for {test}; method {other} takes them")


def _conditional_takes(design: TrendDesign, total: int) -> bool:
    odds = (total + 0.5) / (design.subjects - total + 0.5)
    windows = [binomial_window(n, odds, min(2 * FIRST_DEPTH, LAST_DEPTH)) for n in design.sizes]
    return not split(design.lattice, windows, range(total, total + 1)).excess(1)
