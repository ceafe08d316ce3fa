"""Where the trend tests `berger-boos` and `estimated` start to reject, at many totals at once.

These methods give each total its own critical z. But one profile decides a z for every total, so the totals share a
bisection: those that reject at the middle go on in the lower half, and the others in the upper. Once few outcomes lie
between two values of z they are listed, and each total's own are then bisected without another pass over the law.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, scaled_pmf
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.supremum import profiles, rate_ranges
from precompute.exact.windowed.trend_region import AllTotals, Cuts, least_sums, level_of_z
from precompute.kernels.lanes import Floats, Integers
from precompute.model.options import Options
from precompute.model.records import Enclosure
from precompute.model.trend import TrendDesign

# The length of a list affects speed and memory alone: it should cost what a pass over the law does.
_LEAST_LISTED = 20_000
_MOST_LISTED = 1_000_000
_STEPS_A_LISTED = 100

Found = Iterator[tuple[int, int | None]]  # a total, and its least sum that rejects; None where floats cannot tell


class _Listed:
    """The outcomes between two values of z, the most extreme first, and the profile of all outcomes above them."""

    def __init__(self, design: TrendDesign, totals: Integers, sums: Integers, shares: Floats, above: Floats) -> None:
        n = design.subjects
        gaps = n * (sums - totals * (design.whole_sum / n))
        variances = totals * (n - totals)
        z = gaps * np.sqrt(n / float(design.spread) / np.maximum(variances, 1))
        z[variances == 0] = 0.0
        order = np.argsort(-z)
        self.totals = totals[order]
        self.sums = sums[order]
        self.z = z[order]
        self._ascending_minus_z = -self.z
        self._shares = shares[order]
        self._above = above

    def entries_of(self, total: int, least_z: float) -> list[int]:
        """Return an entry for each score sum of this total from `least_z` on, by rising sum."""
        entries = np.flatnonzero((self.totals == total) & (self.z >= least_z))
        _, first_of_each_sum = np.unique(self.sums[entries], return_index=True)
        distinct: list[int] = entries[first_of_each_sum].tolist()
        return distinct

    def profile_from(self, z: float) -> Floats:
        """Return the profile of the outcomes that reach z."""
        count = np.searchsorted(self._ascending_minus_z, -z, "right")
        return self._above + np.bincount(self.totals[:count], self._shares[:count], len(self._above))

    def tail_from(self, total: int, score_sum: int) -> float:
        """Return the profile's value at one total, of the outcomes that reach this sum."""
        reaching = (self.totals == total) & (self.sums >= score_sum)
        return float(self._above[total] + self._shares[reaching].sum())


class CutSearch:
    """The shared bisection of one test, for `greater` or `two-sided`."""

    def __init__(self, options: Options, design: TrendDesign, law: AllTotals, alpha: Fraction) -> None:
        self._options = options
        self._design = design
        self._law = law
        self._alpha = alpha
        self._two_sided = options.alternative == "two-sided"
        n = design.subjects
        # Two values of z this near may be a tie: by the rounding of computed scores, or by that of a float.
        score_rounding = 2 * design.slack * n**1.5
        float_rounding = 2.0**-48 * n**2 * max(design.lattice)
        self._z_doubt = (score_rounding + float_rounding) / math.sqrt(design.spread)
        self._room = min(max(law.steps // _STEPS_A_LISTED, _LEAST_LISTED), _MOST_LISTED)
        self._listable_width = math.inf  # the widest range of z worth trying to list, to judge by the last list
        self._error = law.error + 1e-10  # with the sums of listed outcomes

        @lru_cache(maxsize=n + 1)
        def weights_at_estimate(total: int) -> Floats:
            return scaled_pmf(n, np.array(total / n)) / SCALE

        self._weights_at_estimate = weights_at_estimate

    def at(self, totals: Sequence[int]) -> Found:
        """Yield each of these totals with its cut, in any order."""
        beyond_all = math.sqrt(self._design.subjects) + 1  # |z| is at most √N
        low = 0.0 if self._two_sided else -beyond_all
        return self._between(totals, low, beyond_all)

    def _between(self, totals: Sequence[int], low: float, high: float) -> Found:
        """Search for totals that reject nothing under the z `low`, and all that is clearly above `high`."""
        if not totals:
            return
        if high - low <= self._listable_width:
            firsts = self._sums_at(low - 3 * self._z_doubt)
            stops = self._sums_at(high + 3 * self._z_doubt)
            outcomes = self._law.between(firsts, stops, self._room)
            if outcomes is not None:
                above = self._law.profile(Cuts(self._law.totals, stops))
                listed = _Listed(self._design, *outcomes, above)
                self._listable_width = 1.2 * (high - low) * self._room / (len(listed.z) + 1)
                for total in totals:
                    yield total, self._cut_among(listed, total, low, stops[total])
                return
        if high - low < 100 * self._z_doubt:
            yield from ((total, None) for total in totals)
            return
        middle = low + 0.499 * (high - low)  # no round number, which an outcome's z could equal
        profile = self._law.profile(Cuts(self._law.totals, self._sums_at(middle)))
        verdicts = {total: self._rejects(total, profile) for total in totals}
        yield from ((total, None) for total in totals if verdicts[total] is None)
        yield from self._between([total for total in totals if verdicts[total]], low, middle)
        yield from self._between([total for total in totals if verdicts[total] is False], middle, high)

    def _cut_among(self, listed: _Listed, total: int, low: float, stop: int) -> int | None:
        """Return a total's least sum that rejects: a listed one, or else `stop`. Return None if floats cannot tell."""

        def surely_rejects(entry: int) -> bool:
            """Test with all the outcomes that may tie with this one."""
            z = listed.z[entry] - self._z_doubt
            if self._two_sided and z <= 0:
                return False
            return bool(self._rejects(total, listed.profile_from(z)))

        def surely_fails(entry: int) -> bool:
            """Test without the outcomes of other totals that may tie with this one."""
            profile = listed.profile_from(listed.z[entry] + self._z_doubt)
            profile[total] = listed.tail_from(total, listed.sums[entry])
            return self._rejects(total, profile) is False

        entries = listed.entries_of(total, low - self._z_doubt)
        place = bisect_left(entries, True, key=surely_rejects)
        if place > 0 and not surely_fails(entries[place - 1]):
            return None
        if place == len(entries):
            return stop
        return int(listed.sums[entries[place]])

    def _sums_at(self, z: float) -> list[int]:
        """Return each total's least sum from z on. Of two sides this is the upper one, which never holds z = 0."""
        if self._two_sided:
            z = max(z, 0.0)
        return least_sums(self._design, level_of_z(self._design, z), self._law.totals, above=self._two_sided)

    def _rejects(self, total: int, upper_side: Floats) -> bool | None:
        """Return whether the region with this upper side rejects at an observed total, or None if too near to tell."""
        profile = upper_side
        if self._two_sided:  # the lower side of a total is the upper side of its failures
            profile = upper_side + upper_side[::-1]
        if self._options.method == "estimated":
            value = float(self._weights_at_estimate(total) @ profile) / SCALE
            error = self._error + PMF_ERROR
            pvalue = Enclosure(value * (1 - error) - 1e-300, value * (1 + error) + 1e-300, None)
            return pvalue.at_most(self._alpha)
        subjects = self._design.subjects
        beta = self._options.beta
        odds = rate_ranges.clopper_pearson_odds(total, subjects, beta)
        supremum = profiles.supremum(profile, self._error, "convex", odds, against=max(float(self._alpha) - beta, 0.0))
        return rate_ranges.penalised(supremum, subjects, odds, beta).at_most(self._alpha)
