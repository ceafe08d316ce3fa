"""Exact ranks of the pairs under Fisher's p-value."""

from bisect import bisect_right
from functools import cache
from itertools import accumulate
from operator import ne

import numpy as np

from precompute.exact.arithmetic.binomial_rows import centred_row, compiled_share, exact_row
from precompute.exact.arithmetic.fisher_tails import sum_tails
from precompute.exact.tabulated.statistic_ranks import Cells, Ranking, pair_cells
from precompute.kernels.compiler import kernel
from precompute.kernels.lanes import Floats, Mask
from precompute.model.design import Design
from precompute.model.fisher import FISHER_SLACK
from precompute.model.rounding import LEAST_DOUBLE, SNAP

# Log odds of p-values carry an absolute error under 2e-12.
_NEAR_TIE = 1e-10


def rank_fisher(design: Design, two_sided: bool) -> Ranking:
    """Order by the log odds of the p-value, which is accurate near 0 and near 1; settle near-ties exactly."""
    control = centred_row(design.n0)
    masses = np.concatenate([_tail_masses(control, centred_row(n), two_sided) for n in design.copies], axis=2)
    inside, outside = masses.reshape(2, -1)
    with np.errstate(divide="ignore", invalid="ignore", under="ignore"):
        keys = np.log(outside) - np.log(inside)
        order = np.argsort(keys)
        steps = np.append(True, np.diff(keys[order]) > _NEAR_TIE)
        pvalues = np.maximum(inside / (inside + outside), LEAST_DOUBLE)
    cells = pair_cells(design)
    tables = _distinct_tables(design.n0, cells, two_sided)
    in_doubt = ~steps[1:] & (np.diff(tables[order]) != 0) & (outside[order[1:]] > 0)
    runs = np.cumsum(steps)
    places = np.flatnonzero(np.isin(runs, runs[1:][in_doubt]))
    # The runs are in the right order among themselves, so one sort settles them all.
    exact = _exact_pvalues(design, cells[order[places]], two_sided)
    descending = sorted(range(len(places)), key=exact.__getitem__, reverse=True)
    order[places] = order[places[descending]]
    exact.sort(reverse=True)
    steps[places[1:]] = list(map(ne, exact[1:], exact))
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.cumsum(steps) - 1
    scores = np.minimum.reduceat(-pvalues[order], np.flatnonzero(steps))
    return Ranking(ranks, np.maximum.accumulate(scores))


def two_sample_profile(design: Design, two_sided: bool, pvalue: float) -> Floats | None:
    """The profile of "Fisher's p-value is at most this" for k = 1, without ranking every pair.

    None if the pairs near that p-value are not plainly one level, or if it is near underflow.
    """
    n0 = design.n0
    n = design.n
    inside, outside = _tail_masses(centred_row(n0), centred_row(n), two_sided)
    totals = centred_row(n0 + n, n0 // 2 + n // 2)
    profile, near = _profile_up_to(inside, outside, totals, pvalue * (1 - _NEAR_TIE), pvalue * (1 + _NEAR_TIE))
    x0, x = np.nonzero(near)
    levels = _distinct_tables(n0, np.stack([np.full(len(x), n), x0, x], axis=1), two_sided)
    same = np.isclose(inside[x0, x] / (inside[x0, x] + outside[x0, x]), pvalue, rtol=SNAP / 2, atol=0)
    return profile if pvalue > 1e-290 and same.all() and len(set(levels.tolist())) <= 1 else None


@kernel
def _profile_up_to(inside: Floats, outside: Floats, totals: Floats, low: float, high: float) -> tuple[Floats, Mask]:
    """Given the total, the region's probability is the largest p-value in it. Also marks p-values from `low` on."""
    profile = np.zeros(len(totals))
    near = np.zeros(inside.shape, np.bool_)
    for x0 in range(inside.shape[0]):
        for x in range(inside.shape[1]):
            whole = inside[x0, x] + outside[x0, x]
            if inside[x0, x] <= high * whole:
                profile[x0 + x] = max(profile[x0 + x], inside[x0, x])
                near[x0, x] = inside[x0, x] >= low * whole
    for total in range(len(totals)):
        profile[total] = compiled_share(profile[total], totals[total])
    return profile, near


def _exact_pvalues(design: Design, cells: Cells, two_sided: bool) -> list[int]:
    """Return the pairs' p-values in fixed point, with so many bits that different fractions stay apart."""
    n0 = design.n0
    bits = 2 * (n0 + max(design.copies))

    @cache
    def tails_at(n: int, total: int) -> tuple[dict[int, int], int]:
        """Return the number of tables in the tail of each count of the arm, and that of all tables."""
        control = exact_row(n0)
        arm = exact_row(n)
        tables = {x: arm[x] * control[total - x] for x in range(min(n, total), max(total - n0, 0) - 1, -1)}
        if not two_sided:
            return dict(zip(tables, accumulate(tables.values()), strict=True)), sum(tables.values())
        ascending = sorted(tables.values())
        sums = list(accumulate(ascending, initial=0))
        more, fewer = FISHER_SLACK.as_integer_ratio()
        return {x: sums[bisect_right(ascending, count * more // fewer)] for x, count in tables.items()}, sums[-1]

    pvalues = []
    for n, x0, x, _ in cells.tolist():
        tails, whole = tails_at(n, x0 + x)
        pvalues.append((tails[x] << bits) // whole)
    return pvalues


def _distinct_tables(n0: int, cells: Cells, two_sided: bool) -> np.ndarray:
    """A number shared by pairs whose p-values are equal by symmetry, which spares the exact comparison."""
    n, x0, x = cells[:, :3].T.astype(np.int64)
    images = [(x0, x), (np.where(n == n0, n - x, x0), np.where(n == n0, n - x0, x))]
    if two_sided:
        images += [(n0 - control, n - arm) for control, arm in images]
    return np.asarray(n << 32 | np.minimum.reduce([control << 16 | arm for control, arm in images]))


@kernel
def _tail_masses(control: Floats, arm: Floats, two_sided: bool) -> Floats:
    """For each pair, the mass of its Fisher tail [0] and of the rest [1], given the pair's total."""
    n0 = len(control) - 1
    n = len(arm) - 1
    masses = np.empty((2, n0 + 1, n + 1))
    weights = np.empty(n + 1)
    order = np.empty(n + 1, np.int64)
    sums = np.empty((2, n + 1))
    for total in range(n0 + n + 1):
        low = max(0, total - n0)
        high = min(n, total)
        for x in range(low, high + 1):
            weights[x] = arm[x] * control[total - x]
        sum_tails(weights, low, high, two_sided, order, sums)
        for x in range(low, high + 1):
            masses[0, total - x, x], masses[1, total - x, x] = sums[0, x], sums[1, x]
    return masses
