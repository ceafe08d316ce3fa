"""P-values over the splits: by the product formula, by the walk or by listing the tables, else from drawn splits.

The margins alone choose among these, never the observed split or a clock, so the choice cannot affect the level.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from precompute.kernels.lanes import Mask
from precompute.model import limits, sides
from precompute.model.checks import typed_decimal
from precompute.model.errors import LimitError
from precompute.model.progress import counted
from precompute.model.rank_design import untied_work
from precompute.model.scores import lattice_of, scores_text
from precompute.model.wording import listed
from precompute.permutation import statistics, tables, walk
from precompute.permutation.pooled import Margins, Pooled, Tables
from precompute.permutation.untied import untied_law

_SAME = 1e-13  # of a statistic's range: two that are nearer are one value, rounded twice
_ONE = Fraction(1)
_Batch = TypeVar("_Batch")
# Drawing stops once this share of the resamples, and this many, were as extreme: no p-value under 0.05 is cut short.
_ENOUGH_SHARE = 20
_LEAST_ENOUGH = 100


class Counting(NamedTuple):
    """How a p-value is to be counted over the splits.

    Without `rng`, more is counted, and the rest is refused. With it, `effort` scales what is counted before splits
    are drawn instead.
    """

    alternative: str
    resamples: int = 0
    rng: np.random.Generator | None = None
    effort: float = 1.0

    def limit(self, quick: int, most: int) -> int:
        return int(quick * self.effort) if self.rng else most


class PValue(NamedTuple):
    """`exact` is false where splits were drawn."""

    value: Fraction
    exact: bool


_CERTAIN = PValue(_ONE, True)


def jonckheere_pvalue(pooled: Pooled, counting: Counting) -> PValue:
    """Return the p-value of the pairs in rising order, a tie as half. For two groups that is Wilcoxon's test."""
    margins = pooled.margins
    if len(margins.ties) == 1:
        return _CERTAIN
    high, low = _thresholds(pooled.concordance, 0, counting.alternative)
    most = counting.limit(limits.QUICK_UNTIED_WORK, limits.MAX_UNTIED_WORK)
    if max(margins.ties) == 1 and untied_work(margins.sizes) <= most:
        law = untied_law(tuple(sorted(margins.sizes)))
        upper = law.tail((law.pairs + high + 1) // 2)
        lower = law.tail((law.pairs - low + 1) // 2)
        return PValue(min(sides.from_tails(upper, lower, counting.alternative), _ONE), True)
    return _walked(margins, None, high, low, counting) or _over_tables(pooled, statistics.kendall, 0.5, counting)


def linear_pvalue(groups: Sequence[Sequence[float | Fraction]], scores: Sequence[float], counting: Counting) -> PValue:
    """Return the p-value of Σ score × value, with whole values permuted among the groups.

    `two-sided` is the distance from the mean.
    A float stands for its shortest decimal. Give ratios as fractions: the walk needs a lattice of values.
    """
    pooled = Pooled.from_samples(_on_lattice(groups))
    margins = pooled.margins
    values = tuple(map(int, pooled.values))
    if len(values) == 1 or len(set(scores)) == 1:
        return _CERTAIN
    doses, slack = lattice_of(scores_text(list(map(float, scores))), margins.subjects)
    mean_value = Fraction(_dot(values, margins.ties), margins.subjects)
    if not slack:
        observed = _dot(values, [_dot(doses, row) for row in pooled.table])
        high, low = _thresholds(observed, mean_value * _dot(doses, margins.sizes), counting.alternative)
        if found := _walked(margins, (doses, values), high, low, counting):
            return found
    centred = np.array([float((value - mean_value) / values[-1]) for value in values])
    statistic = partial(statistics.linear, centred, np.array([dose / max(doses) for dose in doses]))
    return _over_tables(pooled, statistic, (_SAME + slack / max(doses)) * float(abs(centred) @ margins.ties), counting)


def shirley_pvalue(pooled: Pooled, counting: Counting) -> PValue:
    """Return the p-value of Williams's statistic on the ranks. `two-sided` takes the larger of a rise and a fall."""
    margins = pooled.margins
    if len(margins.sizes) == 2 or len(margins.ties) == 1:
        return jonckheere_pvalue(pooled, counting)
    statistic = partial(statistics.shirley, np.array(margins.midranks), np.array(margins.sizes))
    return _over_tables(pooled, statistic, _SAME * margins.subjects, counting)


def steel_pvalue(pooled: Pooled, counting: Counting) -> PValue:
    """Return the p-value of the most extreme z of an arm against the control."""
    margins = pooled.margins
    if len(margins.sizes) == 2 or len(margins.ties) == 1:
        return jonckheere_pvalue(pooled, counting)
    return _over_tables(pooled, partial(statistics.steel, margins), _SAME * math.sqrt(margins.subjects), counting)


def _on_lattice(groups: Sequence[Sequence[float | Fraction]]) -> list[list[int]]:
    """Return the values, shifted and scaled to coprime whole numbers from 0."""
    exact = {
        value: typed_decimal(float(value)) if isinstance(value, float) else Fraction(value)
        for group in groups
        for value in group
    }
    scale = math.lcm(*(value.denominator for value in exact.values()))
    least = min(exact.values())
    whole = {value: int((fraction - least) * scale) for value, fraction in exact.items()}
    unit = math.gcd(*whole.values()) or 1
    return [[whole[value] // unit for value in group] for group in groups]


def _dot(one: Sequence[int], other: Sequence[int]) -> int:
    return sum(a * b for a, b in zip(one, other, strict=True))


def _thresholds(observed: int, mean: Fraction | int, alternative: str) -> tuple[int, int]:
    """Return where the tails that are needed start: from the first up, and from the second down."""
    if alternative == "two-sided":
        mirrored = 2 * mean - observed
        return math.ceil(max(observed, mirrored)), math.floor(min(observed, mirrored))
    high = walk.BEYOND if alternative == "less" else observed
    low = -walk.BEYOND if alternative == "greater" else observed
    return high, low


def _walked(margins: Margins, terms: walk.Terms, high: int, low: int, counting: Counting) -> PValue | None:
    found = walk.tails(margins, terms, high, low, counting.limit(limits.QUICK_WALK_WORK, limits.MAX_WALK_WORK))
    if not found:
        return None
    tails = found if counting.alternative == "central" else [sum(found)]
    return _counted(margins, tails, counting.alternative)


def _counted(margins: Margins, tails: Sequence[float], alternative: str) -> PValue:
    """Return the exact p-value from the tail of each of the alternative's directions."""
    least = margins.as_fraction(min(tails))
    return PValue(sides.over_directions(least, alternative), True)


def _over_tables(
    pooled: Pooled, statistic: Callable[[Tables], statistics.Evidence], rounding: float, counting: Counting
) -> PValue:
    margins = pooled.margins
    alternative = counting.alternative
    rise, fall = (float(each[0]) - rounding for each in statistic(pooled.observed))

    def as_extreme(batch: Tables) -> Mask:
        """Mark the tables that are as extreme as the observed one, with a row for each direction."""
        rises, falls = statistic(batch)
        if alternative == "two-sided":
            return np.array([np.maximum(rises, falls) >= max(rise, fall)])
        if alternative == "greater":
            return np.array([rises >= rise])
        if alternative == "less":
            return np.array([falls >= fall])
        return np.array([rises >= rise, falls >= fall])

    if count := tables.table_count(margins, counting.limit(limits.QUICK_LISTED_CELLS, limits.MAX_LISTED_CELLS)):
        with _in_batches(tables.listed(margins, count), margins, count) as each:
            tails = np.sum([as_extreme(batch) @ chances for batch, chances in each], axis=0)
        return _counted(margins, tails.tolist(), alternative)
    design = f"groups of {listed(margins.sizes)} with {len(margins.ties):,} distinct values"
    if counting.rng is None:
        raise LimitError(f"{design} have too many splits to count; the method permutation draws some")
    if counting.resamples > (most := limits.MAX_DRAWS // margins.subjects):
        raise LimitError(f"resamples must be at most {most:,} for {design}, got {counting.resamples:,}")
    smaller_tail = _drawn(margins, as_extreme, counting.resamples, counting.rng)
    return PValue(sides.over_directions(smaller_tail, alternative), False)


def _drawn(
    margins: Margins, as_extreme: Callable[[Tables], Mask], resamples: int, rng: np.random.Generator
) -> Fraction:
    """Besag and Clifford's (1991) p-value of the smaller tail, which keeps the level.

    It is h / L if the L-th split is the h-th that is as extreme, and (b + 1) / (B + 1) if only b < h of all B are.
    """
    enough = max(resamples // _ENOUGH_SHARE, _LEAST_ENOUGH)
    hits = np.zeros(1, int)  # by direction
    done = 0
    with _in_batches(tables.drawn(margins, resamples, rng), margins, resamples) as batches:
        for extreme in map(as_extreme, batches):
            before = hits
            hits = before + [np.count_nonzero(tail) for tail in extreme]
            if hits.min() >= enough:
                running = (before[:, None] + extreme.cumsum(axis=1)).min(axis=0)
                return Fraction(enough, done + 1 + int(running.searchsorted(enough)))
            done += extreme.shape[1]
    return Fraction(int(hits.min()) + 1, resamples + 1)


def _in_batches(batches: Iterable[_Batch], margins: Margins, count: int) -> AbstractContextManager[Iterable[_Batch]]:
    return counted(batches, "batches of splits", math.ceil(count / tables.batch_size(margins)))
