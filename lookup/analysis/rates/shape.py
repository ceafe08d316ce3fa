"""Whether the observed rates have the shape that a step-down trend test assumes.

Pairs of groups are compared by the analysis's own tests, so within strata, or by whole clusters.
"""

from itertools import combinations

from lookup.analysis.dose_response import Shape
from lookup.analysis.rates.interface import RateTests
from lookup.groups.counts import Counts
from precompute.model.sides import ONE_SIDED, extremeness, tail_count

_Pair = tuple[int, int]  # the places of the lower and the higher dose
_CLEAR_TREND = 1.96
_VERBS = {"greater": "rises", "less": "falls"}
_OPPOSITE = {"greater": "less", "less": "greater"}
_WRONG_WAY = (
    "The rate {} with the dose, but the alternative is {}, so such an effect is not looked for. "
    "Check that the successes count what you mean, or use the alternative {}."
)
_NOT_MONOTONE = "The rate is not monotone in the dose: it {}. The step-down trend test does not apply."


def shape_of_rates(tests: RateTests, counts: Counts, trend_z: float, *, pooled_rates_apply: bool) -> Shape:
    """Judge the course of groups in order of dose, whose trend over all doses is `trend_z`."""
    alternative = tests.specification.alternative
    z_of = {pair: tests.pair_z(counts.select(pair)) for pair in combinations(range(len(counts.groups)), 2)}
    moves = _clear_moves(tests, counts, z_of)
    wrong_way = alternative in ONE_SIDED and extremeness(trend_z, alternative) <= -_CLEAR_TREND
    if alternative in ONE_SIDED and not wrong_way:
        course = alternative
    else:
        course = "greater" if trend_z > 0 else "less"
    is_sorted = min(z_of.values()) >= 0 or max(z_of.values()) <= 0
    if _OPPOSITE[course] in moves.values() and not is_sorted:
        described = [_described(counts, pair, moves[pair], pooled_rates_apply) for pair in sorted(moves)]
        return Shape(monotone=False, caution=_NOT_MONOTONE.format(", and ".join(described)))
    if wrong_way:
        return Shape(wrong_way=True, caution=_WRONG_WAY.format(_VERBS[course], alternative, course))
    return Shape()


def differs_from_control(tests: RateTests, counts: Counts, dose: int) -> bool:
    """Whether this dose alone shows an effect in a direction of the alternative, without any adjustment."""
    alternative = tests.specification.alternative
    directions = (alternative,) if alternative in ONE_SIDED else ONE_SIDED
    level = tests.specification.alpha / tail_count(alternative)
    return any(tests.pair_pvalue(counts.select([0, dose]), direction) <= level for direction in directions)


def _clear_moves(tests: RateTests, counts: Counts, z_of: dict[_Pair, float]) -> dict[_Pair, str]:
    """Return the pair that differs most in each direction, if its test shows that at alpha over all pairs."""
    level = min(tests.specification.alpha / len(z_of), 0.5)
    widest = {"greater": max(z_of, key=z_of.__getitem__), "less": min(z_of, key=z_of.__getitem__)}
    return {
        pair: direction
        for direction, pair in widest.items()
        if tests.pair_pvalue(counts.select(pair), direction) <= level
    }


def _described(counts: Counts, pair: _Pair, direction: str, with_counts: bool) -> str:
    names = [counts.groups[place] for place in pair]
    if with_counts:
        names = [f"{counts.groups[place]} ({counts.successes[place]}/{counts.trials[place]})" for place in pair]
    return f"{_VERBS[direction]} from {names[0]} to {names[1]}"
