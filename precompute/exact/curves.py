"""Each method's p-value of one outcome, and the curves over the common rate that the suprema come from."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple, cast

from precompute.exact.many_to_one import pvalues
from precompute.exact.supremum import rate_ranges
from precompute.exact.supremum.profiles import null_curve
from precompute.exact.tabulated.many_to_one_table import tabulate
from precompute.exact.tabulated.methods import METHODS, Supremum
from precompute.exact.tabulated.table import Outcomes
from precompute.exact.tabulated.trend_table import tabulate_trend
from precompute.exact.trend import TrendTest
from precompute.model import options, trend, workload
from precompute.model.errors import LimitError
from precompute.model.options import Options
from precompute.model.records import Enclosure, Query
from precompute.model.rounding import locate


class PValueCurves(NamedTuple):
    pvalues: dict[str, Enclosure]  # of the methods that take the design
    curves: dict[str, list[float]]  # of those that take a supremum over all rates, where a profile is at hand
    interval: tuple[float, float]  # of rates, for Berger and Boos


def of_arms(query: Query, rates: Sequence[float]) -> PValueCurves:
    """Return the p-values and curves of a many-to-one test. A design that no table can hold has no curves."""
    asked, design, score, total = query
    if not workload.table_excess(design):
        outcomes = tabulate(asked.statistic, asked.alternative == "two-sided", design)
        return _from_table(outcomes, asked.beta, score, total or 0, rates)

    def pvalue(test: Options) -> Enclosure:
        given_total = total if test.by_total else None
        return pvalues([Query(test, design, score, given_total)])[0]

    found = _pvalue_by_method(asked, pvalue)
    return PValueCurves(found, {}, _confidence_interval(total or 0, design.subjects, asked.beta))


def of_trend(
    asked: Options, design: trend.TrendDesign, successes: Sequence[int], rates: Sequence[float]
) -> PValueCurves:
    """Return the p-values and curves of a trend test. A design that no table can hold has at most that of `sup`."""
    total = sum(successes)
    if not trend.table_excess(design):
        outcomes = tabulate_trend(design, asked.alternative == "two-sided")
        score = asked.score(asked.alternative, design.statistic(successes))
        return _from_table(outcomes, asked.beta, score, total, rates)

    @cache  # the curve shares the p-value's law
    def test_with(test: Options) -> TrendTest:
        return TrendTest(test, design, total)

    score_sum = design.score_sum(successes)
    found = _pvalue_by_method(asked, lambda test: test_with(test).pvalue(total, score_sum))
    curves = {}
    if "sup" in found:
        profile = test_with(_with_method(asked, "sup")).profile(total, score_sum)
        curves["sup"] = null_curve(profile, rates)
    return PValueCurves(found, curves, _confidence_interval(total, design.subjects, asked.beta))


def _from_table(outcomes: Outcomes, beta: float, score: float, total: int, rates: Sequence[float]) -> PValueCurves:
    rank = locate(cast(Sequence[float], outcomes.scores), score)
    found = {}
    curves = {}
    for name in options.METHODS:
        method = METHODS[name](outcomes, "convex", beta)
        found[name] = method.pvalue(total, rank)
        if isinstance(method, Supremum):
            curves[name] = null_curve(method.profile(total, rank), rates)
    return PValueCurves(found, curves, _confidence_interval(total, outcomes.subjects, beta))


def _pvalue_by_method(asked: Options, pvalue: Callable[[Options], Enclosure]) -> dict[str, Enclosure]:
    """Return the p-value of each method whose limits the design is within."""
    found = {}
    for name in options.METHODS:
        with suppress(LimitError):
            found[name] = pvalue(_with_method(asked, name))
    return found


def _with_method(asked: Options, method: str) -> Options:
    beta = asked.beta if method == "berger-boos" else 0.0
    return asked._replace(method=method, beta=beta)


def _confidence_interval(total: int, subjects: int, beta: float) -> tuple[float, float]:
    """Return Clopper and Pearson's limits on the common rate."""
    low, high = rate_ranges.clopper_pearson_odds(total, subjects, beta)
    return rate_ranges.rate_of(low), rate_ranges.rate_of(high)
