"""Confidence intervals for the difference, the ratio or the odds ratio of each arm's rate and the control's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, NamedTuple

from lookup.analysis.rates import caution
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.results import GroupResult
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.limits import limits
from lookup.catalog.rows import COMPUTED, STORED
from lookup.groups.counts import Counts, check_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.options import (
    Alpha,
    choice,
    flag,
)
from lookup.plottable import Plottable
from lookup.printing.summary import Summary
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.intervals import (
    INTERVAL_ALTERNATIVES,
    check_kind,
    check_level,
    confidence,
    interval_name,
    stored_level,
    whole_range,
)
from precompute.model.margins import MARGIN_STATISTICS, MEASURES, estimate
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.records import IntervalKey
from precompute.model.rounding import rounded_limit

if TYPE_CHECKING:
    from precompute.adjusted.strata import Strata

_DIGITS = 4
_MEASURES = (*MEASURES, "odds-ratio")
_NOT_COVERED = "The level is not guaranteed: the true coverage of this method can be lower."


@dataclass(frozen=True)
class Intervals(GroupResult, Plottable):
    """`groups`, `successes` and `trials` start with the control; the other sequences have one item an arm.

    Limits are rounded outward: every value beyond one is proven rejected. A ratio's may be 0 and infinite, and its
    estimate is NaN where neither group has a success. `caution` says so where rates near 0 or 1 widen an interval.
    With strata (`adjusted_for`), only the odds ratio has its `level_guaranteed`.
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
    level_guaranteed: bool = field(default=True, kw_only=True)
    adjusted_for: AdjustedFor | None = field(default=None, kw_only=True)

    def _test_name(self) -> str:
        if self.measure == "odds-ratio":
            return "conditional, stratified" if self.adjusted_for else "conditional"
        return (
            "Miettinen-Nurminen, stratified" if self.adjusted_for else interval_name(self.statistic, self.alternative)
        )

    @property
    def _title(self) -> str:
        several = len(self.estimates) > 1
        kind = {"greater": "lower bound", "less": "upper bound"}.get(self.alternative, "interval") + "s" * several
        together = "simultaneous " if several and self.simultaneous else ""
        how = "Exact" if self.level_guaranteed else "Asymptotic"
        return f"{how} {together}{confidence(self.alpha)} {kind} ({self._test_name()})"

    @property
    def _measured(self) -> str:
        measure = "common " * bool(self.adjusted_for) + self.measure.replace("-", " ")
        return f"{measure}: treatment {'minus' if self.measure == 'difference' else 'over'} control"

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
        condition = ", if the strata share one odds ratio" if self.adjusted_for else ""
        notes = [
            f"Control: {self.control}. The {self._measured}.",
            f"{subject} with probability at least {confidence(self.alpha)}, whatever the rates{condition}."
            if self.level_guaranteed
            else f"The estimate has Mantel and Haenszel's weights. {_NOT_COVERED}",
            *(["The estimate is the conditional maximum likelihood one."] * (self.measure == "odds-ratio")),
            *(self.adjusted_for._notes(self.groups[1:]) if self.adjusted_for else []),
            "Limits are rounded outward.",
            *filter(None, [self.caution]),
        ]
        return Summary(self._title, table, notes)


def intervals(
    successes: Vector[int],
    trials: Vector[int],
    *,
    measure: Annotated[str, choice(_MEASURES)] = "difference",
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(INTERVAL_ALTERNATIVES)] = "central",
    statistic: Annotated[str, choice(MARGIN_STATISTICS)] = "pooled",
    simultaneous: Annotated[bool, flag("Whether all intervals hold at once, or each alone.")] = True,
    control: str | float | None = None,
    groups: Iterable[str] | None = None,
    store: StoreChoice = None,
) -> Intervals:
    """An exact unconditional interval for each arm against the control, which comes first.

    measure: difference (treatment − control), ratio (treatment / control), or odds-ratio, whose estimate and
        interval are the exact conditional ones.
    alternative: central (Chan and Zhang; with statistic difference, Santner and Snell), two-sided (Agresti and Min),
        greater (a lower bound) or less (an upper bound).
    simultaneous: divide alpha by the number of arms, so that all intervals hold at once.
    """
    counts, alpha = check_counts(successes, trials, groups, control), check_level("alpha", alpha)
    if checks.choice("measure", measure, _MEASURES) == "odds-ratio":
        return _odds_ratios(counts, statistic, check_common_effect(measure, alpha, alternative, simultaneous))
    statistic, alternative, measure = check_kind(statistic, alternative, measure)
    simultaneous = _check_flag(simultaneous)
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
        simultaneous=simultaneous,
        estimates=tuple(estimate(measure, x0, n0, x, n) for x, n in arms),
        lower=lower,
        upper=upper,
        source=COMPUTED if COMPUTED in sources else STORED,
        caution=_caution(counts, measure, level / 2, lower, upper),
    )


def _check_flag(simultaneous: object) -> bool:
    if simultaneous not in (True, False):
        raise InputError(f"simultaneous must be True or False, got {checks.shown(simultaneous)}")
    return bool(simultaneous)


class CommonEffect(NamedTuple):
    measure: str
    alpha: float
    alternative: str
    simultaneous: bool


def check_common_effect(measure: object, alpha: object, alternative: object, simultaneous: object) -> CommonEffect:
    measure = checks.choice("measure", measure, _MEASURES)
    alternative = checks.choice("alternative", alternative, INTERVAL_ALTERNATIVES)
    if (measure, alternative) == ("odds-ratio", "two-sided"):
        raise InputError("the odds ratio has no interval of Agresti and Min's kind; for two sides, use central")
    return CommonEffect(measure, check_level("alpha", alpha), alternative, _check_flag(simultaneous))


def _odds_ratios(counts: Counts, statistic: str, kind: CommonEffect) -> Intervals:
    from precompute.adjusted.strata import Strata  # loads NumPy

    if statistic != "pooled":
        raise InputError(f"the interval of an odds ratio is conditional, and takes no statistic; got {statistic}")
    table = Strata.single(counts.successes, counts.trials)
    pairs = (table.of([0, arm]) for arm in range(1, len(counts.groups)))
    return of_common_effects(counts, [pair.only(pair.inform([0, 1])) for pair in pairs], kind)


def of_common_effects(counts: Counts, pairs: Sequence["Strata"], kind: CommonEffect) -> Intervals:
    """From the strata of each arm with the control."""
    from precompute.adjusted.effects import common_effect

    measure, alpha, alternative, simultaneous = kind
    level = alpha / (len(pairs) if simultaneous else 1) / (1 if alternative in ("greater", "less") else 2)
    estimates, lower, upper = zip(*(common_effect(pair, measure, level) for pair in pairs), strict=True)
    least, most = whole_range("difference" if measure == "difference" else "ratio")
    return Intervals(
        *counts,
        control=counts.groups[0],
        **kind._asdict(),
        statistic="conditional" if measure == "odds-ratio" else "score",
        estimates=estimates,
        lower=(least,) * len(pairs) if alternative == "less" else lower,
        upper=(most,) * len(pairs) if alternative == "greater" else upper,
        source=COMPUTED,
        level_guaranteed=measure == "odds-ratio",
    )


def _caution(counts: Counts, measure: str, level: float, *ends: Sequence[float]) -> str | None:
    """`level` is the one-sided p-value at a limit."""
    if measure == "difference":
        return caution.of_differences(counts.trials)
    (x0, n0), *arms = zip(counts.successes, counts.trials, strict=True)
    found = (caution.of_ratio(x0, n0, *arm, end, level) for side in ends for arm, end in zip(arms, side, strict=True))
    return next(filter(None, found), None)
