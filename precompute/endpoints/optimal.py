"""Optimal monotone regions, as integer programs. Every region is checked in integers before it is used."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from precompute.endpoints import monotone
from precompute.endpoints.distribution import Box, Distribution, Mask, lower_sums, upper_sums
from precompute.endpoints.solver import milp
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_OPEN_POINTS

# The solver's tolerances are absolute, so rows are scaled to this size.
_ROW_SCALE = 1e6
_GAP = 1e-9
# A level is a sum of a subset, which no solver bounds more tightly than this in reasonable time.
_LEVEL_GAP = 5e-7
_TIE_BLOCK = 16
# Near-ties can be countless. Unlike a time limit, this ends the search at the same place on every run.
_TIE_NODES = 500


class Optimum(NamedTuple):
    region: Mask
    optimal: bool
    search_space: tuple[int, int, int]  # attainable points; after the first pre-processing step; after the second


def preprocess(distribution: Distribution, allowed: Mask, budget: int) -> tuple[Mask, Mask]:
    """The points that a valid region can hold, and those that every optimal one does (the paper's Appendix A)."""
    counts = distribution.counts
    possible = allowed & (upper_sums(counts) <= budget)
    masses = np.where(possible, counts, 0)
    certain = possible & (masses.sum() - lower_sums(masses) + counts <= budget)
    return possible, certain


def optimise(distribution: Distribution, allowed: Mask, budget: int, gains: Box, seconds: float) -> Optimum:
    """The region of greatest total gain. Of equally good ones, that which holds the earliest points.

    The points' order is by falling sum of the statistics, then by falling first, second, … statistic.
    """
    possible, certain = preprocess(distribution, allowed, budget)
    points = np.argwhere(possible & ~certain)[::-1]
    points = points[np.argsort(-points.sum(axis=1), kind="stable")]
    space = int(distribution.attainable.sum()), int(possible.sum()), len(points)
    if len(points) > MAX_OPEN_POINTS:
        raise LimitError(
            f"{len(points):,} points remain after pre-processing, beyond the limit of {MAX_OPEN_POINTS:,}; "
            "use greedy, or a marginal method such as bonferroni-greedy"
        )
    region = monotone.grown(distribution, certain, possible, budget)
    optimal = True
    if len(points):
        places = tuple(points.T)
        program = _Program(points, distribution.counts[places], budget - distribution.mass(certain), seconds)
        is_level = gains is distribution.counts
        region[places], optimal = program.best(gains[places], region[places], is_level)
    return Optimum(monotone.grown(distribution, region, possible, budget), optimal, space)


class _Program:
    """A choice of 0 or 1 for each open point: within the budget, and with every point above a chosen one."""

    def __init__(self, points: NDArray[np.intp], counts: Box, budget: int, seconds: float) -> None:
        self._counts = counts
        self._budget = budget
        self._deadline = time.monotonic() + seconds
        self._options: dict[str, float] = {}
        above = (points[:, None, :] <= points[None, :, :]).all(axis=2) & ~np.eye(len(points), dtype=bool)
        # Neighbours suffice: the other constraints follow from theirs.
        points_between = above.astype(np.float32) @ above.astype(np.float32)
        self._lower, self._upper = np.nonzero(above & (points_between == 0))
        identity = sparse.eye_array(len(points), format="csr")
        self._constraints = [
            LinearConstraint(_scaled(counts, budget), ub=_ROW_SCALE * (1 + 1e-12)),
            LinearConstraint(identity[self._lower] - identity[self._upper], ub=0),
        ]

    def best(self, gains: Box, greedy: Mask, is_level: bool) -> tuple[Mask, bool]:
        """Return the best choice found, and whether it is proven best. `is_level` says that the gain is the level."""
        if is_level:
            objective = _scaled(gains, self._budget)
            gap = _LEVEL_GAP
        else:
            objective = _scaled(gains, gains.sum() or 1)
            gap = _GAP
        found, optimal = self._solve(objective, Bounds(0, 1), gap)
        if found is None or gains[found].sum() < gains[greedy].sum():
            found = greedy
        gap_hides_ties = is_level and self._budget * _LEVEL_GAP > 1
        if not optimal or gap_hides_ties:
            return found, optimal
        self._constraints.append(LinearConstraint(objective, lb=objective[found].sum() * (1 - _GAP)))
        self._options["node_limit"] = _TIE_NODES
        return self._earliest(found, gains), time.monotonic() < self._deadline

    def _earliest(self, found: Mask, gains: Box) -> Mask:
        """Among ties, fix the points in their order, a block at a time, for as long as that is provable."""
        low = np.zeros(len(found))
        high = np.ones(len(found))
        other, proven = self._solve(1.0 * ~found, Bounds(low, high), 0)
        if other is None or not (other & ~found).any():
            return found
        while proven:
            might_join = ~found & (low < high)
            if not might_join.any():
                break
            settled = slice(might_join.argmax())  # no tie can do better on the points before the first of those
            low[settled] = high[settled] = found[settled]
            block = np.flatnonzero(low < high)[:_TIE_BLOCK]
            preference = np.zeros(len(found))
            preference[block] = 2.0 ** np.arange(len(block))[::-1]
            other, proven = self._solve(preference, Bounds(low, high), 0)
            if other is not None and gains[other].sum() >= gains[found].sum() * (1 - 2 * _GAP):
                found = other
            low[block] = high[block] = found[block]
            for lower, upper in sorted(zip(self._lower, self._upper, strict=True)):
                high[lower] = min(high[lower], high[upper])
        return found

    def _solve(self, objective: Box, bounds: Bounds, gap: float) -> tuple[Mask | None, bool]:
        """A valid selection, if one is found in time, and whether it is proven best."""
        while (seconds := self._deadline - time.monotonic()) > 0:
            options = {**self._options, "time_limit": seconds, "mip_rel_gap": gap}
            result = milp(-objective, integrality=1, bounds=bounds, constraints=self._constraints, options=options)
            if result.x is None:
                break
            chosen = result.x > 0.5
            if self._counts[chosen].sum() <= self._budget and (chosen[self._lower] <= chosen[self._upper]).all():
                return chosen, result.status == 0
            # Within the solver's tolerance, but over alpha: forbid it, and every region that holds it.
            self._constraints.append(LinearConstraint(1.0 * chosen, ub=chosen.sum() - 1))
        return None, False


def _scaled(values: Box, unit: float) -> Box:
    return np.array([value / unit * _ROW_SCALE for value in values.tolist()])
