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
    """`statistic` is the Cochran-Armitage z. The true p-value lies in [lower, pvalue], reached at the rate `pi`.

    `guarantee` says what is claimed of the error rate. `caution` says so where the data contradict an assumption, or
    another exact method would give a much smaller p-value. With clusters, strata or times of death, `adjusted_for`
    describes them, and `statistic` is that method's z.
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
    """Test for a trend of the success rate along the scores, which default to 0, 1, 2, ...

    Series and mappings name their groups and are matched by name. `control` names the group that comes first.
    alternative: two-sided, greater (rising), less or central.
    method: sup, conditional, estimated, berger-boos, e+m or asymptotic.
    The p-value is always computed: a store holds the critical values of trend tests, not their tails.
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
    """A rejection rule for the trend statistic; the fields from `alpha` on are those of `CriticalValue`."""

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
    """The critical value of `trend`, with the fields of `critical_value`. For `asymptotic`, it shows the true size."""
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
