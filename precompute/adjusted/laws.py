"""The law of a sum over strata, each multivariate hypergeometric, by convolution.

No term is subtracted, so a tail keeps its relative accuracy. Mass that is dropped is counted.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from precompute.adjusted.strata import Reals, Whole
from precompute.model.limits import MAX_STRATIFIED_ENTRIES, MAX_STRATIFIED_WORK

Term = Callable[[int, Whole], Whole]  # what a group adds to the sum, for each count of events; never negative
# The costs of a pair of entries, in multiplications of a dense convolution.
_SCATTERED, _SORTED = 30, 400
_CHUNK = 1 << 20


class TooMuchWorkError(Exception):
    """The caller tries a coarser lattice, or refuses the design."""


class Law(NamedTuple):
    sums: Whole  # rising
    chances: Reals

    @property
    def span(self) -> int:
        return int(self.sums[-1] - self.sums[0]) + 1

    def dense(self) -> Reals:
        return np.asarray(np.bincount(self.sums - self.sums[0], self.chances), float)


NOTHING = Law(np.zeros(1, np.int64), np.ones(1))


def binomial(trials: int, odds: float) -> Reals:
    """By ratios from the mode outward, so that the likely counts have the least error."""
    counts = np.arange(1.0, trials + 1)
    ratios = counts[::-1] * odds / counts
    mode = int(np.count_nonzero(ratios > 1))
    weights = np.concatenate([(1 / ratios[:mode][::-1]).cumprod()[::-1], [1.0], ratios[mode:].cumprod()])
    return np.asarray(weights / weights.sum())


class Convolver:
    """Drops the sums whose chance is at most `floor`. `lost` bounds what that takes from any tail."""

    def __init__(self, floor: float) -> None:
        self.floor, self.lost, self.work = floor, 0.0, 0

    def stratum(self, trials: Sequence[int], total: int, term: Term) -> Law:
        """Independent binomials, given their total. A state is the events so far, times `width`, plus the sum."""
        subjects, lost_before = sum(trials), self.lost
        *groups, last = sorted((group for group, size in enumerate(trials) if size), key=trials.__getitem__)
        odds, width = total / (subjects - total), 1
        counts = {group: np.arange(min(trials[group], total) + 1) for group in (*groups, last)}
        terms = {group: term(group, each) for group, each in counts.items()}
        width += sum(int(terms[group][-1]) for group in groups)
        if width * (2 * total + 1) >= 2**63:
            raise TooMuchWorkError
        states, later = NOTHING, subjects
        for group in groups:
            own = Law(counts[group] * width + terms[group], binomial(trials[group], odds)[: len(counts[group])])
            states, later = self.added(states, self._trimmed(own)), later - trials[group]
            start, stop = states.sums.searchsorted([max(total - later, 0) * width, (total + 1) * width])
            states = Law(states.sums[start:stop], states.chances[start:stop])
        events, sums = np.divmod(states.sums, width)
        chances = states.chances * binomial(trials[last], odds)[total - events]
        chance_of_total = chances.sum()
        self.lost = lost_before + (self.lost - lost_before) / chance_of_total
        return self._trimmed(_merged(sums + terms[last][total - events], chances / chance_of_total))

    def added(self, one: Law, other: Law) -> Law:
        if one is NOTHING:
            return other
        one, other = sorted((one, other), key=lambda law: -len(law.sums))
        pairs, span, least = len(one.sums) * len(other.sums), one.span + other.span - 1, one.sums[0] + other.sums[0]
        dense, scattered = one.span * other.span, _SCATTERED * (pairs + span)
        if span > MAX_STRATIFIED_ENTRIES or _SORTED * pairs < min(dense, scattered):
            self._spend(_SORTED * pairs, pairs)
            sums, chances = np.add.outer(other.sums, one.sums), np.outer(other.chances, one.chances)
            return self._trimmed(_merged(sums.ravel(), chances.ravel()))
        self._spend(min(dense, scattered), span)
        chances = np.convolve(one.dense(), other.dense()) if dense <= scattered else _scattered(one, other, span)
        reached = np.flatnonzero(chances > 0)
        return self._trimmed(Law(reached + least, chances[reached]))

    def _spend(self, work: int, entries: int) -> None:
        self.work += work
        if self.work > MAX_STRATIFIED_WORK or entries > MAX_STRATIFIED_ENTRIES:
            raise TooMuchWorkError

    def _trimmed(self, law: Law) -> Law:
        if law.chances.min() > self.floor:
            return law
        kept = law.chances > self.floor
        self.lost += float(law.chances[~kept].sum())
        return Law(law.sums[kept], law.chances[kept])


def _scattered(long: Law, short: Law, span: int) -> Reals:
    chances, step = np.zeros(span), max(_CHUNK // len(long.sums), 1)
    offsets = short.sums - short.sums[0] - long.sums[0]
    for start in range(0, len(offsets), step):
        part = slice(start, start + step)
        places = np.add.outer(offsets[part], long.sums).ravel()
        np.add.at(chances, places, np.outer(short.chances[part], long.chances).ravel())
    return chances


def _merged(sums: Whole, chances: Reals) -> Law:
    order = sums.argsort(kind="stable")
    sums = sums[order]
    starts = np.flatnonzero(np.concatenate([[True], sums[1:] != sums[:-1]]))
    return Law(sums[starts], np.add.reduceat(chances[order], starts))
