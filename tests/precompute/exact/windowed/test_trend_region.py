"""The cuts of a trend's level, in whole numbers."""

import operator
import random

import pytest

from precompute.exact.windowed.trend_region import least_sums, level_of
from precompute.model.trend import TrendDesign


@pytest.mark.parametrize("top", [4, 1000, 10**8, 10**12])
def test_least_sums_are_the_least_that_reach_an_attained_level(top):
    draw = random.Random(top)
    for _ in range(15):
        sizes = [draw.choice([12, 12, draw.randint(10, 40)]) for _ in range(3)]
        design = TrendDesign.from_scores(sizes, [0, draw.randint(1, top - 1), top])
        table, totals = [draw.randint(0, n) for n in sizes], range(design.subjects + 1)
        level = level_of(design, design.gap(sum(table), design.score_sum(table)), sum(table))
        for above, reaches in ((False, operator.ge), (True, operator.gt)):
            for total, least in list(enumerate(least_sums(design, level, totals, above=above)))[1:-1]:
                under, at = (level_of(design, design.gap(total, each), total) for each in (least - 1, least))
                assert reaches(at, level) and not reaches(under, level)
