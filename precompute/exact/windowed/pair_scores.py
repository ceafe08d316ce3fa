"""How extreme each pair of a control's and an arm's count is, over their windows. A larger score is more extreme."""

import math

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.exact.windowed.fisher_pairs import fill_pvalues, fisher_pair
from precompute.kernels.lanes import Floats, Integers
from precompute.model.rounding import LEAST_DOUBLE, NOISE, SNAP, ZERO


def pair_scores(
    statistic: str, direction: str, n0: int, n: int, control: Window, arm: Window, least_pvalue: float
) -> tuple[Floats, float]:
    """Return the scores by control and arm count, and their relative error.

    The score of `fisher` is minus Fisher's p-value, which is accurate down to `least_pvalue`.
    """
    if statistic != "fisher":
        return z_scores(statistic, direction, n0, n, control.counts[:, None], arm.counts), NOISE
    first_control = control.first
    first_arm = arm.first
    if direction == "less":  # that is `greater` in counts of failures
        first_control = n0 - control.last
        first_arm = n - arm.last
    pvalues = np.empty((len(control.weights), len(arm.weights)))
    first_total = first_control + first_arm
    totals = range(first_total, first_total + sum(pvalues.shape) - 1)
    pair = fisher_pair(n0, n, direction == "two-sided", totals, least_pvalue)
    fill_pvalues(pair, first_control, first_arm, pvalues)
    scores = -np.maximum(pvalues, LEAST_DOUBLE)
    if direction == "less":
        scores = scores[::-1, ::-1]
    return scores, pair.error


def z_scores(statistic: str, direction: str, n0: int, n: int, x0: Integers, x: Integers) -> Floats:
    """Return the scores of a z statistic. For `total-pooled` they still lack the `total_factor`.

    z = (x/n − x0/n0) / √variance. Both parts are multiplied by n0·n, which makes the numerator exact.
    """
    numerator = (x * n0 - x0 * n).astype(float)
    both = float(n0 + n)
    if statistic == "unpooled":
        variance = x * (float(n) - x) * (n0**2 / n) + x0 * (float(n0) - x0) * (n**2 / n0)
    elif statistic == "pooled":
        variance = (x0 + x) * (both - x0 - x) * (n0 * n / both)
    elif statistic == "total-pooled":
        variance = np.array(float(n0 * n) * both)
    else:  # the plain difference
        variance = np.array(float(n0 * n) * (n0 * n))
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where(numerator == 0, 0.0, numerator / np.sqrt(variance))
    if direction == "two-sided":
        return abs(z)
    if direction == "less":
        return -z
    return z


def total_factor(statistic: str, subjects: int, total: int) -> float:
    """Return what turns a pair's score into the statistic: 1 / √(p(1 − p)) at the rate p of all groups, or 1."""
    if statistic != "total-pooled":
        return 1.0
    return subjects / math.sqrt(total * (subjects - total) or 1)


def least_reaching(scores: list[Floats], score: float, error: float) -> float:
    """Return a threshold that the level which `score` stands for reaches, with its ties, and no lower level does.

    `score` may have been rounded, so it stands for an attained score that is very near. `error` is that of `scores`.
    """
    if math.isinf(score) or score == 0:
        return score - ZERO**3
    doubt = (SNAP + error) * abs(score)
    near = np.concatenate([each[abs(each - score) <= doubt] for each in scores])
    level = score
    if len(near):
        nearest = float(near[np.argmin(abs(near - score))])
        level = min(nearest, score)
    return level - 2 * error * abs(level)
