"""The five rank procedures: which groups each test compares, and how their p-values are adjusted."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from lookup.analysis import adjustments
from lookup.analysis.dose_response import more_extreme_fit
from lookup.analysis.ranks.ties import Samples
from precompute.model import sides
from precompute.model.progress import counted
from precompute.model.rank_design import pair_count
from precompute.model.rounding import LEAST_DOUBLE
from precompute.permutation import pvalues, standardised
from precompute.permutation.pooled import Pooled
from precompute.permutation.pvalues import Counting, PValue

_Test = tuple[float, PValue]  # a statistic, and its p-value
_ALL_TIED = PValue(Fraction(1), False)


class Outcome(NamedTuple):
    """The sequences have an item an arm."""

    statistics: Sequence[float]
    raw_pvalues: Sequence[Fraction]
    adjusted_pvalues: Sequence[Fraction]
    exact: Sequence[bool]


def jonckheere(samples: Samples, counting: Counting, asymptotic: bool) -> Outcome:
    return _from_the_top(samples, lambda pooled: count_test(pooled, counting, asymptotic))


def shirley(samples: Samples, counting: Counting, asymptotic: bool) -> Outcome:
    def test(pooled: Pooled) -> _Test:
        z, extent = more_extreme_fit(*standardised.shirley_z(pooled), counting.alternative)
        if not asymptotic or len(pooled.values) == 1:
            return z, pvalues.shirley_pvalue(pooled, counting)
        from precompute.normal.williams import top_pvalue  # loads scipy

        tail, _ = top_pvalue(pooled.margins.sizes, math.inf, extent)
        pvalue = max(sides.tail_count(counting.alternative) * tail, LEAST_DOUBLE)
        return z, PValue(Fraction(min(pvalue, 1.0)), False)

    return _from_the_top(samples, test)


def wilcoxon(samples: Samples, counting: Counting, asymptotic: bool) -> Outcome:
    with counted(samples[1:], "arms") as arms:
        tests = [count_test(Pooled.from_samples([samples[0], arm]), counting, asymptotic) for arm in arms]
    return _adjusted(tests, adjustments.holm)


def steel(samples: Samples, counting: Counting, asymptotic: bool) -> Outcome:
    """Run the closed test in full: each set of arms has pooled values of its own, so none can stand for another."""
    control, *arms = samples
    pairs = wilcoxon(samples, counting, asymptotic)
    z = [standardised.kendall_z(Pooled.from_samples([control, arm])) for arm in arms]
    if asymptotic:
        stepped = _normal_step_down(z, list(map(len, samples)), counting.alternative)
        return pairs._replace(statistics=z, adjusted_pvalues=list(map(max, stepped, pairs.raw_pvalues)))
    adjusted = list(pairs.raw_pvalues)
    exact = list(pairs.exact)
    sets = [each for size in range(len(arms), 1, -1) for each in combinations(range(len(arms)), size)]
    with counted(sets, "sets of arms") as each_set:
        for members in each_set:
            can_rise = [arm for arm in members if adjusted[arm] < 1]
            if not can_rise:
                continue
            found = pvalues.steel_pvalue(Pooled.from_samples([control, *(arms[arm] for arm in members)]), counting)
            for arm in can_rise:
                adjusted[arm] = max(adjusted[arm], found.value)
                exact[arm] = exact[arm] and found.exact
    return Outcome(z, pairs.raw_pvalues, adjusted, exact)


def dunn(samples: Samples, counting: Counting, asymptotic: bool) -> Outcome:
    """Always asymptotic: in a joint ranking the other arms move an arm's z, so permuting would not keep the level."""
    pooled = Pooled.from_samples(samples)
    tests = [(z, _normal_pvalue(pooled, z, counting.alternative)) for z in standardised.dunn_z(pooled)]
    return _adjusted(tests, adjustments.bonferroni)


PROCEDURES = {"jonckheere": jonckheere, "shirley": shirley, "steel": steel, "wilcoxon": wilcoxon, "dunn": dunn}


def count_test(pooled: Pooled, counting: Counting, asymptotic: bool) -> _Test:
    """Test Jonckheere's count of the pairs in rising order. For two groups that is Wilcoxon's test."""
    count = (pooled.concordance + pair_count(pooled.margins.sizes)) / 2
    if asymptotic:
        return count, _normal_pvalue(pooled, standardised.kendall_z(pooled), counting.alternative)
    return count, pvalues.jonckheere_pvalue(pooled, counting)


def _from_the_top(samples: Samples, test: Callable[[Pooled], _Test]) -> Outcome:
    with counted(range(len(samples), 1, -1), "doses") as group_counts:  # the largest first, as it may be refused
        falling = [test(Pooled.from_samples(samples[:count])) for count in group_counts]
    return _adjusted(falling[::-1], adjustments.from_the_top)


def _adjusted(tests: Sequence[_Test], adjust: Callable[[Sequence[Fraction]], Sequence[Fraction]]) -> Outcome:
    raw = [pvalue.value for _, pvalue in tests]
    return Outcome([statistic for statistic, _ in tests], raw, adjust(raw), [pvalue.exact for _, pvalue in tests])


def _normal_pvalue(pooled: Pooled, z: float, alternative: str) -> PValue:
    if len(pooled.values) == 1:
        return _ALL_TIED
    return PValue(Fraction(sides.normal_pvalue(z, alternative)), False)


def _normal_step_down(z: Sequence[float], sizes: Sequence[int], alternative: str) -> list[Fraction]:
    """Return the p-values of Dunnett's step-down test with a known variance."""
    from precompute.normal.pvalues import stepwise_pvalues  # loads scipy
    from precompute.normal.quadrature import Family

    n0, *arms = sizes
    scores = [sides.extremeness(each, alternative) for each in z]
    ascending = sorted(range(len(arms)), key=lambda arm: (scores[arm], arms[arm]))
    family = Family(tuple(arms[arm] / (n0 + arms[arm]) for arm in ascending), math.inf, alternative == "two-sided")
    by_step = [pvalue for pvalue, _ in stepwise_pvalues(family, sorted(scores), len(arms), False)]
    by_arm = [min(by_step[ascending.index(arm)], 1.0) for arm in range(len(arms))]
    return [Fraction(sides.over_directions(pvalue, alternative)) for pvalue in by_arm]
