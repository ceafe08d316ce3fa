"""One region of Fisher's p-values against the ranks of all."""

import random

from pytest import approx

import lookup
from precompute.exact.many_to_one import tabulated_test
from precompute.model.design import Design
from precompute.model.options import check_options


def test_the_two_sample_shortcut_for_fisher_equals_the_table():
    draw = random.Random(4)
    for _ in range(60):
        n0, n, alternative = draw.randint(1, 40), draw.choice([15, 40]), draw.choice(["greater", "two-sided"])
        test = tabulated_test(check_options("fisher", alternative, "sup", 0.001, "convex"), Design(n0, n, 1, ""))
        for score in (draw.choice(test.outcomes.scores), -draw.random()):
            found = lookup.p_value(-score, n0, n, statistic="fisher", alternative=alternative)
            assert found.pvalue == approx(test.pvalue(score, None).upper, rel=1e-14)
