"""Exact power and size curves, of many-to-one and of trend tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from lookup.analysis.planning.planned import (
    Planned,
    PlanningResult,
    Procedure,
    Scores,
    Test,
    Threshold,
    check_rates,
    plan,
)
from lookup.catalog.catalog import StoreChoice
from lookup.catalog.critical import size_note
from lookup.groups.counts import check_trials
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Measure,
    NullValue,
    Statistic,
    TrendMethod,
)
from lookup.printing.summary import Summary
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.records import Enclosure
from precompute.model.trend import TrendDesign, check_trend_size
from precompute.model.wording import figure, listed


@dataclass(frozen=True)
class Power(PlanningResult):
    """`power` is that of the global test. `any`, `each` and `all` are about arms under `procedure`; None for a trend.

    The size lies in [size, size_upper]. For a design too large for its whole rule, they are only the rejection
    probability at one common rate, and alpha.
    """

    trials: tuple[int, ...]
    rates: tuple[float, ...]
    power: float
    each: tuple[float, ...] | None
    all: float | None
    size: float
    size_upper: float
    any: float | None = None
    procedure: str | None = None
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)

    def _summary(self) -> Summary:
        rows = [
            [str(group), str(n), figure(rate)]
            for group, (n, rate) in enumerate(zip(self.trials, self.rates, strict=True))
        ]
        table = [["group", "trials", "rate"], *rows]
        known = self.size_upper <= self.size * (1 + 1e-6)
        size = f"{self.size:.6g}" if known else f"between {self.size:.6g} and {self.size_upper:.6g}"
        notes = [f"Power: {self.power:.7g}. The test's size is {size}."]
        if self.each is not None:
            table = [[*row, cell] for row, cell in zip(table, ["rejected", "", *map(figure, self.each)], strict=True)]
            if len(self.each) > 1:
                notes.append(
                    f"Some arm is rejected with probability {figure(self.any)}, and all with {figure(self.all)}."
                )
            notes += self._procedure_note(self.procedure, len(self.each))
        return Summary(f"Exact power of the {self._test()}", table, notes + self._caveat())


def power(
    trials: Sequence[int],
    rates: Sequence[float] | float,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    scores: Scores = None,
    test: Test = None,
    threshold: Threshold = None,
    beta: Beta = DEFAULT_BETA,
    store: StoreChoice = None,
    procedure: Procedure = "single-step",
    margin: NullValue = None,
    measure: Measure = "difference",
) -> Power:
    """The exact probability of rejecting at these true rates, control first.

    With `scores`, or test="trend", it is the trend test's; else the many-to-one test's, and also that of any,
    each and all arms under `procedure`: single-step, or step-down, which `many_to_one` runs by default.
    `threshold` replaces the exact critical value by your own, such as Dunnett's. `margin` and `measure` are
    those of `many_to_one`.
    """
    _, sizes = check_trials(trials, most=MAX_WINDOWED_GROUP)
    truth = check_rates(rates, len(sizes))
    planned = plan(
        len(sizes),
        alpha,
        statistic,
        alternative,
        method,
        beta,
        scores,
        test,
        threshold,
        store,
        margin,
        measure,
        procedure,
    )
    some = each = every = None
    common = [sum(n * rate for n, rate in zip(sizes, truth, strict=True)) / sum(sizes)] * len(sizes)
    if planned.scores is None:
        arms = planned.arms(sizes, truth)
        some, each, every = planned.rejections(arms)
        overall = some if planned.procedure == "single-step" else max(arms.overall(), some)
        if planned.options.factored or not workload.table_excess(Design.of(sizes[0], sizes[1:])):
            size, _ = planned.size_and_curve(sizes)
        else:
            size = _size_from(planned.arms(sizes, common).overall(), planned)
    elif (chosen := planned.trend(sizes)).has_size:
        size = chosen.size()  # first, as its rule serves the power too
        overall = chosen.at(truth)
    else:
        overall = chosen.at(truth)
        size = _size_from(chosen.at(common), planned)
    return Power(
        **planned.echo(),
        trials=sizes,
        rates=truth,
        power=overall,
        each=each,
        all=every,
        size=size.lower,
        size_upper=planned.capped(size.upper),
        any=some,
        procedure=planned.procedure,
    )


def _size_from(at_one_rate: float, planned: Planned) -> Enclosure:
    return Enclosure(max(at_one_rate * (1 - 1e-9) - 1e-14, 0.0), planned.capped(1.0), None)


@dataclass(frozen=True)
class SizeCurve(PlanningResult):
    """The rejection probability at each common rate. Its supremum lies in [size, size_upper], at `pi`."""

    trials: tuple[int, ...]
    rates: tuple[float, ...]
    sizes: tuple[float, ...]
    size: float
    size_upper: float
    pi: float | None
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)

    def _summary(self) -> Summary:
        points = list(zip(self.rates, self.sizes, strict=True))[:: max(len(self.rates) // 20, 1)]
        table = [
            ["control's rate" if self._margin else "rate", "size"],
            *([figure(rate, 4), figure(size)] for rate, size in points),
        ]
        notes = [size_note(self.size, self.size_upper, self.pi), *self._hypothesis(self.alternative)]
        if self.size > self.alpha:
            notes.append(f"This exceeds alpha = {self.alpha}.")
        return Summary(f"Size of the {self._test()} for groups of {listed(self.trials)}", table, notes)


def size_curve(
    trials: Sequence[int],
    rates: Sequence[float] | None = None,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    scores: Scores = None,
    test: Test = None,
    threshold: Threshold = None,
    beta: Beta = DEFAULT_BETA,
    store: StoreChoice = None,
    margin: NullValue = None,
    measure: Measure = "difference",
) -> SizeCurve:
    """`power` at each of these common rates (default: 201, crowded towards 0 and 1), and the certified peak.

    With a margin the rates are the control's, and the arms' lie on the null boundary.
    """
    _, sizes = check_trials(trials)
    planned = plan(
        len(sizes), alpha, statistic, alternative, method, beta, scores, test, threshold, store, margin, measure
    )
    common = _null_rates(rates, planned.margin)
    if planned.scores is None:
        (lower, upper, pi), curve = planned.size_and_curve(sizes, common)
    else:
        if not (chosen := planned.trend(sizes)).has_size:
            check_trend_size(TrendDesign.of(sizes, planned.scores))
        (lower, upper, pi), curve = chosen.size(), chosen.sizes(common)
    return SizeCurve(
        **planned.echo(),
        trials=sizes,
        rates=common,
        sizes=tuple(curve),
        size=lower,
        size_upper=planned.capped(upper),
        pi=pi,
    )


def _null_rates(rates: object, margin: Margin | None) -> tuple[float, ...]:
    first, last = margin.control_rates if margin else (0.0, 1.0)
    if rates is None:
        return tuple(first + (last - first) * rate for rate in COMMON_RATES)
    checked = check_rates(rates, None)
    if outside := [rate for rate in checked if not first - 1e-12 <= rate <= last + 1e-12]:
        raise InputError(
            f"with the {margin}, the control's rate must lie between {first:g} and {last:g}, got {outside[0]}"
        )
    return checked


COMMON_RATES = tuple(math.sin(math.pi * step / 400) ** 2 for step in range(201))


def logistic_rates(baseline: float, slope: float, scores: Sequence[float]) -> tuple[float, ...]:
    """Shan et al.'s dose-response curve: logit(rate) = logit(baseline) + slope * (score - first score)."""
    baseline, slope = checks.probability("baseline", baseline), checks.finite("slope", slope)
    doses = [checks.finite("a score", score) for score in checks.sequence("scores", scores)]
    logits = [math.log(baseline / (1 - baseline)) + slope * (dose - doses[0]) for dose in doses]
    return tuple(math.exp(min(logit, 0)) / (1 + math.exp(-abs(logit))) for logit in logits)
