"""Several treatments against a control: adjusted p-values and decisions from counts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated

from lookup.analysis.adjustments import ADJUSTMENTS
from lookup.analysis.rates.adjusted_for import AdjustedFor, adjusted_columns
from lookup.analysis.rates.interface import RateTests
from lookup.analysis.rates.plain import PlainTests
from lookup.analysis.results import Columns, GroupResult, columns_of_tests
from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.groups.counts import Counts, check_counts, check_trials
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.guarantees import Guarantee
from lookup.options import Alpha, Alternative, Beta, Bound, Measure, Method, NullValue, Statistic, checked, choice
from lookup.results import Plottable, WithMargin, margin_fields
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES, check_margin, names_a_margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, Options

PROCEDURES = ("step-down", "single-step", "bonferroni", "holm", "hochberg", "hommel", "permutation")
PAIR_TESTS = ("barnard", "fisher", "mid-p")
Procedure = Annotated[str, choice(PROCEDURES)]


@dataclass(frozen=True)
class ManyToOne(WithMargin, GroupResult, Plottable):
    """The result of `many_to_one`. Its tests have an item for each treated group.

    Attributes
    ----------
    adjusted_pvalues, raw_pvalues : tuple of float
        The p-values with and without the adjustment for several groups.
    reject : tuple of bool
        Whether each adjusted p-value is at most alpha.
    statistics : tuple of float
        Each treated group's statistic against the control.
    pvalue : float
        The p-value of the test that no group has an effect.
    groups, successes, trials : tuple
        The data, with the control first.
    control : str
        The control's name.
    error_control, level_guaranteed
        They repeat the claim of `guarantee`.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    adjusted_for : AdjustedFor or None
        The clusters, strata or times of death that the test allows for.
    source : str
        "store" or "computed".
    alpha, statistic, alternative, method, beta, procedure, test, margin, measure
        The options in force.

    Examples
    --------
    >>> result = exactcrit.many_to_one([2, 9], [10, 12], groups=["placebo", "drug"])
    >>> result.control, round(result.pvalue, 4), result.reject
    ('placebo', 0.0136, (True,))
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    control: str
    alpha: float
    statistic: str
    alternative: str
    method: str
    beta: float | None
    procedure: str
    test: str
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    pvalue: float
    error_control: str
    level_guaranteed: bool
    source: str
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)
    adjusted_for: AdjustedFor | None = field(default=None, kw_only=True)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            "successes": self.successes,
            "trials": self.trials,
            **columns_of_tests(self.statistics, self.raw_pvalues, self.adjusted_pvalues, self.reject),
            **adjusted_columns(self.adjusted_for),
        }


@checked
def many_to_one(
    successes: Vector[int],
    trials: Vector[int],
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: Method = "sup",
    procedure: Procedure = "step-down",
    test: Annotated[str, choice(PAIR_TESTS)] = "barnard",
    beta: Beta = DEFAULT_BETA,
    bound: Bound = "convex",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
    margin: NullValue = None,
    measure: Measure = "difference",
) -> ManyToOne:
    """Compare the rate of each treated group with the control's, by an exact test.

    The p-values are adjusted for the number of groups. With two groups and the defaults, this is Barnard's test.

    Parameters
    ----------
    successes : sequence of int, mapping or Series
        The number affected in each group, with the control first. Mappings and Series name their groups, and are
        matched by name.
    trials : sequence of int, mapping or Series
        The number examined in each group.
    test
        This is the test of a pair that "bonferroni", "holm", "hochberg" and "hommel" adjust. "barnard" stands for the
        exact test that `statistic` and `method` name.

    Returns
    -------
    ManyToOne
        The p-values and decisions, with what is proven of the error rate.

    See Also
    --------
    intervals : How large is each difference?
    trend : Does the rate change with the dose?

    References
    ----------
    Koch and Hothorn (1999), Exact unconditional distributions for dichotomous data in many-to-one comparisons.

    Examples
    --------
    Of 40 control mice 4 died, and of 20 at each dose 1, 6 and 8.

    >>> result = exactcrit.many_to_one([4, 1, 6, 8], [40, 20, 20, 20], alternative="greater")
    >>> [round(p, 4) for p in result.adjusted_pvalues]
    [1.0, 0.0725, 0.0149]
    >>> result.reject
    (False, False, True)
    """
    counts = check_counts(successes, trials, groups, control, most=MAX_WINDOWED_GROUP)
    options = options_of_test(statistic, alternative, method, beta, bound)
    specification = specify_comparisons(alpha, options, procedure, test, margin, measure)
    if specification.margin:  # whose groups have a lower limit
        check_trials(counts.trials, counts.groups)
    return compare_with_control(PlainTests(specification, rows_of(store)), counts)


@lru_cache(maxsize=64)  # a simulation repeats its options
def specify_comparisons(
    alpha: float,
    options: Options,
    procedure: str,
    test: str = "barnard",
    margin: float | None = None,
    measure: str = "difference",
) -> Specification:
    """Return the specification of options that are each valid. A choice that contradicts another is refused."""
    if test == "barnard" and procedure != "permutation":
        return Specification(alpha, options, procedure, test, check_margin(margin, measure, options))
    if test == "barnard":
        test = "fisher"
    if procedure not in ADJUSTMENTS and (procedure, test) != ("permutation", "fisher"):
        raise InputError(f"test {test} goes with procedure {', '.join(ADJUSTMENTS)}, not with {procedure}")
    if options.statistic not in ("pooled", "fisher") or options.method not in ("sup", "conditional"):
        raise InputError(
            f"Fisher's conditional test does not go with statistic {options.statistic} and method {options.method}"
        )
    if names_a_margin(margin, measure):
        raise InputError(f"test {test} and procedure permutation take no margin; use test barnard")
    return Specification(alpha, options._replace(statistic="fisher", method="conditional"), procedure, test)


def compare_with_control(tests: RateTests, counts: Counts) -> ManyToOne:
    """The core of `many_to_one`."""
    specification = tests.specification
    options = specification.options
    found, basis = tests.arms(counts)
    return ManyToOne(
        groups=counts.groups,
        successes=counts.successes,
        trials=counts.trials,
        control=counts.groups[0],
        alpha=specification.alpha,
        statistic=options.statistic,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        procedure=specification.procedure,
        test=specification.test,
        statistics=found.statistics,
        raw_pvalues=found.raw_pvalues,
        adjusted_pvalues=found.adjusted_pvalues,
        reject=found.reject,
        pvalue=found.pvalue,
        error_control=basis.guarantee.error_control,
        level_guaranteed=basis.guarantee.level_guaranteed,
        source=found.source,
        caution=basis.caution,
        adjusted_for=basis.adjusted_for,
        guarantee=basis.guarantee,
        **margin_fields(specification.margin),
    )
