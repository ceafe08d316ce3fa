"""Single regions against the table of all outcomes, which is itself tested by enumeration. The bits must agree."""

import random

import numpy as np
import pytest

import lookup
from precompute.exact import many_to_one
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.tabulated.pair_levels import PairLevels
from precompute.model.design import Design
from precompute.model.options import Options

STATISTICS = ("pooled", "unpooled", "difference", "fisher")
SIZES = [(1, 1), (9, 14), (8, 8, 8, 8), (12, 11, 5), (3, 9, 9, 4), (15, 14, 13, 12)]


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_the_profiles_are_the_tables(statistic, alternative):
    draw = random.Random(statistic)
    answered = 0
    for n0, *sizes in SIZES:
        design = Design.from_sizes(n0, sizes)
        levels = PairLevels(statistic, alternative == "two-sided", design)
        test = many_to_one.tabulated_test(Options(statistic, alternative, "e+m", 0.0, "convex"), design)
        table = test.outcomes
        assert np.array_equal(levels.scores, table.scores)
        for level in range(len(table.scores) + 1):
            assert np.array_equal(levels.profile(level), table.profile(table.cuts(level)))
        for _ in range(30):
            total = draw.randint(0, design.subjects)
            level = draw.randint(0, int(table.ranks[table.starts[total]]))
            if (profile := levels.profile_by_estimate(total, level)) is not None:
                assert np.array_equal(profile, test.method.profile(total, level))
                answered += 1
        totals = np.arange(design.subjects + 1)
        for total, level in zip(totals, levels.levels_passing(totals, 0.07), strict=True):
            entries = table.entries(total)
            assert level == table.ranks[entries][table.tails[entries] > 0.07 * SCALE][0]
    assert answered > 150


@pytest.mark.parametrize("options", [{"method": "e+m"}, {"statistic": "fisher"}])
def test_a_large_design_has_the_same_pvalues_without_its_table(options, monkeypatch):
    counts = [5, 9, 17, 4], [41, 40, 39, 39]
    without_table = lookup.many_to_one(*counts, **options)
    monkeypatch.setattr(many_to_one, "_LONG_TABLE", 10**9)
    assert lookup.many_to_one(*counts, **options) == without_table


def test_pvalues_reach_a_little_further_than_critical_values():
    found = lookup.many_to_one([20, 29, 37, 51], [200, 199, 198, 197], statistic="fisher", procedure="single-step")
    assert found.raw_pvalues[2] < found.adjusted_pvalues[2] < 4 * found.raw_pvalues[2]
    with pytest.raises(lookup.InputError, match="40,000,000"):
        lookup.critical_value(200, [199, 198, 197], statistic="fisher")
    with pytest.raises(lookup.InputError, match="50,000,000"):
        lookup.many_to_one([20, 29, 37, 51], [210, 209, 208, 207], method="e+m")
