"""The joint distribution of the Fisher statistics given the margins, on the box that they span."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit

from precompute.model.endpoints import Chances, Margins, patterns

Box = NDArray[Any]
Mask = NDArray[np.bool_]
Point = tuple[int, ...]


class Distribution:
    """`counts` holds the number of group assignments that give each point, out of `total`, exactly.

    Points are indices into the box: a statistic less its least value.
    """

    def __init__(self, margins: Margins) -> None:
        self.margins = margins
        self.least = tuple(values.start for values in margins.ranges)
        self.shape = tuple(map(len, margins.ranges))
        self.total = math.comb(sum(margins.counts), margins.treated)

    @cached_property
    def counts(self) -> Box:
        kind = np.int64 if self.total < 2**62 else object
        # More ways than there are in all belong to no assignment, and need not fit.
        rows = ([min(math.comb(m, y), self.total) for y in range(m + 1)] for m in self.margins.counts)
        return self._convolve([np.array(row, kind) for row in rows])

    @cached_property
    def attainable(self) -> Mask:
        return np.asarray(self.counts > 0)

    def probabilities(self, chances: Chances) -> Box:
        """Under assumed rates: the non-central multivariate hypergeometric law."""
        counts = np.array(self.margins.counts)
        log_odds = np.log(chances.treatment) - np.log(chances.control)
        # A common shift of the odds cancels; this one keeps the weights from underflowing.
        shift = brentq(lambda shift: counts @ expit(log_odds + shift) - self.margins.treated, -100, 100, xtol=0.01)
        rows = []
        for m, logit in zip(self.margins.counts, log_odds + shift, strict=True):
            logs = np.append(0.0, np.cumsum(np.log(np.arange(m, 0, -1) / np.arange(1, m + 1)) + logit))
            rows.append(np.exp(logs - logs.max()))
        weights = self._convolve(rows)
        return np.asarray(weights / weights.sum())

    def _convolve(self, rows: Sequence[Box]) -> Box:
        """`rows[pattern][y]` weighs y of that pattern's subjects being treated."""
        margins = self.margins
        treated = margins.treated
        radix = treated + 1
        subjects_left = sum(margins.counts)
        # A state packs the statistics so far, and in its last digit the subjects treated so far.
        states = np.zeros(1, np.int64)
        weights = np.ones(1, rows[0].dtype)
        for row, pattern in sorted(zip(rows, patterns(margins.k), strict=True), key=lambda pair: len(pair[0])):
            subjects_left -= len(row) - 1
            wanted = treated - states % radix
            fewest = np.maximum(wanted - subjects_left, 0)
            choices = np.minimum(wanted, len(row) - 1) - fewest + 1
            # Each state goes on with every number y of this pattern's subjects that can still be treated.
            source = np.repeat(np.arange(len(states)), choices)
            y = np.arange(len(source)) - (np.cumsum(choices) - choices - fewest)[source]
            step = 1 + sum(bit * radix ** (margins.k - index) for index, bit in enumerate(pattern))
            states, places = np.unique(states[source] + y * step, return_inverse=True)
            terms = weights[source] * row[y]
            weights = np.zeros(len(states), weights.dtype)
            np.add.at(weights, places, terms)
        box = np.zeros(self.shape, weights.dtype)
        statistics = np.unravel_index(states // radix, (radix,) * margins.k)
        box[tuple(values - least for values, least in zip(statistics, self.least, strict=True))] = weights
        return box

    def beyond(self, thresholds: Sequence[int]) -> Mask:
        """The attainable points at which any statistic reaches its threshold."""
        indices = np.indices(self.shape)
        return np.asarray((np.moveaxis(indices, 0, -1) >= thresholds).any(axis=-1) & self.attainable)

    def mass(self, region: Mask) -> int:
        return int(self.counts[region].sum())


def marginal_tails(margins: Margins) -> list[list[int]]:
    """For each endpoint, the assignments with at least each value of its statistic; the last item is 0."""
    alone = (Distribution(margins.for_endpoints([endpoint])) for endpoint in range(margins.k))
    return [[*upper_sums(distribution.counts).tolist(), 0] for distribution in alone]


def upper_sums(box: Box) -> Box:
    """At each point, the sum over all points that are at least as large in every statistic."""
    return np.flip(lower_sums(np.flip(box)))


def lower_sums(box: Box) -> Box:
    for axis in range(box.ndim):
        box = np.cumsum(box, axis=axis)
    return box
