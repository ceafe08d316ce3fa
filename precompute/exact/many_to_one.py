"""Koch and Hothorn's many-to-one tests: p-values, critical values and tails, each by the engine that suits it.

`workload.choose_engine` says which engine that is. Keys of one design that follow each other share their work, but no
result depends on its neighbours. A score is the statistic turned so that the larger is the more extreme.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import cast

import numpy as np

from precompute.exact.arithmetic.counted_shares import known_share
from precompute.exact.staircase import rows as staircase
from precompute.exact.supremum import profiles
from precompute.exact.tabulated.fisher_ranks import two_sample_profile
from precompute.exact.tabulated.many_to_one_table import rounding_error, tabulate
from precompute.exact.tabulated.methods import MAX_EXACT_SUBJECTS
from precompute.exact.tabulated.pair_levels import PairLevels
from precompute.exact.tabulated.rules import TabulatedTest
from precompute.exact.windowed import pair_region
from precompute.exact.windowed.methods import LEAST_ACCURATE
from precompute.kernels.lanes import Floats, Integers
from precompute.model import workload
from precompute.model.caching import cached_property
from precompute.model.design import Design
from precompute.model.limits import MAX_TAIL_LEVELS
from precompute.model.options import Options
from precompute.model.progress import counted, interruptible
from precompute.model.records import CriticalRow, Enclosure, Key, Query, Rule, TailRow
from precompute.model.rounding import locate
from precompute.model.workload import Engine

_LONG_TABLE = 200_000  # entries; a larger table is built where Ctrl-C can stop it
_FEW_REGIONS = 8  # this many single regions cost less than the table of all
# Above _CROWDED Fisher's p-values lie too close to pick one level, and ranking them all pays only in a small table.
_CROWDED = 0.99
_SMALL_TABLE = 5_000


def tabulated_test(options: Options, design: Design) -> TabulatedTest:
    """Build the table of all outcomes, and return the test over it."""

    def build() -> TabulatedTest:
        outcomes = tabulate(options.statistic, options.alternative == "two-sided", design)
        return TabulatedTest(outcomes, options).prepared()

    return interruptible(build, long=workload.table_entries(design) > _LONG_TABLE)


class ManyToOneTest:
    """The p-values of one design, for `greater` or `two-sided`. `small_table` is that of `choose_engine`."""

    def __init__(self, options: Options, design: Design, small_table: int = MAX_TAIL_LEVELS) -> None:
        self.engine = workload.choose_engine(options, design, small_table)
        self.options = workload.equivalent_options(options, design)
        self.design = design

    @cached_property
    def table(self) -> TabulatedTest:
        return tabulated_test(self.options, self.design)

    @cached_property
    def levels(self) -> PairLevels:
        """The table's levels without its entries, which take most of its time and memory."""
        build = partial(PairLevels, self.options.statistic, self.options.alternative == "two-sided", self.design)
        return interruptible(build, long=workload.table_entries(self.design) > _LONG_TABLE)

    def pvalue(self, score: float, total: int | None, against: float | None = None) -> Enclosure:
        """Enclose the p-value. With `against`, it need only be narrow enough to compare with that number."""
        if self.engine is Engine.STAIRCASE:
            return staircase.pvalue(self.options, self.design, score, total)
        if self.engine is Engine.WINDOWS:
            sizes = (self.design.n0, *self.design.sizes)
            found = pair_region.pvalue(self.options, sizes, score, total, against)
            # Windows lose their accuracy on a tiny p-value. A table keeps it, if there can be one.
            if against or found.upper > LEAST_ACCURATE or workload.table_excess(self.design):
                return found
        return self._pvalue_of_one_region(score, total) or self.table.pvalue(score, total)

    def rejects(self, score: float, total: int | None, alpha: Fraction) -> bool:
        """Return whether the p-value is proven to be at most alpha."""
        if self.engine is Engine.TABLE:
            # A search by `e+m` asks at every total, for which the table pays.
            found = self._pvalue_of_one_region(score, total, float(alpha)) if self.options.method == "sup" else None
            verdict = found.at_most(alpha) if found else None
            return self.table.rejects(score, total, alpha) if verdict is None else verdict
        pvalue = self.pvalue(score, total, float(alpha))
        verdict = pvalue.at_most(alpha)
        if verdict is None:
            return self._rejects_near_alpha(pvalue, score, total, alpha)
        return verdict

    def _pvalue_of_one_region(self, score: float, total: int | None, against: float | None = None) -> Enclosure | None:
        """Return the table's p-value without building a large table, or None where it takes one."""
        if not workload.has_single_regions(self.options) or workload.table_entries(self.design) <= _LONG_TABLE:
            return None
        levels = self.levels
        level = locate(cast(Sequence[float], levels.scores), score)
        if self.options.method == "e+m":
            profile = interruptible(partial(levels.profile_by_estimate, total or 0, level))
        else:
            profile = levels.profile(level)
        # Whether an outcome exists at all is for the table to say.
        if profile is None or not profile.any():
            return None
        return profiles.supremum(profile, levels.error, self.options.bound, against=against)

    def _rejects_near_alpha(self, pvalue: Enclosure, score: float, total: int | None, alpha: Fraction) -> bool:
        """Decide where the enclosure holds alpha, by exact counts if they are to be had."""
        if self.options.factored and self.design.subjects > MAX_EXACT_SUBJECTS:
            # Too large to count: agree with the critical value.
            [(row, _)] = staircase.critical_rows([Key(self.options, self.design, float(alpha))])
            return row.threshold is not None and score > row.threshold
        if self.options.method == "conditional":
            share = known_share(pvalue, self.design.subjects, total or 0)
            if share is not None:
                return share <= alpha
        if workload.table_excess(self.design):
            return False
        return self.table.rejects(score, total, alpha)


# P-values


def pvalue(query: Query) -> Enclosure:
    """Enclose one p-value."""
    if query.options.factored:
        return staircase.pvalue(query.options, query.design, query.score)
    return ManyToOneTest(query.options, query.design).pvalue(query.score, query.total)


def proven_at_most(query: Query, alpha: Fraction) -> bool:
    """Return whether the query's p-value is proven to be at most alpha."""
    return ManyToOneTest(query.options, query.design).rejects(query.score, query.total, alpha)


def pvalue_columns(options: Options, n0: Integers, n: Integers, k: Integers, scores: Floats) -> Floats:
    """Return an `Enclosure`'s fields for each row, with NaN for None. The arms are equal, and the test is factored."""
    return staircase.pvalue_columns(options, n0, n, k, scores)


def pvalues(queries: Iterable[Query]) -> list[Enclosure]:
    """Enclose many p-values, in the order of their queries."""
    by_design = [list(group) for _, group in groupby(queries, lambda query: (query.options, query.design))]
    found = []
    with counted(by_design, "designs") as groups:
        for group in groups:
            found += _pvalues_of_one_design(group)
    return found


def _pvalues_of_one_design(queries: list[Query]) -> list[Enclosure]:
    options = queries[0].options
    design = queries[0].design
    if options.factored:
        return [staircase.pvalue(options, design, query.score) for query in queries]
    test = ManyToOneTest(options, design)
    if test.engine is Engine.TABLE and workload.is_boschloo(options, design) and len(queries) <= _FEW_REGIONS:
        return [_boschloo_without_table(query) or test.pvalue(query.score, query.total) for query in queries]
    if options.method == "e+m" and len(queries) > _FEW_REGIONS:
        return [test.table.pvalue(query.score, query.total) for query in queries]
    return [test.pvalue(query.score, query.total) for query in queries]


def _boschloo_without_table(query: Query) -> Enclosure | None:
    """Enclose Boschloo's p-value from its one region. Return None if it takes the whole table after all."""
    options, design, score, _ = query
    fisher_pvalue = -score
    profile = two_sample_profile(design, options.alternative == "two-sided", fisher_pvalue)
    if profile is None and fisher_pvalue > _CROWDED and workload.pair_cells(design) > _SMALL_TABLE:
        return pair_region.pvalue(options, (design.n0, design.n), score, None)
    # An empty profile may only have underflowed; the table knows which outcomes exist.
    if profile is None or not profile.any():
        return None
    return profiles.supremum(profile, rounding_error(design), options.bound)


def tail_rows(keys: Iterable[Key]) -> Iterator[TailRow]:
    """Yield each key's p-values up to its cut-off."""
    for key in keys:
        if key.options.factored:
            yield staircase.tail_row(key)
            continue
        test = ManyToOneTest(key.options, key.design)
        if test.engine is Engine.TABLE:
            yield test.table.tail_row(key.level)
        else:  # the table only lists the levels, so that stored and computed p-values come from one engine
            yield test.table.tail_row(key.level, test.pvalue)


# Critical values


def critical_rows(keys: Iterable[Key]) -> Iterator[CriticalRow]:
    """Yield each key's critical value."""

    def all_but_alpha_and_k(key: Key) -> tuple[Options, int, int, str]:
        return key.options, key.design.n0, key.design.n, key.design.arms

    for (options, *_), neighbours in groupby(keys, all_but_alpha_and_k):
        if options.factored:
            yield from _staircase_rows(list(neighbours))
            continue
        for design, same_design in groupby(neighbours, lambda key: key.design):
            test = tabulated_test(options, design)
            for key in same_design:
                yield test.critical_row(key.level)


def _staircase_rows(keys: list[Key]) -> Iterator[CriticalRow]:
    """Where a size is too near alpha for floats to tell, the table of a small design counts the outcomes."""
    for key, (row, is_undecided) in zip(keys, staircase.critical_rows(keys), strict=True):
        if is_undecided and key.design.subjects <= MAX_EXACT_SUBJECTS:
            yield tabulated_test(key.options, key.design).critical_row(key.level)
        else:
            yield row


def critical_columns(
    options: Options, n0: Integers, n: Integers, k: Integers, alphas: Floats
) -> tuple[Floats, Integers]:
    """Return a `CriticalRow`'s first six fields for each key, with NaN for None, and the places of undecided keys.

    The arms are equal, and the test is factored and not `central`. `critical_rows` must decide the undecided keys.
    """
    results = staircase.critical_columns(options, n0, n, k, alphas)
    value, _below, threshold, _size, size_upper, pi, undecided = range(7)
    never_rejects = results[:, size_upper] == 0
    results[np.ix_(never_rejects, [value, threshold, pi])] = np.nan
    return results[:, :undecided], np.flatnonzero(results[:, undecided] > 0)


# The error rate of a given rule


def rule_size(options: Options, design: Design, rule: Rule) -> Enclosure:
    """Enclose the size of any rule for `greater`, `two-sided` or `central`, such as a rounded threshold."""
    if options.factored and isinstance(rule, float):
        if options.alternative == "central":  # its two halves are the two-sided region of the same threshold
            options = options._replace(alternative="two-sided")
        return staircase.pvalue(options, design, rule)
    test = tabulated_test(options, design)
    return test.size(test.cuts_of(rule))


def rule_curve(options: Options, design: Design, rule: Rule, rates: Iterable[float]) -> list[float]:
    """Return the probability that the rule rejects, at each common rate."""
    test = tabulated_test(options, design)
    profile = test.profile(test.cuts_of(rule))
    return profiles.null_curve(profile, list(rates))
