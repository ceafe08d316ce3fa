"""The staircase against the table, and against SciPy's binomial law."""

import random

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lookup


def test_the_two_paths_agree_on_random_designs():
    """The staircase with the convexity bound against the table with the derivative bound."""
    draw = random.Random(3)
    for _ in range(60):
        design = draw.randint(1, 90), [draw.randint(1, 45) for _ in range(draw.randint(1, 4))]
        options = {
            "alpha": draw.choice([1e-9, 0.001, 0.05, 0.5]),
            "statistic": draw.choice(["pooled", "unpooled", "difference"]),
            "alternative": draw.choice(["greater", "two-sided", "central"]),
        }
        one, other = (lookup.critical_value(*design, bound=bound, **options) for bound in ("convex", "suissa-shuster"))
        assert (one.below, one.threshold) == (approx(other.below, rel=1e-14), other.threshold)
        assert one.value == (other.value and approx(other.value, rel=1e-14))
        assert one.size <= other.size_upper and other.size <= one.size_upper


@pytest.mark.parametrize(("n0", "n", "k"), [(3_000, 2_000, 3), (100_000, 100_000, 1), (7, 100_000, 2), (300, 40, 50)])
def test_large_designs_against_scipys_binomial(n0, n, k):
    found = lookup.critical_value(n0, n, k, statistic="difference", alternative="greater")
    assert found.below < found.threshold < found.value
    assert found.size <= found.size_upper <= min(0.05, found.size * (1 + 1e-8))
    x0 = np.arange(n0 + 1)
    edge = -((-round(found.value * n0 * n) - x0 * n) // n0)

    def size(rate):
        return np.sum(stats.binom.pmf(x0, n0, rate) * (1 - stats.binom.cdf(edge - 1, n, rate) ** k))

    assert size(found.pi) == approx(found.size, rel=1e-8)
    assert max(map(size, np.linspace(0.3, 0.7, 9))) <= found.size_upper
    assert lookup.p_value(found.below, n0, n, k, statistic="difference", alternative="greater").lower > 0.05
