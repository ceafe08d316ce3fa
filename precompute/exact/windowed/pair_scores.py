"""How extreme each pair of a control's and an arm's count is, over their windows."""

import math

import numpy as np

from precompute.exact.arithmetic.windows import Window
from precompute.exact.windowed.fisher_pairs import Pair, fill_pvalues
from precompute.kernels.lanes import Floats, Integers
from precompute.model.rounding import LEAST_DOUBLE, NOISE, SNAP, ZERO


def z_scores(statistic: str, direction: str, n0: int, n: int, x0: Integers, x: Integers) -> Floats:
    """For `total-pooled`, its pairwise factor: see `total_factor`. The numerator is exact."""
    gap, size = (x * n0 - x0 * n).astype(float), float(n0 + n)
    if statistic == "unpooled":
        square = x * (float(n) - x) * (n0**2 / n) + x0 * (float(n0) - x0) * (n**2 / n0)
    elif statistic == "pooled":
        square = (x0 + x) * (size - x0 - x) * (n0 * n / size)
    else:
        square = np.array(float(n0 * n) * (size if statistic == "total-pooled" else n0 * n))
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where(gap == 0, 0.0, gap / np.sqrt(square))
    return abs(z) if direction == "two-sided" else -z if direction == "less" else z


def total_factor(statistic: str, subjects: int, total: int) -> float:
    """The statistic is this times the pair's score."""
    return subjects / math.sqrt(total * (subjects - total) or 1) if statistic == "total-pooled" else 1.0


def pair_scores(
    statistic: str, direction: str, n0: int, n: int, control: Window, arm: Window, least_pvalue: float
) -> tuple[Floats, float]:
    """By control and arm count, the larger the more extreme, and their relative error."""
    if statistic != "fisher":
        return z_scores(statistic, direction, n0, n, control.counts[:, None], arm.counts), NOISE
    first_control, first_arm = (n0 - control.last, n - arm.last) if direction == "less" else (control.first, arm.first)
    pvalues = np.empty((len(control.weights), len(arm.weights)))
    totals = range(first_control + first_arm, first_control + first_arm + sum(pvalues.shape) - 1)
    pair = Pair.of(n0, n, direction == "two-sided", totals, least_pvalue)
    fill_pvalues(pair, first_control, first_arm, pvalues)
    scores = -np.maximum(pvalues, LEAST_DOUBLE)
    return scores[::-1, ::-1] if direction == "less" else scores, pair.error


def least_reaching(scores: list[Floats], score: float, error: float) -> float:
    """A float that the level which `score` stands for reaches, with all its ties, and that no lower level does."""
    if math.isinf(score) or score == 0:
        return score - ZERO**3
    doubt = (SNAP + error) * abs(score)
    near = np.concatenate([each[abs(each - score) <= doubt] for each in scores])
    level = min(float(near[np.argmin(abs(near - score))]), score) if len(near) else score
    return level - 2 * error * abs(level)
