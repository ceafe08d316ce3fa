"""The common effect of an arm over strata, and its confidence limits. Column 0 of the strata is the control."""

import math
from collections.abc import Callable

import numpy as np

from precompute.adjusted.strata import Reals, Strata
from precompute.model import sides
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_ODDS_RATIO_COUNTS

_WIDEST_LOG = 80.0  # of a ratio
_OUTWARD = 1e-10  # of an exact limit's logarithm: more than its rounding


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Return where a rising function is 0, by a bisection that evaluates neither end."""
    for _ in range(52):
        middle = (low + high) / 2
        if rising(middle) < 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


class MiettinenNurminen:
    """Their (1985) score over strata that hold both groups, with Mantel and Haenszel's weights. It is asymptotic."""

    def __init__(self, strata: Strata, measure: str) -> None:
        self._x0, self._x = strata.successes.T.astype(float)
        self._n0, self._n = strata.trials.T.astype(float)
        self._is_ratio = measure == "ratio"
        self._subjects = self._n0 + self._n
        self._weights = self._n * self._n0 / self._subjects
        self._control_rate = float(np.average(self._x0 / self._n0, weights=self._weights))
        self._arm_rate = float(np.average(self._x / self._n, weights=self._weights))

    @property
    def estimate(self) -> float:
        """The difference or ratio of the weighted rates."""
        if not self._is_ratio:
            return self._arm_rate - self._control_rate
        if self._control_rate == 0:
            return math.inf if self._arm_rate else math.nan
        return self._arm_rate / self._control_rate

    def z(self, null_value: float) -> float:
        """Return the score at one value of the measure, under which arm = ratio × control + shift."""
        if self._is_ratio:
            ratio = null_value
            shift = 0.0
            control = self._control_at_ratio(ratio)
        else:
            ratio = 1.0
            shift = null_value
            control = self._control_at_difference(shift)
        arm = np.clip(ratio * control + shift, 0, 1)
        variances = arm * (1 - arm) / self._n + ratio**2 * control * (1 - control) / self._n0
        variance = self._weights**2 @ (variances * self._subjects / (self._subjects - 1))
        numerator = (self._arm_rate - ratio * self._control_rate - shift) * float(self._weights.sum())
        if variance > 0:
            return numerator / math.sqrt(variance)
        return math.copysign(math.inf, numerator) if numerator else 0.0

    def limits(self, quantile: float) -> tuple[float, float]:
        """Return the values at which z is `quantile` and its negative, or the end of the measure's range."""
        if self._is_ratio:
            lower = self._ratio_at(quantile) if self._arm_rate else 0.0
            upper = self._ratio_at(-quantile) if self._control_rate else math.inf
        else:
            lower = self._difference_at(quantile) if self.estimate > -1 else -1.0
            upper = self._difference_at(-quantile) if self.estimate < 1 else 1.0
        return lower, upper

    def _ratio_at(self, z: float) -> float:
        return math.exp(_root(lambda log_ratio: z - self.z(math.exp(log_ratio)), -_WIDEST_LOG, _WIDEST_LOG))

    def _difference_at(self, z: float) -> float:
        return _root(lambda difference: z - self.z(difference), -1.0, 1.0)

    def _control_at_ratio(self, ratio: float) -> Reals:
        """Return the likeliest rates under the null: the smaller root of a quadratic, in a form that cannot cancel."""
        first = ratio * (self._n + self._x0)
        second = self._x + self._n0
        root = np.sqrt((first - second) ** 2 + 4 * ratio * (self._n - self._x) * (self._n0 - self._x0))
        return np.asarray(np.minimum(2 * (self._x + self._x0) / (first + second + root), 1.0))

    def _control_at_difference(self, shift: float) -> Reals:
        """Return the likeliest rates under the null: the middle root of their cubic, by its trigonometric form."""
        subjects = self._subjects
        events = self._x + self._x0
        b = ((self._n + 2 * self._n0) * shift - subjects - events) / (3 * subjects)
        c = ((self._n0 * shift - subjects - 2 * self._x0) * shift + events) / subjects
        q = b**3 - b * c / 2 + self._x0 * shift * (1 - shift) / (2 * subjects)
        p = np.sqrt(np.maximum(b * b - c / 3, 1e-100))
        middle = 2 * p * np.cos((np.pi + np.arccos(np.clip(q / p**3, -1, 1))) / 3) - b
        return np.asarray(np.clip(middle, max(-shift, 0.0), min(1 - shift, 1.0)))


def common_effect(strata: Strata, measure: str, level: float) -> tuple[float, float, float]:
    """Return the estimate, and the lower and upper limits that each have the tail `level`."""
    if measure == "odds-ratio":
        return _odds_ratio(strata, level)
    score = MiettinenNurminen(strata, measure)
    return score.estimate, *score.limits(sides.normal_critical_value(level, "greater"))


def _odds_ratio(strata: Strata, level: float) -> tuple[float, float, float]:
    """Return the conditional estimate, and Cornfield's and Gart's exact limits, rounded outward.

    The strata all inform. Their laws are convolved once, tilted to where the observed sum is likely, so that the
    part that underflows has no weight at either limit.
    """
    if not len(strata.trials):
        return math.nan, 0.0, math.inf
    totals = strata.successes.sum(axis=1)
    failures = strata.trials.sum(axis=1) - totals
    # The arm's count is measured from the least that each stratum's margins allow. Its range is the least margin.
    most = int(np.minimum(strata.trials.min(axis=1), np.minimum(totals, failures)).sum())
    if most > MAX_ODDS_RATIO_COUNTS:
        limit = f"beyond the limit of {MAX_ODDS_RATIO_COUNTS:,} for an exact odds ratio"
        raise LimitError(f"the margins allow {most:,} counts, {limit}; use the measure ratio or difference")
    least_counts = np.maximum(totals - strata.trials[:, 0], 0)
    observed = int((strata.successes[:, 1] - least_counts).sum())

    logs = [_log_weights(n0, n, total) for (n0, n), total in zip(strata.trials.tolist(), totals.tolist(), strict=True)]
    log_estimate = _tilt_to(logs, min(max(observed, 0.5), most - 0.5))
    first_count = 0
    law: Reals = np.ones(1)
    for each in logs:
        dropped, law = _convolved(law, _tilted(each, log_estimate))
        first_count += dropped

    # The limits are further tilts of that law.
    log_law = np.log(law)
    at = observed - first_count
    to_lower = _root(lambda log: _tilted(log_law, log)[at:].sum() - level, -_WIDEST_LOG, _WIDEST_LOG)
    to_upper = _root(lambda log: level - _tilted(log_law, log)[: at + 1].sum(), -_WIDEST_LOG, _WIDEST_LOG)
    lower = math.exp(log_estimate + to_lower - _OUTWARD)
    upper = math.exp(log_estimate + to_upper + _OUTWARD)
    if observed == 0:
        return 0.0, 0.0, upper
    if observed == most:
        return math.inf, lower, math.inf
    return math.exp(log_estimate), lower, upper


def _log_weights(n0: int, n: int, total: int) -> Reals:
    """Return the log hypergeometric weights of the arm's possible counts, from the least, up to a constant."""
    counts = np.arange(max(total - n0, 0), min(n, total), dtype=float)
    ratios = (n - counts) * (total - counts) / ((counts + 1) * (n0 - total + counts + 1))  # P(x + 1) / P(x)
    return np.append(0.0, np.log(ratios).cumsum())


def _tilted(logs: Reals, log_odds: float) -> Reals:
    """Return the law of a count with these log weights, under a log odds ratio."""
    tilted = logs + log_odds * np.arange(len(logs))
    weights = np.exp(tilted - tilted.max())
    return np.asarray(weights / weights.sum())


def _tilt_to(logs: list[Reals], mean: float) -> float:
    """Return the log odds ratio under which the sum has this mean."""
    lengths = np.array(list(map(len, logs)))
    starts = lengths.cumsum() - lengths
    joined = np.concatenate(logs)  # all strata in one array, which `reduceat` sums by stratum
    counts = np.arange(len(joined)) - starts.repeat(lengths)

    def excess(log_odds: float) -> float:
        tilted = joined + log_odds * counts
        weights = np.exp(tilted - np.maximum.reduceat(tilted, starts).repeat(lengths))
        means = np.add.reduceat(weights * counts, starts) / np.add.reduceat(weights, starts)
        return float(means.sum()) - mean

    return _root(excess, -_WIDEST_LOG, _WIDEST_LOG)


def _convolved(law: Reals, other: Reals) -> tuple[int, Reals]:
    """Convolve two laws without the ends that are near underflow. Return how many low counts went, and the rest."""
    first, last = np.flatnonzero(other > 1e-150)[[0, -1]]
    law = np.convolve(law, other[first : last + 1])
    low, high = np.flatnonzero(law > 1e-150)[[0, -1]]
    return int(first + low), law[low : high + 1]
