"""Adjusted p-values of the stepwise procedures. Statistics are scores: the larger, the more extreme."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate

from scipy.optimize import brentq

from precompute.model.progress import counted
from precompute.model.rounding import LEAST_DOUBLE
from precompute.normal.quadrature import Family, Nodes, refined
from precompute.normal.stepwise import constants_at, maximum_tail

# Quadrature cannot tell a probability beyond these from 0 or 1; Bonferroni's bound serves there.
_TINY = 1e-140
_NEARLY_ONE = 1 - 1e-9
_RELATIVE = 1e-7

Estimate = tuple[float, float]  # a p-value and its error estimate


def raw_pvalue(family: Family, score: float) -> float:
    return min(max(family.tail(score), LEAST_DOUBLE), 1.0)


def bounded_pvalue(family: Family, score: float, tail: Callable[[float], float]) -> Estimate:
    """The tail of a maximum, from its quadrature at any fineness. It lies between one tail and their sum."""
    raw = raw_pvalue(family, score)
    k = len(family.rhos)
    bonferroni = min(k * raw, 1.0)
    if k == 1 or not _TINY < raw < _NEARLY_ONE:
        return bonferroni, bonferroni - raw
    [pvalue], error = refined(lambda fineness: [tail(fineness)], 0, _RELATIVE)
    return min(max(pvalue, raw), bonferroni), error


def maximum_pvalue(family: Family, score: float) -> Estimate:
    return bounded_pvalue(
        family, score, lambda fineness: maximum_tail(Nodes(family, score, score, fineness), family.rhos, score)
    )


def stepwise_pvalues(family: Family, scores: Sequence[float], r: int, every_subset: bool) -> list[Estimate]:
    """SUDP(r) for ascending scores; `family.rhos` is in the order that the constants assume."""
    own = [maximum_pvalue(family._replace(rhos=family.rhos[:m]), scores[m - 1]) for m in range(r, 0, -1)]
    adjusted = list(accumulate(own, max))[::-1]
    with counted(range(r + 1, len(scores) + 1), "steps") as later:
        for m in later:
            # The worst subset of m is chosen among all k statistics.
            rhos = family.rhos if every_subset else family.rhos[:m]
            adjusted.append(_step_up(family._replace(rhos=rhos), m, scores[m - 1], r, every_subset, adjusted[-1]))
    return adjusted


def _step_up(family: Family, m: int, score: float, r: int, every_subset: bool, previous: Estimate) -> Estimate:
    """The least level at which c_m falls to the score, unless the previous step rejects sooner."""
    raw = raw_pvalue(family, score)
    ceiling = min(previous[0], _NEARLY_ONE)
    if raw >= ceiling:
        return previous
    if raw < _TINY:
        return min(previous, (m * raw, (m - 1) * raw))

    def compute(fineness: float) -> list[float]:
        @cache
        def shortfall(log_level: float) -> float:
            constant = constants_at(family, r, every_subset, math.exp(log_level), r, m, fineness)[-1]
            return math.log(raw_pvalue(family, constant) / raw)

        low, high = math.log(raw), math.log(min(2 * m * raw, ceiling))
        if shortfall(high) < 0:
            low, high = high, math.log(ceiling)
        if shortfall(high) < 0:
            return [previous[0]]
        return [math.exp(low if shortfall(low) >= 0 else brentq(shortfall, low, high, xtol=1e-9))]

    [pvalue], error = refined(compute, 0, _RELATIVE)
    return previous if pvalue >= previous[0] else (pvalue, error)
