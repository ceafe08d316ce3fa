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
_SCATTERED = 30
_SORTED = 400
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
    """Return the chances of the counts, given that they are at most `most`.

    They come by ratios from the mode outward, so that likely counts have the least error.
    """
    counts = np.arange(1.0, min(trials, most) + 1)
    ratios = (trials + 1 - counts) * odds / counts
    mode = int(np.count_nonzero(ratios > 1))
    below = (1 / ratios[:mode][::-1]).cumprod()[::-1]
    above = ratios[mode:].cumprod()
    weights = np.concatenate([below, [1.0], above])
    return np.asarray(weights / weights.sum())


class Convolver:
    """Adds independent sums, and drops those whose chance is at most `floor`. `lost` bounds what a tail loses by it."""

    def __init__(self, floor: float) -> None:
        self.floor = floor
        self.lost = 0.0
        self.work = 0

    def stratum(self, trials: Sequence[int], total: int, term: Term) -> Law:
        """Return the law of one stratum's sum: that of independent binomials, given their total.

        The largest group comes last, as the total then gives its count.
        """
        odds = total / (sum(trials) - total)
        by_size = sorted((size, group) for group, size in enumerate(trials) if size)
        groups = []  # each by its count of events
        for size, group in by_size:
            counts = np.arange(min(size, total) + 1)
            groups.append(Law(term(group, counts), _binomial(size, odds, total)))
        largest = groups.pop()
        fewest = max(total - max(trials), 0)  # events in the other groups

        lost_before = self.lost
        if math.prod(len(group.sums) for group in groups) <= _LISTED:
            events, others = _listed(groups, fewest, total)
        else:
            events, others = self._convolved(groups, fewest, total)
        sums = others.sums + largest.sums[total - events]
        chances = others.chances * largest.chances[total - events]
        chance_of_total = chances.sum()
        self.lost = lost_before + (self.lost - lost_before) / chance_of_total
        return self._trimmed(_merged(sums, chances / chance_of_total))

    def _convolved(self, groups: Sequence[Law], fewest: int, most: int) -> tuple[Whole, Law]:
        """Return what `_listed` does, with equal outcomes merged. A state is events × `width` + the sum."""
        width = 1 + sum(int(group.sums[-1]) for group in groups)
        if width * (2 * most + 1) >= 2**63:
            raise LimitError("the score sums of a stratum do not fit in 64 bits")
        most_to_come = sum(len(group.sums) - 1 for group in groups)  # events
        states = NOTHING
        for sums, chances in groups:
            own_states = Law(np.arange(len(sums)) * width + sums, chances)
            states = self.added(states, self._trimmed(own_states))
            most_to_come -= len(sums) - 1
            fewest_so_far = max(fewest - most_to_come, 0)
            start, stop = states.sums.searchsorted([fewest_so_far * width, (most + 1) * width])
            states = Law(states.sums[start:stop], states.chances[start:stop])
        events, sums = np.divmod(states.sums, width)
        return events, Law(sums, states.chances)

    def added(self, one: Law, other: Law) -> Law:
        """Return the law of two independent sums together, by the cheapest of three ways.

        All pairs are sorted, or they are scattered over the span of the sums, or two dense arrays are convolved.
        """
        if one is NOTHING:
            return other
        long, short = sorted((one, other), key=lambda law: -len(law.sums))
        pairs = len(long.sums) * len(short.sums)
        span = long.span + short.span - 1
        dense_work = long.span * short.span
        scattered_work = _SCATTERED * (pairs + span)
        if span > MAX_STRATIFIED_ENTRIES or _SORTED * pairs < min(dense_work, scattered_work):
            self._spend(_SORTED * pairs, pairs)
            sums = np.add.outer(short.sums, long.sums)
            products = np.outer(short.chances, long.chances)
            return self._trimmed(_merged(sums.ravel(), products.ravel()))
        if dense_work <= scattered_work:
            self._spend(dense_work, span)
            chances = np.convolve(long.dense(), short.dense())
        else:
            self._spend(scattered_work, span)
            chances = _scattered(long, short, span)
        return self._trimmed(_sparse(chances, least=long.sums[0] + short.sums[0]))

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
    """Return the events, and the sum with its chance, of each outcome of these groups that has so many events."""
    sums, chances = groups[0]
    events = np.arange(len(sums))
    for group in groups[1:]:
        events = (np.arange(len(group.sums))[:, None] + events).ravel()
        sums = (group.sums[:, None] + sums).ravel()
        chances = (group.chances[:, None] * chances).ravel()
    kept = ((events >= fewest) & (events <= most)).nonzero()
    return events[kept], Law(sums[kept], chances[kept])


def _scattered(long: Law, short: Law, span: int) -> Reals:
    """Return the chance of every sum of the two laws, from the least on."""
    chances = np.zeros(span)
    step = max(_CHUNK // len(long.sums), 1)
    offsets = short.sums - short.sums[0] - long.sums[0]
    for start in range(0, len(offsets), step):
        part = slice(start, start + step)
        places = np.add.outer(offsets[part], long.sums).ravel()
        np.add.at(chances, places, np.outer(short.chances[part], long.chances).ravel())
    return chances


def _sparse(chances: Reals, least: int) -> Law:
    """Return the law of the sums that have a chance, given the chance of every sum from `least` on."""
    (reached,) = (chances > 0).nonzero()
    return Law(reached + least, chances[reached])


def _merged(sums: Whole, chances: Reals) -> Law:
    """Return the law in which equal sums are one entry."""
    least = int(sums.min())
    if sums.max() < least + 16 * len(sums):  # so near each other that counting is quicker than sorting
        return _sparse(np.asarray(np.bincount(sums - least, chances), float), least)
    order = sums.argsort(kind="stable")
    sums = sums[order]
    starts = np.flatnonzero(np.concatenate([[True], sums[1:] != sums[:-1]]))
    return Law(sums[starts], np.add.reduceat(chances[order], starts))
