"""Nodes for statistics T_i = (√ρ_i·Z + √(1 − ρ_i)·Z_i) / U, which are independent given Z and U.

Both integrals use the trapezoid rule, which converges geometrically for these integrands. The nodes follow
the mass of "some statistic exceeds c", so small tail probabilities keep their relative accuracy.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr, stdtrit

from precompute.model.errors import ExactcritError

Floats = NDArray[np.float64]

_REACH = 8.5  # standard deviations
_LOG_REACH = 32.0
_UNDERFLOW = 39.0  # a normal tail beyond this is under the least double
_STRETCH = 0.07
_MOST_FINENESS = 20


class Family(NamedTuple):
    """`rhos` has one item a statistic; two of them have the correlation √(ρ_i·ρ_j)."""

    rhos: tuple[float, ...]
    df: float
    two_sided: bool

    def tail(self, t: float) -> float:
        """Of one statistic."""
        return float(stdtr(self.df, -t)) * (2 if self.two_sided else 1)

    def quantile(self, tail: float) -> float:
        return -float(stdtrit(self.df, tail / (2 if self.two_sided else 1)))


def scale_nodes(df: float, low: float, high: float, fineness: float) -> tuple[Floats, Floats]:
    """Values and weights of U = √(χ² / df), for thresholds from `low` to `high`."""
    if df > 1e12:
        return np.ones(1), np.ones(1)
    # In v = log U the density is exp(df·(v − (e^2v − 1) / 2)); a tail beyond c shifts it by −log √(1 + c² / df).
    least, greatest = (-math.log(math.hypot(1, max(c, 0) / math.sqrt(df))) for c in (high, low))
    scales, weights = _scale_density(df, least, greatest, fineness)
    return scales, weights / _scale_mass(df, fineness)


def _scale_density(df: float, least: float, greatest: float, fineness: float) -> tuple[Floats, Floats]:
    reach = _LOG_REACH / df
    step = min(0.2, 0.6 / math.sqrt(df)) / fineness
    start = least - (math.sqrt(reach) + reach)
    stop = greatest + min(math.sqrt(reach), 0.5 * math.log(2 * reach + 4) + 0.1)
    v = start + step * np.arange(int((stop - start) / step) + 2)
    return np.exp(v), np.exp(df * (v - np.expm1(2 * v) / 2))


@lru_cache(maxsize=256)
def _scale_mass(df: float, fineness: float) -> float:
    return float(_scale_density(df, 0.0, 0.0, fineness)[1].sum())


class Nodes:
    """Pairs (U, Z) and their weights."""

    def __init__(self, family: Family, low: float, high: float, fineness: float) -> None:
        self._two_sided = family.two_sided
        scales, scale_weights = scale_nodes(family.df, low, high, fineness)
        steepest = max(family.rhos)
        # A sinh map crowds Z where the conditional tail steps from 0 to 1, however steeply.
        width = math.sqrt(1 - steepest)
        bounds = np.clip(low * scales, -_REACH, _UNDERFLOW)[:, None]
        centres = math.sqrt(steepest) * bounds
        unit = 0.65 * width / _STRETCH
        above = _REACH - min(float(centres.min()), 0.0)
        below = _REACH + (math.sqrt(steepest) - math.sqrt(min(family.rhos))) * max(float(bounds.max()), 0.0)
        halving = np.maximum(centres / 8, 1.5 * width)
        if family.two_sided:
            below = max(below, float((centres + 8 * halving).max()))
        step = _STRETCH / fineness
        x = np.arange(-math.asinh(below / unit), math.asinh(above / unit) + step, step)
        z = centres + unit * np.sinh(x)
        weights = scale_weights[:, None] * (step * unit / math.sqrt(2 * math.pi) * np.cosh(x)) * np.exp(-z * z / 2)
        if family.two_sided:  # the integrand is even, so a smooth half of it, doubled, has the same integral
            weights *= 2 * ndtr(z / halving)
        kept = weights > 0.0 if low > 6 else weights > 1e-22
        self.weights: Floats = weights[kept]
        self._z: Floats = z[kept]
        self._scales: Floats = np.broadcast_to(scales[:, None], z.shape)[kept]

    def exceeds(self, rho: float, c: float) -> Floats:
        """P(T > c) or P(|T| > c) at each node."""
        bound = self._scales * (c / math.sqrt(1 - rho))
        shift = self._z * math.sqrt(rho / (1 - rho))
        tail: Floats = ndtr(shift - bound)
        return np.minimum(tail + ndtr(-shift - bound), 1.0) if self._two_sided else tail


def refined(compute: Callable[[float], Sequence[float]], absolute: float, relative: float) -> tuple[list[float], float]:
    """Raise the fineness until two results agree. Their largest difference is the error estimate."""
    fineness = 1.0
    previous = compute(1.0)
    while fineness < _MOST_FINENESS:
        fineness *= 1.4
        current = compute(fineness)
        gaps = [abs(new - old) for new, old in zip(current, previous, strict=True)]
        if all(gap <= absolute + relative * abs(new) for gap, new in zip(gaps, current, strict=True)):
            return list(current), max(gaps)
        previous = current
    raise ExactcritError("the quadrature does not converge; the group sizes or correlations are too extreme")
