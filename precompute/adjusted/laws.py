"""The law of a sum over strata, each multivariate hypergeometric, by convolution.

No term is subtracted, so a tail keeps its relative accuracy. Mass that is dropped is counted.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from precompute.adjusted.strata import Reals, Whole
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_STRATIFIED_ENTRIES, MAX_STRATIFIED_WORK

Term = Callable[[int, Whole], Whole]  # what a group adds to the sum, for each count of events; never negative
# The costs of a pair of entries, in multiplications of a dense convolution.
_SCATTERED, _SORTED = 30, 400
_CHUNK = 1 << 15  # pairs at a time, which stay in the cache
_LISTED = 4_000  # tables of a stratum, which are quicker to list than to convolve


class Law(NamedTuple):
    sums: Whole  # rising
    chances: Reals

    @property
    def span(self) -> int:
        return int(self.sums[-1] - self.sums[0]) + 1

    def dense(self) -> Reals:
        return np.asarray(np.bincount(self.sums - self.sums[0], self.chances), float)


NOTHING = Law(np.zeros(1, np.int64), np.ones(1))


@lru_cache(maxsize=128)
def _binomial(trials: int, odds: float, most: int) -> Reals:
    """Given a count of at most `most`. By ratios from the mode outward, so that likely counts have the least error."""
    counts = np.arange(1.0, min(trials, most) + 1)
    ratios = (trials + 1 - counts) * odds / counts
    mode = int(np.count_nonzero(ratios > 1))
    weights = np.concatenate([(1 / ratios[:mode][::-1]).cumprod()[::-1], [1.0], ratios[mode:].cumprod()])
    return np.asarray(weights / weights.sum())


class Convolver:
    """Drops the sums whose chance is at most `floor`. `lost` bounds what that takes from any tail."""

    def __init__(self, floor: float) -> None:
        self.floor, self.lost, self.work = floor, 0.0, 0

    def stratum(self, trials: Sequence[int], total: int, term: Term) -> Law:
        """Independent binomials, given their total, which settles the count of the largest group."""
        sizes = sorted((size, group) for group, size in enumerate(trials) if size)
        odds, lost_before = total / (sum(trials) - total), self.lost
        *groups, last = (
            Law(term(group, np.arange(min(size, total) + 1)), _binomial(size, odds, total)) for size, group in sizes
        )
        fewest = max(total - sizes[-1][0], 0)
        is_small = math.prod(len(group.sums) for group in groups) <= _LISTED
        events, (sums, chances) = (_listed if is_small else self._convolved)(groups, fewest, total)
        chances = chances * last.chances[total - events]
        chance_of_total = chances.sum()
        self.lost = lost_before + (self.lost - lost_before) / chance_of_total
        return self._trimmed(_merged(sums + last.sums[total - events], chances / chance_of_total))

    def _convolved(self, groups: Sequence[Law], fewest: int, most: int) -> tuple[Whole, Law]:
        """As `_listed`, but equal states are merged. A state is the events so far, times `width`, plus the sum."""
        width, later = 1 + sum(int(group.sums[-1]) for group in groups), sum(len(group.sums) - 1 for group in groups)
        if width * (2 * most + 1) >= 2**63:
            raise LimitError("the score sums of a stratum do not fit in 64 bits")
        states = NOTHING
        for sums, chances in groups:
            states = self.added(states, self._trimmed(Law(np.arange(len(sums)) * width + sums, chances)))
            later -= len(sums) - 1
            start, stop = states.sums.searchsorted([max(fewest - later, 0) * width, (most + 1) * width])
            states = Law(states.sums[start:stop], states.chances[start:stop])
        events, sums = np.divmod(states.sums, width)
        return events, Law(sums, states.chances)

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
        return self._trimmed(_sparse(chances, least))

    def _spend(self, work: int, entries: int) -> None:
        self.work += work
        if self.work > MAX_STRATIFIED_WORK or entries > MAX_STRATIFIED_ENTRIES:
            raise LimitError("the convolution of the strata is beyond the limit of its work")

    def _trimmed(self, law: Law) -> Law:
        if law.chances.min() > self.floor:
            return law
        kept = law.chances > self.floor
        self.lost += float(law.chances[~kept].sum())
        return Law(law.sums[kept], law.chances[kept])


def _listed(groups: Sequence[Law], fewest: int, most: int) -> tuple[Whole, Law]:
    """The events, and the sum with its chance, of each outcome of these groups that has so many events."""
    events, (sums, chances) = np.arange(len(groups[0].sums)), groups[0]
    for group in groups[1:]:
        events = (np.arange(len(group.sums))[:, None] + events).ravel()
        sums, chances = (group.sums[:, None] + sums).ravel(), (group.chances[:, None] * chances).ravel()
    kept = ((events >= fewest) & (events <= most)).nonzero()
    return events[kept], Law(sums[kept], chances[kept])


def _scattered(long: Law, short: Law, span: int) -> Reals:
    chances, step = np.zeros(span), max(_CHUNK // len(long.sums), 1)
    offsets = short.sums - short.sums[0] - long.sums[0]
    for start in range(0, len(offsets), step):
        part = slice(start, start + step)
        places = np.add.outer(offsets[part], long.sums).ravel()
        np.add.at(chances, places, np.outer(short.chances[part], long.chances).ravel())
    return chances


def _sparse(chances: Reals, least: int) -> Law:
    (reached,) = (chances > 0).nonzero()
    return Law(reached + least, chances[reached])


def _merged(sums: Whole, chances: Reals) -> Law:
    if (least := int(sums.min())) + 16 * len(sums) > sums.max():
        return _sparse(np.asarray(np.bincount(sums - least, chances), float), least)
    order = sums.argsort(kind="stable")
    sums = sums[order]
    starts = np.flatnonzero(np.concatenate([[True], sums[1:] != sums[:-1]]))
    return Law(sums[starts], np.add.reduceat(chances[order], starts))
