"""The exact tests of "none of these arms differs from the control"."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from lookup.analysis import adjustments
from lookup.analysis.adjustments import Arms
from lookup.catalog import pvalues
from lookup.catalog.pvalues import Request
from lookup.catalog.rows import Rows
from lookup.groups.counts import Counts
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.fisher import fisher_pvalue
from precompute.model.limits import MAX_CLOSURE_ARMS, MAX_CLOSURE_ENTRIES
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.rounding import as_pvalue
from precompute.model.statistics import z_statistic

Known = dict[tuple[object, ...], tuple[Fraction, str]]  # bounds and their sources


def _arm_statistics(counts: Counts, statistic: str, direction: str, margin: Margin | None) -> list[float]:
    _, successes, trials = counts
    x0, n0, arms = successes[0], trials[0], zip(successes[1:], trials[1:], strict=True)
    if margin:
        from precompute.exact import margins  # loads NumPy

        return [margins.statistic(statistic, margin, x0, n0, x, n) for x, n in arms]
    if statistic == "fisher":
        return [as_pvalue(fisher_pvalue(x0, n0, x, n, direction, mid=False)) for x, n in arms]
    total, subjects = sum(successes), sum(trials)
    return [z_statistic(statistic, x0, n0, x, n, total, subjects) for x, n in arms]


class Intersections:
    """Of one table. Each arm's statistic is computed once, in each direction that the alternative looks in.

    Tables with the same options, margin and levels may share what is `known`.
    """

    def __init__(
        self, counts: Counts, options: Options, margin: Margin | None = None, known: Known | None = None
    ) -> None:
        self.counts, self.options, self.margin = counts, options, margin
        self._known = {} if known is None else known
        self.arms = tuple(range(len(counts.trials) - 1))
        self._statistics = {
            side: _arm_statistics(counts, options.statistic, side, margin) for side in options.directions
        }

    @property
    def statistics(self) -> tuple[float, ...]:
        """For `central`, the smaller of Fisher's two p-values."""
        values, *others = self._statistics.values()
        return tuple(map(min, values, *others) if others else values)

    def request(self, arms: Arms, at: int | None = None) -> Request:
        """The test of these arms, at the most extreme one's statistic or at that of the arm `at`."""
        options, (_, successes, trials) = self.options, self.counts
        if options.statistic == "total-pooled" and arms != self.arms:
            return (own := Intersections(self.counts.of(arms), options)).request(own.arms)
        if len(arms) == 1:
            design, total, at = Design(trials[0], trials[arms[0] + 1], 1, ""), successes[arms[0] + 1], arms[0]
        else:
            design = Design.of(trials[0], [trials[arm + 1] for arm in arms])
            total = sum(successes[arm + 1] for arm in arms)
        statistics = {
            side: values[max(arms, key=self._scores[side].__getitem__) if at is None else at]
            for side, values in self._statistics.items()
        }
        return Request(options, design, successes[0] + total, statistics, self.margin)

    def settled(
        self, rows: Rows, asked: Iterable[tuple[Arms, int | None]], levels: Sequence[Fraction]
    ) -> tuple[list[Fraction], set[str]]:
        """Upper bounds that compare with each of the levels as the true p-values do, and their sources."""
        known, by_total = self._known, self.options.by_total
        requests = [self.request(*each) for each in asked]
        keys = [(each.design, each.total if by_total else None, *each.statistics.values()) for each in requests]
        if new := {key: each for key, each in zip(keys, requests, strict=True) if key not in known}:
            for key, (pvalue, source) in zip(new, pvalues.answer(rows, list(new.values())), strict=True):
                known[key] = pvalues.settled(new[key], pvalue, levels), source
        bounds, sources = zip(*map(known.__getitem__, keys), strict=True)
        return list(bounds), set(sources)

    def closure_sets(self) -> list[Arms]:
        """The intersections whose p-values decide the closed test."""
        options, k, trials = self.options, len(self.arms), self.counts.trials
        if options.arms_factor:
            return adjustments.stepwise_sets(list(map(max, zip(*self._scores.values(), strict=True))))
        advice = "use procedure single-step or holm, or method sup with another statistic than total-pooled"
        if k > MAX_CLOSURE_ARMS:
            raise InputError(f"the full closed test takes at most {MAX_CLOSURE_ARMS} arms, got {k}; {advice}")
        sets = [arms for size in range(1, k + 1) for arms in combinations(self.arms, size)]
        designs = {Design.of(trials[0], [trials[arm + 1] for arm in arms]) for arms in sets}
        entries = sum(workload.table_entries(design) for design in designs if workload.needs_table(options, design))
        if entries > MAX_CLOSURE_ENTRIES:
            excess = workload.Excess(entries, MAX_CLOSURE_ENTRIES, "table entries")
            raise InputError(f"the full closed test has {excess}; {advice}")
        return sets

    @cached_property
    def _scores(self) -> dict[str, list[float]]:
        return {side: [self.options.score(side, t) for t in values] for side, values in self._statistics.items()}
