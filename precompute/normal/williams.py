"""The null law of Williams's (1971) statistic for the top dose, with any group sizes.

The top dose's fit is the largest mean of the doses pooled from the top, and those means are a random walk. Its maximum
follows Lindley's recursion W ← max(0, W + step): a normal step, after which the mass below 0 is lifted to 0. So the
distribution function of W is a normal one, less what each step lifted, spread by the later steps. What a step lifts
lies within a few of its own deviations of 0, so a few nodes hold it however unequal the groups are.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, roots_legendre

from precompute.model.limits import MAX_TREATMENTS
from precompute.normal.pvalues import Estimate, bounded_pvalue
from precompute.normal.quadrature import Family, Floats, refined, scale_nodes
from precompute.normal.stepwise import solve

_REACH = 7.0  # deviations
_EVEN_REACH = 6.0  # deviations of the next step; beyond them the nodes thin out
_LEAST_EXPONENT = -700.0  # exp is slow where it underflows
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_legendre = cache(roots_legendre)
_shared_scales = lru_cache(maxsize=16)(scale_nodes)  # the constants of all doses use the same


class _Law(NamedTuple):
    """For a known variance, the tail at c is Φ(−c) + Σ height·exp(−(c·scale − centre)²), and 1 below `least`."""

    heights: Floats
    scales: Floats
    centres: Floats
    least: float


@lru_cache(maxsize=1024)
def _law(trials: tuple[int, ...], fineness: float) -> _Law:
    pooled = list(accumulate(trials[:0:-1]))
    unit = 1 / trials[-1] + 1 / trials[0]
    steps = [(more - fewer) / (more * fewer) / unit for fewer, more in pairwise(pooled)]
    variances = np.array([*steps, (1 / pooled[-1] + 1 / trials[0]) / unit])
    places, lifted = _nodes(np.sqrt(variances), fineness)
    since = np.zeros((len(steps), 1))  # the variance of the steps after each
    for step, variance in enumerate(steps):
        since[:step] += variance
        below = ndtr(places[step] / math.sqrt(sum(steps[: step + 1])))
        if step:
            spread = _bell((places[step, :, None, None] - places[:step]) / np.sqrt(2 * since[:step]))
            below -= spread.reshape(len(below), -1) @ (lifted[:step] / np.sqrt(since[:step])).ravel() / _ROOT_TWO_PI
        lifted[step] *= below
    deviations = np.sqrt(since + variances[-1]).repeat(places.shape[1])
    scales = math.sqrt(0.5) / deviations
    heights = lifted.ravel() / (_ROOT_TWO_PI * deviations)
    return _Law(heights, scales, places.ravel() * scales, -_REACH * math.sqrt(variances[-1]))


def _nodes(deviations: Floats, fineness: float) -> tuple[Floats, Floats]:
    """Places under 0 and their weights, a row a step. They crowd towards 0, where a narrow next step reads them."""
    even = _EVEN_REACH * deviations[1:, None]
    halves = np.log1p(_REACH * deviations[:-1, None] / even) / 2
    x, weights = _legendre(4 * math.ceil(fineness * (3 + 5 * halves.max())))
    places = -even * np.expm1(halves * (x + 1))
    return places, (even - places) * halves * weights


def _bell(x: Floats) -> Floats:
    """exp(−x²), in place."""
    np.negative(np.square(x, out=x), out=x)
    return np.exp(np.maximum(x, _LEAST_EXPONENT, out=x), out=x)


def _tail(trials: tuple[int, ...], fineness: float, scales: tuple[Floats, Floats], c: float) -> float:
    law = _law(trials, fineness)
    bounds = c * scales[0]
    tails = ndtr(-bounds) + _bell(np.minimum(bounds, 40)[:, None] * law.scales - law.centres) @ law.heights
    return float(scales[1] @ (tails if c >= 0 else np.where(bounds < law.least, 1.0, tails)))


def _family(trials: Sequence[int], df: float) -> Family:
    return Family((0.0,) * (len(trials) - 1), df, False)


def top_pvalue(trials: tuple[int, ...], df: float, score: float) -> Estimate:
    """The chance that the last dose's statistic reaches the score, if all these groups have one mean."""

    def tail(fineness: float) -> float:
        return _tail(trials, fineness, scale_nodes(df, score, score, fineness), score)

    return bounded_pvalue(_family(trials, df), score, tail)


@lru_cache(maxsize=4096)
def top_constant(trials: tuple[int, ...], df: float, alpha: float) -> Estimate:
    """It lies between Student's quantile and Bonferroni's."""
    family = _family(trials, df)
    low, high = family.quantile(alpha), family.quantile(alpha / len(family.rhos))
    if len(trials) == 2:
        return low, 0.0
    widest = family.quantile(alpha / MAX_TREATMENTS)
    root, slope = low, math.log(0.9) / (family.quantile(0.9 * alpha) - low)

    def tail_at(fineness: float) -> Callable[[float], float]:
        return partial(_tail, trials, fineness, _shared_scales(df, low, widest, fineness))

    def compute(fineness: float) -> list[float]:
        nonlocal root, slope
        if alpha > 0.25:  # the tail may be flat there
            return [solve(tail_at(fineness), alpha, low, high)]
        root, slope = _secant(tail_at(fineness), alpha, root, slope)
        return [root]

    [constant], error = refined(compute, absolute=1e-7, relative=1e-10)
    return constant, error


def _secant(tail: Callable[[float], float], alpha: float, c: float, slope: float) -> tuple[float, float]:
    """The root, and the slope of the log tail. That is nearly straight, so this takes half of Brent's steps."""
    excess = math.log(tail(c) / alpha)
    last = c
    while abs((step := -excess / slope) * last) > 1e-8 * c * c:  # the error left is a fraction of this product
        c = c + step
        before = excess
        last = step
        excess = math.log(tail(c) / alpha)
        slope = (excess - before) / step
    return c + step, slope
