"""Exact rejection probabilities of the many-to-one tests at any success rates.

The rule comes from `arms_rule.py`, and is weighed here over the groups' likely counts, in one of two ways:

- If an arm's decision depends only on its own count and the control's, the arms are independent given the control.
- Otherwise the threshold depends on the total of all groups, and the outcomes are weighed by total.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from precompute.exact import csm_power
from precompute.exact.arithmetic.windows import Window, likely_totals, total_of, true_windows
from precompute.exact.arms_rule import ArmsRule, Critical, rule_edges
from precompute.exact.csm_order import Orders
from precompute.exact.trend_power import TrendPower
from precompute.exact.windowed import any_arm, rejections
from precompute.exact.windowed.rejections import Arms, Rejections, members
from precompute.kernels.lanes import Floats, Integers
from precompute.model import workload
from precompute.model.caching import cached_property
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_POWER_WORK
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.progress import counted, interruptible
from precompute.model.trend import TrendDesign
from precompute.model.workload import Excess


class ArmsPower:
    """The powers at one set of rates. An arm is rejected exactly where the analysis would reject it.

    The control comes first in `trials` and `rates`. The arms are numbered from 0. `orders` is for statistic csm.
    """

    def __init__(
        self,
        options: Options,
        trials: Sequence[int],
        rates: Sequence[float],
        alpha: Fraction,
        threshold: float | None,
        critical: Critical,
        margin: Margin | None,
        orders: Orders | None = None,
    ) -> None:
        self._options = options
        self._trials = trials
        self._rates = rates
        self._alpha = alpha
        self._threshold = threshold
        self._windows = true_windows(trials, rates)
        self._control, *self._arm_windows = self._windows
        self._arms = tuple(range(len(trials) - 1))
        if orders:
            self._edges = cache(lambda design: orders(design).rule_edges(alpha, options.alternative, threshold))
        else:
            self._edges = cache(lambda design: rule_edges(options, margin, design, threshold, critical))

    def overall(self) -> float:
        """Return the power of the global test, which is that the single-step test rejects some arm."""
        if self._arms_are_independent:
            return self.single_step().any
        return min(self._weigh_all_arms(), 1.0)

    def single_step(self) -> Rejections:
        """Return how often the single-step test rejects any arm, each arm and all arms."""
        if self._is_a_trend:
            options = self._options._replace(statistic="trend")
            design = TrendDesign.from_scores(self._trials, (0, 1))
            power = TrendPower(options, design, self._alpha, None).at(self._rates)
            return Rejections(power, (power,), power)
        if self._arms_are_independent:
            return rejections.independent(self._control.weights, self._chances(self._arms))
        some = self._weigh_all_arms()
        every = self._weigh_all_arms(every=True)
        with counted(self._arms, "arms") as arms:
            each = [self._chance_of_one_arm(arm) for arm in arms]
        return rejections.in_order(some, each, every)

    def step_down(self) -> Rejections:
        """Return the same for the step-down test."""
        if len(self._arms) == 1:
            return self.single_step()
        if self._options.is_csm:
            return csm_power.closed_test(self._trials, self._windows, self._options.alternative, self._edges)
        if self._arms_are_independent:
            return rejections.stepping_down(self._control.weights, len(self._arms), self._chances)
        return self._closed_test()

    @cached_property
    def _rule(self) -> ArmsRule:
        return ArmsRule(self._options, self._trials, self._windows, self._alpha, self._threshold)

    @property
    def _is_a_trend(self) -> bool:
        """Whether, given the total, the test orders one arm's counts as a trend does, whose search is faster."""
        options = self._options
        if options.method != "conditional" or len(self._arms) > 1:
            return False
        return options.alternative != "two-sided" or options.statistic not in ("unpooled", "fisher")

    @property
    def _arms_are_independent(self) -> bool:
        """Whether the arms' decisions are independent given the control's count."""
        return self._options.arms_factor or len(self._arms) == 1

    # Independent arms

    def _chances(self, arms: Arms) -> list[Floats]:
        """Return the probability that each of these arms rejects in the test of their set, by the control's count."""
        if self._options.has_edges:
            sizes = [self._trials[arm + 1] for arm in arms]
            edges = self._edges(Design.from_sizes(self._trials[0], sizes))
            return [self._chance_beyond_edges(arm, edges[n]) for arm, n in zip(arms, sizes, strict=True)]
        chances = []
        for arm in arms:
            weights = self._arm_windows[arm].weights
            total_places: int | Integers = 0
            if not self._options.arms_factor:  # this is the only arm, so each pair has its own total
                total_places = np.add.outer(np.arange(len(self._control.weights)), np.arange(len(weights)))
            rejects = self._rule.mask(arms, arm, total_places)
            chances.append(np.minimum(rejects @ weights, 1.0))
        return chances

    def _chance_beyond_edges(self, arm: int, edges: Integers) -> Floats:
        """An arm rejects from edges[x0] successes up, and on the other side from as many failures up."""
        x0 = self._control.counts
        window = self._arm_windows[arm]
        chance = np.zeros(len(x0))
        if self._options.alternative != "less":
            from_count_up = np.append(np.cumsum(window.weights[::-1])[::-1], 0.0)
            chance += from_count_up.take(edges[x0] - window.first, mode="clip")
        if self._options.alternative != "greater":
            under_count = np.append(0.0, np.cumsum(window.weights))
            first_kept = self._trials[arm + 1] + 1 - edges[::-1][x0]
            chance += under_count.take(first_kept - window.first, mode="clip")
        return np.minimum(chance, 1.0)

    # A threshold for each total

    @cached_property
    def _likely_totals(self) -> range:
        return likely_totals(self._windows)

    def _weigh_all_arms(self, *, every: bool = False) -> float:
        totals = self._likely_totals
        self._check_work(20 * len(totals) * any_arm.terms(self._windows, totals[-1:]), "method sup")
        return self._weigh(self._windows, self._all_scores, every=every)

    @property
    def _all_scores(self) -> Floats:
        """By direction and control count, with the arms side by side."""
        return np.concatenate(self._rule.scores, axis=2)

    def _weigh(self, windows: Sequence[Window], scores: Floats, *, every: bool = False) -> float:
        """Return the probability that some arm, or `every` one, reaches the threshold of the set of all arms."""
        totals = self._likely_totals
        places = np.array(totals) - sum(window.first for window in self._windows)
        least = self._rule.least(self._arms)[:, places]
        return math.fsum(any_arm.weigh_by_total(windows, scores, least, totals, every=every))

    def _chance_of_one_arm(self, arm: int) -> float:
        """The other arms matter only by their total, so they act as one arm that never rejects."""
        windows = self._arm_windows
        others = total_of(windows[:arm] + windows[arm + 1 :])
        own_scores = self._rule.scores[arm]
        no_scores = np.full((*own_scores.shape[:2], len(others.weights)), np.nan)
        return self._weigh([self._control, windows[arm], others], np.concatenate([own_scores, no_scores], axis=2))

    def _closed_test(self) -> Rejections:
        """Test every set of arms in every likely table."""
        subsets = 2 ** len(self._arms)
        tables = math.prod(len(window.weights) for window in self._windows)
        # The likely tables fill about the ball within that box of counts.
        dimension = len(self._windows)
        ball_share = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1) / 1.9**dimension
        terms = int(subsets * tables * ball_share)
        self._check_work(terms, "the single-step test, or the step-down test with method sup")

        least = np.full((subsets, *self._rule.least(self._arms).shape), np.nan)
        with counted(range(1, subsets), "sets of arms") as each:
            for subset in each:
                own = self._rule.least(members(subset))
                least[subset, :, : own.shape[1]] = own
        scores = self._all_scores
        return interruptible(lambda: rejections.closed_test(self._windows, scores, least), long=tables > 1e7)

    def _check_work(self, terms: int, way_out: str) -> None:
        if excess := workload.first_excess(Excess(terms, MAX_POWER_WORK, "terms")):
            raise LimitError(f"the power of method {self._options.method} has {excess} here; plan for {way_out}")
