"""The tests of pairs from their definitions, by listing every outcome. Nothing here is shared with the product."""

import math
from decimal import Decimal, localcontext
from functools import cache

import numpy as np
from scipy import optimize, special, stats


@cache
def outcomes(pairs):
    """Every (control only, treatment only), as two arrays."""
    return tuple(np.array([(b, a) for b in range(pairs + 1) for a in range(pairs + 1 - b)]).T)


def score(b, a, pairs, margin):
    """Tango's formula as he gives it, in 60 digits, so that ties are equal floats."""
    with localcontext(prec=60):
        d = Decimal(repr(margin))
        linear = (2 * pairs - a + b) * d - a - b
        q = ((linear * linear + 8 * pairs * b * d * (1 - d)).sqrt() - linear) / (4 * pairs)
        variance = pairs * (2 * q + d * (1 - d))
        return float((a - b - pairs * d) / variance.sqrt()) if variance else 0.0


@cache
def scores(pairs, margin, alternative):
    """How extreme each outcome is."""
    signed = np.array([score(int(b), int(a), pairs, margin) for b, a in zip(*outcomes(pairs), strict=True)])
    return {"greater": signed, "less": -signed, "two-sided": abs(signed)}[alternative]


def probabilities(pairs, control_only, treatment_only):
    """Of every outcome; with arrays of rates, a row for each."""
    b, a = outcomes(pairs)
    rest = pairs - a - b
    p_b, p_a = (np.asarray(rate)[..., None] for rate in (control_only, treatment_only))
    ways = special.gammaln(pairs + 1) - special.gammaln(a + 1) - special.gammaln(b + 1) - special.gammaln(rest + 1)
    return np.exp(ways + special.xlogy(b, p_b) + special.xlogy(a, p_a) + special.xlogy(rest, (1 - p_a - p_b).clip(0)))


def at_null(pairs, margin, discordance):
    return probabilities(pairs, (discordance - margin) / 2, (discordance + margin) / 2)


@cache
def _on_grid(pairs, margin, low, high):
    grid = low + (high - low) * np.sin(np.linspace(0, math.pi / 2, 401)) ** 2
    return grid, at_null(pairs, margin, grid)


def supremum(region, pairs, margin=0.0, within=None):
    """Over the rates of discordant pairs: a grid, and a search beside its three highest peaks."""
    grid, table = _on_grid(pairs, margin, *(within or (abs(margin), 1.0)))
    values = table @ region
    peaks = [at for at in range(1, len(grid) - 1) if values[at - 1] < values[at] >= values[at + 1]]
    best = values.max()
    for at in sorted(peaks, key=values.__getitem__)[-3:]:
        found = optimize.minimize_scalar(
            lambda rate: -at_null(pairs, margin, rate) @ region,
            bounds=(grid[at - 1], grid[at + 1]),
            options={"xatol": 1e-8},
        )
        best = max(best, -found.fun)
    return best


@cache
def _estimated(pairs, alternative):
    order = scores(pairs, 0.0, alternative)
    return (at_null(pairs, 0.0, sum(outcomes(pairs)) / pairs) * (order >= order[:, None])).sum(axis=1)


def pvalue(at, pairs, alternative, method="sup", margin=0.0, beta=0.001):
    """Of the outcome at this place of `outcomes`."""
    if alternative == "central":
        return min(1.0, 2 * min(pvalue(at, pairs, side, method, margin, beta) for side in ("greater", "less")))
    order = scores(pairs, margin, alternative)
    region = order >= order[at]
    totals = sum(outcomes(pairs))
    total = totals[at]
    if method == "conditional":
        return (at_null(pairs, 0.0, 0.5) * (totals == total)) @ region / stats.binom.pmf(total, pairs, 0.5)
    if method == "estimated":
        return _estimated(pairs, alternative)[at]
    if method == "e+m":
        estimates = _estimated(pairs, alternative)
        return supremum(estimates <= estimates[at] * (1 + 1e-11), pairs)
    if method == "berger-boos":
        low = stats.beta.ppf(beta / 2, total, pairs - total + 1) if total else 0.0
        high = stats.beta.isf(beta / 2, total + 1, pairs - total) if total < pairs else 1.0
        return min(1.0, supremum(region, pairs, within=(low, high)) + beta)
    return supremum(region, pairs, margin)
