"""Simultaneous bootstrap intervals for relative effects, by Wolfsegger and Jaki's (2006) adjusted alpha."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Part of what a seed means: another size would draw in another order.
_CHUNK_VALUES = 1 << 18


class Intervals(NamedTuple):
    estimates: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    adjusted_alpha: float
    coverage: float


def intervals(
    samples: Sequence[Sequence[float]], alpha: Fraction, resamples: int, rng: np.random.Generator
) -> Intervals:
    """An effect is P(control > treatment) + P(tie) / 2; the control is the first sample."""
    control, *arms = (np.sort(sample) for sample in samples)
    # How many controls lie under each value, and at or under it: their mean is its mid-rank.
    places = [(np.searchsorted(control, arm, "left"), np.searchsorted(control, arm, "right")) for arm in arms]
    n0 = len(control)
    estimates = tuple(_effect(int((under + through).sum()), n0, len(under)) for under, through in places)
    ranks = np.empty((len(arms), resamples), np.int64)
    chunk = max(_CHUNK_VALUES // sum(map(len, samples)), 1)
    for start in range(0, resamples, chunk):
        rows = min(chunk, resamples - start)
        draws = rng.integers(1, n0 + 1, (rows, n0)) + (n0 + 1) * np.arange(rows)[:, None]
        among_lowest = np.bincount(draws.ravel(), minlength=rows * (n0 + 1)).reshape(rows, -1).cumsum(axis=1)
        for arm, (under, through) in enumerate(places):
            chosen = rng.integers(0, len(under), (rows, len(under)))
            doubled = among_lowest[:, under] + among_lowest[:, through]
            ranks[arm, start : start + rows] = np.take_along_axis(doubled, chosen, axis=1).sum(axis=1)
    depth, adjusted, coverage = _adjust(ranks, alpha)
    ranks.sort(axis=1)
    lower, upper = (
        tuple(_effect(int(rank), n0, len(arm)) for rank, arm in zip(ranks[:, column], arms, strict=True))
        for column in (resamples - depth, depth - 1)
    )
    return Intervals(estimates, lower, upper, adjusted, coverage)


def _effect(doubled_ranks: int, n0: int, n: int) -> float:
    return (2 * n0 * n - doubled_ranks) / (2 * n0 * n)


def _adjust(ranks: NDArray[np.int64], alpha: Fraction) -> tuple[int, float, float]:
    """The largest j for which the j-th smallest and largest resamples of all arms hold 1 − alpha together.

    A resample is inside exactly when it is at least j deep in every arm, so one sort finds the limit of the
    paper's bisection.
    """
    resamples = ranks.shape[1]
    depths = np.full(resamples, resamples)
    for arm in ranks:
        _, place, ties = np.unique(arm, return_inverse=True, return_counts=True)
        at_most = np.cumsum(ties)
        depths = np.minimum(depths, np.minimum(at_most, resamples - at_most + ties)[place])
    unadjusted = math.ceil(alpha * resamples / 2)
    depth = min(int(np.sort(depths)[math.floor(alpha * resamples)]), unadjusted)
    return depth, min(2 * depth / resamples, float(alpha)), float(np.mean(depths >= depth))
