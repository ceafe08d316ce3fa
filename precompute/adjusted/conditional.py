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
from precompute.model.rounding import LEAST_DOUBLE
from precompute.model.scores import Lattice, lattice_of, scores_text

_NEGLIGIBLE = 1e-12  # of the p-value
_LEAST_FLOOR = 1e-300
_GRIDS = tuple(4**power for power in range(4, 12))  # steps over the range of the sum


class Bounds(NamedTuple):
    """Of a p-value; equal unless the sums were rounded."""

    lower: Fraction
    upper: Fraction


class _Coding(NamedTuple):
    """A table's score sum is `decoded` from the sum of its terms, plus `offset`, to within `error`."""

    term: Term
    decoded: Callable[[Law], Law] = lambda law: law
    error: int = 0
    offset: int = 0


def conditional_test(strata: Strata, scores: Sequence[float], alternative: str) -> tuple[float, Bounds]:
    """Mantel's z and the p-value, of strata that all inform.

    `two-sided` is the distance from the mean, and `central` doubles the smaller tail.
    """
    if not len(strata.trials):
        return 0.0, Bounds(Fraction(1), Fraction(1))
    with suppress(LimitError):
        if np.minimum(strata.trials.max(1), strata.successes.sum(1)).max() <= MAX_GROUP:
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
    def __init__(self, strata: Strata, scores: Sequence[float], alternative: str) -> None:
        self._alternative, self.z = alternative, mantel_z(strata, scores)
        totals, subjects = strata.successes.sum(1), int(strata.trials.sum())
        self._margins: list[tuple[list[int], int]] = list(zip(strata.trials.tolist(), totals.tolist(), strict=True))
        self._events = int(totals.sum())
        self._most: list[int] = np.minimum(strata.trials, totals[:, None]).sum(0).tolist()  # events, by group
        doses, slack = _lattice(tuple(map(float, scores)), subjects)
        excess = max((max(doses) * self._events).bit_length() - 60, 0)  # digits beyond what 64 bits can add up
        doses, slack = tuple(dose >> excess for dose in doses), -(-slack >> excess)
        self._doses, self._error = doses, 4 * self._events * bool(excess)
        observed = sum(map(mul, doses, strata.successes.sum(0).tolist()))
        mirrored: Fraction | int = observed
        if alternative == "two-sided":
            means = (Fraction(total * sum(map(mul, doses, sizes)), sum(sizes)) for sizes, total in self._margins)
            mirrored = 2 * sum(means) - observed
        same = 4 * slack * self._events  # sums of computed scores that are this near are a tie
        self._high, self._low = math.ceil(max(observed, mirrored)) - same, math.floor(min(observed, mirrored)) + same

    def pvalue(self) -> Bounds:
        with suppress(LimitError):
            lower, upper = self._enclosed(self._exact_coding())
            if upper <= lower * (1 + 10 * _NEGLIGIBLE):
                return Bounds(*[self._as_fraction(upper)] * 2)
            return _outward(lower, upper)
        found = None
        with suppress(LimitError):
            for grid in self._grids():
                found = self._enclosed(grid)
        if found is None:
            raise LimitError("even the coarsest lattice takes too much work")
        return _outward(*found)

    def _exact_coding(self) -> _Coding:
        """The counts are the digits of one number. The total gives that of the group with the most."""
        doses, most = self._doses, self._most
        *groups, last = sorted(range(len(most)), key=most.__getitem__)
        *places, width = accumulate((most[group] + 1 for group in groups), mul, initial=1)
        if width >= max(doses) * self._events:
            return _Coding(lambda group, counts: counts * doses[group])
        place_of = dict(zip(groups, places, strict=True))

        def decoded(law: Law) -> Law:
            digits = (law.sums // place_of[group] % (most[group] + 1) for group in groups)
            sums = sum((doses[group] - doses[last]) * digit for group, digit in zip(groups, digits, strict=True))
            return Law(np.asarray(sums), law.chances)

        return _Coding(lambda group, counts: counts * place_of.get(group, 0), decoded, 0, doses[last] * self._events)

    def _grids(self) -> Iterator[_Coding]:
        terms = sum(min(total, len(sizes) - sizes.count(0)) for sizes, total in self._margins)
        for steps in _GRIDS:
            if (width := max(self._doses) * self._events // steps) > 1:
                yield self._grid(width, terms)

    def _grid(self, width: int, terms: int) -> _Coding:
        def term(group: int, counts: Whole) -> Whole:
            return (counts * self._doses[group] + width // 2) // width

        return _Coding(term, lambda law: Law(law.sums * width, law.chances), terms * (width // 2))

    def _enclosed(self, coding: _Coding) -> tuple[float, float]:
        """First without the sums that the normal tail suggests are negligible; again if they were not."""
        guess = sides.normal_pvalue(self.z, "two-sided")
        lower, upper, lost = self._with_floor(coding, max(1e-7 * _NEGLIGIBLE * guess, _LEAST_FLOOR))
        if lost > _NEGLIGIBLE * upper and not coding.error:
            with suppress(LimitError):
                lower, upper, lost = self._with_floor(coding, max(1e-9 * _NEGLIGIBLE * upper, _LEAST_FLOOR))
        return min(lower * (1 - lost), 1.0), min(max(upper + lost, LEAST_DOUBLE), 1.0)

    def _with_floor(self, coding: _Coding, floor: float) -> tuple[float, float, float]:
        convolver, halves = Convolver(floor), [NOTHING, NOTHING]
        laws = (convolver.stratum(sizes, total, coding.term) for sizes, total in self._margins)
        for law in laws:
            shorter = len(halves[1].sums) < len(halves[0].sums)
            halves[shorter] = convolver.added(halves[shorter], law)
        one, other = map(coding.decoded, halves)
        order = other.sums.argsort(kind="stable")
        other = Law(other.sums[order] + coding.offset, other.chances[order])
        upper = self._tails(one, other, error := coding.error + self._error)
        lower = self._tails(one, other, -error) if error else upper
        return lower, upper, 2 * convolver.lost

    def _tails(self, one: Law, other: Law, allowance: int) -> float:
        above = below = 0.0
        if self._alternative != "less":
            tails = np.append(other.chances[::-1].cumsum()[::-1], 0.0)
            above = float(one.chances @ tails[other.sums.searchsorted(self._high - allowance - one.sums)])
        if self._alternative != "greater":
            heads = np.append(0.0, other.chances.cumsum())
            below = float(one.chances @ heads[other.sums.searchsorted(self._low + allowance - one.sums, "right")])
        return sides.from_tails(above, below, self._alternative)

    def _as_fraction(self, probability: float) -> Fraction:
        """A share of all tables where those are few, so that a p-value equal to alpha rejects."""
        tables = 1
        for sizes, total in self._margins:
            if sum(sizes) > 2_000 or (tables := tables * math.comb(sum(sizes), total)) > 2**36:
                return Fraction(f"{probability:.11e}")
        return Fraction(round(probability * tables), tables)
