"""Several treatments against a control: adjusted p-values and decisions from counts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.adjustments import ADJUSTMENTS
from lookup.analysis.rates import caution, procedures
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.intersections import Intersections, Known
from lookup.analysis.results import GroupResult, conclusion
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.catalog.rows import COMPUTED, STORED, Rows
from lookup.groups.counts import check_counts, check_trials
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Bound,
    Measure,
    Method,
    NullValue,
    Statistic,
    choice,
)
from lookup.plottable import Plottable
from lookup.printing.summary import Summary, yes_or_no
from lookup.with_margin import WithMargin, margin_fields
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.margins import MEASURES, Margin, check_margin, names_a_margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, NOT_GUARANTEED, Options, check_options, method_name
from precompute.model.wording import figure

PROCEDURES = ("step-down", "single-step", "bonferroni", "holm", "hochberg", "hommel", "permutation")
PAIR_TESTS = ("barnard", "fisher", "mid-p")
Procedure = Annotated[str, choice(PROCEDURES)]

ERROR_CONTROL = {
    "strong": "The familywise error rate is proven at most alpha, whichever arms equal the control.",
    "weak": "The familywise error rate is proven at most alpha only when all arms equal the control.",
    "unproven": NOT_GUARANTEED,
}
_WITH_MARGIN = "The familywise error rate is proven at most alpha, whichever arms are in the null hypothesis."
_HYPOTHESES = {
    "two-sided": "an arm differs from the control",
    "central": "an arm differs from the control",
    "greater": "an arm's rate is above the control's",
    "less": "an arm's rate is below the control's",
}


@dataclass(frozen=True)
class ManyToOne(WithMargin, GroupResult, Plottable):
    """`groups`, `successes` and `trials` start with the control; the other sequences have one item an arm.

    P-values are the upper ends of their enclosures; `pvalue` is that of the global test.
    `error_control` is "strong", "weak" (under the global null only) or "unproven".
    `caution` says so where the design suits another method better. `adjusted_for` is None without clusters,
    strata or times of death.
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

    def _by_group(self) -> dict[str, tuple[object, ...]]:
        return {**super()._by_group(), **(self.adjusted_for._by_group() if self.adjusted_for else {})}

    def _test_name(self) -> str:
        if self.adjusted_for and self._margin:
            return "asymptotic stratified test of Miettinen and Nurminen"
        if self.adjusted_for:
            return self.adjusted_for._test_name(trend=False)
        if self.test == "barnard":
            return f"statistic {self.statistic}, method {method_name(self.method, self.beta)}"
        return f"{self.test} tests"

    def _summary(self) -> Summary:
        title = f"Many-to-one comparison, {self.procedure}: {self._test_name()}"
        (control, *names), (x0, *successes), (n0, *trials) = self.groups, self.successes, self.trials
        table = [
            ["group", "successes", "rate", "direction", "statistic", "raw p", "adjusted p", "reject"],
            [control, f"{x0}/{n0}", f"{x0 / n0:.3f}", "", "", "", "", ""],
        ]
        for arm, (name, x, n) in enumerate(zip(names, successes, trials, strict=True)):
            direction = "equal" if x * n0 == x0 * n else "higher" if x * n0 > x0 * n else "lower"
            numbers = (self.statistics[arm], self.raw_pvalues[arm], self.adjusted_pvalues[arm])
            table.append(
                [name, f"{x}/{n}", f"{x / n:.3f}", direction, *map(figure, numbers), yes_or_no(self.reject[arm])]
            )
        if self.adjusted_for:  # the crude rates may point the other way
            table = self.adjusted_for._widened([[*row[:3], *row[4:]] for row in table])
        notes = [
            self._conclusion(),
            f"Control: {control}. Alternative: {self.alternative} ({self._margin or _HYPOTHESES[self.alternative]}).",
            *self._hypothesis(self.alternative),
            f"Global p-value: {figure(self.pvalue)}. Decisions at alpha = {self.alpha}.",
            *(self.adjusted_for._notes(names) if self.adjusted_for else []),
            _WITH_MARGIN if self._margin and self.error_control == "strong" else ERROR_CONTROL[self.error_control],
            *filter(None, [self.caution]),
        ]
        return Summary(title, table, notes)

    def _conclusion(self) -> str:
        arms = list(zip(self.groups[1:], self.reject, strict=True))
        if margin := self._margin:
            return " ".join(margin.conclusion(self.alternative, arm, self.control, reject=yes) for arm, yes in arms)
        return conclusion("rate", self.groups, self.reject, self.statistics, self.alternative)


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
    The other options are those of `critical_value`. The result's `error_control` says what is proven.
    """
    counts = check_counts(successes, trials, groups, control, most=MAX_WINDOWED_GROUP)
    options, shifted, alpha, procedure, test = _settings(
        alpha, statistic, alternative, method, procedure, test, beta, bound, margin, measure
    )
    if shifted:
        check_trials(counts.trials, counts.groups)
    tests = Intersections(counts, options, shifted)
    raw, adjusted, overall, reject, sources = procedures.run(rows_of(store), tests, alpha, procedure, test)
    error_control = _error_control(options, procedure, test, len(raw))
    return ManyToOne(
        *counts,
        counts.groups[0],
        alpha,
        *options[:3],
        options.beta or None,
        procedure,
        test,
        tests.statistics,
        raw,
        adjusted,
        reject,
        overall,
        error_control,
        error_control == "strong",
        COMPUTED if COMPUTED in sources else STORED,
        caution.of_margin(counts, shifted, raw)
        if shifted
        else caution.of_arms(counts.trials, options.statistic, options.method),
        **margin_fields(shifted),
    )


class SharedArms:
    """`many_to_one` for many tables of one design, with checked options. Each p-value is computed once."""

    def __init__(self, options: Options, trials: tuple[int, ...], alpha: float, procedure: str, rows: Rows) -> None:
        self._empty = check_counts([0] * len(trials), trials, None, None, most=MAX_WINDOWED_GROUP)
        self._alpha, self._procedure, self._rows = alpha, procedure, rows
        self._options, self._test = resolved_test(options, procedure, "barnard")
        self._known: Known = {}
        self.error_control = _error_control(self._options, procedure, self._test, len(trials) - 1)
        self.caution = caution.of_arms(trials, self._options.statistic, self._options.method)

    def test(self, successes: tuple[int, ...]) -> procedures.Verdicts:
        tests = Intersections(self._empty._replace(successes=successes), self._options, known=self._known)
        return procedures.run(self._rows, tests, self._alpha, self._procedure, self._test)


@checks.remembered
def _settings(
    alpha: object,
    statistic: object,
    alternative: object,
    method: object,
    procedure: object,
    test: object,
    beta: object,
    bound: object,
    margin: object,
    measure: object,
) -> tuple[Options, Margin | None, float, str, str]:
    alpha = checks.probability("alpha", alpha)
    procedure, test = checks.choice("procedure", procedure, PROCEDURES), checks.choice("test", test, PAIR_TESTS)
    options, test = resolved_test(check_options(statistic, alternative, method, beta, bound), procedure, test)
    if test != "barnard" and names_a_margin(margin, measure):
        raise InputError(f"test {test} and procedure permutation take no margin; use test barnard")
    return options, check_margin(margin, measure, options), alpha, procedure, test


def resolved_test(options: Options, procedure: str, test: str) -> tuple[Options, str]:
    """Fisher's test fixes the statistic and the method; a contradicting choice is refused, not ignored."""
    if test == "barnard" and procedure != "permutation":
        return options, test
    if procedure not in ADJUSTMENTS and (procedure != "permutation" or test == "mid-p"):
        raise InputError(f"test {test} goes with procedure {', '.join(ADJUSTMENTS)}, not with {procedure}")
    if options.statistic not in ("pooled", "fisher") or options.method not in ("sup", "conditional"):
        raise InputError(
            f"Fisher's conditional test does not go with statistic {options.statistic} and method {options.method}"
        )
    return options._replace(statistic="fisher", method="conditional"), "fisher" if test == "barnard" else test


def _error_control(options: Options, procedure: str, test: str, k: int) -> str:
    if not options.level_guaranteed or test == "mid-p" or (k > 1 and procedure in ("hochberg", "hommel")):
        return "unproven"
    weak = k > 1 and (procedure == "permutation" or (procedure == "single-step" and not options.arms_factor))
    return "weak" if weak else "strong"
