"""The region of a trend test as cuts: for each total, the score sums from which on it rejects. All in integers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.binomial_rows import centred_row
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, Window, binomial_window
from precompute.exact.windowed.halves import Halves, Split, split
from precompute.exact.windowed.methods import FIRST_DEPTH, Masses, Region
from precompute.exact.windowed.rounded_sums import RoundedSums
from precompute.kernels.lanes import Floats, Integers
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.trend import TrendDesign
from precompute.model.workload import Excess, first_excess

_MANY_TOTALS, _FLOAT_SUMS = 30, 2**36
_FEW_PROFILES, _MOST_KEPT_TAILS = 30, 4_000_000


class Cuts(NamedTuple):
    """At each total, the sums from `high` up reject, and those from `low` down."""

    totals: Sequence[int]
    high: Sequence[int] | None
    low: Sequence[int] | None = None

    def weigh(self, halves: Halves | RoundedSums) -> Floats:
        masses = np.zeros(len(self.totals)) if self.high is None else halves.at_least(self.totals, self.high)
        if self.low is None:
            return masses
        apart = self.low if self.high is None else [min(a, b - 1) for a, b in zip(self.low, self.high, strict=True)]
        return masses + halves.at_most(self.totals, apart)


def level_of(design: TrendDesign, gap: int, total: int) -> Fraction:
    """z·|z|, up to a factor that all outcomes share."""
    return Fraction(gap * abs(gap), total * (design.subjects - total) or 1)


def least_sums(
    design: TrendDesign, level: Fraction, totals: Sequence[int], *, slack: int = 0, above: bool = False
) -> list[int]:
    """The least score sum at each total that reaches the level, or passes it."""
    n, mean, (top, bottom) = design.subjects, design.whole_sum, level.as_integer_ratio()

    def least_gap(top: int, variance: int) -> int:
        if top > 0:
            return math.isqrt(max((top * variance - 1) // bottom, 0)) + 1
        return -math.isqrt(-top * variance // bottom)

    def least_sum(total: int) -> int:
        variance = total * (n - total)
        gap = 1 - least_gap(-top, variance) if above else least_gap(top, variance)
        return -((slack * variance - gap - total * mean) // n)

    if len(totals) < _MANY_TOTALS or slack or mean > _FLOAT_SUMS or abs(level) > _FLOAT_SUMS**2:
        return list(map(least_sum, totals))
    # Over n, both terms are under 2^36, so floats are off by under 2^-13. Integers decide where that could matter.
    counts = np.array(totals, float)
    real = (np.copysign(np.sqrt(counts * (n - counts) * float(abs(level))), -1 if top < 0 else 1) + counts * mean) / n
    sums: list[int] = np.ceil(real).astype(np.int64).tolist()
    for place in np.flatnonzero(abs(real - np.rint(real)) < 2.0**-10).tolist():
        sums[place] = least_sum(totals[place])
    return sums


def mirrored_sums(design: TrendDesign, sums: Sequence[int]) -> list[int]:
    """From the least sums of the failures to the greatest of the successes."""
    whole = design.whole_sum
    return [whole - each for each in sums]


def cuts_at(design: TrendDesign, level: Fraction, totals: Sequence[int], two_sided: bool) -> Cuts:
    """Of the outcomes that reach the level, or are tied with it by rounding."""
    high = least_sums(design, level, totals, slack=design.slack)
    if not two_sided:
        return Cuts(totals, high)
    subjects = design.subjects
    failures = [subjects - total for total in reversed(totals)]
    low = high if failures == list(totals) else least_sums(design, level, failures, slack=design.slack)
    return Cuts(totals, high, mirrored_sums(design, low[::-1]))


class TrendRegion(Region):
    """All outcomes at least as extreme as one with this total and score sum, and those tied with it by rounding."""

    def __init__(self, design: TrendDesign, two_sided: bool, total: int, score_sum: int) -> None:
        self.sizes, self._design, self._two_sided = design.sizes, design, two_sided
        gap = design.gap(total, score_sum)
        least = (abs(gap) if two_sided else gap) - design.slack * total * (design.subjects - total)
        self.level = level_of(design, least, total)
        square = max(float(self.level * design.subjects / design.spread), 0.0)
        self.depth = min(FIRST_DEPTH + int(0.72 * min(square, 6 * min(total, design.subjects - total))), 400)

    @property
    def has_two_tails(self) -> bool:
        """Two that do not meet at any total, with all that rounding ties to them."""
        return self._two_sided and 4 * self.level > (self._design.slack * self._design.subjects) ** 2

    def cuts(self, totals: Sequence[int]) -> Cuts:
        return cuts_at(self._design, self.level, totals, self._two_sided)

    def masses(self, odds: float, depth: int, totals: range) -> Masses:
        halves = windowed_halves(self._design, self.windows(odds, depth), totals, depth)
        return Masses(self.cuts(totals).weigh(halves), halves.error, halves.omitted)


def windowed_halves(design: TrendDesign, windows: Sequence[Window], totals: range, depth: int) -> Halves:
    plan = split(design.lattice, windows, totals)
    if excess := plan.excess(len(totals)):
        raise refusal(design, excess, None)
    return Halves(plan, 2.0**-depth)


class AllTotals:
    """The profile of any cuts. Counts of outcomes in place of probabilities let one law serve every total."""

    def __init__(self, design: TrendDesign) -> None:
        self.totals = range(design.subjects + 1)
        plan = _whole(design)
        self._halves, self.steps = Halves(plan, 0.0), plan.merging * len(self.totals)  # of one profile
        self._sequences = centred_row(design.subjects, sum(size // 2 for size in design.sizes))
        self.error = self._halves.error
        self._no_sum, self._asked = design.whole_sum + 1, 0

    def profile(self, cuts: Cuts) -> Floats:
        """Where the sums are few, later profiles meet the same cuts again, so the upper tails are kept."""
        self._asked += 1
        is_kept = self._asked > _FEW_PROFILES and self._no_sum * len(self.totals) <= _MOST_KEPT_TAILS
        if not is_kept or cuts.high is None or cuts.low is not None or cuts.totals != self.totals:
            return self._computed(cuts)
        totals, sums = np.arange(len(self.totals)), np.array(cuts.high).clip(0, self._no_sum).astype(np.int64)
        shares: Floats = self._tails[totals, sums]
        if len(new := np.flatnonzero(np.isnan(shares))):
            shares[new] = self._tails[new, sums[new]] = self._computed(Cuts(new.tolist(), sums[new].tolist()))
        return shares

    def _computed(self, cuts: Cuts) -> Floats:
        return self._shares(cuts.weigh(self._halves), self._sequences[list(cuts.totals)])

    @cached_property
    def _tails(self) -> Floats:
        return np.full((len(self.totals), self._no_sum + 1), np.nan)

    def between(
        self, firsts: Sequence[int], stops: Sequence[int], room: int
    ) -> tuple[Integers, Integers, Floats] | None:
        """As `Halves.between`, with each pair's part of the profile."""
        if (found := self._halves.between(self.totals, firsts, stops, room)) is None:
            return None
        totals, sums, counts = found
        return totals, sums, self._shares(counts, self._sequences[totals])

    @staticmethod
    def _shares(counts: Floats, sequences: Floats) -> Floats:
        return np.asarray(counts / np.minimum(sequences, 1.0) * (SCALE / np.maximum(sequences, 1.0)))


def _whole(design: TrendDesign) -> Split:
    return split(design.lattice, [Window(0, centred_row(n)) for n in design.sizes], range(design.subjects + 1))


def all_totals_excess(design: TrendDesign) -> Excess | None:
    subjects = Excess(design.subjects, MAX_TABULATED_SUBJECTS, "subjects")
    return first_excess(subjects) or _whole(design).excess(design.subjects + 1)


def refusal(design: TrendDesign, excess: Excess, total: int | None, method: str = "") -> LimitError:
    """With a method that takes this design, at this total if one is given."""
    other = "asymptotic"
    if total is not None:
        odds = (total + 0.5) / (design.subjects - total + 0.5)
        windows = [binomial_window(n, odds, min(2 * FIRST_DEPTH, LAST_DEPTH)) for n in design.sizes]
        other = other if split(design.lattice, windows, range(total, total + 1)).excess(1) else "conditional"
    test = f"method {method}" if method else "an exact trend test"
    return LimitError(f"the groups {design.trials} have {excess} for {test}; method {other} takes them")
