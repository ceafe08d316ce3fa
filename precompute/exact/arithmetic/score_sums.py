"""The joint law of the total and the score sum of some groups, by convolution."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from precompute.kernels.compiler import kernel
from precompute.kernels.lanes import Floats, Integers


class ScoreSums(NamedTuple):
    """Entries starts[s] … starts[s + 1] − 1 are the sums at total s, ascending. `dropped` weighs those left out."""

    starts: Integers
    sums: Integers
    weights: NDArray[Any]
    dropped: float = 0.0

    @property
    def totals(self) -> Integers:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @property
    def last_total(self) -> int:
        return len(self.starts) - 2

    def entries(self, total: int) -> slice:
        """Return where the sums of one total are."""
        return slice(self.starts[total], self.starts[total + 1])

    def negated(self) -> "ScoreSums":
        """Return the law of minus the sum, with the totals counted down from the last."""
        return ScoreSums(self.starts[-1] - self.starts[::-1], -self.sums[::-1], self.weights[::-1].copy())


def convolve(scores: Sequence[int], rows: Sequence[NDArray[Any]], last_total: int, floor: float = 0.0) -> ScoreSums:
    """`rows[group][x]` weighs x successes: floats, or Python integers for exact counts. Keeps weights above `floor`."""
    law = ScoreSums(np.arange(2), np.zeros(1, np.int64), np.ones(1, rows[0].dtype))
    for score, row in sorted(zip(scores, rows, strict=True), key=lambda group: group[0]):
        totals = min(len(law.starts) + len(row) - 2, last_total + 1)
        least, spans, terms = _extents(law.starts, law.sums, score, len(row), totals)
        # Sorting a total costs as much as passing over some thousand empty places.
        if row.dtype == float and spans.sum(dtype=float) <= 8 * terms.sum() + 4000 * totals:
            room = int(np.minimum(spans, terms).sum())
            added = ScoreSums(*_add_dense(*law[:3], score, np.ascontiguousarray(row), least, spans, room, floor))
        else:
            added = _add_sparse(law, score, row, totals, floor)
        law = added._replace(dropped=law.dropped + added.dropped)
    return law


def merged(keys: Integers, weights: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """The distinct keys, ascending, each with the sum of its weights."""
    if not len(keys):
        return keys, weights
    order = np.argsort(keys, kind="stable")  # fast on sorted runs, and it fixes the order of summation
    keys = keys[order]
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    return keys[firsts], np.add.reduceat(weights[order], firsts)


def _add_sparse(law: ScoreSums, score: int, row: NDArray[Any], totals: int, floor: float) -> ScoreSums:
    lengths = np.diff(law.starts)
    runs = []
    dropped = 0.0
    for total in range(totals):
        first = max(total - len(row) + 1, 0)
        stop = min(total + 1, len(lengths))
        part = slice(law.starts[first], law.starts[stop])
        x = total - np.arange(first, stop)
        x = np.repeat(x, lengths[first:stop])
        with np.errstate(under="ignore"):
            sums, weights = merged(law.sums[part] + x * score, law.weights[part] * row[x])
        kept = weights > floor
        runs.append((sums[kept], weights[kept]))
        dropped += float(weights[~kept].sum())
    sums, weights = (np.concatenate(column) for column in zip(*runs, strict=True))
    return ScoreSums(np.cumsum([0, *(len(each) for each, _ in runs)]), sums, weights, dropped)


@kernel
def _extents(starts: Integers, sums: Integers, score: int, counts: int, totals: int) -> Integers:
    """By total, once a group is added: the least sum, the span of the sums, and the number of terms."""
    extents = np.empty((3, totals), np.int64)
    for total in range(totals):
        least = 2**62
        greatest = -1
        terms = 0
        for earlier in range(max(total - counts + 1, 0), min(total + 1, len(starts) - 1)):
            start = starts[earlier]
            stop = starts[earlier + 1]
            added = (total - earlier) * score
            if start < stop:
                least = min(least, sums[start] + added)
                greatest = max(greatest, sums[stop - 1] + added)
                terms += stop - start
        extents[0, total], extents[1, total], extents[2, total] = least, max(greatest - least + 1, 0), terms
    return extents


@kernel
def _add_dense(
    starts: Integers,
    sums: Integers,
    weights: Floats,
    score: int,
    row: Floats,
    least: Integers,
    spans: Integers,
    room: int,
    floor: float,
) -> tuple[Integers, Integers, Floats, float]:
    widest = 0
    for span in spans:
        widest = max(widest, span)
    new_starts = np.empty(len(spans) + 1, np.int64)
    new_sums = np.empty(room, np.int64)
    new_weights = np.empty(room)
    by_sum = np.empty(widest)
    kept = 0
    dropped = 0.0
    for total in range(len(spans)):
        new_starts[total] = kept
        for place in range(spans[total]):
            by_sum[place] = 0.0
        for earlier in range(max(total - len(row) + 1, 0), min(total + 1, len(starts) - 1)):
            shift = (total - earlier) * score - least[total]
            weight = row[total - earlier]
            for entry in range(np.uint64(starts[earlier]), np.uint64(starts[earlier + 1])):
                by_sum[np.uint64(sums[entry] + shift)] += weights[entry] * weight
        for place in range(spans[total]):
            if by_sum[place] > floor:
                new_sums[kept], new_weights[kept] = least[total] + place, by_sum[place]
                kept += 1
            else:
                dropped += by_sum[place]
    new_starts[len(spans)] = kept
    return new_starts, new_sums[:kept], new_weights[:kept], dropped
