"""A test whose group sizes are still open: what power, size curves and sample size share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.critical import rows_by_design, single_step_guarantee
from lookup.catalog.orders import order_of, orders_by_design
from lookup.catalog.rows import Rows
from lookup.guarantees import Guarantee
from lookup.labels import METHOD
from lookup.methods import PLAIN_METHODS
from lookup.options import choice, number, numbers
from lookup.results import Plottable, Result, WithMargin, margin_fields
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_PLANNED_ARMS
from precompute.model.margins import Margin, check_margin, names_a_margin
from precompute.model.options import METHODS, PVALUE_STATISTICS, Options
from precompute.model.records import CriticalRow, Enclosure, Rule, as_asked
from precompute.model.trend import TrendDesign, check_scores

if TYPE_CHECKING:
    from precompute.exact.trend_power import TrendPower
    from precompute.exact.windowed.rejections import Rejections

PROCEDURES = ("single-step", "step-down")
TESTS = ("many-to-one", "trend")

Scores = Annotated[Sequence[float] | None, numbers("The groups' scores; they make it a trend test.", "X,X,...")]
Test = Annotated[str | None, choice(TESTS)]
Procedure = Annotated[str, choice(PROCEDURES)]
_THRESHOLD = number("Your own critical value, such as Dunnett's.", "T", check=checks.finite).labelled(
    "Your own critical value", METHOD, "It takes the place of the exact one."
)
Threshold = Annotated[float | None, _THRESHOLD]


class PowerOfArms(Protocol):
    """The chances of rejecting arms, in one design at one set of true rates."""

    def overall(self) -> float: ...

    def single_step(self) -> "Rejections": ...

    def step_down(self) -> "Rejections": ...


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

    def _guarantee(self, trials: Sequence[int], procedure: str | None) -> Guarantee:
        guarantee = PLAIN_METHODS[self.method].guarantee
        if self.threshold is not None:
            return guarantee.withdrawn("the threshold is your own")
        if self.scores is None and procedure != "step-down":
            options = Options(self.statistic, self.alternative, self.method, self.beta or 0.0, "convex")
            return single_step_guarantee(options, arms=len(trials) - 1)
        return guarantee


@dataclass(frozen=True)
class Planned:
    """A test whose group sizes are still open. Scores make it a trend test, which has no procedure."""

    specification: Specification
    scores: tuple[float, ...] | None
    threshold: float | None
    rows: Rows

    @property
    def options(self) -> Options:
        return self.specification.options

    @property
    def alpha(self) -> float:
        return self.specification.alpha

    @property
    def margin(self) -> Margin | None:
        return self.specification.margin

    @property
    def is_trend(self) -> bool:
        return self.scores is not None

    @property
    def procedure(self) -> str | None:
        return None if self.is_trend else self.specification.procedure

    @property
    def keeps_level(self) -> bool:
        return self.options.level_guaranteed and self.threshold is None

    def check(self, trials: Sequence[int]) -> None:
        """Raise `LimitError` beyond a limit that the sizes alone decide."""
        if self.options.is_csm and self.procedure == "step-down":
            workload.check_orders_of_closure(Design.from_sizes(trials[0], trials[1:]))
        elif self.scores is None:
            workload.check_pvalue(self.options, Design.from_sizes(trials[0], trials[1:]))
        elif self.threshold is None and self.options.method in ("sup", "e+m"):
            from precompute.exact.trend import TrendTest  # loads NumPy

            TrendTest(self.options, TrendDesign.from_scores(trials, self.scores), sum(trials) // 10)

    def arms(self, trials: Sequence[int], rates: Sequence[float]) -> PowerOfArms:
        self.check(trials)
        from precompute.exact.arms_power import ArmsPower  # loads NumPy

        level = checks.typed_decimal(self.alpha)
        orders = orders_by_design(self.rows, self.options)
        return ArmsPower(self.options, trials, rates, level, self.threshold, self._critical, self.margin, orders)

    def trend(self, trials: Sequence[int]) -> "TrendPower":
        from precompute.exact.trend_power import TrendPower  # loads NumPy

        design = TrendDesign.from_scores(trials, self.scores or ())
        return TrendPower(self.options, design, checks.typed_decimal(self.alpha), self.threshold)

    def rejections(self, arms: PowerOfArms) -> "Rejections":
        return arms.step_down() if self.procedure == "step-down" else arms.single_step()

    def size_and_curve(self, trials: Sequence[int], rates: Sequence[float] = ()) -> tuple[Enclosure, list[float]]:
        """Return a many-to-one test's size, and its probability on the null boundary at these rates of the control."""
        options = self.options.unmirrored()
        design = Design.from_sizes(trials[0], trials[1:])
        workload.check_computable(options, design)
        rule, size = self._rule_and_size(design)
        if options.has_edges or not rates:
            curve = [self.arms(trials, [rate, *[self._null_rate(rate)] * design.k]).overall() for rate in rates]
            return size, curve
        from precompute.exact.many_to_one import rule_curve  # loads NumPy

        return size, rule_curve(options, design, rule, [self._mirrored(rate) for rate in rates])

    def _rule_and_size(self, design: Design) -> tuple[Rule, Enclosure]:
        """Return the rule as the engines take it, which is for `greater` in place of `less`, and its size."""
        from precompute.exact import many_to_one, margins  # load NumPy

        if self.threshold is None:
            row = self._critical(design)
            stored = as_asked(row, self.options)  # mirroring twice restores the row
            return stored.by_total or stored.threshold, Enclosure(row.size, row.size_upper, row.pi)
        if self.margin:
            score = self.options.sign * self.threshold
            return score, margins.MarginTest(self.options, self.margin, design).pvalue(score)
        if self.options.is_csm:
            order, _ = order_of(self.rows, self.options, design)
            size = order.size(order.last_within(self.threshold), self.options.alternative)
        else:
            size = many_to_one.rule_size(self.options.unmirrored(), design, abs(self.threshold))
        if size.pi is not None:
            size = size._replace(pi=self._mirrored(size.pi))
        return abs(self.threshold), size

    def _null_rate(self, control_rate: float) -> float:
        """Return an arm's rate on the boundary of the null hypothesis."""
        if self.margin is None:
            return control_rate
        return min(max(self.margin.arm_rate(control_rate), 0.0), 1.0)

    def _mirrored(self, rate: float) -> float:
        return 1 - rate if self.options.alternative == "less" else rate

    @cached_property
    def _critical(self) -> Callable[[Design], CriticalRow]:
        return rows_by_design(self.rows, self.options, self.margin, self.alpha)

    def capped(self, size: float) -> float:
        """Return the size's bound, or alpha if that is less: the proof that a method keeps its level is one too."""
        return min(size, self.alpha) if self.keeps_level else size

    def result_fields(self) -> dict[str, Any]:
        """Return the fields of `PlanningResult`, and those of the margin."""
        return {
            "statistic": self.options.statistic,
            "alternative": self.options.alternative,
            "method": self.options.method,
            "beta": self.options.beta or None,
            "alpha": self.alpha,
            "scores": self.scores,
            "threshold": self.threshold,
            "level_guaranteed": self.keeps_level,
            **margin_fields(self.margin),
        }


def specify(
    *,
    alpha: float,
    statistic: str,
    alternative: str,
    method: str,
    beta: float,
    is_trend: bool,
    margin: float | None,
    measure: str,
    procedure: str = PROCEDURES[0],
) -> Specification:
    """Return the specification of options that are each valid. A choice that contradicts another is refused."""
    if not is_trend:
        checks.choice("method", method, METHODS)
        options = options_of_test(statistic, alternative, method, beta)
        return Specification(alpha, options, procedure, margin=check_margin(margin, measure, options))
    if statistic != "pooled":
        raise InputError(f"a trend test has its own statistic, so statistic {statistic} does not apply")
    if names_a_margin(margin, measure):
        raise InputError(f"a trend test takes no margin, got {checks.shown(margin)}")
    if procedure == "step-down":
        raise InputError("a trend test has one hypothesis, so procedure step-down does not apply")
    return Specification(alpha, options_of_test("trend", alternative, method, beta), procedure)


def asks_for_a_trend(test: str | None, scores: object, method: str) -> bool:
    if test is None:
        return scores is not None or method == "asymptotic"
    if test != "trend" and scores is not None:
        raise InputError("scores belong to a trend test, not to test many-to-one")
    return test == "trend"


def plan(
    specification: Specification, groups: int, *, scores: object, store: StoreChoice, threshold: float | None = None
) -> Planned:
    """Return the test of this many groups, with the user's own `threshold` if there is one."""
    is_trend = specification.options.statistic == "trend"
    if threshold is not None:
        _check_threshold(threshold, specification)
    if specification.procedure == "step-down" and groups - 1 > MAX_PLANNED_ARMS:
        raise LimitError(
            f"planning takes at most {MAX_PLANNED_ARMS} arms with step-down, got {groups - 1}; use single-step"
        )
    return Planned(specification, check_scores(scores, groups) if is_trend else None, threshold, rows_of(store))


def _check_threshold(threshold: float, specification: Specification) -> None:
    options = specification.options
    if specification.procedure == "step-down":
        raise InputError("a threshold of your own is the whole rule, so procedure step-down does not apply")
    if options.by_total:
        raise InputError(f"a threshold of your own is the whole rule, so method {options.method} does not apply")
    if options.statistic in PVALUE_STATISTICS:
        checks.probability("threshold", threshold)
    elif threshold * options.sign <= 0 and not specification.margin:
        side = "negative" if options.sign < 0 else "positive"
        raise InputError(f"threshold must be {side} for {options.alternative}, got {threshold:g}")


def check_rates(rates: object, groups: int | None) -> tuple[float, ...]:
    """Return the true rates. Where the number of `groups` is known, one number stands for equal rates."""
    if groups is None:
        given = checks.sequence("rates", rates)
    elif (items := checks.as_list(rates)) is None:
        given = [rates] * groups
    else:
        given = items
    values = tuple(checks.rate("a rate", rate) for rate in given)
    if groups is not None and len(values) != groups:
        raise InputError(f"there are {groups} groups, but {len(values)} rates: {checks.shown(values)}")
    return values
