"""The five rank procedures: which groups each test compares, and how their p-values are adjusted."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from lookup.analysis import adjustments
from lookup.analysis.dose_steps import directed, from_the_top
from precompute.model.progress import counted
from precompute.model.rank_design import pair_count
from precompute.model.rounding import LEAST_DOUBLE
from precompute.permutation import pvalues, standardised
from precompute.permutation.pooled import Pooled
from precompute.permutation.pvalues import PValue, Request

Samples = Sequence[Sequence[float]]
_Test = tuple[float, PValue]


class Outcome(NamedTuple):
    """An item an arm."""

    statistics: Sequence[float]
    raw_pvalues: Sequence[Fraction]
    adjusted_pvalues: Sequence[Fraction]
    exact: Sequence[bool]


def jonckheere(samples: Samples, request: Request, asymptotic: bool) -> Outcome:
    return _from_the_top(samples, lambda pooled: count_test(pooled, request, asymptotic))


def shirley(samples: Samples, request: Request, asymptotic: bool) -> Outcome:
    def test(pooled: Pooled) -> _Test:
        z, score = directed(*standardised.shirley_z(pooled), request.alternative)
        if not asymptotic or len(pooled.values) == 1:
            return z, pvalues.shirley_pvalue(pooled, request)
        from precompute.normal.williams import top_pvalue  # loads scipy

        return z, _approximate(top_pvalue(pooled.margins.sizes, math.inf, score)[0], request.alternative)

    return _from_the_top(samples, test)


def wilcoxon(samples: Samples, request: Request, asymptotic: bool) -> Outcome:
    with counted(samples[1:], "arms") as arms:
        tests = [count_test(Pooled.of([samples[0], arm]), request, asymptotic) for arm in arms]
    return _outcome(tests, adjustments.holm)


def steel(samples: Samples, request: Request, asymptotic: bool) -> Outcome:
    """Each set of arms has pooled values of its own, so no set can stand for another."""
    control, *arms = samples
    pairs = wilcoxon(samples, request, asymptotic)
    z = [standardised.kendall_z(Pooled.of([control, arm])) for arm in arms]
    if asymptotic:
        stepped = _normal_step_down(z, list(map(len, samples)), request.alternative)
        return pairs._replace(statistics=z, adjusted_pvalues=list(map(max, stepped, pairs.raw_pvalues)))
    adjusted, exact = list(pairs.raw_pvalues), list(pairs.exact)
    sets = [each for size in range(len(arms), 1, -1) for each in combinations(range(len(arms)), size)]
    with counted(sets, "sets of arms") as each_set:
        for members in each_set:
            if all(adjusted[arm] == 1 for arm in members):
                continue
            found = pvalues.steel_pvalue(Pooled.of([control, *(arms[arm] for arm in members)]), request)
            for arm in members:
                if adjusted[arm] < 1:
                    adjusted[arm], exact[arm] = max(adjusted[arm], found.value), exact[arm] and found.exact
    return Outcome(z, pairs.raw_pvalues, adjusted, exact)


def dunn(samples: Samples, request: Request, asymptotic: bool) -> Outcome:
    """In a joint ranking the other arms move an arm's z, so permuting would not keep the familywise level either."""
    pooled = Pooled.of(samples)
    return _outcome([(z, _normal(pooled, z, request)) for z in standardised.dunn_z(pooled)], adjustments.bonferroni)


PROCEDURES = {each.__name__: each for each in (jonckheere, shirley, steel, wilcoxon, dunn)}


def count_test(pooled: Pooled, request: Request, asymptotic: bool) -> _Test:
    count = (pooled.concordance + pair_count(pooled.margins.sizes)) / 2
    if asymptotic:
        return count, _normal(pooled, standardised.kendall_z(pooled), request)
    return count, pvalues.jonckheere_pvalue(pooled, request)


def _from_the_top(samples: Samples, test: Callable[[Pooled], _Test]) -> Outcome:
    with counted(range(len(samples), 1, -1), "doses") as tops:  # the largest first, as it may be refused
        return _outcome([test(Pooled.of(samples[:top])) for top in tops][::-1], from_the_top)


def _outcome(tests: Sequence[_Test], adjust: Callable[[Sequence[Fraction]], Sequence[Fraction]]) -> Outcome:
    raw = [pvalue.value for _, pvalue in tests]
    return Outcome([statistic for statistic, _ in tests], raw, adjust(raw), [pvalue.exact for _, pvalue in tests])


def _normal(pooled: Pooled, z: float, request: Request) -> PValue:
    tail = math.erfc(directed(z, z, request.alternative)[1] / math.sqrt(2)) / 2
    return _approximate(tail if len(pooled.values) > 1 else 1.0, request.alternative)


def _approximate(tail: float, alternative: str) -> PValue:
    sides = 1 if alternative in ("greater", "less") else 2
    return PValue(Fraction(min(max(sides * tail, LEAST_DOUBLE), 1.0)), False)


def _normal_step_down(z: Sequence[float], sizes: Sequence[int], alternative: str) -> list[Fraction]:
    """Dunnett's step-down test with a known variance."""
    from precompute.normal.pvalues import stepwise_pvalues  # loads scipy
    from precompute.normal.quadrature import Family

    (n0, *arms), scores = sizes, [directed(each, each, alternative)[1] for each in z]
    ascending = sorted(range(len(arms)), key=lambda arm: (scores[arm], arms[arm]))
    family = Family(tuple(arms[arm] / (n0 + arms[arm]) for arm in ascending), math.inf, alternative == "two-sided")
    found, sides = stepwise_pvalues(family, sorted(scores), len(arms), False), 2 if alternative == "central" else 1
    return [Fraction(min(sides * found[ascending.index(arm)][0], 1.0)) for arm in range(len(arms))]
