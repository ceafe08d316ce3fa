"""The profile of any level of a many-to-one design, without the table of all levels at all totals.

The table's tails are running sums over the pairs, from the most extreme down. Here those sums are kept only after
every few pairs, and continued from there when a level is asked for. The additions are the table's, in its order, so
a p-value is the table's to the last bit. The statistic must not depend on the total.
"""

from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.binomial_rows import compiled_share
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.tabulated.estimate_ranks import estimate, near_tie, weights_at_estimates
from precompute.exact.tabulated.largest_pair import pair_masses
from precompute.exact.tabulated.many_to_one_table import rank_pairs, rounding_error
from precompute.exact.tabulated.statistic_ranks import Ranks, arm_columns
from precompute.kernels.compiler import hot_inlined, hot_kernel, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.caching import cached_property
from precompute.model.design import Design

_STRIDE = 32  # pairs from one kept sum to the next
_LEAST_ESTIMATE = 1e-290  # smaller ones have lost digits


class _Sums(NamedTuple):
    """The pairs are numbered from the most extreme down. Each has a mass at some totals in a row."""

    masses: Floats
    sources: Integers  # by pair: where its masses start
    first_totals: Integers  # by pair
    lengths: Integers  # by pair
    kept: Floats  # [i, total]: the mass of the first i·_STRIDE pairs
    ways: Floats  # by total: the mass of all outcomes


class PairLevels:
    """The levels that the largest pair attains are numbered upward, as the table's ranks are."""

    def __init__(self, statistic: str, two_sided: bool, design: Design) -> None:
        self.error = rounding_error(design)
        self._subjects = design.subjects
        pair_ranks, scores = rank_pairs(statistic, two_sided, design)
        ranks = _attained_ranks(design, pair_ranks)
        self.scores: Floats = scores[ranks]
        # By level, how many pairs reach it. None reaches the one past the last.
        from_rank_up = np.cumsum(np.bincount(pair_ranks.ravel())[::-1])[::-1]
        self._reaching = np.append(from_rank_up[ranks], 0)

        masses, offsets, counts, descending, ways = pair_masses(design, pair_ranks)
        x0, columns = np.divmod(descending, len(counts))
        self._sums = _Sums(
            masses=masses.ravel(),
            sources=x0 * masses.shape[1] + offsets[columns],
            first_totals=x0 + counts[columns],
            lengths=np.diff(offsets)[columns],
            kept=np.zeros((len(descending) // _STRIDE + 1, len(ways))),
            ways=ways,
        )
        _keep_sums(self._sums)

    def profile(self, level: int) -> Floats:
        """Return the probability, given each total, that the largest pair reaches the level, times SCALE."""
        profile = np.empty(self._subjects + 1)
        _fill_profile(self._sums, int(self._reaching[level]), profile)
        return profile

    def profile_by_estimate(self, total: int, level: int) -> Floats | None:
        """Return the profile of the E+M region: the outcomes whose estimated p-value is no larger than this one's.

        The table lets near-ties share a place, and these can form a chain. Return None if one may leave the region,
        and also if no outcome with this total reaches the level.
        """
        profile = np.empty(self._subjects + 1)
        tie = near_tie(self.error)
        is_clear = _fill_by_estimate(self._sums, self._reaching, self._weights, total, level, tie, profile)
        return profile if is_clear else None

    def levels_passing(self, totals: Integers, probability: float) -> Integers:
        """Return for each total the highest level whose conditional tail is above the probability, or -1."""
        pairs = np.empty(len(totals), np.int64)
        _count_pairs_within(self._sums, totals, probability * SCALE, pairs)
        return np.searchsorted(-self._reaching, -pairs) - 1

    @cached_property
    def _weights(self) -> Floats:
        return weights_at_estimates(self._subjects)


def _attained_ranks(design: Design, pair_ranks: Ranks) -> Integers:
    """A pair can be the largest if, at its count of the control, every arm has a pair that is no larger."""
    lowest_by_arm = [pair_ranks[:, columns].min(axis=1) for columns in arm_columns(design).values()]
    can_be_largest = pair_ranks >= np.max(lowest_by_arm, axis=0)[:, None]
    return np.flatnonzero(np.bincount(pair_ranks[can_be_largest]))


# In the kernels, an unsigned index spares numba the check for a negative one.


@hot_inlined
def _continue_sums(sums: _Sums, block: int, pairs: int, target: Floats) -> None:
    """Set `target` to the mass of the first so many pairs, from the sums that were kept at this earlier block."""
    for total in range(len(sums.ways)):
        target[total] = sums.kept[block, total]
    for pair in range(block * _STRIDE, pairs):
        source = sums.sources[pair]
        first = sums.first_totals[pair]
        for others in range(sums.lengths[pair]):
            target[np.uint64(first + others)] += sums.masses[np.uint64(source + others)]


@hot_inlined
def _set_profile(sums: _Sums, pairs: int, profile: Floats) -> None:
    _continue_sums(sums, pairs // _STRIDE, pairs, profile)
    for total in range(len(sums.ways)):
        profile[total] = compiled_share(profile[total], sums.ways[total])


@hot_kernel
def _keep_sums(sums: _Sums) -> None:
    for block in range(1, len(sums.kept)):
        _continue_sums(sums, block - 1, block * _STRIDE, sums.kept[block])


@hot_kernel
def _fill_profile(sums: _Sums, pairs: int, profile: Floats) -> None:
    _set_profile(sums, pairs, profile)


@hot_kernel
def _count_pairs_within(sums: _Sums, totals: Integers, limit: float, counts: Integers) -> None:
    """Fill `counts` with how many pairs each total can take before its tail passes the limit."""
    for index in range(len(totals)):
        total = totals[index]
        block = 0
        beyond = len(sums.kept)
        while beyond - block > 1:
            middle = (block + beyond) // 2
            if compiled_share(sums.kept[middle, total], sums.ways[total]) <= limit:
                block = middle
            else:
                beyond = middle
        mass = sums.kept[block, total]
        pair = block * _STRIDE
        while pair < len(sums.sources):
            others = total - sums.first_totals[pair]
            if 0 <= others < sums.lengths[pair]:
                mass += sums.masses[sums.sources[pair] + others]
            if compiled_share(mass, sums.ways[total]) > limit:
                break
            pair += 1
        counts[index] = pair


@kernel
def _fill_by_estimate(
    sums: _Sums, reaching: Integers, weights: Floats, own_total: int, own_level: int, tie: float, profile: Floats
) -> bool:
    """At one total the estimated p-value falls as the level rises, so a bisection finds where the region starts.

    Estimates up to `inside` are near-ties of the observed one. If none lies between that and `outside`, no chain of
    near-ties leads further.
    """
    tails = np.zeros(weights.shape[1])
    _set_profile(sums, reaching[own_level], tails)
    observed = estimate(tails, weights, own_total)
    if tails[own_total] == 0 or observed < _LEAST_ESTIMATE:
        return False
    inside = observed * (1 + tie / 2)
    outside = observed * (1 + 4 * tie)
    for total in range(len(profile)):
        profile[total] = 0.0
        low = -1
        high = len(reaching) - 1
        while high - low > 1:
            middle = (low + high) // 2
            _set_profile(sums, reaching[middle], tails)
            estimated = estimate(tails, weights, total)
            if estimated <= inside:
                high = middle
                profile[total] = tails[total]
            elif estimated > outside:
                low = middle
            else:
                return False
    return True
