"""Whether the observed rates have the shape that a step-down trend test assumes."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from lookup.groups.counts import Counts
from precompute.model.fisher import fisher_pvalue
from precompute.model.statistics import z_statistic

_CLEAR_TREND = 1.96
_VERBS = {"greater": "rises", "less": "falls"}
_OPPOSITE = {"greater": "less", "less": "greater"}
_WRONG_WAY = (
    "The rate {} with the dose, but the alternative is {}, so such an effect is not looked for. "
    "Check that the successes count what you mean, or use the alternative {}."
)
_NOT_MONOTONE = "The rate is not monotone in the dose: it {}. The step-down trend test does not apply."
_PASSED_OVER = "The table shows an effect at {} (unadjusted p at most {}), which the steps do not reject."
_PAIRWISE = (
    "The pairwise step-down test assumes no shape: use many_to_one (exactcrit analyze many-to-one) "
    "with the alternative {}."
)


class Shape(NamedTuple):
    """`passed_over` names the doses that are not rejected, though they show an effect by themselves."""

    monotone: bool
    passed_over: tuple[str, ...]
    caution: str | None


class Pairs(NamedTuple):
    """The evidence that two groups differ, by the places of the lower and the higher dose."""

    z: Callable[[int, int], float]
    pvalue: Callable[[int, int, str], float]  # one-sided


def fisher_pairs(counts: Counts) -> Pairs:
    return Pairs(
        lambda lower, higher: z_statistic("pooled", *_table(counts, lower, higher), 0, 0),
        lambda lower, higher, side: float(fisher_pvalue(*_table(counts, lower, higher), side)),
    )


def shape_of(
    counts: Counts,
    pairs: Pairs,
    alpha: float,
    alternative: str,
    z: float,
    raw_pvalues: Sequence[float],
    reject: Sequence[bool],
) -> Shape:
    """The groups are in order of dose, and `z` is the trend over all of them."""
    sides = (alternative,) if alternative in _VERBS else tuple(_VERBS)
    moves = {side: move for side in _VERBS if (move := _clear_move(len(counts.groups), pairs, side, alpha))}
    wrong_way = alternative in _VERBS and (-z if alternative == "greater" else z) >= _CLEAR_TREND
    course = alternative if alternative in _VERBS and not wrong_way else "greater" if z > 0 else "less"
    monotone = _OPPOSITE[course] not in moves or _is_sorted(counts)
    passed_over = tuple(
        counts.groups[dose]
        for dose, (raw, rejected) in enumerate(zip(raw_pvalues, reject, strict=True), 1)
        if not rejected and (raw <= alpha or any(pairs.pvalue(0, dose, side) <= alpha / len(sides) for side in sides))
    )
    sentences = []
    if not monotone:
        described = (_described(counts, side, *moves[side]) for side in sorted(moves, key=moves.__getitem__))
        sentences.append(_NOT_MONOTONE.format(", and ".join(described)))
    elif wrong_way:
        sentences.append(_WRONG_WAY.format(_VERBS[course], alternative, course))
    if passed_over:
        sentences.append(_PASSED_OVER.format(", ".join(passed_over), alpha))
    if passed_over or not monotone:
        sentences.append(_PAIRWISE.format(alternative))
    return Shape(monotone, passed_over, " ".join(sentences) or None)


def _clear_move(groups: int, pairs: Pairs, side: str, alpha: float) -> tuple[int, int] | None:
    """The two groups that differ most in this direction, if their test shows it at alpha over all pairs."""
    places, sign = list(combinations(range(groups), 2)), 1 if side == "greater" else -1
    pair = max(places, key=lambda pair: sign * pairs.z(*pair))
    return pair if pairs.pvalue(*pair, side) <= min(alpha / len(places), 0.5) else None


def _is_sorted(counts: Counts) -> bool:
    rates = [x / n for x, n in zip(counts.successes, counts.trials, strict=True)]
    return sorted(rates) in (rates, rates[::-1])


def _table(counts: Counts, lower: int, higher: int) -> tuple[int, int, int, int]:
    return counts.successes[lower], counts.trials[lower], counts.successes[higher], counts.trials[higher]


def _described(counts: Counts, side: str, *pair: int) -> str:
    start, end = (f"{counts.groups[at]} ({counts.successes[at]}/{counts.trials[at]})" for at in pair)
    return f"{_VERBS[side]} from {start} to {end}"
