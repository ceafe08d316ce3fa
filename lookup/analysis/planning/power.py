"""Exact power and size curves, of many-to-one and of trend tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from lookup.analysis.planning.equivalence import EquivalenceRange, PlannedMeasure, with_equivalence
from lookup.analysis.planning.planned import (
    Planned,
    PlanningResult,
    Procedure,
    Scores,
    Test,
    Threshold,
    asks_for_a_trend,
    check_rates,
    plan,
    specify,
)
from lookup.catalog.catalog import StoreChoice
from lookup.groups.counts import check_trials
from lookup.guarantees import Guarantee
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Measure,
    NullValue,
    Statistic,
    TrendMethod,
    checked,
)
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.records import Enclosure
from precompute.model.trend import TrendDesign, check_trend_size

if TYPE_CHECKING:
    from precompute.exact.windowed.rejections import Rejections

# They crowd toward 0 and 1, where a size curve has its narrow peaks.
COMMON_RATES = tuple(math.sin(math.pi * step / 400) ** 2 for step in range(201))


@dataclass(frozen=True)
class Power(PlanningResult):
    """The result of `power`.

    Attributes
    ----------
    power : float
        The chance of rejecting the hypothesis that no group has an effect.
    any, each, all
        The chances that `procedure` finds any treated group, each one, and all of them significant. They are None for a
        trend.
    size, size_upper : float
        The true error rate lies between these. In a design too large for its whole rule, they are only the error rate
        at one common rate, and alpha.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    trials, rates, scores
        The design.
    alpha, statistic, alternative, method, beta, threshold, procedure, margin, measure, equivalence
        The options in force.

    Examples
    --------
    >>> found = exactcrit.power([20, 20, 20], [0.1, 0.5, 0.5], procedure="step-down")
    >>> round(found.any, 3), round(found.all, 3)
    (0.883, 0.709)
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
    equivalence: tuple[float, float] | None = field(default=None, kw_only=True)

    @property
    def guarantee(self) -> Guarantee:
        """What is claimed of the planned test's error rate."""
        return self._guarantee(self.trials, self.procedure)


@checked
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
    measure: PlannedMeasure = "difference",
    equivalence: EquivalenceRange = None,
) -> Power:
    """Compute the exact power of `many_to_one` or of `trend`, at the rates that you take to be true.

    Parameters
    ----------
    trials : sequence of int
        The number of subjects in each group, with the control first.
    rates : sequence of float, or float
        The true rate of each group, or one rate for all.
    procedure
        `many_to_one` steps down by default, so give "step-down" to match it.
    equivalence
        It is then the power of `exactcrit.equivalence`, which judges several groups by Holm's method.

    Returns
    -------
    Power
        The power, and for `many_to_one` the chances that any, each and all groups are significant.

    Examples
    --------
    >>> found = exactcrit.power([40, 20, 20], [0.1, 0.3, 0.5], alternative="greater")
    >>> round(found.power, 3), [round(each, 3) for each in found.each]
    (0.944, [0.476, 0.927])
    """
    _, sizes = check_trials(trials, most=MAX_WINDOWED_GROUP)
    truth = check_rates(rates, len(sizes))
    specification = specify(
        alpha=alpha,
        statistic=statistic,
        alternative=alternative,
        method=method,
        beta=beta,
        is_trend=asks_for_a_trend(test, scores, method),
        margin=margin,
        measure=measure,
        procedure=procedure,
    )
    planned = plan(specification, len(sizes), scores=scores, threshold=threshold, store=store)
    planned = with_equivalence(planned, equivalence, measure, len(sizes))
    if planned.is_trend:
        arms = None
        overall, size = _power_and_size_of_trend(planned, sizes, truth)
    else:
        arms, overall, size = _power_and_size_of_arms(planned, sizes, truth)
    return Power(
        **planned.result_fields(),
        trials=sizes,
        rates=truth,
        power=overall,
        each=arms.each if arms else None,
        all=arms.all if arms else None,
        size=size.lower,
        size_upper=planned.capped(size.upper),
        any=arms.any if arms else None,
        procedure=planned.procedure,
    )


def _power_and_size_of_arms(
    planned: Planned, trials: tuple[int, ...], rates: tuple[float, ...]
) -> tuple["Rejections", float, Enclosure]:
    """Return the chances of rejecting arms, the power of the global test, and its size."""
    test = planned.arms(trials, rates)
    arms = planned.rejections(test)
    overall = arms.any if planned.procedure == "single-step" else max(test.overall(), arms.any)
    if planned.options.has_edges or not workload.table_excess(Design.from_sizes(trials[0], trials[1:])):
        size = _size_of_arms(planned, trials)
    else:
        size = _size_at_least(planned.arms(trials, _common_rates(trials, rates)).overall(), planned)
    return arms, overall, size


@lru_cache(maxsize=1)  # a power curve asks for one design at many rates
def _size_of_arms(planned: Planned, trials: tuple[int, ...]) -> Enclosure:
    size, _ = planned.size_and_curve(trials)
    return size


def _power_and_size_of_trend(
    planned: Planned, trials: tuple[int, ...], rates: tuple[float, ...]
) -> tuple[float, Enclosure]:
    test = planned.trend(trials)
    if test.has_size:
        size = test.size()  # first, as its rule serves the power too
        return test.at(rates), size
    overall = test.at(rates)
    return overall, _size_at_least(test.at(_common_rates(trials, rates)), planned)


def _common_rates(trials: tuple[int, ...], rates: tuple[float, ...]) -> list[float]:
    """Return the mean rate of all subjects, for each group."""
    mean = sum(n * rate for n, rate in zip(trials, rates, strict=True)) / sum(trials)
    return [mean] * len(trials)


def _size_at_least(at_one_rate: float, planned: Planned) -> Enclosure:
    """Enclose the size by the rejection probability at one common rate, less an allowance for its rounding."""
    return Enclosure(max(at_one_rate * (1 - 1e-9) - 1e-14, 0.0), planned.capped(1.0), None)


@dataclass(frozen=True)
class SizeCurve(PlanningResult):
    """The result of `size_curve`.

    Attributes
    ----------
    rates, sizes : tuple of float
        The common rates, and the chance of a false finding at each.
    size, size_upper, pi
        The largest chance at any rate lies between `size` and `size_upper`, and is reached at `pi`.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    trials, scores, alpha, statistic, alternative, method, beta, threshold, margin, measure
        The design and the options in force.

    Examples
    --------
    >>> curve = exactcrit.size_curve([10, 10], [0.1, 0.5])
    >>> [round(size, 4) for size in curve.sizes]
    [0.009, 0.0422]
    """

    trials: tuple[int, ...]
    rates: tuple[float, ...]
    sizes: tuple[float, ...]
    size: float
    size_upper: float
    pi: float | None
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)

    @property
    def guarantee(self) -> Guarantee:
        """What is claimed of the planned test's error rate."""
        return self._guarantee(self.trials, None)


@checked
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
    """Compute a test's true error rate (its size) at each rate that the groups may share.

    Parameters
    ----------
    trials : sequence of int
        The number of subjects in each group, with the control first.
    rates : sequence of float, optional
        The common rates. The default is 201 of them, crowded towards 0 and 1. With a margin they are the control's, and
        the treated groups' lie on the boundary of the null hypothesis.

    Returns
    -------
    SizeCurve
        The curve, and its proven peak.

    Examples
    --------
    At its worst, Dunnett's constant for normal data errs three times as often as it should in this design.

    >>> round(exactcrit.size_curve([40, 10, 10], alternative="greater", threshold=1.99).size, 3)
    0.163
    >>> round(exactcrit.size_curve([40, 10, 10], alternative="greater").size, 4)
    0.0496
    """
    _, sizes = check_trials(trials)
    specification = specify(
        alpha=alpha,
        statistic=statistic,
        alternative=alternative,
        method=method,
        beta=beta,
        is_trend=asks_for_a_trend(test, scores, method),
        margin=margin,
        measure=measure,
    )
    planned = plan(specification, len(sizes), scores=scores, threshold=threshold, store=store)
    common = _null_rates(rates, planned.margin)
    if planned.scores is None:
        size, curve = planned.size_and_curve(sizes, common)
    else:
        trend = planned.trend(sizes)
        if not trend.has_size:
            check_trend_size(TrendDesign.from_scores(sizes, planned.scores))
        size = trend.size()
        curve = trend.sizes(common)
    return SizeCurve(
        **planned.result_fields(),
        trials=sizes,
        rates=common,
        sizes=tuple(curve),
        size=size.lower,
        size_upper=planned.capped(size.upper),
        pi=size.pi,
    )


def _null_rates(rates: object, margin: Margin | None) -> tuple[float, ...]:
    first, last = margin.control_rates if margin else (0.0, 1.0)
    if rates is None:
        return tuple(first + (last - first) * rate for rate in COMMON_RATES)
    given = check_rates(rates, None)
    if outside := [rate for rate in given if not first - 1e-12 <= rate <= last + 1e-12]:
        raise InputError(
            f"with the {margin}, the control's rate must lie between {first:g} and {last:g}, got {outside[0]}"
        )
    return given


def logistic_rates(baseline: float, slope: float, scores: Sequence[float]) -> tuple[float, ...]:
    """Compute the rates on a logistic dose-response curve, for `power` or `sample_size`.

    Parameters
    ----------
    baseline : float
        The rate at the first score.
    slope : float
        The rise of the rate's logit for each unit of the score.
    scores : sequence of float
        The dose or score of each group.

    Returns
    -------
    sequence of float
        A rate for each score.

    Examples
    --------
    >>> [round(rate, 3) for rate in exactcrit.logistic_rates(0.1, 0.5, [0, 1, 2, 4])]
    [0.1, 0.155, 0.232, 0.451]
    """
    baseline = checks.probability("baseline", baseline)
    slope = checks.finite("slope", slope)
    doses = [checks.finite("a score", score) for score in checks.sequence("scores", scores)]
    logits = [math.log(baseline / (1 - baseline)) + slope * (dose - doses[0]) for dose in doses]
    return tuple(math.exp(min(logit, 0)) / (1 + math.exp(-abs(logit))) for logit in logits)
