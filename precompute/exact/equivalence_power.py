"""The exact power to show equivalence. An arm is rejected where the regions of its two one-sided tests overlap.

Given the control's count the arms are independent, and Holm's method tests each of m remaining arms at alpha / m. So it
is a step-down test whose threshold rises with the set of arms, like that of `arms_power.py`.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from precompute.exact.arithmetic.windows import true_windows
from precompute.exact.arms_rule import Critical, rule_edges
from precompute.exact.windowed import rejections
from precompute.exact.windowed.rejections import Arms, Rejections
from precompute.kernels.lanes import Floats
from precompute.model.design import Design
from precompute.model.equivalence import Margins
from precompute.model.margins import Margin
from precompute.model.options import Options

CriticalAt = Callable[[Options, Margin, float], Critical]  # of one side, at a level


class EquivalencePower:
    """The powers at one set of rates. The control comes first in `trials` and `rates`; the arms are numbered from 0."""

    def __init__(
        self, margins: Margins, trials: Sequence[int], rates: Sequence[float], alpha: Fraction, critical_at: CriticalAt
    ) -> None:
        self._margins = margins
        self._trials = trials
        self._alpha = alpha
        self._critical_at = critical_at
        self._control, *self._arm_windows = true_windows(trials, rates)
        self._arms = tuple(range(len(trials) - 1))
        self._chance = cache(self._new_chance)

    def overall(self) -> float:
        """Return the chance that some arm is shown to be equivalent, which Holm's first step decides."""
        return self.single_step().any

    def single_step(self) -> Rejections:
        """Return how often that first step, which is Bonferroni's method, rejects any arm, each arm and all arms."""
        return rejections.independent(self._control.weights, self._chances(self._arms))

    def step_down(self) -> Rejections:
        """Return how often any arm, each arm and all arms are shown to be equivalent."""
        return rejections.stepping_down(self._control.weights, len(self._arms), self._chances)

    def _chances(self, arms: Arms) -> list[Floats]:
        return [self._chance(arm, len(arms)) for arm in arms]

    def _new_chance(self, arm: int, remaining: int) -> Floats:
        """Return the probability, by the control's count, that both of an arm's tests reject at alpha / remaining."""
        n = self._trials[arm + 1]
        design = Design.from_sizes(self._trials[0], [n])
        level = float(self._alpha / remaining)
        from_successes, from_failures = (
            rule_edges(options, margin, design, None, self._critical_at(options, margin, level))[n]
            for options, margin in self._margins.tests
        )
        x0 = self._control.counts
        first = from_successes[x0]
        beyond = np.maximum(n + 1 - from_failures[::-1][x0], first)
        window = self._arm_windows[arm]
        under = np.append(0.0, np.cumsum(window.weights))
        inside = under.take(beyond - window.first, mode="clip") - under.take(first - window.first, mode="clip")
        return np.asarray(np.minimum(inside, 1.0))
