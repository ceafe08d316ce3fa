"""Independent truth: every table enumerated, statistics as fractions. Shares no code with the product."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from scipy import optimize, stats

INFINITE = Fraction(10**30)


def signed_square(difference, variance):
    if difference == 0:
        return Fraction(0)
    return (difference**2 / variance if variance else INFINITE) * (1 if difference > 0 else -1)


@cache
def fisher(x0, n0, x, n, alternative):
    total = x0 + x
    mass = {y: math.comb(n, y) * math.comb(n0, total - y) for y in range(max(0, total - n0), min(n, total) + 1)}
    counted = {"greater": lambda y: y >= x, "less": lambda y: y <= x, "two-sided": lambda y: mass[y] <= mass[x]}
    return Fraction(sum(mass[y] for y in mass if counted[alternative](y)), sum(mass.values()))


@cache
def pair_extremeness(x0, n0, x, n, overall, statistic, alternative):
    if statistic == "fisher":
        return -fisher(x0, n0, x, n, alternative)
    p0, p, pair = Fraction(x0, n0), Fraction(x, n), Fraction(x0 + x, n0 + n)
    variance = {
        "difference": 1,
        "unpooled": p * (1 - p) / n + p0 * (1 - p0) / n0,
        "pooled": pair * (1 - pair) * (Fraction(1, n) + Fraction(1, n0)),
        "total-pooled": overall * (1 - overall) * (Fraction(1, n) + Fraction(1, n0)),
    }[statistic]
    square = signed_square(p - p0, variance)
    return {"greater": square, "less": -square, "two-sided": abs(square)}[alternative]


def arm_extremeness(table, trials, statistic, alternative):
    overall = Fraction(sum(table), sum(trials)) if statistic == "total-pooled" else 0
    arms = zip(table[1:], trials[1:], strict=True)
    return [pair_extremeness(table[0], trials[0], x, n, overall, statistic, alternative) for x, n in arms]


def as_statistic(extremeness, statistic, alternative):
    if statistic == "fisher":
        return float(-extremeness)
    size = math.inf if abs(extremeness) == INFINITE else math.sqrt(abs(extremeness))
    return math.copysign(size, extremeness) * (-1 if alternative == "less" else 1)


class Enumeration:
    """All tables of a design, ordered by `extremeness(table)`: the larger, the more extreme."""

    def __init__(self, trials, extremeness):
        self.trials, self.subjects = trials, sum(trials)
        self.tables = list(product(*(range(n + 1) for n in trials)))
        self.totals = np.array([sum(table) for table in self.tables])
        self.ways = np.array([math.prod(map(math.comb, trials, table)) for table in self.tables], float)
        self.values = [extremeness(table) for table in self.tables]
        self.levels = sorted(set(self.values))
        rank = {level: index for index, level in enumerate(self.levels)}
        self.ranks = np.array([rank[value] for value in self.values])
        self._estimates = {}

    def at_least(self, value):
        return self.ranks >= sum(level < value for level in self.levels)

    def probability(self, region, rate):
        counts = np.bincount(self.totals[region], self.ways[region], self.subjects + 1)
        s, rate = np.arange(self.subjects + 1), np.asarray(rate, float)[..., None]
        return (counts * rate**s * (1 - rate) ** (self.subjects - s)).sum(axis=-1)

    def power(self, region, rates):
        chances = [stats.binom.pmf(np.array(self.tables)[:, g], self.trials[g], p) for g, p in enumerate(rates)]
        return float(np.prod(chances, axis=0)[region].sum())

    def supremum(self, region, low=0.0, high=1.0):
        """A fine grid, then each local peak polished: ample for polynomials of this degree."""
        grid = np.linspace(low, high, 801)
        values = self.probability(region, grid)
        padded = np.r_[-1, values, -1]
        best = values.max()
        for peak in np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]) & (values > 0.99 * best))[:6]:
            around = grid[max(peak - 1, 0)], grid[min(peak + 1, 800)]
            found = optimize.minimize_scalar(
                lambda rate: -self.probability(region, rate), bounds=around, options={"xatol": 1e-11}
            )
            best = max(best, -found.fun)
        return float(best)

    def estimate(self, value, total):
        if (value, total) not in self._estimates:
            self._estimates[value, total] = float(self.probability(self.at_least(value), total / self.subjects))
        return self._estimates[value, total]

    def pvalue(self, value, total, method, beta=0.001):
        region = self.at_least(value)
        if method == "conditional":
            return Fraction(int(self.ways[region & (self.totals == total)].sum()), math.comb(self.subjects, total))
        if method == "estimated":
            return self.estimate(value, total)
        if method == "berger-boos":
            interval = stats.binomtest(total, self.subjects).proportion_ci(1 - beta)
            return min(self.supremum(region, interval.low, interval.high) + beta, 1)
        if method == "e+m":
            estimates = np.array([self.estimate(*pair) for pair in zip(self.values, self.totals.tolist(), strict=True)])
            region = estimates <= self.estimate(value, total) * (1 + 1e-11)
        return self.supremum(region)

    def rejection_region(self, alpha, method):
        pvalue = cache(self.pvalue)
        pairs = zip(self.values, self.totals.tolist(), strict=True)
        return np.array([pvalue(value, 0 if method == "sup" else s, method) <= alpha for value, s in pairs])


@cache
def many_to_one(trials, statistic, alternative):
    return Enumeration(trials, lambda table: max(arm_extremeness(table, trials, statistic, alternative)))


def global_pvalue(table, trials, statistic, alternative, method):
    if alternative == "central":
        return min(1, 2 * min(global_pvalue(table, trials, statistic, side, method) for side in ("greater", "less")))
    observed = max(arm_extremeness(table, trials, statistic, alternative))
    return float(many_to_one(tuple(trials), statistic, alternative).pvalue(observed, sum(table), method))


def arms_rejected(rule, trials, side):
    """By table and arm: what a result's thresholds reject, comparing floats as a user would."""
    truth = many_to_one(trials, rule.statistic, side)
    thresholds = rule.by_total or [rule.threshold] * (truth.subjects + 1)
    if rule.alternative == "central" and side == "less":
        thresholds = [t if t is None or rule.statistic == "fisher" else -t for t in reversed(thresholds)]
    sign = -1 if rule.statistic == "fisher" or side == "less" else 1
    return np.array(
        [
            [
                thresholds[sum(table)] is not None
                and sign * as_statistic(value, rule.statistic, side) >= sign * thresholds[sum(table)]
                for value in arm_extremeness(table, trials, rule.statistic, side)
            ]
            for table in truth.tables
        ]
    )
