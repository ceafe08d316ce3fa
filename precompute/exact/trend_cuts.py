"""Where `berger-boos` and `estimated` start to reject, at many totals at once.

One profile decides a level for every total, so the totals share a bisection on z. Once few outcomes lie between two
levels they are listed, and each total's own are then bisected without another pass over the law.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, scaled_pmf
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.supremum import profiles, rate_ranges
from precompute.exact.windowed.trend_region import AllTotals, Cuts, least_sums
from precompute.kernels.lanes import Floats, Integers
from precompute.model.options import Options
from precompute.model.records import Enclosure
from precompute.model.trend import TrendDesign

# For speed and memory alone: a list should cost what a pass over the law does.
_LEAST_LISTED, _MOST_LISTED, _STEPS_A_LISTED = 20_000, 1_000_000, 100
Found = Iterator[tuple[int, int | None]]  # a total, and its least sum that rejects; None where floats cannot tell


class CutSearch:
    def __init__(self, options: Options, design: TrendDesign, law: AllTotals, alpha: Fraction) -> None:
        self._options, self._design, self._law, self._alpha = options, design, law, alpha
        n, self._two_sided = design.subjects, options.alternative == "two-sided"
        # In z: more than the rounding of the scores, which makes ties, and than that of a float.
        self._doubt = (2 * design.slack * n**1.5 + 2.0**-48 * n**2 * max(design.lattice)) / math.sqrt(design.spread)
        self._room = min(max(law.steps // _STEPS_A_LISTED, _LEAST_LISTED), _MOST_LISTED)
        self._listable = math.inf  # the widest range of z worth trying to list, to judge by the last list
        self._error = law.error + 1e-10  # with the sums of listed outcomes
        self._weights = lru_cache(maxsize=n + 1)(lambda total: scaled_pmf(n, np.array(total / n)) / SCALE)

    def at(self, totals: Sequence[int]) -> Found:
        most = math.sqrt(self._design.subjects) + 1
        return self._between(totals, 0.0 if self._two_sided else -most, most)

    def _between(self, totals: Sequence[int], low: float, high: float) -> Found:
        """These totals reject nothing under the level `low`, and all that is clearly above `high`."""
        if not totals:
            return
        if high - low <= self._listable:
            first, stop = self._sums_at(low - 3 * self._doubt), self._sums_at(high + 3 * self._doubt)
            if (listed := self._law.between(first, stop, self._room)) is not None:
                self._listable = 1.2 * (high - low) * self._room / (len(listed[0]) + 1)
                yield from self._among(totals, low, stop, *listed)
                return
        if high - low < 100 * self._doubt:
            yield from dict.fromkeys(totals).items()
            return
        middle = low + 0.499 * (high - low)  # no round number, which a level could equal
        profile = self._law.profile(Cuts(self._law.totals, self._sums_at(middle)))
        verdicts = {total: self._rejects(total, profile) for total in totals}
        yield from ((total, None) for total in totals if verdicts[total] is None)
        yield from self._between([total for total in totals if verdicts[total]], low, middle)
        yield from self._between([total for total in totals if verdicts[total] is False], middle, high)

    def _among(
        self, wanted: Sequence[int], low: float, stop: Sequence[int], totals: Integers, sums: Integers, shares: Floats
    ) -> Found:
        design, n = self._design, self._design.subjects
        gaps = n * (sums - totals * (design.whole_sum / n))
        variances = totals * (n - totals)
        zs = gaps * np.sqrt(n / float(design.spread) / np.maximum(variances, 1)) * (variances > 0)
        order = np.argsort(-zs)
        totals, sums, shares, falling = totals[order], sums[order], shares[order], -zs[order]
        above = self._law.profile(Cuts(self._law.totals, stop))

        def profile_from(z: float) -> Floats:
            count = np.searchsorted(falling, -z, "right")
            return above + np.bincount(totals[:count], shares[:count], n + 1)

        def surely_rejects(total: int, entry: int) -> bool:
            z = -falling[entry] - self._doubt
            return (z > 0 or not self._two_sided) and bool(self._rejects(total, profile_from(z)))

        for total in wanted:
            own = np.flatnonzero((totals == total) & (falling <= self._doubt - low))
            own = own[np.unique(sums[own], return_index=True)[1]].tolist()
            place = bisect_left(own, True, key=partial(surely_rejects, total))
            if place:  # the last that fails must do so without the outcomes that may not tie with it
                inner = profile_from(self._doubt - falling[own[place - 1]])
                inner[total] = above[total] + shares[(totals == total) & (sums >= sums[own[place - 1]])].sum()
                if self._rejects(total, inner) is not False:
                    yield total, None
                    continue
            yield total, int(sums[own[place]]) if place < len(own) else stop[total]

    def _sums_at(self, z: float) -> list[int]:
        z = max(z, 0.0) if self._two_sided else z
        level = Fraction(z * abs(z)) * self._design.spread / self._design.subjects
        return least_sums(self._design, level, self._law.totals, above=self._two_sided)

    def _rejects(self, total: int, upper_side: Floats) -> bool | None:
        """The lower side of a total is the upper side of its failures."""
        subjects, beta, error = self._design.subjects, self._options.beta, self._error
        profile = upper_side + upper_side[::-1] if self._two_sided else upper_side
        if self._options.method == "estimated":
            value, error = float(self._weights(total) @ profile) / SCALE, error + PMF_ERROR
            return Enclosure(value * (1 - error) - 1e-300, value * (1 + error) + 1e-300, None).at_most(self._alpha)
        odds = rate_ranges.clopper_pearson_odds(total, subjects, beta)
        peak = profiles.supremum(profile, error, "convex", odds, against=max(float(self._alpha) - beta, 0.0))
        return rate_ranges.penalised(peak, subjects, odds, beta).at_most(self._alpha)
