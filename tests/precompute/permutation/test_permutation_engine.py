"""The engine's three ways to count, and its draws, against a list of every split and against each other."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import split_truth
from pytest import approx
from scipy.stats import chisquare, hypergeom

from lookup import InputError
from precompute.model.options import ALTERNATIVES
from precompute.permutation import tables, walk
from precompute.permutation.pooled import Margins, Pooled
from precompute.permutation.pvalues import Counting, jonckheere_pvalue, linear_pvalue, shirley_pvalue, steel_pvalue
from precompute.permutation.untied import untied_law

pytestmark = pytest.mark.slow  # compiles the kernels
SIZES = [(1, 1), (4, 5), (1, 7), (3, 2, 3), (2, 4, 1), (2, 2, 1, 2), (1, 2, 1, 1, 2)]


def small_designs():
    rng = np.random.default_rng(1)
    return [[rng.integers(0, levels, n).tolist() for n in sizes] for sizes in SIZES for levels in (2, 4, 9, 10**6)]


def drawing(alternative, resamples, seed=0):
    return Counting(alternative, resamples, np.random.default_rng(seed), effort=0)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_rank_statistics_match_every_split(alternative):
    ours = {
        split_truth.jonckheere: jonckheere_pvalue,
        split_truth.shirley: shirley_pvalue,
        split_truth.steel: steel_pvalue,
    }
    for groups in small_designs():
        for statistic, call in ours.items():
            expected = split_truth.pvalue(statistic, groups, alternative)
            assert call(Pooled.from_samples(groups), Counting(alternative)) == (expected, True), (groups, statistic)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("scores", [(0, 1, 2, 3, 4), (5, 0.1, -0.3, 0.1, 10), np.log([1, 2, 4, 10, 20]).tolist()])
def test_linear_statistics_match_every_split(alternative, scores):
    for whole in small_designs():
        doses = scores[: len(whole)]
        thirds = [[Fraction(value % 1009, 3) - 1 for value in group] for group in whole]
        roots = [[math.sqrt(value % 1009) for value in group] for group in whole]
        for groups in (thirds, roots):
            expected = split_truth.pvalue(split_truth.linear(doses), [np.array(g, float) for g in groups], alternative)
            assert linear_pvalue(groups, doses, Counting(alternative)) == (expected, True), groups


def test_decimals_tie_as_typed():
    assert linear_pvalue([[0.0, 0.3], [0.1, 0.2]], [0, 1], Counting("less")).value == Fraction(2, 3)


def test_the_walk_agrees_with_the_product_formula_far_into_the_tail():
    sizes = (9, 7, 10, 8)
    law = untied_law(sizes)
    for count in (150, 216, 330, law.pairs):
        found = walk.tails(Margins(sizes, (1,) * 34), None, 2 * count - law.pairs, -walk.BEYOND, 10**9)
        assert found == approx((law.tail(count), 0), rel=1e-11, abs=0)


def test_two_values_give_fishers_test_in_large_groups():
    found = jonckheere_pvalue(Pooled.from_samples([[0] * 900 + [1] * 100, [0] * 400 + [1] * 400]), Counting("greater"))
    assert float(found.value) == approx(hypergeom.sf(399, 1800, 500, 800), rel=1e-9, abs=0)


@pytest.mark.parametrize("sizes", [(10,) * 5, (4,) * 7, (100, 100)])
def test_the_promised_designs_are_counted_with_few_ties_or_many(sizes):
    rng = np.random.default_rng(2)
    for levels in (7, 3 * sum(sizes)):
        pooled = Pooled.from_samples([rng.integers(0, levels, n).tolist() for n in sizes])
        counted, drawn = (jonckheere_pvalue(pooled, Counting("less", 40_000, rng, effort)) for effort in (1, 0))
        assert counted.exact and not drawn.exact
        assert float(drawn.value) == approx(counted.value, rel=0.08, abs=0.002)


def test_drawn_tables_have_the_chances_of_the_listed_ones():
    margins = Margins((3, 2, 2), (2, 1, 3, 1))
    [(listed, chances)] = tables.listed(margins, tables.table_count(margins, 10**6))
    seen = Counter(map(bytes, np.dstack(list(tables.drawn(margins, 50_000, np.random.default_rng(3)))).T.copy()))
    assert chisquare([seen[bytes(table)] for table in listed.T.copy()], 50_000 * chances).pvalue > 0.001


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_drawn_pvalues_are_near_the_counted_ones_and_follow_the_seed(alternative):
    groups = [[0, 1, 1, 3], [1, 2, 0], [2, 3, 3, 1]]
    calls = [
        lambda counting, call=call: call(Pooled.from_samples(groups), counting)
        for call in (shirley_pvalue, steel_pvalue)
    ]
    for call in (*calls, lambda counting: linear_pvalue(groups, [0, 1, 10], counting)):
        drawn = call(drawing(alternative, 200_000))
        assert float(drawn.value) == approx(call(Counting(alternative)).value, rel=0.04)
        assert drawn == call(drawing(alternative, 200_000)) != call(drawing(alternative, 200_000, seed=1))


def test_drawn_pvalues_keep_the_level_when_stopped_early_and_are_never_zero():
    rng = np.random.default_rng(4)
    counting = Counting("greater", 399, rng, effort=0)
    found = np.array(
        [jonckheere_pvalue(Pooled.from_samples(rng.normal(size=(3, 6))), counting).value for _ in range(1500)], float
    )
    assert [np.mean(found <= level) for level in (0.05, 0.3, 0.7)] == approx([0.05, 0.3, 0.7], abs=0.03)
    assert jonckheere_pvalue(Pooled.from_samples([range(20), range(20, 40)]), counting).value == Fraction(1, 400)


def test_what_cannot_be_counted_is_refused_without_a_generator():
    with pytest.raises(InputError, match="too many splits to count"):
        jonckheere_pvalue(Pooled.from_samples(np.arange(200).reshape(8, 25) // 2), Counting("greater"))
