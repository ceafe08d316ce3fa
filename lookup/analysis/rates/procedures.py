"""The procedures of `many_to_one`: from the tests of sets of arms to each arm's adjusted p-value."""

from collections.abc import Collection, Sequence
from fractions import Fraction

from lookup.analysis import adjustments
from lookup.analysis.adjustments import ADJUSTMENTS, Arms
from lookup.analysis.rates.interface import Comparisons
from lookup.analysis.rates.intersections import Hypothesis, Intersections
from lookup.analysis.specification import Specification
from lookup.catalog.rows import COMPUTED, STORED, Rows
from lookup.groups.counts import Counts
from precompute.model import checks, sides
from precompute.model.fisher import fisher_pvalue
from precompute.model.rounding import as_pvalue


def compare(rows: Rows, tests: Intersections, specification: Specification) -> Comparisons:
    if len(tests.arms) == 1:
        return _single_arm(rows, tests, specification)
    if specification.procedure == "permutation":
        return _least_fisher_pvalue(tests, specification)
    if specification.procedure in ADJUSTMENTS:
        return _adjusted_pairs(rows, tests, specification)
    return _maximum_test(rows, tests, specification)


def from_fractions(
    statistics: Sequence[float],
    raw: Sequence[Fraction],
    adjusted: Sequence[Fraction],
    alpha: float,
    *,
    overall: Fraction | None = None,
    sources: Collection[str] = (COMPUTED,),
) -> Comparisons:
    """Decide on the exact p-values, and then round them. The `overall` one is by default the least adjusted one."""
    level = checks.typed_decimal(alpha)
    return Comparisons(
        statistics=tuple(statistics),
        raw_pvalues=tuple(map(as_pvalue, raw)),
        adjusted_pvalues=tuple(map(as_pvalue, adjusted)),
        reject=tuple(pvalue <= level for pvalue in adjusted),
        pvalue=as_pvalue(min(adjusted) if overall is None else overall),
        source=COMPUTED if COMPUTED in sources else STORED,
    )


def _single_arm(rows: Rows, tests: Intersections, specification: Specification) -> Comparisons:
    """The raw, the adjusted and the global p-value are one."""
    alpha = specification.alpha
    if tests.options.is_fisher_exact:
        [exact] = _fisher_pvalues(tests.counts, specification)
        pvalue = as_pvalue(exact)
        source = COMPUTED
        reject = pvalue < alpha or (pvalue == alpha and exact <= checks.typed_decimal(alpha))
    else:
        pvalue, source = tests.pvalue_of_only_arm(rows, alpha)
        reject = pvalue <= alpha
    return Comparisons(tests.statistics, (pvalue,), (pvalue,), (reject,), pvalue, source)


def _adjusted_pairs(rows: Rows, tests: Intersections, specification: Specification) -> Comparisons:
    if tests.options.is_fisher_exact:
        raw = _fisher_pvalues(tests.counts, specification)
        sources = {COMPUTED}
    else:
        # These adjustments compare a raw p-value only with alpha * i / j, where i <= j <= k.
        level = checks.typed_decimal(specification.alpha)
        levels = {level * i / j for j in range(1, len(tests.arms) + 1) for i in range(1, j + 1)}
        raw, sources = tests.upper_bounds(rows, [Hypothesis((arm,)) for arm in tests.arms], sorted(levels))
    adjusted = ADJUSTMENTS[specification.procedure](raw)
    return from_fractions(tests.statistics, raw, adjusted, specification.alpha, sources=sources)


def _maximum_test(rows: Rows, tests: Intersections, specification: Specification) -> Comparisons:
    """Koch and Hothorn's test of the most extreme arm, in a single step or as the closed test."""
    overall = Hypothesis(tests.arms)
    pairs = [Hypothesis((arm,)) for arm in tests.arms]
    deciding: dict[Arms, Hypothesis]  # the set of arms whose adjusted p-values each one bounds
    if specification.procedure == "single-step":
        deciding = {(arm,): Hypothesis(tests.arms, at_arm=arm) for arm in tests.arms}
    else:
        deciding = {arms: Hypothesis(arms) for arms in tests.closure_sets()}
    hypotheses = list(dict.fromkeys([overall, *pairs, *deciding.values()]))
    bounds, sources = tests.upper_bounds(rows, hypotheses, [checks.typed_decimal(specification.alpha)])
    bound_of = dict(zip(hypotheses, bounds, strict=True))
    raw = [bound_of[pair] for pair in pairs]
    adjusted = adjustments.closed({arms: bound_of[each] for arms, each in deciding.items()}, len(pairs))
    return from_fractions(
        tests.statistics, raw, adjusted, specification.alpha, overall=bound_of[overall], sources=sources
    )


def _least_fisher_pvalue(tests: Intersections, specification: Specification) -> Comparisons:
    """Westfall and Young's step-down test, whose law is that of all permutations of the subjects."""
    from precompute.exact.permutation import MinP  # loads NumPy

    counts = tests.counts
    alternative = specification.alternative
    failures = [n - x for x, n in zip(counts.successes, counts.trials, strict=True)]
    laws = [
        MinP(failures if direction == "less" else counts.successes, counts.trials, direction == "two-sided")
        for direction in sides.directions(alternative)
    ]
    level = sides.level_per_direction(checks.typed_decimal(specification.alpha), alternative)
    raw = _fisher_pvalues(counts, specification)
    steps = {
        arms: sides.over_directions(min(law.pvalue(arms, level) for law in laws), alternative)
        for arms in adjustments.stepwise_sets([-pvalue for pvalue in raw])
    }
    return from_fractions(tests.statistics, raw, adjustments.closed(steps, len(raw)), specification.alpha)


def _fisher_pvalues(counts: Counts, specification: Specification) -> list[Fraction]:
    x0 = counts.successes[0]
    n0 = counts.trials[0]
    mid = specification.test == "mid-p"
    found = []
    for x, n in counts.arms:
        least = min([fisher_pvalue(x0, n0, x, n, side, mid=mid) for side in specification.options.directions])
        found.append(sides.over_directions(least, specification.alternative))
    return found
