"""The outcomes with one total in which any arm rejects, counted in floats or in integers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from precompute.exact.arithmetic.binomial_rows import centred_row, exact_row, scaled_share
from precompute.kernels.lanes import Mask


def exact_count(rejects: Sequence[Mask], total: int) -> int | None:
    """`rejects[arm][x0, x]` says whether that pair rejects. None if it would take over some seconds."""
    sizes = _group_sizes(rejects)
    if sizes[0] * sum(sizes[1:-1]) ** 2 > 5e7:
        return None
    return int(_count([np.array(exact_row(n), object) for n in sizes], rejects, total))


def conditional_probability(rejects: Sequence[Mask], total: int) -> float:
    """P(any arm rejects | total) times SCALE, with a relative error under 8N roundings."""
    sizes = _group_sizes(rejects)
    every = exact_row(sum(sizes))[total] / (1 << sum(n // 2 for n in sizes))
    return scaled_share(float(_count([centred_row(n) for n in sizes], rejects, total)), every)


def _group_sizes(rejects: Sequence[Mask]) -> list[int]:
    return [rejects[0].shape[0] - 1, *(mask.shape[1] - 1 for mask in rejects)]


def _count(weights: Sequence[NDArray[Any]], rejects: Sequence[Mask], total: int) -> Any:
    """Polynomials in the arms' total, a row for each x0: of outcomes with and without a rejection so far."""
    control, *arms = weights
    x0 = np.arange(max(0, total - sum(len(arm) - 1 for arm in arms)), min(total + 1, len(control)))
    without = control[x0, None]
    having = np.zeros_like(without)
    for arm, mask in zip(arms[:-1], rejects, strict=False):
        width = without.shape[1]
        next_without, next_having = np.zeros((2, len(x0), width + len(arm) - 1), control.dtype)
        for x, weight in enumerate(arm):
            newly = np.where(mask[x0, x, None], without, 0)
            next_having[:, x : x + width] += weight * (having + newly)
            next_without[:, x : x + width] += weight * (without - newly)
        without, having = next_without, next_having
    last = total - x0[:, None] - np.arange(without.shape[1])
    possible = (last >= 0) & (last < len(arms[-1]))
    last = np.where(possible, last, 0)
    counted = (having + np.where(rejects[-1][x0[:, None], last], without, 0)) * arms[-1][last]
    return counted[possible].sum()
