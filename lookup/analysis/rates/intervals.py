"""Exact confidence intervals for the difference, or the ratio, of each arm's rate and the control's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.rates import caution
from lookup.analysis.results import GroupResult
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.limits import limits
from lookup.catalog.rows import COMPUTED, STORED
from lookup.groups.counts import Counts, check_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.options import (
    Alpha,
    Measure,
    Option,
    choice,
)
from lookup.plottable import Plottable
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.intervals import (
    INTERVAL_ALTERNATIVES,
    check_kind,
    check_level,
    confidence,
    interval_name,
    stored_level,
)
from precompute.model.margins import MARGIN_STATISTICS, estimate
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.records import IntervalKey
from precompute.model.rounding import rounded_limit
from precompute.model.summary import Summary

_DIGITS = 4


@dataclass(frozen=True)
class Intervals(GroupResult, Plottable):
    """`groups`, `successes` and `trials` start with the control; the other sequences have one item an arm.

    Limits are rounded outward: every value beyond one is proven rejected. A ratio's may be 0 and infinite, and its
    estimate is NaN where neither group has a success. `caution` says so where rates near 0 or 1 widen an interval.
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    control: str
    measure: str
    alpha: float
    alternative: str
    statistic: str
    simultaneous: bool
    estimates: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    source: str
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    caution: str | None = field(default=None, kw_only=True)

    @property
    def _title(self) -> str:
        several = len(self.estimates) > 1
        kind = {"greater": "lower bound", "less": "upper bound"}.get(self.alternative, "interval") + "s" * several
        together = "simultaneous " if several and self.simultaneous else ""
        return f"Exact {together}{confidence(self.alpha)} {kind} ({interval_name(self.statistic, self.alternative)})"

    @property
    def _measured(self) -> str:
        return f"{self.measure}: treatment {'over' if self.measure == 'ratio' else 'minus'} control"

    def _summary(self) -> Summary:
        rows = [
            [name, f"{x}/{n}", f"{x / n:.3f}"]
            for name, x, n in zip(self.groups, self.successes, self.trials, strict=True)
        ]
        table = [["group", "successes", "rate", self.measure, "lower", "upper"], [*rows[0], "", "", ""]]
        for row, value, lower, upper in zip(rows[1:], self.estimates, self.lower, self.upper, strict=True):
            ends = rounded_limit(lower, _DIGITS, up=False), rounded_limit(upper, _DIGITS, up=True)
            table.append([*row, f"{value:.{_DIGITS}f}" if value == value else "-", *ends])
        subject = (
            "Each holds its true value"
            if not self.simultaneous or len(rows) == 2
            else "All hold their true values at once"
        )
        notes = [
            f"Control: {self.control}. The {self._measured}.",
            f"{subject} with probability at least {confidence(self.alpha)}, whatever the rates.",
            "Limits are rounded outward.",
            *filter(None, [self.caution]),
        ]
        return Summary(self._title, table, notes)


def intervals(
    successes: Vector[int],
    trials: Vector[int],
    *,
    measure: Measure = "difference",
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(INTERVAL_ALTERNATIVES)] = "central",
    statistic: Annotated[str, choice(MARGIN_STATISTICS)] = "pooled",
    simultaneous: Annotated[bool, Option("Whether all intervals hold at once, or each alone.")] = True,
    control: str | float | None = None,
    groups: Iterable[str] | None = None,
    store: StoreChoice = None,
) -> Intervals:
    """An exact unconditional interval for each arm against the control, which comes first.

    measure: difference (treatment − control) or ratio (treatment / control).
    alternative: central (Chan and Zhang; with statistic difference, Santner and Snell), two-sided (Agresti and Min),
        greater (a lower bound) or less (an upper bound).
    simultaneous: divide alpha by the number of arms, so that all intervals hold at once.
    """
    counts, alpha = check_counts(successes, trials, groups, control), check_level("alpha", alpha)
    statistic, alternative, measure = check_kind(statistic, alternative, measure)
    if simultaneous not in (True, False):
        raise InputError(f"simultaneous must be True or False, got {checks.shown(simultaneous)}")
    (x0, n0), *arms = zip(counts.successes, counts.trials, strict=True)
    kind, level = stored_level(alternative, alpha, len(arms) if simultaneous else 1)
    rows = rows_of(store)
    found = [limits(rows, IntervalKey(statistic, kind, measure, n0, n, level), x0, x, alternative) for x, n in arms]
    lower, upper, sources = zip(*found, strict=True)
    return Intervals(
        *counts,
        control=counts.groups[0],
        measure=measure,
        alpha=alpha,
        alternative=alternative,
        statistic=statistic,
        simultaneous=bool(simultaneous),
        estimates=tuple(estimate(measure, x0, n0, x, n) for x, n in arms),
        lower=lower,
        upper=upper,
        source=COMPUTED if COMPUTED in sources else STORED,
        caution=_caution(counts, measure, level / 2, lower, upper),
    )


def _caution(counts: Counts, measure: str, level: float, *ends: Sequence[float]) -> str | None:
    """`level` is the one-sided p-value at a limit."""
    if measure == "difference":
        return caution.of_differences(counts.trials)
    (x0, n0), *arms = zip(counts.successes, counts.trials, strict=True)
    found = (caution.of_ratio(x0, n0, *arm, end, level) for side in ends for arm, end in zip(arms, side, strict=True))
    return next(filter(None, found), None)
