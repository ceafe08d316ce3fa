"""The common effect of an arm over strata, and its confidence limits. Column 0 of the strata is the control."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from precompute.adjusted.strata import Reals, Strata
from precompute.model import sides
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_ODDS_RATIO_COUNTS

_WIDEST_LOG = 80.0  # of a ratio
_OUTWARD = 1e-10  # of an exact limit's logarithm: more than its rounding


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """By bisection, which evaluates neither end."""
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return (low + high) / 2


class MiettinenNurminen:
    """Their (1985) score over strata that hold both groups, with Mantel and Haenszel's weights. It is asymptotic."""

    def __init__(self, strata: Strata, measure: str) -> None:
        (self._x0, self._x), (self._n0, self._n) = strata.successes.T.astype(float), strata.trials.T.astype(float)
        self._is_ratio, self._subjects = measure == "ratio", self._n0 + self._n
        self._weights = self._n * self._n0 / self._subjects
        self._control, self._arm = (
            float(np.average(rates, weights=self._weights)) for rates in (self._x0 / self._n0, self._x / self._n)
        )

    @property
    def estimate(self) -> float:
        if not self._is_ratio:
            return self._arm - self._control
        return self._arm / self._control if self._control else math.inf if self._arm else math.nan

    def z(self, null_value: float) -> float:
        ratio, shift = (null_value, 0.0) if self._is_ratio else (1.0, null_value)
        control = self._control_at_ratio(ratio) if self._is_ratio else self._control_at_difference(shift)
        arm = np.clip(ratio * control + shift, 0, 1)
        variances = arm * (1 - arm) / self._n + ratio**2 * control * (1 - control) / self._n0
        variance = self._weights**2 @ (variances * self._subjects / (self._subjects - 1))
        gap = (self._arm - ratio * self._control - shift) * float(self._weights.sum())
        return gap / math.sqrt(variance) if variance > 0 else math.copysign(math.inf, gap) if gap else 0.0

    def limits(self, quantile: float) -> tuple[float, float]:
        """Where z is `quantile`, and where it is its negative."""
        estimate = self.estimate

        def limit(z: float) -> float:
            if self._is_ratio:
                return math.exp(_root(lambda log: z - self.z(math.exp(log)), -_WIDEST_LOG, _WIDEST_LOG))
            return _root(lambda value: z - self.z(value), -1.0, 1.0)

        if self._is_ratio:
            return limit(quantile) if self._arm else 0.0, limit(-quantile) if self._control else math.inf
        return -1.0 if estimate <= -1 else limit(quantile), 1.0 if estimate >= 1 else limit(-quantile)

    def _control_at_ratio(self, ratio: float) -> Reals:
        """The likeliest rate under the null: the smaller root of a quadratic, in a form that does not cancel."""
        first, second = ratio * (self._n + self._x0), self._x + self._n0
        root = np.sqrt((first - second) ** 2 + 4 * ratio * (self._n - self._x) * (self._n0 - self._x0))
        return np.asarray(np.minimum(2 * (self._x + self._x0) / (first + second + root), 1.0))

    def _control_at_difference(self, shift: float) -> Reals:
        """The middle root of their cubic, by its trigonometric form."""
        subjects, events = self._subjects, self._x + self._x0
        b = ((self._n + 2 * self._n0) * shift - subjects - events) / (3 * subjects)
        c = ((self._n0 * shift - subjects - 2 * self._x0) * shift + events) / subjects
        q = b**3 - b * c / 2 + self._x0 * shift * (1 - shift) / (2 * subjects)
        p = np.sqrt(np.maximum(b * b - c / 3, 1e-100))
        middle = 2 * p * np.cos((np.pi + np.arccos(np.clip(q / p**3, -1, 1))) / 3) - b
        return np.asarray(np.clip(middle, max(-shift, 0.0), min(1 - shift, 1.0)))


def common_effect(strata: Strata, measure: str, level: float) -> tuple[float, float, float]:
    """The estimate, and the lower and upper limits that each have the tail `level`."""
    if measure == "odds-ratio":
        return _odds_ratio(strata, level)
    score = MiettinenNurminen(strata, measure)
    return score.estimate, *score.limits(sides.normal_critical_value(level, "greater"))


def _odds_ratio(strata: Strata, level: float) -> tuple[float, float, float]:
    """The conditional estimate, and Cornfield's and Gart's exact limits, each with the tail `level`, rounded outward.

    The strata all inform. Their laws are convolved once, tilted to where the observed sum is likely, so that the
    part that underflows has no weight at either limit.
    """
    if not len(strata.trials):
        return math.nan, 0.0, math.inf
    totals = strata.successes.sum(1)
    most = int(np.minimum(strata.trials.min(1), np.minimum(totals, strata.trials.sum(1) - totals)).sum())
    if most > MAX_ODDS_RATIO_COUNTS:
        limit = f"beyond the limit of {MAX_ODDS_RATIO_COUNTS:,} for an exact odds ratio"
        raise LimitError(f"the margins allow {most:,} counts, {limit}; use the measure ratio or difference")
    observed = int((strata.successes[:, 1] - np.maximum(totals - strata.trials[:, 0], 0)).sum())
    logs = [_log_weights(n0, n, total) for (n0, n), total in zip(strata.trials.tolist(), totals.tolist(), strict=True)]
    centre = _tilt_to(logs, min(max(observed, 0.5), most - 0.5))
    start, law = reduce(_convolved, ((0, _tilted(each, centre)) for each in logs), (0, np.ones(1)))
    log_law, at = np.log(law), observed - start
    lower = _root(lambda log: _tilted(log_law, log)[at:].sum() - level, -_WIDEST_LOG, _WIDEST_LOG)
    upper = _root(lambda log: level - _tilted(log_law, log)[: at + 1].sum(), -_WIDEST_LOG, _WIDEST_LOG)
    return (
        0.0 if observed == 0 else math.inf if observed == most else math.exp(centre),
        0.0 if observed == 0 else math.exp(centre + lower - _OUTWARD),
        math.inf if observed == most else math.exp(centre + upper + _OUTWARD),
    )


def _log_weights(n0: int, n: int, total: int) -> Reals:
    """Of the arm's possible counts, from the least, up to a constant."""
    counts = np.arange(max(total - n0, 0), min(n, total), dtype=float)
    return np.append(0.0, np.log((n - counts) * (total - counts) / ((counts + 1) * (n0 - total + counts + 1))).cumsum())


def _tilted(logs: Reals, log_odds: float) -> Reals:
    tilted = logs + log_odds * np.arange(len(logs))
    weights = np.exp(tilted - tilted.max())
    return np.asarray(weights / weights.sum())


def _tilt_to(logs: list[Reals], mean: float) -> float:
    """The log odds ratio under which the sum has this mean."""
    lengths = np.array(list(map(len, logs)))
    starts, joined = lengths.cumsum() - lengths, np.concatenate(logs)
    counts = np.arange(len(joined)) - starts.repeat(lengths)

    def excess(log_odds: float) -> float:
        tilted = joined + log_odds * counts
        weights = np.exp(tilted - np.maximum.reduceat(tilted, starts).repeat(lengths))
        return float((np.add.reduceat(weights * counts, starts) / np.add.reduceat(weights, starts)).sum()) - mean

    return _root(excess, -_WIDEST_LOG, _WIDEST_LOG)


def _convolved(one: tuple[int, Reals], other: tuple[int, Reals]) -> tuple[int, Reals]:
    """Each law with its least count, without the ends that are near underflow."""
    first, last = np.flatnonzero(other[1] > 1e-150)[[0, -1]]
    law = np.convolve(one[1], other[1][first : last + 1])
    low, high = np.flatnonzero(law > 1e-150)[[0, -1]]
    return one[0] + other[0] + int(first + low), law[low : high + 1]
