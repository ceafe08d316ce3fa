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
    """`groups`, `successes` and `trials` start with the control; the other sequences have one item an arm.

    P-values are the upper ends of their enclosures; `pvalue` is that of the global test. `guarantee` says what is
    claimed of the error rate and under which assumptions; `error_control` and `level_guaranteed` repeat its claim.
    `caution` says so where the data contradict an assumption, or the design suits another method better.
    `adjusted_for` is None without clusters, strata or times of death.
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
    """Compare each arm with the control, which comes first in `successes`, `trials` and `groups`.

    Series and mappings name their groups and are matched by name. `control` is the control's name.
    procedure: step-down (the closed test), single-step, permutation (step-down on the least Fisher p-value),
        or bonferroni, holm, hochberg or hommel over a two-sample `test`.
    test: barnard (the exact test that `statistic` and `method` name), fisher or mid-p.
    margin: the null value of `measure`, for non-inferiority, such as -0.1 for a difference or 0.8 for a ratio.
    The other options are those of `critical_value`. The result's `guarantee` says what is proven.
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
