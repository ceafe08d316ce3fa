"""Shan, Ma, Hutson and Wilding's trend tests.

The Cochran-Armitage statistic depends on the data through two whole numbers: the total of successes, and the sum of
their scores. An outcome travels as those two, never as a float, so that ties are exact.
"""

from enum import Enum
from fractions import Fraction

from precompute.exact import rounded_trend
from precompute.exact.arithmetic.counted_shares import known_share
from precompute.exact.supremum import profiles
from precompute.exact.tabulated.rules import TabulatedTest
from precompute.exact.tabulated.trend_table import TrendOutcomes, tabulate_trend
from precompute.exact.windowed import methods
from precompute.exact.windowed.trend_region import AllTotals, TrendRegion, all_totals_excess, cuts_at, refusal
from precompute.kernels.lanes import Floats
from precompute.model.caching import cached_property
from precompute.model.errors import LimitError
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.options import Options
from precompute.model.progress import interruptible
from precompute.model.records import IMPOSSIBLE, CriticalRow, Enclosure, Rule
from precompute.model.trend import TrendDesign, table_excess

_SMALL_TABLE = 3_000_000  # entries; up to here a table takes a second, which many p-values of one design repay
_LONG_TABLE = 200_000  # a larger one is built where Ctrl-C can stop it


class TrendEngine(Enum):
    TABLE = "table"  # the joint law of the statistic and the total
    ALL_TOTALS = "all totals"  # one region at every total, from two halves of the groups
    WINDOWS = "windows"  # one region at the totals near the observed one, from two halves too


def choose_trend_engine(options: Options, design: TrendDesign, total: int, *, many: bool = False) -> TrendEngine:
    """Return the engine for the p-values of a trend test, or raise `LimitError`.

    | method                                               | engine     | while                | beyond that |
    |------------------------------------------------------|------------|----------------------|-------------|
    | `conditional`, `estimated`, `berger-boos`: `many`    | table      | it is small          | windows     |
    | the same, for a few p-values                         | windows    | their work fits (1)  | refused     |
    | `sup`                                                | all totals | the two halves fit   | table (2)   |
    | `e+m`; `berger-boos` with bound `suissa-shuster`     | table      | the table fits       | refused     |

    (1) Windows check that themselves, as it depends on the total. (2) If it fits; else the design is refused.

    `total` is the likely one: a refusal names a method that takes it. For observed data, `ObservedTrends` answers a
    refusal by rounding the scores. Critical values always come from the table.
    """
    if options.is_windowed:
        if many and not table_excess(design, _SMALL_TABLE):
            return TrendEngine.TABLE
        return TrendEngine.WINDOWS
    halves_excess = None
    if options.method == "sup":
        halves_excess = all_totals_excess(design)
        if not halves_excess:
            return TrendEngine.ALL_TOTALS
    if excess := table_excess(design):
        raise refusal(design, halves_excess or excess, total, options.method)
    return TrendEngine.TABLE


def tabulated_test(options: Options, design: TrendDesign) -> TabulatedTest:
    """Build the table of all outcomes, and return the test over it."""
    outcomes = tabulate_trend(design, options.alternative == "two-sided")
    return TabulatedTest(outcomes, options)


def _table_is_long(design: TrendDesign) -> bool:
    return table_excess(design, _LONG_TABLE) is not None


def critical_rows(options: Options, design: TrendDesign, alphas: list[float]) -> list[CriticalRow]:
    """Return the critical value at each alpha."""

    def compute() -> list[CriticalRow]:
        test = tabulated_test(options, design)
        return [test.critical_row(alpha) for alpha in alphas]

    return interruptible(compute, long=_table_is_long(design))


def rule_size(options: Options, design: TrendDesign, rule: Rule) -> Enclosure:
    """Enclose the size of any rule, such as a rounded threshold."""
    test = tabulated_test(options, design)
    return test.size(test.cuts_of(rule))


class TrendTest:
    """The p-values of one design, for `greater` or `two-sided`. The arguments are those of `choose_trend_engine`."""

    def __init__(self, options: Options, design: TrendDesign, total: int, *, many: bool = False) -> None:
        self.options = options
        self.design = design
        self.engine = choose_trend_engine(options, design, total, many=many)

    def pvalue(self, total: int, score_sum: int) -> Enclosure:
        """Enclose the p-value of an outcome."""
        if self.engine is TrendEngine.ALL_TOTALS:
            return self._pvalue_of_region(total, score_sum, None)
        if self.engine is TrendEngine.WINDOWS:
            found = self._pvalue_of_region(total, score_sum, None)
            # Windows lose their accuracy on a tiny p-value. A table keeps it, if there can be one.
            if found.upper > methods.LEAST_ACCURATE or table_excess(self.design):
                return found
        return self._table.pvalue_of(total, self._rank(total, score_sum))

    def rejects(self, total: int, score_sum: int, alpha: Fraction) -> bool:
        """Return whether the p-value is proven at most alpha. Where alpha is too near to tell, outcomes are counted."""
        if self.engine is not TrendEngine.TABLE:
            pvalue = self._pvalue_of_region(total, score_sum, float(alpha))
            verdict = pvalue.at_most(alpha)
            if verdict is not None:
                return verdict
            if self.options.method == "conditional":
                share = known_share(pvalue, self.design.subjects, total)
                if share is not None:
                    return share <= alpha
            if table_excess(self.design):
                return False
        return self._table.rejects_from(total, self._rank(total, score_sum), alpha)

    @cached_property
    def all_totals(self) -> AllTotals:
        """The null law of the score sum at every total."""
        if excess := all_totals_excess(self.design):
            raise refusal(self.design, excess, None)
        return AllTotals(self.design)

    def profile(self, total: int, score_sum: int) -> Floats:
        """Return the probability, given each total, of an outcome at least as extreme as this one."""
        law = self.all_totals
        region = self._region(total, score_sum)
        if not region.has_two_tails:
            return law.profile(region.cuts(law.totals))
        upper = law.profile(cuts_at(self.design, region.level, law.totals, two_sided=False))
        return upper + upper[::-1]  # the lower tail of a total is the upper tail of its failures

    def _region(self, total: int, score_sum: int) -> TrendRegion:
        return TrendRegion(self.design, self.options.alternative == "two-sided", total, score_sum)

    def _pvalue_of_region(self, total: int, score_sum: int, against: float | None) -> Enclosure:
        """With `against`, the enclosure need only be narrow enough to compare with that number."""
        if self.engine is TrendEngine.WINDOWS:
            region = self._region(total, score_sum)
            return methods.pvalue(region, self.options.method, total, self.options.beta, against or 0.0)
        profile = self.profile(total, score_sum)
        if against is not None and not profile.any():
            return IMPOSSIBLE
        return profiles.supremum(profile, self.all_totals.error, self.options.bound, against=against)

    @cached_property
    def _table(self) -> TabulatedTest:
        def build() -> TabulatedTest:
            return tabulated_test(self.options, self.design).prepared()

        return interruptible(build, long=_table_is_long(self.design))

    def _rank(self, total: int, score_sum: int) -> int:
        outcomes = self._table.outcomes
        assert isinstance(outcomes, TrendOutcomes)
        return outcomes.rank_of(total, self.design.gap(total, score_sum))


class ObservedTrends:
    """The p-values of data at one alpha, for `greater` or `two-sided`.

    Where the score sums are too many to list, they are rounded to a lattice, which gives a wider enclosure.
    """

    def __init__(self, options: Options, design: TrendDesign, alpha: Fraction) -> None:
        self._options = options
        self._design = design
        self._alpha = alpha
        self._exact_test: TrendTest | None = None
        self._rounded_outcomes: set[tuple[int, int]] = set()

    def pvalue(self, total: int, score_sum: int) -> Enclosure:
        """Enclose the p-value of an outcome."""
        try:
            if self._exact_test is None:
                self._exact_test = TrendTest(self._options, self._design, total)
            return self._exact_test.pvalue(total, score_sum)
        except LimitError:
            if self._design.subjects > MAX_TABULATED_SUBJECTS:  # rounding has the same limit
                raise
        self._rounded_outcomes.add((total, score_sum))
        return rounded_trend.pvalue(self._options, self._design, total, score_sum, float(self._alpha))

    def settles(self, total: int, score_sum: int) -> bool:
        """Return whether exact counts prove a rejection that `pvalue` left in doubt. A rounded p-value has none."""
        if self._exact_test is None or (total, score_sum) in self._rounded_outcomes:
            return False
        return self._exact_test.rejects(total, score_sum, self._alpha)
