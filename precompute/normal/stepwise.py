"""Tamhane and Dunnett's (1999) constants on one set of quadrature nodes."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import brentq

from precompute.model.errors import ExactcritError
from precompute.normal.quadrature import Family, Floats, Nodes

Tail = Callable[[float], float]


def maximum_tail(nodes: Nodes, rhos: Sequence[float], c: float) -> float:
    """P(the largest statistic exceeds c)."""
    with np.errstate(divide="ignore"):
        log_none = sum(count * np.log1p(-nodes.exceeds(rho, c)) for rho, count in Counter(rhos).items())
    return float(nodes.weights @ -np.expm1(log_none))


def solve(tail: Tail, alpha: float, low: float, high: float) -> float:
    """The least c from `low` up with tail(c) ≤ alpha. `high` is a guess."""

    def excess(c: float) -> float:
        return math.log(max(tail(c) / alpha, 1e-300))

    if excess(low) <= 0:
        return low
    for _ in range(12):
        if excess(high) <= 0:
            return float(brentq(excess, low, high, xtol=1e-11, rtol=1e-14))
        low, high = high, high + 2 * (high - low) + 0.1
    raise ExactcritError(f"no constant from {low} on keeps the level {alpha}; the correlations are too extreme")


class StepUp:
    """P(some ordered statistic T_(j) exceeds c_j), for every subset of the statistics (Bolshev's recursion).

    A subset fails at j + 1 when j of its statistics pass among themselves and the others all exceed c_(j + 1).
    Statistics of equal ρ are interchangeable, so a subset is a count for each distinct ρ.
    """

    def __init__(self, nodes: Nodes, rhos: Sequence[float], every_subset: bool) -> None:
        self._nodes = nodes
        self._rhos = rhos
        self._every_subset = every_subset
        self._copies = Counter(rhos)
        self._failed = np.zeros((*(count + 1 for count in self._copies.values()), len(nodes.weights)))
        self._passed = 0

    def next_tail(self) -> Tail:
        """The error rate as a function of the next constant: of the first statistics, or of the worst subset."""
        size = self._passed + 1
        weights = self._nodes.weights
        first = Counter(self._rhos[:size])
        subsets = list(self._subsets(size)) if self._every_subset else [tuple(first[rho] for rho in self._copies)]
        settled = np.array([self._failed[subset] @ weights for subset in subsets])
        last_fails = np.zeros((len(subsets), len(self._copies), len(weights)))
        for (row, subset), kind in product(enumerate(subsets), range(len(self._copies))):
            if subset[kind]:
                rest = (*subset[:kind], subset[kind] - 1, *subset[kind + 1 :])
                last_fails[row, kind] = subset[kind] * self._passing(rest) * weights
        flat = last_fails.reshape(len(subsets), -1)
        return lambda c: float(np.max(settled + flat @ np.ravel(self._exceeding(c))))

    def advance(self, c: float) -> None:
        exceeding = self._exceeding(c)
        for subset in self._subsets(self._passed):
            term = self._passing(subset)
            for taken, count, tail in zip(subset, self._copies.values(), exceeding, strict=True):
                more = np.empty((count - taken + 1, len(tail)))
                more[0] = 1.0
                for extra in range(1, len(more)):
                    more[extra] = more[extra - 1] * (tail * ((taken + extra) / extra))
                term = term[..., None, :] * more
            self._failed[tuple(slice(taken, None) for taken in subset)] += term
        self._passed += 1

    def _passing(self, subset: tuple[int, ...]) -> Floats:
        return np.asarray(np.maximum(1.0 - self._failed[subset], 0.0))

    def _exceeding(self, c: float) -> list[Floats]:
        return [self._nodes.exceeds(rho, c) for rho in self._copies]

    def _subsets(self, size: int) -> Iterator[tuple[int, ...]]:
        return (subset for subset in np.ndindex(self._failed.shape[:-1]) if sum(subset) == size)


def steps(
    nodes: Nodes,
    family: Family,
    r: int,
    every_subset: bool,
    choose: Callable[[int, Tail], float],
    first: int,
    last: int,
) -> list[float]:
    """c_first … c_last of SUDP(r). `choose(m, tail)` gives c_m from the error rate of m true hypotheses."""
    constants = [choose(m, partial(maximum_tail, nodes, family.rhos[:m])) for m in range(first, r + 1)]
    if r < last:
        recursion = StepUp(nodes, family.rhos, every_subset)
        for _ in range(r - 1):
            recursion.advance(constants[-1])
        for m in range(r + 1, last + 1):
            recursion.advance(constants[-1])
            constants.append(choose(m, recursion.next_tail()))
    return constants


def constants_at(
    family: Family, r: int, every_subset: bool, alpha: float, first: int, last: int, fineness: float
) -> list[float]:
    """c_first … c_last, where first ≤ r. They never fall, which the proof of the error rate needs."""
    latest, high = family.quantile(alpha), family.quantile(alpha / len(family.rhos))

    def choose(m: int, tail: Tail) -> float:
        nonlocal latest
        latest = latest if m == 1 else solve(tail, alpha, latest, max(family.quantile(alpha / m), latest))
        return latest

    return steps(Nodes(family, latest, high, fineness), family, r, every_subset, choose, first, last)
