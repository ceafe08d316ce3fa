"""The choice of an engine, and the refusals beyond the limits."""

import math
from fractions import Fraction

import pytest

import lookup
from precompute.exact import rounded_trend
from precompute.exact.trend import ObservedTrends, TrendEngine, TrendTest, choose_trend_engine
from precompute.model.design import Design
from precompute.model.errors import InputError, LimitError
from precompute.model.options import check_options
from precompute.model.trend import TrendDesign, check_trend_options
from precompute.model.workload import Engine, choose_engine

STAIRCASE = Engine.STAIRCASE
TABLE = Engine.TABLE
WINDOWS = Engine.WINDOWS
REFUSED = None
# A table that is small, one that only just fits, none but the groups fit, and not even those.
GROUP_SIZES = (10, 150, 5_000, 200_000)


def chosen(choose, *arguments, **keywords):
    try:
        return choose(*arguments, **keywords)
    except LimitError:
        return REFUSED


@pytest.mark.parametrize(
    ("statistic", "method", "bound", "arms", "engines"),
    [
        ("pooled", "e+m", "convex", 1, [TABLE, TABLE, REFUSED, REFUSED]),
        ("pooled", "sup", "suissa-shuster", 1, [TABLE, TABLE, REFUSED, REFUSED]),
        ("pooled", "berger-boos", "suissa-shuster", 2, [TABLE, TABLE, REFUSED, REFUSED]),
        ("fisher", "sup", "convex", 2, [TABLE, TABLE, REFUSED, REFUSED]),
        ("total-pooled", "sup", "convex", 2, [TABLE, TABLE, REFUSED, REFUSED]),
        ("unpooled", "sup", "convex", 2, [STAIRCASE, STAIRCASE, STAIRCASE, REFUSED]),
        ("pooled", "berger-boos", "convex", 2, [STAIRCASE, STAIRCASE, STAIRCASE, WINDOWS]),
        ("fisher", "sup", "convex", 1, [TABLE, WINDOWS, WINDOWS, REFUSED]),
        ("fisher", "sup", "suissa-shuster", 1, [TABLE, TABLE, REFUSED, REFUSED]),
        ("pooled", "conditional", "convex", 2, [TABLE, WINDOWS, WINDOWS, WINDOWS]),
        ("fisher", "estimated", "convex", 2, [TABLE, WINDOWS, WINDOWS, WINDOWS]),
        ("total-pooled", "estimated", "convex", 2, [TABLE, TABLE, WINDOWS, WINDOWS]),
        ("total-pooled", "sup", "convex", 1, [TABLE, TABLE, STAIRCASE, REFUSED]),
    ],
)
def test_the_engine_is_that_of_the_documented_table(statistic, method, bound, arms, engines):
    options = check_options(statistic, "greater", method, 0.001, bound)
    small_table = 10_000
    if (statistic, bound) == ("fisher", "suissa-shuster"):
        assert choose_engine(options, Design(150, 150, 1, ""), small_table) is WINDOWS
        small_table = 10**6
    found = [chosen(choose_engine, options, Design(n, n, arms, ""), small_table) for n in GROUP_SIZES]
    assert found == engines


@pytest.mark.parametrize(
    ("method", "many", "small", "large"),
    [
        ("conditional", True, TrendEngine.TABLE, TrendEngine.WINDOWS),
        ("berger-boos", False, TrendEngine.WINDOWS, TrendEngine.WINDOWS),
        ("sup", False, TrendEngine.ALL_TOTALS, REFUSED),
        ("e+m", False, TrendEngine.TABLE, REFUSED),
    ],
)
def test_the_trend_engine_is_that_of_the_documented_table(method, many, small, large):
    options = check_trend_options("greater", method, 0.001, "convex")
    designs = [TrendDesign.from_scores([n] * 3, [0, 1, 3]) for n in (10, 5_000)]
    assert [chosen(choose_trend_engine, options, design, 9, many=many) for design in designs] == [small, large]


@pytest.mark.parametrize(
    "call",
    [
        lambda: lookup.critical_value(3000, 3000, 2, method="e+m"),
        lambda: lookup.p_value(2.0, 3000, 3000, 2, statistic="total-pooled"),
        lambda: lookup.trend([1, 2, 3], [3000] * 3),
        lambda: lookup.trend([1, 2, 3], [3000] * 3, method="berger-boos", beta=1e-300),
        lambda: lookup.trend_critical_value([3000] * 3),
        lambda: lookup.power([10**9] * 2, [0.4, 0.5], method="conditional"),
        lambda: lookup.rank_test(*([i + j % 20 for j in range(40)] for i in range(8)), test="shirley", method="exact"),
    ],
)
def test_work_beyond_a_limit_is_a_limit_error(call):
    with pytest.raises(LimitError):
        call()


def test_only_a_limit_sends_a_trend_to_rounded_scores(monkeypatch):
    options = check_trend_options("greater", "sup", 0.001, "convex")
    design = TrendDesign.from_scores([5, 5, 5], [0, 1, math.pi])
    outcome = 6, design.score_sum([0, 2, 4])

    def pvalue_when_raising(error):
        def fail(*_):
            raise error("no")

        monkeypatch.setattr(TrendTest, "pvalue", fail)
        return ObservedTrends(options, design, Fraction(1, 20)).pvalue(*outcome)

    assert pvalue_when_raising(LimitError) == rounded_trend.pvalue(options, design, *outcome, 0.05)
    with pytest.raises(InputError, match="no"):
        pvalue_when_raising(InputError)
