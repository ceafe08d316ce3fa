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
    """The result of `intervals`. The estimates and limits have an item for each treated group.

    Attributes
    ----------
    estimates : tuple of float
        The differences or ratios. A ratio is NaN where neither group has a success.
    lower, upper : tuple of float
        The limits, rounded outward. A ratio's may be 0 and infinite.
    level_guaranteed : bool
        Whether the coverage is proven. With strata, only the odds ratio's is.
    groups, successes, trials : tuple
        The data, with the control first.
    control : str
        The control's name.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    adjusted_for : AdjustedFor or None
        The clusters, strata or times of death that the test allows for.
    source : str
        "store" or "computed".
    measure, alpha, alternative, statistic, simultaneous
        The options in force.

    Examples
    --------
    >>> found = exactcrit.intervals([4, 8], [40, 20], measure="ratio")
    >>> found.estimates, found.lower[0] > 1
    ((4.0,), True)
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
    alpha: Annotated[float, number("The significance level.", "P", check=check_level)] = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(INTERVAL_ALTERNATIVES)] = "central",
    statistic: Annotated[str, choice(MARGIN_STATISTICS)] = "pooled",
    simultaneous: Annotated[bool, _SIMULTANEOUS] = True,
    control: str | float | None = None,
    groups: Iterable[str] | None = None,
    store: StoreChoice = None,
) -> Intervals:
    """Estimate each treated group's difference from the control, or its ratio, with an exact confidence interval.

    Parameters
    ----------
    successes : sequence of int, mapping or Series
        The number affected in each group, with the control first. Mappings and Series name their groups, and are
        matched by name.
    trials : sequence of int, mapping or Series
        The number examined in each group.
    measure
        A difference is treatment − control, and a ratio is treatment / control. The odds ratio has the exact
        conditional estimate and interval.
    alternative
        "central" gives Chan and Zhang's interval, or Santner and Snell's with the statistic "difference". "two-sided"
        gives Agresti and Min's, "greater" a lower bound, and "less" an upper bound.
    simultaneous
        Simultaneous intervals divide alpha by the number of treated groups.

    Returns
    -------
    Intervals
        The estimates and their limits.

    Examples
    --------
    >>> found = exactcrit.intervals([80, 79], [94, 94])
    >>> round(found.lower[0], 3), round(found.upper[0], 3)
    (-0.118, 0.096)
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
