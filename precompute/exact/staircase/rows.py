"""Critical values, p-values and tails of the unconditional tests for the statistics with staircase regions."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from precompute.exact.arithmetic.lane_weights import workspace
from precompute.exact.staircase.constant_search import critical_constants
from precompute.exact.staircase.pvalues import staircase_at, tail_probabilities, whole_tail
from precompute.exact.supremum import rate_ranges
from precompute.kernels.lanes import Floats, Integers
from precompute.kernels.threads import by_parts
from precompute.model import sides
from precompute.model.design import Design
from precompute.model.options import STATISTICS, Options
from precompute.model.progress import interruptible
from precompute.model.records import CriticalRow, Enclosure, Key, TailRow

_Result = TypeVar("_Result")
_LONG = 40_000  # steps along the edges; a constant then takes a tenth of a second


@lru_cache(maxsize=256)
def _arguments(options: Options, design: Design) -> tuple[int, Integers, bool, Integers]:
    """For the kernels that take a row a design."""
    copies = design.copies
    two_sided = options.alternative == "two-sided"
    return (
        STATISTICS.index(options.statistic),
        np.array([[design.n0, *copies]]),
        two_sided,
        np.array([[*copies.values()]]),
    )


def run(
    kernel: Callable[..., _Result], first: object, groups: Integers, *others: object, long: bool = False
) -> _Result:
    """Lend a kernel its workspace, and keep Ctrl-C working if its groups are large."""
    if long or groups.size * (groups.item(0) + groups.item(-1)) > _LONG:
        return interruptible(lambda: kernel(first, groups, *others, *workspace()))
    return kernel(first, groups, *others, *workspace())


def critical_rows(keys: Sequence[Key]) -> Iterator[tuple[CriticalRow, bool]]:
    """For keys that differ in alpha and k alone: each row, and whether a size was too near alpha to tell."""
    options = keys[0].options
    statistic, groups, two_sided, shared_copies = _arguments(options, keys[0].design)
    central = options.alternative == "central"
    copies = np.array([[key.design.k] for key in keys]) if keys[0].design.n else shared_copies.repeat(len(keys), 0)
    alphas = np.array([sides.level_per_direction(key.level, options.alternative) for key in keys])
    results = run(critical_constants, statistic, groups.repeat(len(keys), 0), two_sided, copies, alphas).tolist()
    for key, (value, below, threshold, size, size_upper, pi, undecided) in zip(keys, results, strict=True):
        if not size_upper:
            value = threshold = pi = None
        elif central:
            size, size_upper, pi = pvalue(options._replace(alternative="two-sided"), key.design, value)
            size_upper = min(size_upper, key.level)  # each half is proven at most alpha / 2
        yield CriticalRow(value, below, threshold, size, size_upper, pi, None), undecided > 0


def pvalue(options: Options, design: Design, score: float, total: int | None = None) -> Enclosure:
    """`berger-boos` and `estimated` are `sup` over the part of [0, 1] that the total names."""
    two_sided = options.alternative == "two-sided"
    subjects = design.subjects
    if total is None or options.method == "sup":
        odds = rate_ranges.ALL_ODDS
        positions = (0.0, 0.5 if two_sided else 1.0)
    elif options.method == "berger-boos":
        positions = rate_ranges.positions_of(odds := rate_ranges.clopper_pearson_odds(total, subjects, options.beta))
    elif total in (0, subjects):
        return Enclosure(float(score <= 0), float(score <= 0), total / subjects)
    else:
        positions = rate_ranges.positions_of(odds := (total / (subjects - total),) * 2)
    # At π = 0 and π = 1 the statistic is 0 for certain.
    if score == -math.inf or (score <= 0 and (two_sided or odds[0] == 0 or odds[1] == math.inf)):
        peak = Enclosure(1.0, 1.0, 1.0 if odds[0] and odds[1] == math.inf else rate_ranges.rate_of(odds[0]))
    else:
        asked = np.array([(score, *positions)])
        [(lower, upper, pi)] = run(tail_probabilities, *_arguments(options, design), asked).tolist()
        peak = Enclosure(lower, upper, None if math.isnan(pi) else pi)
    if total is None or options.method == "sup":
        return peak
    if options.method == "berger-boos":
        return rate_ranges.penalised(peak, subjects, odds, options.beta)
    return Enclosure(rate_ranges.moved_inward(peak.lower, subjects, odds), peak.upper, total / subjects)


def edges(options: Options, design: Design, score: float, *, above: bool = False) -> dict[int, Integers]:
    """For each arm size and control count, the least count whose statistic reaches a score, or passes it."""
    statistic, [groups], two_sided, _ = _arguments(options, design)
    found = np.empty((len(groups) - 1, design.n0 + 1), np.int64)
    staircase_at(statistic, groups, two_sided, found.reshape(-1), score, above)
    return dict(zip(design.copies, found, strict=True))


def tail_row(key: Key) -> TailRow:
    statistic, [groups], two_sided, [copies] = _arguments(key.options, key.design)
    levels = run(whole_tail, statistic, groups, two_sided, copies, key.level, long=True)
    t, lower, upper, pi = zip(*reversed(levels), strict=True)
    return TailRow(None, t, upper, lower, pi)


def critical_columns(options: Options, n0: Integers, n: Integers, k: Integers, alphas: Floats) -> Floats:
    """For equal arms, unless central: the fields of a `Constant` for each key."""
    return _by_rows(critical_constants, options, n0, n, k, alphas)


def supremum_within(options: Options, design: Design, score: float, odds: tuple[float, float]) -> Enclosure:
    """Enclose the greatest probability of reaching a positive score, over a range of odds that is rounded outward."""
    asked = np.array([(score, *rate_ranges.positions_of(odds))])
    [(lower, upper, pi)] = run(tail_probabilities, *_arguments(options, design), asked).tolist()
    return Enclosure(lower, upper, pi)


def pvalue_columns(options: Options, n0: Integers, n: Integers, k: Integers, scores: Floats) -> Floats:
    """For equal arms: the fields of an `Enclosure` for each row, with NaN for None."""
    results = np.tile([1.0, 1.0, 0.0], (len(scores), 1))
    positive = scores > 0
    asked = np.tile([0.0, 0.0, 0.5 if options.alternative == "two-sided" else 1.0], (len(scores), 1))
    asked[:, 0] = scores
    if positive.any():
        results[positive] = _by_rows(
            tail_probabilities, options, n0[positive], n[positive], k[positive], asked[positive]
        )
    return results


def _by_rows(
    kernel: Callable[..., Floats], options: Options, n0: Integers, n: Integers, k: Integers, asked: Floats
) -> Floats:
    statistic = STATISTICS.index(options.statistic)
    two_sided = options.alternative == "two-sided"
    groups, copies = np.stack([n0, n], axis=1).astype(np.int64), k.astype(np.int64).reshape(-1, 1)
    asked = np.array(asked, np.float64)  # a read-only array would be compiled for anew
    return by_parts(
        lambda part: kernel(statistic, groups[part], two_sided, copies[part], asked[part], *workspace()),
        groups.sum(axis=1),
    )
