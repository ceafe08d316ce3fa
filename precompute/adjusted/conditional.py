"""The exact conditional test of the score sum over strata, with any real scores.

The strata are convolved in two halves, which meet in the tail. Sums are listed on the scores' own lattice, or by the
groups' counts where those are fewer. Where both are too many, each term is rounded to a grid, which encloses the tail.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from precompute.adjusted.laws import NOTHING, Convolver, Law, Term
from precompute.adjusted.strata import Strata, Whole, mantel_z
from precompute.model import sides
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_GROUP
from precompute.model.rounding import LEAST_DOUBLE, ceil_div
from precompute.model.scores import Lattice, lattice_of, scores_text

_NEGLIGIBLE = 1e-12  # of the p-value
_LEAST_FLOOR = 1e-300
_GRIDS = tuple(4**power for power in range(4, 12))  # steps over the range of the sum


class Bounds(NamedTuple):
    """Bounds on a p-value. They are equal unless the sums were rounded."""

    lower: Fraction
    upper: Fraction


class _Coding(NamedTuple):
    """A table's score sum is `decoded` from the sum of its terms, plus `offset`, to within `error`."""

    term: Term
    decoded: Callable[[Law], Law] = lambda law: law
    error: int = 0
    offset: int = 0


def conditional_test(strata: Strata, scores: Sequence[float], alternative: str) -> tuple[float, Bounds]:
    """Return Mantel's z and the p-value, of strata that all inform.

    `two-sided` is the distance from the mean, and `central` doubles the smaller tail.
    """
    if not len(strata.trials):
        return 0.0, Bounds(Fraction(1), Fraction(1))
    largest_count = np.minimum(strata.trials.max(axis=1), strata.successes.sum(axis=1)).max()
    with suppress(LimitError):
        if largest_count <= MAX_GROUP:
            test = _Test(strata, scores, alternative)
            return test.z, test.pvalue()
    raise LimitError(
        f"{strata.successes.sum():,} events among {strata.trials.sum():,} subjects in {strata.trials.shape[1]} groups "
        "have too many tables for the exact conditional test; for strata, use the method asymptotic"
    )


def _outward(lower: float, upper: float) -> Bounds:
    return Bounds(Fraction(lower * (1 - _NEGLIGIBLE)), Fraction(min(upper * (1 + _NEGLIGIBLE), 1.0)))


@lru_cache(maxsize=64)  # a study's findings share their doses
def _lattice(scores: tuple[float, ...], subjects: int) -> Lattice:
    return lattice_of(scores_text(scores), subjects)


class _Test:
    """The tails of the score sum over all strata: from `_high` up, and from `_low` down."""

    def __init__(self, strata: Strata, scores: Sequence[float], alternative: str) -> None:
        self._alternative = alternative
        self.z = mantel_z(strata, scores)
        totals = strata.successes.sum(axis=1)
        self._margins: list[tuple[list[int], int]] = list(zip(strata.trials.tolist(), totals.tolist(), strict=True))
        self._events = int(totals.sum())
        self._most_events: list[int] = np.minimum(strata.trials, totals[:, None]).sum(axis=0).tolist()  # by group

        doses, slack = _lattice(tuple(map(float, scores)), int(strata.trials.sum()))
        # Bits beyond what 64 can add up are dropped, and the sums are then known only to within an error.
        dropped_bits = max((max(doses) * self._events).bit_length() - 60, 0)
        self._doses = tuple(dose >> dropped_bits for dose in doses)
        self._error = 4 * self._events if dropped_bits else 0
        slack = ceil_div(slack, 2**dropped_bits)

        observed = self._score_sum(strata.successes.sum(axis=0).tolist())
        mirrored: Fraction | int = observed
        if alternative == "two-sided":
            mean = sum(Fraction(total * self._score_sum(sizes), sum(sizes)) for sizes, total in self._margins)
            mirrored = 2 * mean - observed
        tie = 4 * slack * self._events  # sums of computed scores that are this near are equal
        self._high = math.ceil(max(observed, mirrored)) - tie
        self._low = math.floor(min(observed, mirrored)) + tie

    def _score_sum(self, counts: Sequence[int]) -> int:
        return sum(map(mul, self._doses, counts))

    def pvalue(self) -> Bounds:
        """Return the p-value from the exact sums if their work is within the limits, and else from the finest grid."""
        with suppress(LimitError):
            lower, upper = self._enclosed(self._exact_coding())
            if upper <= lower * (1 + 10 * _NEGLIGIBLE):
                exact = self._as_fraction(upper)
                return Bounds(exact, exact)
            return _outward(lower, upper)
        found = None
        with suppress(LimitError):
            for grid in self._grids():
                found = self._enclosed(grid)
        if found is None:
            raise LimitError("even the coarsest grid takes too much work")
        return _outward(*found)

    def _exact_coding(self) -> _Coding:
        """Return the shorter of two codes: the score sum itself, or the groups' counts as the digits of one number.

        The group that can have the most events needs no digit, as the total gives its count.
        """
        doses = self._doses
        most = self._most_events
        *groups, last = sorted(range(len(most)), key=lambda group: most[group])
        *place_values, code_count = accumulate((most[group] + 1 for group in groups), mul, initial=1)
        if code_count >= max(doses) * self._events:
            return _Coding(lambda group, counts: counts * doses[group])
        place_value = dict(zip(groups, place_values, strict=True))

        def term(group: int, counts: Whole) -> Whole:
            return counts * place_value.get(group, 0)

        def decoded(law: Law) -> Law:
            sums = np.zeros_like(law.sums)
            for group in groups:
                counts = law.sums // place_value[group] % (most[group] + 1)
                sums += (doses[group] - doses[last]) * counts
            return Law(sums, law.chances)

        return _Coding(term, decoded, offset=doses[last] * self._events)

    def _grids(self) -> Iterator[_Coding]:
        """Yield codes that round each term, from the coarsest on."""
        # A stratum has a term for each group with an event.
        terms = sum(min(total, len(sizes) - sizes.count(0)) for sizes, total in self._margins)
        for steps in _GRIDS:
            width = max(self._doses) * self._events // steps
            if width > 1:
                yield self._grid(width, terms)

    def _grid(self, width: int, terms: int) -> _Coding:
        def term(group: int, counts: Whole) -> Whole:
            return (counts * self._doses[group] + width // 2) // width

        return _Coding(term, lambda law: Law(law.sums * width, law.chances), error=terms * (width // 2))

    def _enclosed(self, coding: _Coding) -> tuple[float, float]:
        """Bound the p-value, first without the sums that the normal tail calls negligible; again if they were not."""
        guess = sides.normal_pvalue(self.z, "two-sided")
        lower, upper, lost = self._with_floor(coding, max(1e-7 * _NEGLIGIBLE * guess, _LEAST_FLOOR))
        if lost > _NEGLIGIBLE * upper and not coding.error:
            with suppress(LimitError):
                lower, upper, lost = self._with_floor(coding, max(1e-9 * _NEGLIGIBLE * upper, _LEAST_FLOOR))
        return min(lower * (1 - lost), 1.0), min(max(upper + lost, LEAST_DOUBLE), 1.0)

    def _with_floor(self, coding: _Coding, floor: float) -> tuple[float, float, float]:
        """Return bounds on the p-value without the sums whose chance is at most `floor`, and the weight lost by that.

        The strata are convolved into two halves, whose tails are then combined without a last convolution.
        """
        convolver = Convolver(floor)
        one = NOTHING
        other = NOTHING
        for sizes, total in self._margins:
            law = convolver.stratum(sizes, total, coding.term)
            if len(other.sums) < len(one.sums):
                other = convolver.added(other, law)
            else:
                one = convolver.added(one, law)
        one = coding.decoded(one)
        other = coding.decoded(other)
        order = other.sums.argsort(kind="stable")
        other = Law(other.sums[order] + coding.offset, other.chances[order])
        error = coding.error + self._error
        upper = self._tails(one, other, error)
        lower = self._tails(one, other, -error) if error else upper
        return lower, upper, 2 * convolver.lost

    def _tails(self, one: Law, other: Law, allowance: int) -> float:
        """Return the p-value of the sum of two halves, if a sum may fall short of a tail by `allowance`."""
        above = 0.0
        below = 0.0
        if self._alternative != "less":
            upper_tails = np.append(other.chances[::-1].cumsum()[::-1], 0.0)
            places = other.sums.searchsorted(self._high - allowance - one.sums)
            above = float(one.chances @ upper_tails[places])
        if self._alternative != "greater":
            lower_tails = np.append(0.0, other.chances.cumsum())
            places = other.sums.searchsorted(self._low + allowance - one.sums, "right")
            below = float(one.chances @ lower_tails[places])
        return sides.from_tails(above, below, self._alternative)

    def _as_fraction(self, probability: float) -> Fraction:
        """Return a share of all tables where those are few, so that a p-value equal to alpha rejects."""
        decimal = Fraction(f"{probability:.11e}")
        tables = 1
        for sizes, total in self._margins:
            if sum(sizes) > 2_000:
                return decimal
            tables *= math.comb(sum(sizes), total)
            if tables > 2**36:
                return decimal
        return Fraction(round(probability * tables), tables)
