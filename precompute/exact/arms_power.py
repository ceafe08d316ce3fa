"""Exact rejection probabilities of the many-to-one tests at any success rates."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from precompute.exact.arithmetic.windows import Window, likely_totals, total_of, true_windows
from precompute.exact.arms_rule import ArmsRule, Critical, rule_edges
from precompute.exact.trend_power import TrendPower
from precompute.exact.windowed import any_arm, rejections
from precompute.exact.windowed.rejections import Arms, Rejections, members
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_POWER_WORK
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.progress import counted, interruptible
from precompute.model.trend import TrendDesign
from precompute.model.workload import Excess

_Weighed = TypeVar("_Weighed")


class ArmsPower:
    """At one set of rates. An arm is rejected exactly where the analysis would reject it."""

    def __init__(
        self,
        options: Options,
        trials: Sequence[int],
        rates: Sequence[float],
        alpha: Fraction,
        threshold: float | None,
        critical: Critical,
        margin: Margin | None,
    ) -> None:
        self._options, self._trials, self._alpha, self._threshold = options, trials, alpha, threshold
        self._rates, self._windows = rates, true_windows(trials, rates)
        self._arms = tuple(range(len(trials) - 1))
        self._edges = cache(lambda design: rule_edges(options, margin, design, threshold, critical))

    def overall(self) -> float:
        """Of the global test: the single-step test rejects some arm."""
        if self._arms_are_independent:
            return self.single_step().any
        return min(math.fsum(self._by_total(self._some_arm)), 1.0)

    def single_step(self) -> Rejections:
        if self._is_a_trend:
            design = TrendDesign.of(self._trials, (0, 1))
            power = TrendPower(self._options._replace(statistic="trend"), design, self._alpha, None).at(self._rates)
            return Rejections(power, (power,), power)
        if self._arms_are_independent:
            return rejections.independent(self._windows[0].weights, self._chances(self._arms))
        some, every, *each = map(math.fsum, zip(*self._by_total(self._some_all_and_each), strict=True))
        return Rejections.of(some, each, every)

    def step_down(self) -> Rejections:
        if len(self._arms) == 1:
            return self.single_step()
        if self._arms_are_independent:
            return rejections.stepping_down(self._windows[0].weights, len(self._arms), self._chances)
        subsets, tables = 2 ** len(self._arms), math.prod(len(window.weights) for window in self._windows)
        # The likely tables fill a ball within that box.
        ball = math.pi ** (len(self._windows) / 2) / math.gamma(len(self._windows) / 2 + 1) / 1.9 ** len(self._windows)
        self._check(int(subsets * tables * ball), "the single-step test, or the step-down test with method sup")
        least = np.full((subsets, *self._rule.least(self._arms).shape), np.nan)
        with counted(range(1, subsets), "sets of arms") as each:
            for subset in each:
                own = self._rule.least(members(subset))
                least[subset, :, : own.shape[1]] = own
        scores = np.concatenate(self._rule.scores, axis=2)
        return interruptible(lambda: rejections.closed_test(self._windows, scores, least), long=tables > 1e7)

    @property
    def _is_a_trend(self) -> bool:
        """Given the total, the statistics of one arm order its counts as a trend does, whose search is faster."""
        statistic, alternative, method, *_ = self._options
        alike = alternative != "two-sided" or statistic not in ("unpooled", "fisher")
        return method == "conditional" and len(self._arms) == 1 and alike

    @property
    def _arms_are_independent(self) -> bool:
        """Given the control's count."""
        return self._options.arms_factor or len(self._arms) == 1

    @cached_property
    def _rule(self) -> ArmsRule:
        return ArmsRule(self._options, self._trials, self._windows, self._alpha, self._threshold)

    def _chances(self, arms: Arms) -> list[Floats]:
        """That each of these arms rejects in their own test, by the control's count."""
        if self._options.factored:
            edges = self._edges(Design.of(self._trials[0], [self._trials[arm + 1] for arm in arms]))
            return [self._beyond_edges(arm, edges[self._trials[arm + 1]]) for arm in arms]
        chances = []
        for arm in arms:
            control, own = (np.arange(len(self._windows[group].weights)) for group in (0, arm + 1))
            place = 0 if self._options.arms_factor else np.add.outer(control, own)
            chances.append(np.minimum(self._rule.mask(arms, arm, place) @ self._windows[arm + 1].weights, 1.0))
        return chances

    def _beyond_edges(self, arm: int, edges: Integers) -> Floats:
        x0, (first, weights, _), n = self._windows[0].counts, self._windows[arm + 1], self._trials[arm + 1]
        chance = np.zeros(len(x0))
        if self._options.alternative != "less":
            chance += np.append(np.cumsum(weights[::-1])[::-1], 0.0).take(edges[x0] - first, mode="clip")
        if self._options.alternative != "greater":
            chance += np.append(0.0, np.cumsum(weights)).take(n + 1 - edges[::-1][x0] - first, mode="clip")
        return np.minimum(chance, 1.0)

    def _by_total(self, weigh: Callable[[range, list[Mask]], _Weighed]) -> list[_Weighed]:
        totals, first = likely_totals(self._windows), sum(window.first for window in self._windows)
        self._check(20 * len(totals) * any_arm.terms(self._windows, totals[-1:]), "method sup")
        self._rule.least(self._arms)
        with counted(totals, "totals") as each:
            return [
                weigh(range(total, total + 1), [self._rule.mask(self._arms, arm, total - first) for arm in self._arms])
                for total in each
            ]

    def _some_arm(self, total: range, masks: list[Mask]) -> float:
        return float(any_arm.weigh(self._windows, masks, total)[0])

    def _some_all_and_each(self, total: range, masks: list[Mask]) -> list[float]:
        control, each = self._windows[0], []
        for arm, others, mask in zip(self._windows[1:], self._other_arms, masks, strict=True):
            rest = total[0] - others.first - np.add.outer(control.counts, arm.counts)
            chances = np.pad(others.weights, 1).take(rest + 1, mode="clip")
            each.append(float(control.weights @ (mask * chances) @ arm.weights))
        return [self._some_arm(total, masks), any_arm.weigh(self._windows, masks, total, every=True)[0], *each]

    @cached_property
    def _other_arms(self) -> list[Window]:
        return [total_of(self._windows[1 : arm + 1] + self._windows[arm + 2 :]) for arm in self._arms]

    def _check(self, terms: int, other: str) -> None:
        if excess := workload.first_excess(Excess(terms, MAX_POWER_WORK, "terms")):
            raise LimitError(f"the power of method {self._options.method} has {excess} here; plan for {other}")
