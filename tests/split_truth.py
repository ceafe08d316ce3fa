"""Permutation tests from their definitions, over a list of every split."""

from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
from scipy.stats import rankdata


@cache
def _places(sizes):
    def deal(left, sizes):
        if not sizes:
            return [()]
        return [
            (*some, *rest)
            for some in combinations(left, sizes[0])
            for rest in deal([each for each in left if each not in some], sizes[1:])
        ]

    return np.array(deal(range(sum(sizes)), sizes))


def every_split(groups):
    """An array a group, with a row a split. The observed one comes first."""
    sizes = tuple(map(len, groups))
    return np.split(np.concatenate(groups)[_places(sizes)], np.cumsum(sizes)[:-1], axis=1)


def jonckheere(groups):
    signs = sum(np.sign(high[:, :, None] - low[:, None]).sum(axis=(1, 2)) for low, high in combinations(groups, 2))
    return signs, -signs


def shirley(groups):
    ranks, starts = rankdata(np.hstack(groups), axis=1), np.cumsum([each.shape[1] for each in groups])[:-1]
    gaps = np.array([ranks[:, start:].mean(axis=1) for start in starts]) - ranks[:, : starts[0]].mean(axis=1)
    return gaps.max(axis=0), -gaps.min(axis=0)


def steel(groups):
    def z(control, arm):
        ranks, n0, n = rankdata(np.hstack([control, arm]), axis=1), control.shape[1], arm.shape[1]
        error = np.sqrt(ranks.var(axis=1, ddof=1) * (1 / n0 + 1 / n))
        return (ranks[:, n0:].mean(axis=1) - ranks[:, :n0].mean(axis=1)) / np.maximum(error, 1e-300)

    arms = np.array([z(groups[0], arm) for arm in groups[1:]])
    return arms.max(axis=0), -arms.min(axis=0)


def linear(scores):
    def statistic(groups):
        sums = sum(score * group.sum(axis=1) for score, group in zip(scores, groups, strict=True))
        return sums - sums.mean(), sums.mean() - sums

    return statistic


def pvalue(statistic, groups, alternative):
    rises, falls = statistic(every_split(groups))
    by_side = {"greater": rises, "less": falls, "two-sided": np.maximum(rises, falls)}
    shares = {side: Fraction(int((each >= each[0] - 1e-9).sum()), len(each)) for side, each in by_side.items()}
    return shares.get(alternative) or min(2 * min(shares["greater"], shares["less"]), 1)


def adjusted(test, groups, alternative):
    control, *arms = groups
    k = len(arms)
    if test in ("jonckheere", "shirley"):
        steps = [pvalue(globals()[test], groups[: top + 2], alternative) for top in range(k)]
        return [max(steps[dose:]) for dose in range(k)]
    sets = [each for size in range(k) for each in combinations(range(k), size + 1)]
    if test == "steel":
        found = {each: pvalue(steel, [control, *(arms[arm] for arm in each)], alternative) for each in sets}
    else:
        pairs = [pvalue(jonckheere, [control, arm], alternative) for arm in arms]
        found = {each: min(len(each) * min(pairs[arm] for arm in each), 1) for each in sets}
    return [max(found[each] for each in sets if arm in each) for arm in range(k)]
