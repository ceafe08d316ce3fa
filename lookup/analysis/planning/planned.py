"""A test whose group sizes are still open: what power, size curves and sample size share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

from lookup.catalog.catalog import Catalog, rows_of
from lookup.catalog.critical import rows_by_design
from lookup.catalog.rows import Rows
from lookup.options import (
    choice,
    number,
    numbers,
)
from lookup.plottable import Plottable
from lookup.printing.summary import Result
from lookup.with_margin import WithMargin, margin_fields
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_PLANNED_ARMS
from precompute.model.margins import Margin, check_margin, names_a_margin
from precompute.model.options import NOT_GUARANTEED, Options, check_options, method_name
from precompute.model.records import CriticalRow, Enclosure, Rule, as_asked
from precompute.model.trend import TrendDesign, check_scores, check_trend_options
from precompute.model.wording import listed
from precompute.store.layout import StorePath

if TYPE_CHECKING:
    from precompute.exact.arms_power import ArmsPower
    from precompute.exact.trend_power import TrendPower
    from precompute.exact.windowed.rejections import Rejections

PROCEDURES = ("single-step", "step-down")
TESTS = ("many-to-one", "trend")

Scores = Annotated[Sequence[float] | None, numbers("The groups' scores; they make it a trend test.", "X,X,...")]
Test = Annotated[str | None, choice(TESTS)]
Procedure = Annotated[str, choice(PROCEDURES)]
Threshold = Annotated[float | None, number("Your own critical value, such as Dunnett's.", "T")]


@dataclass(frozen=True)
class PlanningResult(WithMargin, Result, Plottable):
    """`scores` is None for a many-to-one test; `threshold` is None unless the user named one."""

    statistic: str
    alternative: str
    method: str
    beta: float | None
    alpha: float
    scores: tuple[float, ...] | None
    threshold: float | None
    level_guaranteed: bool

    def _test(self) -> str:
        name = (
            f"many-to-one test ({self.statistic}"
            if self.scores is None
            else f"trend test (scores {listed(self.scores)}"
        )
        rule = (
            f"{method_name(self.method, self.beta)}, alpha = {self.alpha}"
            if self.threshold is None
            else f"threshold {self.threshold}"
        )
        return f"{name}, {self.alternative}, {f'{self._margin}, ' if self._margin else ''}{rule})"

    def _caveat(self) -> list[str]:
        unproven = [] if self.level_guaranteed or self.threshold is not None else [NOT_GUARANTEED]
        return self._hypothesis(self.alternative) + unproven

    def _procedure_note(self, procedure: str | None, arms: int) -> list[str]:
        if procedure is None or arms == 1:
            return []
        other = procedure != "step-down" and self.threshold is None
        advice = "; many_to_one steps down by default, so plan with procedure step-down to match it" if other else ""
        return [f"Arms are judged by the {procedure} procedure{advice}."]


@dataclass(frozen=True)
class Planned:
    """A test whose group sizes are still open. Scores make it a trend test, which has no procedure."""

    options: Options
    alpha: float
    scores: tuple[float, ...] | None
    threshold: float | None
    procedure: str | None
    margin: Margin | None
    rows: Rows

    def check(self, trials: Sequence[int]) -> None:
        """Raises InputError beyond a limit that the sizes alone decide."""
        if self.scores is None:
            workload.check_pvalue(self.options, Design.of(trials[0], trials[1:]))
        elif self.threshold is None and self.options.method in ("sup", "e+m"):
            from precompute.exact.trend import TrendTest  # loads NumPy

            TrendTest(self.options, TrendDesign.of(trials, self.scores), sum(trials) // 10)

    def arms(self, trials: Sequence[int], rates: Sequence[float]) -> "ArmsPower":
        self.check(trials)
        from precompute.exact.arms_power import ArmsPower  # loads NumPy

        return ArmsPower(
            self.options, trials, rates, checks.typed_decimal(self.alpha), self.threshold, self._critical, self.margin
        )

    def trend(self, trials: Sequence[int]) -> "TrendPower":
        from precompute.exact.trend_power import TrendPower  # loads NumPy

        design = TrendDesign.of(trials, self.scores or ())
        return TrendPower(self.options, design, checks.typed_decimal(self.alpha), self.threshold)

    def rejections(self, arms: "ArmsPower") -> "Rejections":
        return arms.step_down() if self.procedure == "step-down" else arms.single_step()

    def size_and_curve(self, trials: Sequence[int], rates: Sequence[float] = ()) -> tuple[Enclosure, list[float]]:
        """Of a many-to-one test: its size, and its probability on the null boundary at these rates of the control."""
        options, design = self.options.unmirrored(), Design.of(trials[0], trials[1:])
        workload.check_computable(options, design)
        from precompute.exact import many_to_one, margins  # load numba

        rule: Rule
        if self.threshold is None:
            asked = self._critical(design)
            stored = as_asked(asked, self.options)  # mirroring twice restores the row
            rule, size = stored.by_total or stored.threshold, Enclosure(asked.size, asked.size_upper, asked.pi)
        elif self.margin:
            rule = self.options.sign * self.threshold
            size = margins.MarginTest(self.options, self.margin, design).pvalue(rule)
        else:
            size = many_to_one.rule_size(options, design, rule := abs(self.threshold))
            size = size if size.pi is None else size._replace(pi=self.mirrored([size.pi])[0])
        if options.factored or not rates:
            on_boundary = [min(max(self.margin.arm_rate(rate), 0.0), 1.0) if self.margin else rate for rate in rates]
            pairs = zip(rates, on_boundary, strict=True)
            return size, [self.arms(trials, [rate, *[arm] * design.k]).overall() for rate, arm in pairs]
        return size, many_to_one.rule_curve(options, design, rule, self.mirrored(rates))

    @cached_property
    def _critical(self) -> Callable[[Design], CriticalRow]:
        return rows_by_design(self.rows, self.options, self.margin, self.alpha)

    def mirrored(self, rates: Sequence[float]) -> list[float]:
        return [1 - rate if self.options.alternative == "less" else rate for rate in rates]

    @property
    def keeps_level(self) -> bool:
        return self.options.level_guaranteed and self.threshold is None

    def capped(self, size: float) -> float:
        """The proof that a method keeps its level is a second upper bound."""
        return min(size, self.alpha) if self.keeps_level else size

    def echo(self) -> dict[str, Any]:
        statistic, alternative, method, beta, _ = self.options
        named = {"alpha": self.alpha, "scores": self.scores, "threshold": self.threshold, "beta": beta or None}
        return {
            "statistic": statistic,
            "alternative": alternative,
            "method": method,
            "level_guaranteed": self.keeps_level,
            **named,
            **margin_fields(self.margin),
        }


def plan(
    groups: int,
    alpha: object,
    statistic: str,
    alternative: str,
    method: str,
    beta: float,
    scores: object,
    test: object,
    threshold: object,
    store: StorePath | Catalog,
    margin: object,
    measure: object,
    procedure: object = PROCEDURES[0],
) -> Planned:
    is_trend = (
        scores is not None or method == "asymptotic" if test is None else checks.choice("test", test, TESTS) == "trend"
    )
    if is_trend and statistic != "pooled":
        raise InputError(f"a trend test has its own statistic, so statistic {checks.shown(statistic)} does not apply")
    if not is_trend and scores is not None:
        raise InputError("scores belong to a trend test, not to test many-to-one")
    if is_trend:
        options = check_trend_options(alternative, method, beta, "convex")
    else:
        options = check_options(statistic, alternative, method, beta, "convex")
    used = check_scores(scores, groups) if is_trend else None
    if is_trend and names_a_margin(margin, measure):
        raise InputError(f"a trend test takes no margin, got {checks.shown(margin)}")
    shifted = check_margin(margin, measure, options)
    own = (
        checks.finite("threshold", threshold)
        if shifted and threshold is not None
        else _check_threshold(threshold, options)
    )
    chosen = checks.choice("procedure", procedure, PROCEDURES)
    if chosen == "step-down" and (is_trend or own is not None):
        reason = "a trend test has one hypothesis" if is_trend else "a threshold of your own is the whole rule"
        raise InputError(f"{reason}, so procedure step-down does not apply")
    if chosen == "step-down" and groups - 1 > MAX_PLANNED_ARMS:
        raise InputError(
            f"planning takes at most {MAX_PLANNED_ARMS} arms with step-down, got {groups - 1}; use single-step"
        )
    return Planned(
        options, checks.probability("alpha", alpha), used, own, None if is_trend else chosen, shifted, rows_of(store)
    )


def _check_threshold(threshold: object, options: Options) -> float | None:
    if threshold is None:
        return None
    if options.by_total:
        raise InputError(f"a threshold of your own is the whole rule, so method {options.method} does not apply")
    if options.statistic == "fisher":
        return checks.probability("threshold", threshold)
    value = checks.finite("threshold", threshold)
    if value * options.sign <= 0:
        side = "negative" if options.sign < 0 else "positive"
        raise InputError(f"threshold must be {side} for {options.alternative}, got {checks.shown(threshold)}")
    return value


def check_rates(rates: object, groups: int | None) -> tuple[float, ...]:
    """One number stands for equal rates."""
    listed = checks.sequence("rates", rates) if groups is None else checks.as_list(rates)
    values = tuple(checks.rate("a rate", rate) for rate in ([rates] * (groups or 0) if listed is None else listed))
    if groups is not None and len(values) != groups:
        raise InputError(f"there are {groups} groups, but {len(values)} rates: {checks.shown(values)}")
    return values
