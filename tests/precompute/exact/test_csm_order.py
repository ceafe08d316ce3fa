"""Barnard's order against its definition, its bits by every route, and the enclosures of its regions."""

import hashlib
from fractions import Fraction
from itertools import product
from math import comb

import csm_truth
import numpy as np
import pytest
from pytest import approx

from precompute.exact import csm_order
from precompute.exact.csm import grid
from precompute.exact.csm.corners import replay
from precompute.exact.csm.search import find_moves
from precompute.exact.csm_power import region_of
from precompute.kernels.interpreter import interpret
from precompute.model.csm import OrderKey, OrderRow
from precompute.model.design import Design
from precompute.model.errors import StoreError

ALTERNATIVES = pytest.mark.parametrize("alternative", ["greater", "two-sided"])


def order_of(alternative, n0, *sizes):
    key = OrderKey(alternative, Design.from_sizes(n0, sizes))
    [row] = csm_order.order_rows([key])
    return csm_order.unpacked(key, row)


@ALTERNATIVES
@pytest.mark.parametrize("trials", [(1, 1), (1, 6), (7, 1), (6, 6), (8, 4, 4, 4), (6, 3, 5, 5), (4, 2, 6, 7)], ids=str)
def test_every_cell_has_the_pvalue_of_the_definition(trials, alternative):
    n0, *sizes = trials
    order = order_of(alternative, *trials)
    for n, expected in csm_truth.pvalues(n0, tuple(sizes), alternative == "two-sided").items():
        for x0, x in product(range(n0 + 1), range(n + 1)):
            lower, upper, _ = order.pvalue(order.step_of(alternative, x0, x, n))
            assert expected[x0, x] <= upper  # a grid's largest value is no more than the supremum
            assert lower == approx(expected[x0, x], rel=2e-5)
            assert upper - lower <= 1e-8 * upper


def test_so_it_has_where_corners_leave_the_supremum_as_it_is():
    """A design of this size has near-ties, so the definition is given the search's grid, of which half suffices."""
    odds = grid.grid_odds(1024)[:512]
    order = order_of("two-sided", 26, 26)
    expected = csm_truth.pvalues(26, (26,), True, tuple(odds / (1 + odds)))[26]
    by_step = [order.pvalue(step).upper for step in range(order.last_step + 2)]
    found = [[by_step[order.step_of("two-sided", x0, x, 26)] for x in range(27)] for x0 in range(27)]
    assert np.isclose(by_step[1:], by_step[:-1], rtol=1e-8, atol=0).any()
    assert np.array(found) == approx(expected, rel=2e-4, abs=0)  # the grid's largest values fall that short


@ALTERNATIVES
@pytest.mark.parametrize("k", [1, 3])
def test_large_equal_groups_use_their_level(alternative, k):
    """If all tied corners went in together, the mean error rate would be about 0.025 here, and the default's more."""
    order = order_of(alternative, 200, *[200] * k)
    region = region_of(order.rule_edges(Fraction(1, 20), alternative)[200], 200, alternative)
    weights = csm_truth.binomial_weights([200], csm_truth.DENSE_RATES[::4])
    curve = csm_truth.error_rates({200: region}, 200, [200] * k, weights)
    assert curve.max() <= 0.05 and curve.mean() > 0.042


@ALTERNATIVES
def test_an_order_of_equal_groups_has_their_symmetry(alternative):
    order = order_of(alternative, 60, 60)
    for x0, x in product(range(61), repeat=2):
        assert order.step_of(alternative, x0, x, 60) == order.step_of(alternative, 60 - x, 60 - x0, 60)


@ALTERNATIVES
@pytest.mark.parametrize("trials", [(30, 30), (20, 9, 9, 14), (2, 500, 500)], ids=str)
def test_the_interpreted_search_gives_the_compiled_bits(trials, alternative):
    design = Design.from_sizes(trials[0], trials[1:])
    groups = np.array([design.n0, *design.copies])
    copies = np.array([*design.copies.values()])
    arguments = (groups, copies, alternative == "two-sided", grid.new_grid(design), np.zeros(1, np.uint8))
    assert interpret(find_moves, *arguments).tolist() == find_moves(*arguments).tolist()


def test_the_grid_is_what_plain_arithmetic_gives():
    """Python's floats have no vector unit and no library behind them."""
    n = 37
    found = grid.new_grid(Design(n, n, 1, ""))
    for column, odds in list(enumerate(grid.grid_odds(1024).tolist()))[::41]:
        ratios = [odds * ((n - x) / (x + 1.0)) for x in range(n)]
        mode = sum(ratio > 1 for ratio in ratios)
        weights = [1.0] * (n + 1)
        for x in range(mode, n):
            weights[x + 1] = weights[x] * ratios[x]
        for x in reversed(range(mode)):
            weights[x] = weights[x + 1] * (1.0 / ratios[x])
        total = 0.0
        for weight in weights:
            total += weight
        assert found.weights[: n + 1, column].tolist() == [weight / total * grid.SCALE for weight in weights]


def test_the_orders_are_those_that_stores_hold():
    """This proves nothing right. It fails on a machine with other bits, or when NUMERICS_VERSION has to be raised."""
    designs = [Design(15, 15, 1, ""), Design(80, 70, 4, ""), Design(150, 150, 1, ""), Design(50, 0, 3, "48;49;49")]
    rows = csm_order.order_rows(OrderKey(*key) for key in product(["greater", "two-sided"], designs))
    digest = hashlib.sha256("".join(row.moves for row in rows).encode()).hexdigest()
    assert digest[:16] == "176fc713121cd0e0"


def test_any_moves_give_staircases_or_are_refused():
    draw = np.random.default_rng(1)
    for two_sided in [False, True] * 100:
        moves = draw.choice([0, 0, 0, 0, 0, 1, 1, 2], 9).astype(np.int32)
        steps, count = replay(np.array([4, 3, 5]), two_sided, moves)
        for own in (steps[:5, :4], steps[5:]) if count > 0 else ():
            assert (np.diff(own, axis=0) >= 0).all() and (np.diff(own, axis=1) <= 0).all()
    for text in ("", "9", "\t", " " * 99):
        with pytest.raises(StoreError, match="damaged"):
            csm_order.Order(OrderKey("greater", Design(3, 3, 1, "")), OrderRow(text))


@ALTERNATIVES
def test_a_level_inside_the_enclosure_is_decided_exactly(alternative):
    """Equal groups of 3 have their first peak at the rate 1/2."""
    order = order_of(alternative, 3, 3)
    exact = Fraction(2 if alternative == "two-sided" else 1, 64)
    assert order.pvalue(1).at_most(exact) is None
    assert order.rejects(1, exact) and not order.rejects(1, exact - Fraction(1, 10**15))


@ALTERNATIVES
def test_the_exact_decision_counts_the_right_sequences(alternative):
    trials = (4, 2, 3, 3)
    order = order_of(alternative, *trials)
    expected = [0] * 13
    for x0, *arms in product(*(range(n + 1) for n in trials)):
        if min(order.step_of(alternative, x0, x, n) for x, n in zip(arms, trials[1:], strict=True)) <= 5:
            expected[x0 + sum(arms)] += np.prod(list(map(comb, trials, (x0, *arms))))
    assert order._rejecting_sequences(5) == expected


def test_the_size_of_central_weighs_an_overlap_once():
    order = order_of("greater", 5, 4, 4)
    for step in range(1, order.last_step + 1):
        region = region_of(order.edges(step)[4], 4, "central")
        curve = csm_truth.error_rates({4: region}, 5, (4, 4), csm_truth.binomial_weights([5, 4]))
        assert order.size(step, "central").lower == approx(curve.max(), rel=1e-5)
