"""The functions from keys to results for Koch and Hothorn's many-to-one tests, each by the engine that suits it.

Keys of one design that follow each other share their work. No result depends on its neighbours.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import groupby

import numpy as np

from precompute.exact.arithmetic.counted_shares import known_share
from precompute.exact.staircase import rows as staircase
from precompute.exact.supremum import profiles
from precompute.exact.tabulated.fisher_ranks import two_sample_profile
from precompute.exact.tabulated.many_to_one_table import rounding_error, tabulate
from precompute.exact.tabulated.methods import MAX_EXACT_SUBJECTS
from precompute.exact.tabulated.rules import TabulatedTest
from precompute.exact.windowed import pair_region
from precompute.exact.windowed.methods import LEAST_ACCURATE
from precompute.kernels.lanes import Floats, Integers
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.limits import MAX_TAIL_LEVELS
from precompute.model.options import Options
from precompute.model.progress import counted, interruptible
from precompute.model.records import CriticalRow, Enclosure, Key, Query, Rule, TailRow

_STAIRCASE, _TABLE, _WINDOWS = range(3)
# Above this Fisher's p-values crowd too closely to pick one level, and ranking them all pays only in a small table.
_CROWDED, _SMALL_TABLE = 0.99, 5_000
_FEW_REGIONS = 8  # these cost less than the table of all


def tabulated_test(options: Options, design: Design) -> TabulatedTest:
    def build() -> TabulatedTest:
        return TabulatedTest(tabulate(options.statistic, options.alternative == "two-sided", design), options)

    return interruptible(lambda: build().prepared(), long=workload.table_entries(design) > 200_000)


def is_boschloo(options: Options, design: Design) -> bool:
    return (options.statistic, options.method, design.k) == ("fisher", "sup", 1)


class ManyToOneTest:
    """P-values of one design, for `greater` or `two-sided`.

    Where windows would serve too, a table of up to `table_entries` is preferred. By default that is a table whose
    tail can be stored, so that a stored p-value equals a computed one to the last bit.
    """

    def __init__(self, options: Options, design: Design, table_entries: int = MAX_TAIL_LEVELS) -> None:
        self.options, self.design = options, design
        workload.check_pvalue(options, design)
        if options.statistic == "total-pooled" and design.k == 1 and workload.table_excess(design):
            self.options = options = options._replace(statistic="pooled")  # the same, with one arm
        if options.has_staircase and not workload.group_excess(design):
            self.engine = _STAIRCASE
        elif is_boschloo(options, design) or (
            workload.is_windowed(options) and (options.method == "conditional" or options.statistic == "fisher")
        ):
            self.engine = _WINDOWS if workload.table_excess(design, table_entries) else _TABLE
        else:
            self.engine = _WINDOWS if workload.table_excess(design) else _TABLE

    def pvalue(self, score: float, total: int | None, against: float | None = None) -> Enclosure:
        if self.engine == _STAIRCASE:
            return staircase.pvalue(self.options, self.design, score, total)
        if self.engine == _WINDOWS:
            found = pair_region.pvalue(self.options, (self.design.n0, *self.design.sizes), score, total, against)
            if against or found.upper > LEAST_ACCURATE or workload.table_excess(self.design):
                return found
        return self.table.pvalue(score, total)

    def rejects(self, score: float, total: int | None, alpha: Fraction) -> bool:
        """Whether the p-value is proven at most alpha. Where alpha is too near to tell, the table counts outcomes."""
        options, design = self.options, self.design
        if self.engine != _TABLE:
            pvalue = self.pvalue(score, total, float(alpha))
            if (verdict := pvalue.at_most(alpha)) is not None:
                return verdict
            if options.factored and design.subjects > MAX_EXACT_SUBJECTS:
                [(row, _)] = staircase.critical_rows([Key(options, design, float(alpha))])
                return row.threshold is not None and score > row.threshold
            share = known_share(pvalue, design.subjects, total or 0) if options.method == "conditional" else None
            if share is not None or workload.table_excess(design):
                return share is not None and share <= alpha
        return self.table.rejects(score, total, alpha)

    @cached_property
    def table(self) -> TabulatedTest:
        return tabulated_test(self.options, self.design)


def critical_rows(keys: Iterable[Key]) -> Iterator[CriticalRow]:
    for (options, *_), group in groupby(keys, lambda key: (key.options, key.design.n0, key.design.n, key.design.arms)):
        if options.factored:
            yield from _factored_rows(list(group))
            continue
        for design, same_design in groupby(group, lambda key: key.design):
            test = tabulated_test(options, design)
            yield from (test.critical_row(key.level) for key in same_design)


def _factored_rows(keys: list[Key]) -> Iterator[CriticalRow]:
    for key, (row, undecided) in zip(keys, staircase.critical_rows(keys), strict=True):
        settle = undecided and key.design.subjects <= MAX_EXACT_SUBJECTS
        yield tabulated_test(key.options, key.design).critical_row(key.level) if settle else row


def critical_columns(
    options: Options, n0: Integers, n: Integers, k: Integers, alphas: Floats
) -> tuple[Floats, Integers]:
    """For equal arms and a factored test, unless central: a `CriticalRow`'s first six fields for each key.

    NaN stands for None. The keys at the places given beside them may differ in `critical_rows`, which settles ties.
    """
    results = staircase.critical_columns(options, n0, n, k, alphas)
    results[np.ix_(results[:, 4] == 0, [0, 2, 5])] = np.nan
    return results[:, :6], np.flatnonzero(results[:, 6] > 0)


def tail_rows(keys: Iterable[Key]) -> Iterator[TailRow]:
    for key in keys:
        if key.options.factored:
            yield staircase.tail_row(key)
        else:
            test = ManyToOneTest(key.options, key.design)
            yield test.table.tail_row(key.level, None if test.engine == _TABLE else test.pvalue)


def pvalue(query: Query) -> Enclosure:
    options, design, score, total = query
    if options.factored:
        return staircase.pvalue(options, design, score)
    return ManyToOneTest(options, design).pvalue(score, total)


def pvalue_columns(options: Options, n0: Integers, n: Integers, k: Integers, scores: Floats) -> Floats:
    """For equal arms and a factored test: an `Enclosure`'s fields for each row, with NaN for None."""
    return staircase.pvalue_columns(options, n0, n, k, scores)


def pvalues(queries: Iterable[Query]) -> list[Enclosure]:
    groups = [list(group) for _, group in groupby(queries, lambda query: query[:2])]
    with counted(groups, "designs") as each:
        return [found for group in each for found in _of_one_design(group)]


def _of_one_design(queries: list[Query]) -> list[Enclosure]:
    options, design, *_ = queries[0]
    if options.factored:
        return [staircase.pvalue(options, design, query.score) for query in queries]
    test = ManyToOneTest(options, design)
    few = len(queries) <= _FEW_REGIONS and test.engine == _TABLE
    return [(few and _boschloo(query)) or test.pvalue(query.score, query.total) for query in queries]


def _boschloo(query: Query) -> Enclosure | None:
    """One two-sample `fisher` p-value needs one region, not the whole table."""
    options, design, score, _ = query
    if not is_boschloo(options, design):
        return None
    profile = two_sample_profile(design, options.alternative == "two-sided", -score)
    if profile is None and -score > _CROWDED and workload.pair_cells(design) > _SMALL_TABLE:
        return pair_region.pvalue(options, (design.n0, design.n), score, None)
    # An empty profile may only have underflowed; the table knows which outcomes exist.
    if profile is None or not profile.any():
        return None
    return profiles.supremum(profile, rounding_error(design), options.bound)


def rule_size(options: Options, design: Design, rule: Rule) -> Enclosure:
    """The size of any rule for `greater`, `two-sided` or `central`, such as a rounded threshold."""
    if options.factored and isinstance(rule, float):
        sides = options._replace(alternative="two-sided") if options.alternative == "central" else options
        return staircase.pvalue(sides, design, rule)
    test = tabulated_test(options, design)
    return test.size(test.cuts_of(rule))


def rule_curve(options: Options, design: Design, rule: Rule, rates: Iterable[float]) -> list[float]:
    """The rule's probability at each common rate, from the table."""
    test = tabulated_test(options, design)
    return profiles.null_curve(test.profile(test.cuts_of(rule)), list(rates))


def proven_at_most(query: Query, alpha: Fraction) -> bool:
    return ManyToOneTest(query.options, query.design).rejects(query.score, query.total, alpha)
