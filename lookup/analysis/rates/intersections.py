"""The exact tests of "none of these arms differs from the control", for the sets of arms of one table."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from lookup.analysis import adjustments
from lookup.analysis.adjustments import Arms
from lookup.catalog import pvalues
from lookup.catalog.pvalues import Observation
from lookup.catalog.rows import Rows
from lookup.groups.counts import Counts
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.fisher import fisher_pvalue
from precompute.model.limits import MAX_CLOSURE_ARMS, MAX_CLOSURE_ENTRIES
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.rounding import as_pvalue
from precompute.model.statistics import z_statistic

KnownBounds = dict[tuple[object, ...], tuple[Fraction, str]]  # p-values' upper bounds, with their sources
_CLOSURE_ADVICE = "use procedure single-step or holm, or method sup with another statistic than total-pooled"


class Hypothesis(NamedTuple):
    """That none of the `arms` differs. It is tested at the statistic of `at_arm`, or else at the most extreme one."""

    arms: Arms
    at_arm: int | None = None


class Intersections:
    """Each arm's statistic is computed once, in each direction that the alternative looks in.

    Tables with the same options, margin and levels may share the bounds that are `known`.
    """

    def __init__(
        self, counts: Counts, options: Options, margin: Margin | None = None, known: KnownBounds | None = None
    ) -> None:
        self.counts = counts
        self.options = options
        self.margin = margin
        self.arms = tuple(range(len(counts.trials) - 1))
        self._known = {} if known is None else known
        self._statistics = {direction: self._arm_statistics(direction) for direction in options.directions}

    def _arm_statistics(self, direction: str) -> list[float]:
        statistic = self.options.statistic
        x0 = self.counts.successes[0]
        n0 = self.counts.trials[0]
        if self.margin:
            from precompute.exact import margins  # loads NumPy

            return [margins.statistic(statistic, self.margin, x0, n0, x, n) for x, n in self.counts.arms]
        if statistic == "fisher":
            return [as_pvalue(fisher_pvalue(x0, n0, x, n, direction, mid=False)) for x, n in self.counts.arms]
        total = sum(self.counts.successes)
        subjects = sum(self.counts.trials)
        return [z_statistic(statistic, x0, n0, x, n, total, subjects) for x, n in self.counts.arms]

    @property
    def statistics(self) -> tuple[float, ...]:
        """Each arm's statistic. Fisher's has one for each direction of `central`, and the smaller is given."""
        first, *others = self._statistics.values()
        return tuple(map(min, first, *others)) if others else tuple(first)

    @cached_property
    def _scores(self) -> dict[str, list[float]]:
        """How extreme each arm is in each direction: the larger, the more."""
        return {side: [self.options.score(side, t) for t in values] for side, values in self._statistics.items()}

    def observation(self, arms: Arms, at_arm: int | None = None) -> Observation:
        """Return all that the p-value of a `Hypothesis` depends on."""
        if self.options.statistic == "total-pooled" and arms != self.arms:  # its variance is of the set's own groups
            own = Intersections(self.counts.with_arms(arms), self.options)
            return own.observation(own.arms)
        if len(arms) == 1:
            at_arm = arms[0]
        statistics = {}
        for direction, values in self._statistics.items():
            arm = max(arms, key=self._scores[direction].__getitem__) if at_arm is None else at_arm
            statistics[direction] = values[arm]
        total = self.counts.successes[0]
        for arm in arms:
            total += self.counts.successes[arm + 1]
        return Observation(self.options, self._design(arms), total, statistics, self.margin)

    def _design(self, arms: Arms) -> Design:
        trials = self.counts.trials
        if len(arms) == 1:
            return Design(n0=trials[0], n=trials[arms[0] + 1], k=1, arms="")
        return Design.from_sizes(trials[0], [trials[arm + 1] for arm in arms])

    def upper_bounds(
        self, rows: Rows, hypotheses: Iterable[Hypothesis], levels: Sequence[Fraction]
    ) -> tuple[list[Fraction], set[str]]:
        """Return upper bounds that compare with each of the levels as the true p-values do, and their sources."""
        observations = [self.observation(*hypothesis) for hypothesis in hypotheses]
        keys = list(map(self._key, observations))
        new = {key: each for key, each in zip(keys, observations, strict=True) if key not in self._known}
        if new:
            for key, (pvalue, source) in zip(new, pvalues.answer(rows, list(new.values())), strict=True):
                self._known[key] = pvalues.decisive_bound(new[key], pvalue, levels), source
        found = [self._known[key] for key in keys]
        return [bound for bound, _ in found], {source for _, source in found}

    def pvalue_of_only_arm(self, rows: Rows, alpha: float) -> tuple[float, str]:
        """Return the upper bound of a table with one arm, as a float, and its source."""
        return pvalues.decisive_pvalue(rows, self.observation(self.arms), alpha)

    def _key(self, observation: Observation) -> tuple[object, ...]:
        total = observation.total if self.options.by_total else None
        return observation.design, total, *observation.statistics.values()

    def closure_sets(self) -> list[Arms]:
        """Return the intersections whose p-values decide the closed test."""
        if self.options.steps_down:  # a further arm only raises a p-value, so each arm needs one set
            by_arm = zip(*self._scores.values(), strict=True)
            return adjustments.stepwise_sets([max(scores) for scores in by_arm])
        k = len(self.arms)
        if k > MAX_CLOSURE_ARMS:
            raise LimitError(f"the full closed test takes at most {MAX_CLOSURE_ARMS} arms, got {k}; {_CLOSURE_ADVICE}")
        sets = [arms for size in range(1, k + 1) for arms in combinations(self.arms, size)]
        tabulated = {design for design in map(self._design, sets) if workload.needs_table(self.options, design)}
        entries = sum(map(workload.table_entries, tabulated))
        if entries > MAX_CLOSURE_ENTRIES:
            excess = workload.Excess(entries, MAX_CLOSURE_ENTRIES, "table entries")
            raise LimitError(f"the full closed test has {excess}; {_CLOSURE_ADVICE}")
        return sets
