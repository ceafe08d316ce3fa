"""Statistics that floats cannot tell apart are ordered in integers."""

from precompute.exact.arithmetic.exact_order import UNPOOLED, compare, pair_level
from precompute.kernels.native import uncached


def test_levels_compare_exactly_in_the_largest_groups():
    @uncached
    def order(n0, n, x0, x, y0, y):
        return compare(pair_level(UNPOOLED, n0, n, x0, x), pair_level(UNPOOLED, n0, n, y0, y))

    n = 100_000
    assert order(n, n, 31_234, 32_001, n - 32_001, n - 31_234) == 0
    # Near the centre the variance is flat, so these differ by less than floats can show.
    assert order(n, n, 49_999, 50_001, 50_000, 50_002) == -1
