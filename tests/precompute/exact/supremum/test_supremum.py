"""The exact decision of a size, and the compiled probability of a region."""

from fractions import Fraction

import numpy as np
import pytest

from precompute.exact.arithmetic.lane_weights import Batch, new_tables
from precompute.exact.staircase.edges import new_region
from precompute.exact.supremum import sturm
from precompute.exact.supremum.probability import probability
from precompute.kernels.lanes import lane
from precompute.kernels.native import uncached


def test_sturm_sees_a_touching_root_at_an_irrational_rate():
    counts = [0, 1, 0, 0, 1, 0]  # v(1 − 3v) with v = π(1 − π): at most 1/12
    assert sturm.size_at_most(counts, Fraction(1, 12))
    assert not sturm.size_at_most(counts, Fraction(1, 12) - Fraction(1, 10**40))


@pytest.mark.slow
def test_the_hot_loop_is_vector_code():
    def evaluate(groups):
        region = new_region(groups, groups[1:])
        return lane(
            fresh(region, new_tables(groups, False, np.empty(0), np.zeros(1, np.uint8)), Batch(0.4, 0.01, 72)), 0
        )

    fresh = uncached(probability.function)  # cached code cannot be inspected
    uncached(evaluate)(np.array([3, 3]))
    assert fresh.inspect_llvm(fresh.signatures[0]).count("fmul <8 x double>") >= 8
