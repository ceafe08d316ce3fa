"""Trend p-values of doses whose sums no list can hold, enclosed between those of two regions on a lattice.

Every method rises with the region's profile, so bounds on the profile bound the p-value. See docs/method.md.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, exact_row, scaled_pmf
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.score_sums import convolve
from precompute.exact.supremum import profiles, rate_ranges
from precompute.exact.windowed.bands import profile_bounds
from precompute.exact.windowed.methods import LEAST_ACCURATE
from precompute.exact.windowed.trend_region import TrendRegion
from precompute.kernels.lanes import Floats, Integers
from precompute.model.limits import MAX_LATTICE_WORK
from precompute.model.options import Options
from precompute.model.records import Enclosure
from precompute.model.rounding import LEAST_DOUBLE
from precompute.model.trend import TrendDesign

_WIDTH = 0.01  # relative, of a p-value
# Terms for all bands together: of the first pass, and at most for a p-value under _TINY and for any other.
_FIRST_WORK, _TINY_WORK, _USUAL_WORK, _TINY = 2e8, 2e9, 3e10, 1e-6
_LEVELS, _LISTED_TABLES, _LISTED_EVENTS = 120, 100_000, 50  # for E+M


def pvalue(options: Options, design: TrendDesign, total: int, score_sum: int, alpha: float) -> Enclosure:
    """Refined until it is narrow and clear of alpha, or until the work allowed is done."""
    test = (_EstimatedThenMaximised if options.method == "e+m" else _OneRegion)(options, design, total, score_sum)
    found, work, likely = Enclosure(options.beta, 1.0, None), _FIRST_WORK, max(test.normal_guess, options.beta)
    while True:
        lower, upper, pi = test.refined(work, likely, found.lower)
        found = Enclosure(max(lower, found.lower), min(upper, found.upper), pi if upper <= found.upper else found.pi)
        width = math.log(found.upper / max(found.lower, found.upper / 1e3))
        in_doubt = found.lower <= alpha <= found.upper
        most = MAX_LATTICE_WORK if in_doubt else _USUAL_WORK if found.upper > _TINY else _TINY_WORK
        is_deep_enough = found.upper > likely / 10 or likely == LEAST_ACCURATE
        if (width <= _WIDTH and not in_doubt) or width < 1e-7 or (1.5 * work > most and is_deep_enough):
            return found
        work = min(work * min(max(1.4 * width / _WIDTH, 3), 30), most)
        likely = max(found.lower, found.upper**2, LEAST_ACCURATE)


class _OneRegion:
    def __init__(self, options: Options, design: TrendDesign, total: int, score_sum: int) -> None:
        self._options, self._design, self._total = options, design, total
        self._two_sided, subjects = options.alternative == "two-sided", design.subjects
        self._level = TrendRegion(design, self._two_sided, total, score_sum).level
        square = max(float(self._level * subjects / design.spread), 0.0)
        self.normal_guess = max(math.exp(-square / 2 * (1 + square / subjects)) / 8, LEAST_ACCURATE)
        self._odds = rate_ranges.ALL_ODDS
        if options.method == "berger-boos":
            self._odds = rate_ranges.clopper_pearson_odds(total, subjects, options.beta)
        self._bounds = np.array([[0.0], [1.0]]).repeat(subjects + 1, axis=1)  # on the profile

    def refined(self, work: float, likely: float, least: float) -> Enclosure:
        """For a p-value near `likely` and above `least`. Only the totals that widen the enclosure are looked at."""
        lower, upper = self._bounds
        needed = self._influence() * (upper - lower) > 1e-5 * likely
        if self._options.method in ("sup", "berger-boos"):
            needed &= upper > 0.7 * (least - self._options.beta)
        found = profile_bounds(self._design, self._two_sided, [self._level], needed, likely, work)[:, 0]
        self._bounds = np.array([np.maximum(lower, found[0]), np.minimum(upper, found[1])])
        return self._of_profiles(*self._bounds)

    def _influence(self) -> Floats:
        """About the greatest weight of each total at the rates that the method looks at."""
        subjects, totals = self._design.subjects, np.arange(self._design.subjects + 1)
        if self._options.method == "conditional":
            return np.where(totals == self._total, 1.0, 0.0)
        low, high = map(rate_ranges.rate_of, self._odds)
        if self._options.method == "estimated":
            low = high = self._total / subjects
        return scaled_pmf(subjects, np.clip(totals / subjects, low, high)) / SCALE

    def _of_profiles(self, lower: Floats, upper: Floats) -> Enclosure:
        (_, _, method, beta, bound), subjects, total = self._options, self._design.subjects, self._total
        if method == "conditional":
            return Enclosure(float(lower[total]), float(upper[total]), None)
        if method == "estimated":
            least, most = _estimates(np.array([lower, upper]), np.array([total]))[:, 0].tolist()
            return Enclosure(least, most, total / subjects)
        inner, outer = (profiles.supremum(each * SCALE, 0.0, bound, self._odds) for each in (lower, upper))
        peak = outer._replace(lower=inner.lower)
        return rate_ranges.penalised(peak, subjects, self._odds, beta) if beta else peak


class _EstimatedThenMaximised(_OneRegion):
    """At each total the region starts at some level. A grid of levels brackets those, and closes in on them."""

    def __init__(self, options: Options, design: TrendDesign, total: int, score_sum: int) -> None:
        super().__init__(options, design, total, score_sum)
        self._unit = Fraction(design.spread, design.subjects)  # the level of z = 1
        self._grid = self._z(self._level) + np.sinh(np.linspace(-6, 6, _LEVELS)) / 5
        self._shares = _tail_shares(design, self._two_sided)

    def _z(self, level: Fraction) -> float:
        return math.copysign(math.sqrt(abs(level) / self._unit), level > 0 or -1)

    def refined(self, work: float, likely: float, least: float) -> Enclosure:
        subjects, total, totals = self._design.subjects, self._total, np.arange(self._design.subjects + 1)
        levels = sorted({self._level, *(Fraction(z * abs(z)) * self._unit for z in self._grid.tolist())})
        bounds = profile_bounds(self._design, self._two_sided, levels, totals >= 0, likely, work)
        # With a first level that all outcomes reach, and a last that none does.
        bounds = np.pad(bounds, ((0, 0), (1, 1), (0, 0)), constant_values=((0, 0), (1, 0), (0, 0)))
        (lower, upper), observed = _estimates(bounds, totals), 1 + levels.index(self._level)
        # From the level `inner` on, all outcomes are in the region; up to `outer`, none is.
        inner = np.logical_and.accumulate(upper[:-1] > lower[observed, total]).sum(axis=0)
        outer = len(levels) - np.logical_and.accumulate(lower[-2:0:-1] <= upper[observed, total]).sum(axis=0)
        surely, possibly = bounds[0, inner, totals], bounds[1, outer, totals]
        # An outcome's estimate holds its own tail, so what the other totals leave of the observed estimate limits that.
        room = upper[observed, total] - lower[inner, totals]
        most = surely + room / scaled_pmf(subjects, totals / subjects) * SCALE * (1 + 2 * PMF_ERROR)
        for at, shares in self._shares.items():
            most[at] = shares[np.searchsorted(shares, most[at] * (1 + 1e-9), "right") - 1] * (1 + 1e-9)
        possibly = np.minimum(possibly, np.maximum(most, bounds[1, inner, totals]))
        own = [total, subjects - total] if self._two_sided else [total]
        surely[own], possibly[own] = bounds[:, observed, own]
        self._close_in(levels, outer - 1, inner - 1, (possibly - surely) * (possibly > 0.7 * least))
        return self._of_profiles(surely, possibly)

    def _close_in(self, levels: Sequence[Fraction], outer: Integers, inner: Integers, doubt: Floats) -> None:
        """New levels go where the brackets leave doubt. Near the ends, the supremum averages over fewer totals."""
        gaps, totals = np.arange(len(levels) - 1)[:, None], np.arange(len(doubt))
        weights = doubt / (1.0 + np.minimum(totals, totals[::-1])) / np.maximum(inner - outer, 1)
        density = np.sqrt(((outer <= gaps) & (gaps < inner)) @ np.maximum(weights, 0.0)) + LEAST_DOUBLE
        places = np.append(0.0, np.cumsum(density / density.sum() + 0.3 / len(density)))
        self._grid = np.interp(np.linspace(0, places[-1], 2 * _LEVELS), places, list(map(self._z, levels)))


def _tail_shares(design: TrendDesign, two_sided: bool) -> dict[int, Floats]:
    """The values that a profile can take, ascending, at the totals with few successes or few failures."""
    subjects, groups, top = design.subjects, len(design.sizes), max(design.lattice)
    last = sum(math.comb(total + groups, groups) <= _LISTED_TABLES for total in range(1, subjects // 2))
    last = min(last, _LISTED_EVENTS, 2**60 // (top * subjects))
    scores = design.lattice if last else [0] * groups
    law, shares = convolve(scores, [np.array(exact_row(n)[: last + 1], float) for n in design.sizes], last), {}
    for total in range(last + 1):
        part = slice(*law.starts[total : total + 2])
        gaps = law.sums[part] * subjects - total * design.whole_sum
        for at, order in ((total, -gaps), (subjects - total, gaps)):
            tails = np.cumsum(law.weights[part][np.argsort(-abs(gaps) if two_sided else order)])
            shares[at] = np.append(0.0, tails / tails[-1])
    return shares


def _estimates(bounds: Floats, totals: Integers) -> Floats:
    """From lower and upper profiles to bounds on their probabilities at these totals' own rates."""
    subjects = bounds.shape[-1] - 1
    lower, upper = bounds @ scaled_pmf(subjects, totals[:, None] / subjects).T / SCALE
    return np.array([lower * (1 - 2 * PMF_ERROR), np.minimum(upper * (1 + 2 * PMF_ERROR) + LEAST_DOUBLE, 1.0)])
