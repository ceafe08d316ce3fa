"""A band of levels against exact fractions, and a grid's constants against single ones."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from brute_force import pair_extremeness

import lookup
from precompute.exact.staircase import band
from precompute.exact.staircase.edges import Ordering
from precompute.kernels.interpreter import interpret
from precompute.model.options import STATISTICS

FIELDS = ("value", "below", "threshold", "size", "size_upper", "pi")


@pytest.mark.parametrize("statistic", STATISTICS[:3])
@pytest.mark.parametrize(("n0", "n"), [(12, 12), (9, 18), (13, 7), (1, 20)])
def test_a_band_has_each_level_once_with_its_region(statistic, n0, n):
    low, high = (0.0101, 0.501) if statistic == "difference" else (0.501, 9.01)
    squares = np.array(
        [[pair_extremeness(x0, n0, x, n, 0, statistic, "greater") for x in range(n + 1)] for x0 in range(n0 + 1)]
    )
    levels = sorted({square for square in squares.flat if Fraction(low) <= square < Fraction(high)})
    ordering = Ordering(STATISTICS.index(statistic), np.array([n0, n]), False)

    found = interpret(band.new_band, ordering, low, high, 1_000)
    assert found.levels == len(levels) > 2
    edges = np.empty(n0 + 1, np.int64)
    for rank in random.Random(0).sample(range(len(levels)), len(levels)):
        interpret(band.set_edges, found, rank, edges)
        assert edges.tolist() == (squares < levels[rank]).sum(axis=1).tolist()
        first = found.starts[rank]
        assert [found.pairs.x0[first], found.pairs.x[first]] == np.argwhere(squares == levels[rank])[0].tolist()
    assert interpret(band.new_band, ordering, low, high, 2).levels == 0


@pytest.mark.parametrize("statistic", STATISTICS[:3])
@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_a_grid_gives_the_bits_of_single_constants(statistic, alternative):
    options = {"statistic": statistic, "alternative": alternative}
    keys = list(product((3, 24, 61), (*range(1, 7), *range(22, 27), 48), (1, 2, 6), (1e-4, 0.025, 0.05, 0.25)))
    n0, n, k, alpha = zip(*keys, strict=True)
    grid = lookup.critical_values({"n0": n0, "n": n, "k": k, "alpha": alpha, **options}).to_pylist()
    for (*design, level), row in zip(keys, grid, strict=True):
        single = lookup.critical_value(*design, alpha=level, **options)
        assert [row[name] for name in FIELDS] == [getattr(single, name) for name in FIELDS]
