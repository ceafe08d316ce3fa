"""The grid of rates on which the search compares regions, and each group's binomial probabilities there.

One flipped bit could change an order. So only +, −, × and ÷ are used, element by element or as running sums and
products. IEEE 754 fixes each of those results on every machine.
"""

from typing import NamedTuple

import numpy as np

from precompute.kernels.lanes import Floats, Integers
from precompute.model import workload
from precompute.model.design import Design

# Probabilities are held times SCALE, so that the product of two never becomes subnormal, which would be slow.
SCALE = 2.0**500
_NEGLIGIBLE = 2.0**-1000


class Grid(NamedTuple):
    """A row a count, from the control's to the largest arm's, and a column a rate."""

    first_rows: Integers  # by group, where its counts start
    weights: Floats  # the probability of the count, times SCALE
    under: Floats  # the probability of all smaller counts; each group has a last row for that of all counts


def rate_count(design: Design) -> int:
    """Return the number of rates. In a small design one cell counts for much, and a dense grid costs little."""
    cells = workload.pair_cells(design)
    if cells <= 4096:
        return 1024
    if cells <= 8192:
        return 512
    return 256


def grid_odds(rates: int) -> Floats:
    """Return the odds (u / (1 − u))² at evenly spaced u. They crowd towards 0 and 1, where g has narrow peaks.

    The second half mirrors the first, place by place.
    """
    near = np.arange(1.0, rates, 2.0)
    far = 2.0 * rates - near
    return np.concatenate([(near * near) / (far * far), (far * far) / (near * near)])


def new_grid(design: Design) -> Grid:
    """Return the probabilities of the control and of each distinct arm size."""
    odds = grid_odds(rate_count(design))
    groups = [design.n0, *design.copies]
    first_rows = np.cumsum([0, *(n + 2 for n in groups)], dtype=np.int64)
    weights = np.zeros((first_rows[-1], len(odds)))
    under = np.zeros_like(weights)
    by_size = {n: _binomial(n, odds) for n in set(groups)}
    for first, n in zip(first_rows, groups, strict=False):
        weights[first : first + n + 1] = by_size[n] * SCALE
        under[first + 1 : first + n + 2] = np.cumsum(by_size[n], axis=0)
    return Grid(first_rows, weights, under)


def _binomial(n: int, odds: Floats) -> Floats:
    """Return the probabilities by count and rate, by recurrence from the mode: outward, each ratio is under 1."""
    x = np.arange(float(n))[:, None]
    to_next = odds * ((n - x) / (x + 1.0))
    with np.errstate(under="ignore"):
        weights = np.ones((n + 1, len(odds)))
        weights[1:] = np.cumprod(np.minimum(to_next, 1.0), axis=0)
        weights[:-1] *= np.cumprod(np.minimum(1.0 / to_next[::-1], 1.0), axis=0)[::-1]
        weights /= np.cumsum(weights, axis=0)[-1]
    weights[weights < _NEGLIGIBLE] = 0.0
    return weights
