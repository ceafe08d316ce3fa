"""Adjusted p-values from the p-values of single or intersection hypotheses. Fractions stay exact."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import TypeVar

Arms = tuple[int, ...]  # a set of arms, numbered from 0
_PValue = TypeVar("_PValue", float, Fraction)
_ONE = Fraction(1)


def closed(pvalues: Mapping[Arms, Fraction], k: int) -> list[Fraction]:
    """Return for each arm the largest p-value among the intersections that hold it."""
    return [max(pvalue for arms, pvalue in pvalues.items() if arm in arms) for arm in range(k)]


def stepwise_sets(extremeness: Sequence[float | Fraction]) -> list[Arms]:
    """Return for each arm the arms no more extreme than it: the intersections that a step-down test needs."""
    return [tuple(other for other, value in enumerate(extremeness) if value <= own) for own in extremeness]


def from_the_top(raw: Sequence[_PValue]) -> list[_PValue]:
    """Adjust the p-values of rising doses, of which each is tested only once all higher ones are rejected."""
    return list(accumulate(reversed(raw), max))[::-1]


def bonferroni(raw: Sequence[Fraction]) -> list[Fraction]:
    return [min(len(raw) * pvalue, _ONE) for pvalue in raw]


def _scaled_by_rank(raw: Sequence[Fraction]) -> list[tuple[Fraction, Fraction]]:
    """Return each p-value, and its product with the number of p-values from its place in rising order on."""
    return [(pvalue, min((len(raw) - rank) * pvalue, _ONE)) for rank, pvalue in enumerate(sorted(raw))]


def holm(raw: Sequence[Fraction]) -> list[Fraction]:
    ranked = _scaled_by_rank(raw)
    return [max(scaled for pvalue, scaled in ranked if pvalue <= own) for own in raw]


def hochberg(raw: Sequence[Fraction]) -> list[Fraction]:
    ranked = _scaled_by_rank(raw)
    return [min(scaled for pvalue, scaled in ranked if pvalue >= own) for own in raw]


def hommel(raw: Sequence[Fraction]) -> list[Fraction]:
    """Return the closure of Simes's test. Among sets of one size, an arm fares worst with the largest p-values."""
    adjusted = []
    for arm, own in enumerate(raw):
        others = sorted([*raw[:arm], *raw[arm + 1 :]], reverse=True)
        adjusted.append(max(_simes([own, *others[:count]]) for count in range(len(raw))))
    return adjusted


def _simes(pvalues: Sequence[Fraction]) -> Fraction:
    return min(len(pvalues) * pvalue / rank for rank, pvalue in enumerate(sorted(pvalues), 1))


ADJUSTMENTS: dict[str, Callable[[Sequence[Fraction]], list[Fraction]]] = {
    "bonferroni": bonferroni,
    "holm": holm,
    "hochberg": hochberg,
    "hommel": hommel,
}
