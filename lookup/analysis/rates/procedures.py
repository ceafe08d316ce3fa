"""The procedures of `many_to_one`: from the tests of sets of arms to each arm's adjusted p-value."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from lookup.analysis import adjustments
from lookup.analysis.adjustments import ADJUSTMENTS, Arms
from lookup.analysis.rates.intersections import Intersections
from lookup.catalog import pvalues
from lookup.catalog.rows import COMPUTED, Rows
from lookup.groups.counts import Counts
from precompute.model import checks
from precompute.model.fisher import fisher_pvalue
from precompute.model.rounding import as_pvalue


class Verdicts(NamedTuple):
    raw: tuple[float, ...]
    adjusted: tuple[float, ...]
    overall: float
    reject: tuple[bool, ...]
    sources: Collection[str]


def run(rows: Rows, tests: Intersections, alpha: float, procedure: str, test: str) -> Verdicts:
    level, is_fishers = checks.typed_decimal(alpha), tests.options[:3:2] == ("fisher", "conditional")
    if len(tests.arms) == 1:  # raw, adjusted and global p-values are one
        if is_fishers:
            [exact] = _fisher_pvalues(tests.counts, tests.options.directions, mid=test == "mid-p")
            pvalue, source = as_pvalue(exact), COMPUTED
            reject = pvalue < alpha or (pvalue == alpha and exact <= level)
        else:
            pvalue, source = pvalues.against(rows, tests.request((0,)), alpha)
            reject = pvalue <= alpha
        return Verdicts((pvalue,), (pvalue,), pvalue, (reject,), (source,))
    if procedure == "permutation":
        return _permuted(tests, level)
    if procedure not in ADJUSTMENTS:
        return _maximum_test(rows, tests, level, procedure)
    if is_fishers:
        raw, sources = _fisher_pvalues(tests.counts, tests.options.directions, mid=test == "mid-p"), {COMPUTED}
    else:
        k = len(tests.arms)
        levels = sorted({level * part / whole for whole in range(1, k + 1) for part in range(1, whole + 1)})
        raw, sources = tests.settled(rows, [((arm,), None) for arm in tests.arms], levels)
    adjusted = ADJUSTMENTS[procedure](raw)
    return _verdicts(raw, adjusted, min(adjusted), level, sources)


def _verdicts(
    raw: Sequence[Fraction], adjusted: Sequence[Fraction], overall: Fraction, level: Fraction, sources: set[str]
) -> Verdicts:
    reject = tuple(pvalue <= level for pvalue in adjusted)
    return Verdicts(tuple(map(as_pvalue, raw)), tuple(map(as_pvalue, adjusted)), as_pvalue(overall), reject, sources)


def _maximum_test(rows: Rows, tests: Intersections, level: Fraction, procedure: str) -> Verdicts:
    singles: list[Arms] = [(arm,) for arm in tests.arms]
    sets = singles if procedure == "single-step" else tests.closure_sets()
    own = [(tests.arms, arms[0]) if procedure == "single-step" else (arms, None) for arms in sets]
    asked = list(dict.fromkeys([(tests.arms, None), *((arms, None) for arms in singles), *own]))
    bounds, sources = tests.settled(rows, asked, [level])
    found = dict(zip(asked, bounds, strict=True))
    adjusted = adjustments.closed({arms: found[each] for arms, each in zip(sets, own, strict=True)}, len(singles))
    return _verdicts([found[arms, None] for arms in singles], adjusted, bounds[0], level, sources)


def _fisher_pvalues(counts: Counts, directions: Sequence[str], *, mid: bool = False) -> list[Fraction]:
    _, (x0, *successes), (n0, *trials) = counts
    return [
        _smaller_side([fisher_pvalue(x0, n0, x, n, direction, mid=mid) for direction in directions])
        for x, n in zip(successes, trials, strict=True)
    ]


def _smaller_side(sides: list[Fraction]) -> Fraction:
    return sides[0] if len(sides) == 1 else min(2 * min(sides), Fraction(1))


def _permuted(tests: Intersections, level: Fraction) -> Verdicts:
    from precompute.exact.permutation import MinP  # loads NumPy

    counts, directions = tests.counts, tests.options.directions
    failures = [n - x for x, n in zip(counts.successes, counts.trials, strict=True)]
    sides = [
        MinP(failures if side == "less" else counts.successes, counts.trials, side == "two-sided")
        for side in directions
    ]
    raw = _fisher_pvalues(counts, directions)
    steps = {
        arms: _smaller_side([side.pvalue(arms, level / len(sides)) for side in sides])
        for arms in adjustments.stepwise_sets([-pvalue for pvalue in raw])
    }
    adjusted = adjustments.closed(steps, len(raw))
    return _verdicts(raw, adjusted, min(adjusted), level, {COMPUTED})
