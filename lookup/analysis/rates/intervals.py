"""Confidence intervals for the difference, the ratio or the odds ratio of each arm's rate and the control's."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.interface import RateTests
from lookup.analysis.rates.plain import PlainTests
from lookup.analysis.results import Columns, GroupResult
from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.groups.counts import Counts, check_counts
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.guarantees import Guarantee
from lookup.labels import SHARED, TEST
from lookup.options import checked, choice, flag, number
from lookup.results import Plottable
from precompute.model.errors import InputError
from precompute.model.intervals import INTERVAL_ALTERNATIVES, check_kind, check_level
from precompute.model.margins import MARGIN_STATISTICS, MEASURES
from precompute.model.options import DEFAULT_ALPHA

_MEASURE = choice((*MEASURES, "odds-ratio")).labelled("Measure", TEST, words=SHARED["measure"].words)
_SIMULTANEOUS = flag("Whether all intervals hold at once, or each alone.").labelled(
    "All intervals hold at once", TEST, ""
)


@dataclass(frozen=True)
class Intervals(GroupResult, Plottable):
    """`groups`, `successes` and `trials` start with the control; the other sequences have one item an arm.

    Limits are rounded outward. A ratio's may be 0 and infinite, and its estimate is NaN where neither group has a
    success. `guarantee` says what is claimed of their coverage: with strata (`adjusted_for`), only the odds ratio has
    its `level_guaranteed`. `caution` says so where rates near 0 or 1 widen an interval.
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
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            "successes": self.successes,
            "trials": self.trials,
            "estimate": self.estimates,
            "lower": self.lower,
            "upper": self.upper,
        }


@checked
def intervals(
    successes: Vector[int],
    trials: Vector[int],
    *,
    measure: Annotated[str, _MEASURE] = "difference",
    alpha: Annotated[float, number("The level.", "P", check=check_level)] = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(INTERVAL_ALTERNATIVES)] = "central",
    statistic: Annotated[str, choice(MARGIN_STATISTICS)] = "pooled",
    simultaneous: Annotated[bool, _SIMULTANEOUS] = True,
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
    counts = check_counts(successes, trials, groups, control)
    if measure != "odds-ratio":
        check_kind(statistic, alternative, measure)
    elif statistic != "pooled":
        raise InputError(f"the interval of an odds ratio is conditional, and takes no statistic; got {statistic}")
    options = options_of_test(statistic, alternative, "sup")
    specification = Specification(alpha, options, measure=measure, simultaneous=simultaneous)
    return estimate_effects(PlainTests(specification, rows_of(store)), counts)


def estimate_effects(tests: RateTests, counts: Counts) -> Intervals:
    """The core of `intervals`."""
    specification = tests.specification
    if specification.measure == "odds-ratio" and specification.alternative == "two-sided":
        raise InputError("the odds ratio has no interval of Agresti and Min's kind; for two sides, use central")
    found, basis = tests.intervals(counts)
    return Intervals(
        groups=counts.groups,
        successes=counts.successes,
        trials=counts.trials,
        control=counts.groups[0],
        measure=specification.measure,
        alpha=specification.alpha,
        alternative=specification.alternative,
        statistic=found.statistic,
        simultaneous=specification.simultaneous,
        estimates=found.estimates,
        lower=found.lower,
        upper=found.upper,
        source=found.source,
        caution=basis.caution,
        level_guaranteed=basis.guarantee.level_guaranteed,
        adjusted_for=basis.adjusted_for,
        guarantee=basis.guarantee,
    )
