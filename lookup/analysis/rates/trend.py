"""The Cochran-Armitage trend test: p-values from counts, and critical values."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from lookup.analysis.rates.adjusted_for import AdjustedFor, adjusted_columns
from lookup.analysis.rates.interface import RateTests
from lookup.analysis.rates.plain import PlainTests
from lookup.analysis.results import Columns, GroupResult
from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.critical import CertifiedRule
from lookup.groups.counts import Counts, check_scored_counts, check_trials
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, match_groups
from lookup.guarantees import Guarantee, joined
from lookup.methods import PLAIN_METHODS
from lookup.options import Alpha, Alternative, Beta, Bound, TrendMethod, checked
from lookup.results import Plottable
from precompute.datasets.trend_critical_values import TREND_CRITICAL_VALUES, TrendKey
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.model.records import as_asked
from precompute.model.trend import TrendDesign, check_scores, check_trend_size


@dataclass(frozen=True)
class Trend(GroupResult, Plottable):
    """The result of `trend`.

    Attributes
    ----------
    statistic : float
        The Cochran-Armitage z. With clusters, strata or times of death, it is that method's z.
    pvalue, lower : float
        The method's p-value lies between `lower` and `pvalue`.
    reject : bool
        Whether `pvalue` is at most alpha.
    pi : float or None
        The common rate at which the p-value is reached.
    groups, successes, trials, scores : tuple
        The data, with the control first.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    adjusted_for : AdjustedFor or None
        The clusters, strata or times of death that the test allows for.
    alpha, alternative, method, beta
        The options in force.

    Examples
    --------
    >>> result = exactcrit.trend([1, 4, 9], [20, 20, 20])
    >>> round(result.statistic, 2), result.reject
    (2.99, True)
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alpha: float
    alternative: str
    method: str
    beta: float | None
    statistic: float
    pvalue: float
    lower: float
    pi: float | None
    reject: bool
    level_guaranteed: bool
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    adjusted_for: AdjustedFor | None = field(default=None, kw_only=True)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        rows = len(self.groups)
        return {
            "score": self.scores,
            "successes": self.successes,
            "trials": self.trials,
            **adjusted_columns(self.adjusted_for),
            "statistic": [self.statistic] * rows,
            "pvalue": [self.pvalue] * rows,
            "reject": [self.reject] * rows,
        }


@checked
def trend(
    successes: Vector[int],
    trials: Vector[int],
    scores: Vector[float] | None = None,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    beta: Beta = DEFAULT_BETA,
    bound: Bound = "convex",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
) -> Trend:
    """Test whether the rate rises or falls with the dose, by an exact Cochran-Armitage test.

    Parameters
    ----------
    successes : sequence of int, mapping or Series
        The number affected in each group, with the control first. Mappings and Series name their groups, and are
        matched by name.
    trials : sequence of int, mapping or Series
        The number examined in each group.
    scores : sequence of float, optional
        The dose or score of each group. The default is 0, 1, 2, and so on.
    alternative
        "greater" stands for a rising rate.

    Returns
    -------
    Trend
        The statistic, the p-value and the decision.

    Notes
    -----
    The p-value is always computed, since a store holds only the critical values of trend tests.

    References
    ----------
    Shan, Ma, Hutson and Wilding (2011), An efficient and exact approach for detecting trends with binary endpoints.

    Examples
    --------
    >>> result = exactcrit.trend([0, 0, 4], [8, 23, 39], [0, 0.5, 1], alternative="greater", method="e+m")
    >>> round(result.pvalue, 3), result.reject
    (0.036, True)
    """
    counts, doses = check_scored_counts(successes, trials, scores, groups, control, most=MAX_WINDOWED_GROUP)
    specification = Specification(alpha, options_of_test("trend", alternative, method, beta, bound))
    return find_trend(PlainTests(specification, rows_of(store)), counts, doses)


def find_trend(tests: RateTests, counts: Counts, scores: tuple[float, ...]) -> Trend:
    """The core of `trend`."""
    options = tests.specification.options
    found = tests.trend(counts, scores)
    basis = tests.basis_of_trends(counts, [found])
    hopeless = None if found.reject else tests.why_hopeless(counts, scores)
    return Trend(
        groups=counts.groups,
        successes=counts.successes,
        trials=counts.trials,
        scores=scores,
        alpha=tests.specification.alpha,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        statistic=found.statistic,
        pvalue=found.pvalue,
        lower=found.lower,
        pi=found.pi,
        reject=found.reject,
        level_guaranteed=basis.guarantee.level_guaranteed,
        caution=joined(basis.caution, found.caution, hopeless),
        adjusted_for=basis.adjusted_for,
        guarantee=basis.guarantee,
    )


@dataclass(frozen=True)
class _TrendTest:
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alternative: str
    method: str
    beta: float | None
    bound: str
    level_guaranteed: bool


@dataclass(frozen=True)
class TrendCriticalValue(CertifiedRule, _TrendTest):
    """The result of `trend_critical_value`: a rejection rule for the trend's z, and its true error rate.

    Attributes
    ----------
    threshold : float or None
        The number to print and to compare with: the shortest decimal strictly between `below` and `value`.
    value, below : float or None
        The least extreme attainable statistic that rejects, and the most extreme that does not. `value` is None if no
        outcome rejects.
    by_total : tuple or None
        For methods other than "sup", in place of those three: a threshold for each total number of successes, with None
        where nothing rejects.
    size, size_upper : float
        The true error rate lies between these.
    pi : float or None
        The common rate at which the error rate is largest.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    source : str
        "store" or "computed".
    trials, scores, alpha, alternative, method, beta, bound
        The design and the options in force.

    Examples
    --------
    >>> rule = exactcrit.trend_critical_value([10, 10, 10], alternative="greater")
    >>> rule.below < rule.threshold < rule.value
    True
    """

    @property
    def guarantee(self) -> Guarantee:
        return PLAIN_METHODS[self.method].guarantee


@checked
def trend_critical_value(
    trials: Vector[int],
    scores: Vector[float] | None = None,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    beta: Beta = DEFAULT_BETA,
    bound: Bound = "convex",
    store: StoreChoice = None,
) -> TrendCriticalValue:
    """Look up the critical value of the trend test, or compute it if the store lacks it.

    Parameters
    ----------
    trials : sequence of int, mapping or Series
        The number of subjects in each group, with the control first.
    scores : sequence of float, optional
        The dose or score of each group. The default is 0, 1, 2, and so on.
    method
        With "asymptotic", the result shows the true error rate of the normal approximation.

    Returns
    -------
    TrendCriticalValue
        The threshold for the Cochran-Armitage z, and its true error rate.

    Examples
    --------
    >>> found = exactcrit.trend_critical_value([20, 20, 20], [0, 1, 3], alternative="greater")
    >>> found.threshold, round(found.size, 4)
    (1.7252, 0.0488)
    """
    _, matched = match_groups({"trials": trials, "scores": scores}, None, None, ranked=True)
    _, sizes = check_trials(matched.get("trials"))
    doses = check_scores(matched.get("scores"), len(sizes))
    options = options_of_test("trend", alternative, method, beta, bound)
    design = TrendDesign.from_scores(sizes, doses)
    check_trend_size(design)
    row, source = rows_of(store).get(TREND_CRITICAL_VALUES, TrendKey(options.unmirrored(), design, alpha))
    return TrendCriticalValue(
        trials=sizes,
        scores=doses,
        alternative=alternative,
        method=method,
        beta=options.beta or None,
        bound=bound,
        level_guaranteed=options.level_guaranteed,
        alpha=alpha,
        source=source,
        **as_asked(row, options)._asdict(),
    )
