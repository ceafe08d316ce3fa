"""The largest step contrast: higher doses pooled against lower ones, at every split.

In order of the split, the statistics form a Markov chain, so the tail is a sequence of single integrals.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import ndtr, roots_legendre

from precompute.model.errors import LimitError
from precompute.normal.pvalues import Estimate, bounded_pvalue
from precompute.normal.quadrature import Family, scale_nodes

_LEAST_SPREAD = 0.1
_legendre = cache(roots_legendre)


def step_correlations(trials: Sequence[int]) -> list[float]:
    """Between neighbouring splits."""
    total = sum(trials)
    odds = [below / (total - below) for below in accumulate(trials[:-1])]
    correlations = [math.sqrt(one / other) for one, other in pairwise(odds)]
    if any(1 - rho**2 < _LEAST_SPREAD**2 for rho in correlations):
        raise LimitError(f"step contrasts need groups of less unequal size than {list(trials)}; use sdp1")
    return correlations


def step_pvalue(trials: Sequence[int], df: float, score: float) -> Estimate:
    correlations = step_correlations(trials)

    def tail(fineness: float) -> float:
        scales, weights = scale_nodes(df, score, score, fineness)
        return float(weights @ [_first_passage(correlations, score * scale, fineness) for scale in scales])

    return bounded_pvalue(Family((0.0,) * (len(trials) - 1), df, False), score, tail)


def _first_passage(correlations: Sequence[float], bound: float, fineness: float) -> float:
    """P(some normal statistic exceeds the bound), summed over which is the first."""
    tail = float(ndtr(-bound))
    low = math.prod(correlations) * max(bound, 0) - 8
    if not -8 < bound < 38:
        return tail
    spreads = [math.sqrt(1 - rho**2) for rho in correlations]
    x, weights = _legendre(8 * math.ceil(fineness * (1 + (bound - low) / min(spreads) / 5)))
    x = low + (x + 1) * (bound - low) / 2
    weights = weights * (bound - low) / 2 / math.sqrt(2 * math.pi)
    mass = weights * np.exp(-x * x / 2)  # of having stayed under the bound so far
    for rho, spread in zip(correlations, spreads, strict=True):
        tail += float(mass @ ndtr((rho * x - bound) / spread))
        mass = weights / spread * (np.exp(-(((x[:, None] - rho * x) / spread) ** 2) / 2) @ mass)
    return tail
