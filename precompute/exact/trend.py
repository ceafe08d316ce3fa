"""Shan, Ma, Hutson and Wilding's trend tests. An outcome is its total and its score sum, never a float."""

from fractions import Fraction
from functools import cached_property

from precompute.exact import rounded_trend
from precompute.exact.arithmetic.counted_shares import known_share
from precompute.exact.supremum import profiles
from precompute.exact.tabulated.rules import TabulatedTest
from precompute.exact.tabulated.trend_table import TrendOutcomes, tabulate_trend
from precompute.exact.windowed import methods
from precompute.exact.windowed.trend_region import AllTotals, TrendRegion, all_totals_excess, cuts_at, refusal
from precompute.kernels.lanes import Floats
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.options import Options
from precompute.model.progress import interruptible
from precompute.model.records import IMPOSSIBLE, CriticalRow, Enclosure, Rule
from precompute.model.trend import TrendDesign, table_excess
from precompute.model.workload import is_windowed

# Up to here a table takes a second, which many p-values of one design repay.
_SHARED_TABLE = 3_000_000


def _is_long(design: TrendDesign) -> bool:
    return table_excess(design, 200_000) is not None


def tabulated_test(options: Options, design: TrendDesign) -> TabulatedTest:
    return TabulatedTest(tabulate_trend(design, options.alternative == "two-sided"), options)


def critical_rows(options: Options, design: TrendDesign, alphas: list[float]) -> list[CriticalRow]:
    return interruptible(lambda: list(map(tabulated_test(options, design).critical_row, alphas)), long=_is_long(design))


def rule_size(options: Options, design: TrendDesign, rule: Rule) -> Enclosure:
    test = tabulated_test(options, design)
    return test.size(test.cuts_of(rule))


class TrendTest:
    """P-values of one design, for `greater` or `two-sided`; `many` says that there will be many."""

    def __init__(self, options: Options, design: TrendDesign, total: int, *, many: bool = False) -> None:
        """`total` is the likely one: a refusal names a method that takes it."""
        self.options, self.design = options, design
        if is_windowed(options):
            self._tabulated = many and table_excess(design, _SHARED_TABLE) is None
            return
        excess = all_totals_excess(design) if options.method == "sup" else table_excess(design)
        if excess and table_excess(design):
            raise refusal(design, excess, total, options.method)
        self._tabulated = options.method != "sup" or excess is not None

    def pvalue(self, total: int, score_sum: int) -> Enclosure:
        if not self._tabulated:
            found = self._of_one_region(total, score_sum, None)
            if found.upper > methods.LEAST_ACCURATE or self.options.method == "sup" or table_excess(self.design):
                return found
        return self._table.pvalue_of(total, self._rank(total, score_sum))

    def rejects(self, total: int, score_sum: int, alpha: Fraction) -> bool:
        """Whether the p-value is proven at most alpha. Where alpha is too near to tell, the table counts outcomes."""
        if not self._tabulated:
            pvalue = self._of_one_region(total, score_sum, float(alpha))
            if (verdict := pvalue.at_most(alpha)) is not None:
                return verdict
            share = known_share(pvalue, self.design.subjects, total) if self.options.method == "conditional" else None
            if share is not None or table_excess(self.design):
                return share is not None and share <= alpha
        return self._table.rejects_from(total, self._rank(total, score_sum), alpha)

    @cached_property
    def all_totals(self) -> AllTotals:
        if excess := all_totals_excess(self.design):
            raise refusal(self.design, excess, None)
        return AllTotals(self.design)

    def profile(self, total: int, score_sum: int) -> Floats:
        """Of the outcomes at least as extreme as this one."""
        law, region = self.all_totals, self._region(total, score_sum)
        if not region.has_two_tails:
            return law.profile(region.cuts(law.totals))
        upper = law.profile(cuts_at(self.design, region.level, law.totals, False))
        return upper + upper[::-1]  # the lower tail of a total is the upper tail of its failures

    def _region(self, total: int, score_sum: int) -> TrendRegion:
        return TrendRegion(self.design, self.options.alternative == "two-sided", total, score_sum)

    def _of_one_region(self, total: int, score_sum: int, against: float | None) -> Enclosure:
        if self.options.method != "sup":
            region = self._region(total, score_sum)
            return methods.pvalue(region, self.options.method, total, self.options.beta, against or 0.0)
        profile = self.profile(total, score_sum)
        if against is not None and not profile.any():
            return IMPOSSIBLE
        return profiles.supremum(profile, self.all_totals.error, self.options.bound, against=against)

    @cached_property
    def _table(self) -> TabulatedTest:
        return interruptible(lambda: tabulated_test(self.options, self.design).prepared(), long=_is_long(self.design))

    def _rank(self, total: int, score_sum: int) -> int:
        outcomes = self._table.outcomes
        assert isinstance(outcomes, TrendOutcomes)
        return outcomes.rank_of(total, self.design.gap(total, score_sum))


class ObservedTrends:
    """P-values of data at one alpha, for `greater` or `two-sided`. Sums too many to list are rounded to a lattice."""

    def __init__(self, options: Options, design: TrendDesign, alpha: Fraction) -> None:
        self._options, self._design, self._alpha = options, design, alpha
        self._listed: TrendTest | None = None
        self._rounded: set[tuple[int, int]] = set()

    def pvalue(self, total: int, score_sum: int) -> Enclosure:
        try:
            self._listed = self._listed or TrendTest(self._options, self._design, total)
            return self._listed.pvalue(total, score_sum)
        except InputError:
            if self._design.subjects > MAX_TABULATED_SUBJECTS:
                raise
        self._rounded.add((total, score_sum))
        return rounded_trend.pvalue(self._options, self._design, total, score_sum, float(self._alpha))

    def settles(self, total: int, score_sum: int) -> bool:
        """Whether a `pvalue` that did not prove a rejection can be made to. A rounded one was refined already."""
        if self._listed is None or (total, score_sum) in self._rounded:
            return False
        return self._listed.rejects(total, score_sum, self._alpha)
