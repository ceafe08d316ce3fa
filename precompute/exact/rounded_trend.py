"""Trend p-values of doses whose sums no list can hold, enclosed between those of two regions on a lattice.

Every method rises with the region's profile, so bounds on the profile bound the p-value. A first pass is coarse and
cheap. Each further one spends more work, on the totals that still widen the enclosure. See docs/method.md.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, exact_row, scaled_pmf
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.score_sums import convolve
from precompute.exact.supremum import profiles, rate_ranges
from precompute.exact.windowed.bands import LOWER, UPPER, profile_bounds
from precompute.exact.windowed.methods import LEAST_ACCURATE
from precompute.exact.windowed.trend_region import TrendRegion, level_of_z, z_squared
from precompute.kernels.lanes import Floats, Integers
from precompute.model.limits import MAX_LATTICE_WORK
from precompute.model.options import Options
from precompute.model.records import Enclosure
from precompute.model.rounding import LEAST_DOUBLE
from precompute.model.trend import TrendDesign

# The widths of an enclosure, as log(upper / lower): the one aimed at, and one that no more work can improve.
_WIDTH = 0.01
_LEAST_WIDTH = 1e-7
# Terms for all bands together: of the first pass, and at most for a p-value under _TINY and for any other.
_FIRST_WORK = 2e8
_TINY_WORK = 2e9
_USUAL_WORK = 3e10
_TINY = 1e-6
# For E+M: the levels of the first grid, and how far the totals with few events are listed.
_LEVELS = 120
_LISTED_TABLES = 100_000
_LISTED_EVENTS = 50


def pvalue(options: Options, design: TrendDesign, total: int, score_sum: int, alpha: float) -> Enclosure:
    """Enclose the p-value, and refine it until it is narrow and clear of alpha, or until the work allowed is done."""
    kind = _EstimatedThenMaximised if options.method == "e+m" else _OneRegion
    test = kind(options, design, total, score_sum)
    found = Enclosure(options.beta, 1.0, None)
    work = _FIRST_WORK
    likely = max(test.normal_guess, options.beta)  # the size of p-value that a pass is made for
    while True:
        found = _intersection(found, test.refined(work, likely, found.lower))
        width = math.log(found.upper / max(found.lower, found.upper / 1e3))
        holds_alpha = found.lower <= alpha <= found.upper
        if (width <= _WIDTH and not holds_alpha) or width < _LEAST_WIDTH:
            return found
        most_work = _work_allowed(found, holds_alpha)
        was_deep_enough = found.upper > likely / 10 or likely == LEAST_ACCURATE
        if 1.5 * work > most_work and was_deep_enough:
            return found
        growth = min(max(1.4 * width / _WIDTH, 3), 30)  # the width falls about as the work rises
        work = min(work * growth, most_work)
        likely = max(found.lower, found.upper**2, LEAST_ACCURATE)


def _intersection(old: Enclosure, new: Enclosure) -> Enclosure:
    """Return what two enclosures of one number prove together, with the rate of the lesser upper end."""
    pi = new.pi if new.upper <= old.upper else old.pi
    return Enclosure(max(new.lower, old.lower), min(new.upper, old.upper), pi)


def _work_allowed(found: Enclosure, holds_alpha: bool) -> float:
    if holds_alpha:
        return MAX_LATTICE_WORK
    return _USUAL_WORK if found.upper > _TINY else _TINY_WORK


class _OneRegion:
    """The methods whose region is that of one level: all but E+M."""

    def __init__(self, options: Options, design: TrendDesign, total: int, score_sum: int) -> None:
        self._options = options
        self._design = design
        self._total = total
        self._two_sided = options.alternative == "two-sided"
        self._level = TrendRegion(design, self._two_sided, total, score_sum).level
        subjects = design.subjects
        square = z_squared(design, self._level)
        # On the small side of the normal tail: too small a guess costs a little, and too large a one a whole pass.
        self.normal_guess = max(math.exp(-square / 2 * (1 + square / subjects)) / 8, LEAST_ACCURATE)
        self._odds = rate_ranges.ALL_ODDS
        if options.method == "berger-boos":
            self._odds = rate_ranges.clopper_pearson_odds(total, subjects, options.beta)
        self._lower_profile = np.zeros(subjects + 1)
        self._upper_profile = np.ones(subjects + 1)

    def refined(self, work: float, likely: float, least: float) -> Enclosure:
        """Make one more pass, for a p-value near `likely` and above `least`, and return the new enclosure."""
        needed = self._influence() * (self._upper_profile - self._lower_profile) > 1e-5 * likely
        if self._options.method in ("sup", "berger-boos"):  # a total far under the supremum does not decide it
            needed &= self._upper_profile > 0.7 * (least - self._options.beta)
        lower, upper = profile_bounds(self._design, self._two_sided, [self._level], needed, likely, work)[:, 0]
        self._lower_profile = np.maximum(self._lower_profile, lower)
        self._upper_profile = np.minimum(self._upper_profile, upper)
        return self._enclosure(self._lower_profile, self._upper_profile)

    def _influence(self) -> Floats:
        """Return about the greatest weight of each total at the rates that the method looks at."""
        subjects = self._design.subjects
        totals = np.arange(subjects + 1)
        if self._options.method == "conditional":
            return np.where(totals == self._total, 1.0, 0.0)
        low, high = map(rate_ranges.rate_of, self._odds)
        if self._options.method == "estimated":
            low = high = self._total / subjects
        likeliest_rates = np.clip(totals / subjects, low, high)
        return scaled_pmf(subjects, likeliest_rates) / SCALE

    def _enclosure(self, lower_profile: Floats, upper_profile: Floats) -> Enclosure:
        """Return the method's p-values of the two profiles."""
        options = self._options
        subjects = self._design.subjects
        total = self._total
        if options.method == "conditional":
            return Enclosure(float(lower_profile[total]), float(upper_profile[total]), None)
        if options.method == "estimated":
            estimates = _estimated_pvalues(np.array([lower_profile, upper_profile]), np.array([total]))
            lower, upper = estimates[:, 0].tolist()
            return Enclosure(lower, upper, total / subjects)
        inner = profiles.supremum(lower_profile * SCALE, 0.0, options.bound, self._odds)
        outer = profiles.supremum(upper_profile * SCALE, 0.0, options.bound, self._odds)
        supremum = outer._replace(lower=inner.lower)
        if options.beta:
            return rate_ranges.penalised(supremum, subjects, self._odds, options.beta)
        return supremum


class _EstimatedThenMaximised(_OneRegion):
    """E+M, whose region holds the outcomes with an estimated p-value at most the observed one.

    At each total that region starts at some level. A grid of levels brackets those, and closes in on them.
    """

    def __init__(self, options: Options, design: TrendDesign, total: int, score_sum: int) -> None:
        super().__init__(options, design, total, score_sum)
        self._level_of_one = level_of_z(design, 1.0)
        self._z_grid = self._z(self._level) + np.sinh(np.linspace(-6, 6, _LEVELS)) / 5  # densest at the observed z
        self._attainable = _attainable_profiles(design, self._two_sided)

    def _z(self, level: Fraction) -> float:
        size = math.sqrt(abs(level) / self._level_of_one)
        return size if level > 0 else -size

    def refined(self, work: float, likely: float, least: float) -> Enclosure:
        subjects = self._design.subjects
        total = self._total
        totals = np.arange(subjects + 1)
        levels = sorted({self._level, *(level_of_z(self._design, z) for z in self._z_grid.tolist())})
        every_total = np.ones(subjects + 1, bool)
        bounds = profile_bounds(self._design, self._two_sided, levels, every_total, likely, work)
        # Add a first level that all outcomes reach, and a last that none does.
        bounds = np.pad(bounds, ((0, 0), (1, 1), (0, 0)), constant_values=((0, 0), (1, 0), (0, 0)))
        observed = 1 + levels.index(self._level)

        # Estimated p-values, by level and total. They fall as the level rises.
        lower, upper = _estimated_pvalues(bounds, totals)
        # At each total, all outcomes from the level `inner` on are in the region, and none up to `outer` is.
        may_be_outside = upper[:-1] > lower[observed, total]
        inner = _leading_run(may_be_outside)
        may_be_inside_from_the_top = lower[-2:0:-1] <= upper[observed, total]
        outer = len(levels) - _leading_run(may_be_inside_from_the_top)
        surely = bounds[LOWER, inner, totals]
        possibly = bounds[UPPER, outer, totals]

        # An outcome's estimate holds its own tail, so what the other totals leave of the observed estimate limits that.
        room = upper[observed, total] - lower[inner, totals]
        most = surely + room / scaled_pmf(subjects, totals / subjects) * SCALE * (1 + 2 * PMF_ERROR)
        self._lower_to_attainable(most)
        possibly = np.minimum(possibly, np.maximum(most, bounds[UPPER, inner, totals]))

        # At the observed total the region starts at the observed level itself.
        own_totals = [total, subjects - total] if self._two_sided else [total]
        surely[own_totals] = bounds[LOWER, observed, own_totals]
        possibly[own_totals] = bounds[UPPER, observed, own_totals]

        doubt = np.where(possibly > 0.7 * least, possibly - surely, 0.0)
        self._close_in(levels, outer - 1, inner - 1, doubt)
        return self._enclosure(surely, possibly)

    def _lower_to_attainable(self, profile: Floats) -> None:
        """Lower an upper bound to the next value that a profile can take, at the totals where those are listed."""
        for total, values in self._attainable.items():
            place = np.searchsorted(values, profile[total] * (1 + 1e-9), "right") - 1
            profile[total] = values[place] * (1 + 1e-9)

    def _close_in(self, levels: Sequence[Fraction], outer: Integers, inner: Integers, doubt: Floats) -> None:
        """Choose the next grid. Its levels go where the totals' brackets, from `outer` to `inner`, leave doubt."""
        totals = np.arange(len(doubt))
        # Near the ends the supremum averages over fewer totals, so each matters more.
        distance_from_end = np.minimum(totals, totals[::-1])
        doubt_a_cell = doubt / (1.0 + distance_from_end) / np.maximum(inner - outer, 1)
        cells = np.arange(len(levels) - 1)[:, None]  # between neighbouring levels
        is_in_bracket = (outer <= cells) & (cells < inner)
        density = np.sqrt(is_in_bracket @ np.maximum(doubt_a_cell, 0.0)) + LEAST_DOUBLE
        # Some of the new levels are spread evenly over the cells. All are quantiles of the resulting density.
        cumulative = np.append(0.0, np.cumsum(density / density.sum() + 0.3 / len(density)))
        quantiles = np.linspace(0, cumulative[-1], 2 * _LEVELS)
        self._z_grid = np.interp(quantiles, cumulative, [self._z(level) for level in levels])


def _leading_run(flags: np.ndarray) -> Integers:
    """Return how many rows of each column are true before the first that is false."""
    return np.asarray(np.logical_and.accumulate(flags).sum(axis=0))


def _attainable_profiles(design: TrendDesign, two_sided: bool) -> dict[int, Floats]:
    """Return the values that a profile can take, ascending, at the totals with few successes or few failures."""
    subjects = design.subjects
    groups = len(design.sizes)
    listable = [total for total in range(1, subjects // 2) if math.comb(total + groups, groups) <= _LISTED_TABLES]
    within_64_bits = 2**60 // (max(design.lattice) * subjects)
    last_total = min(len(listable), _LISTED_EVENTS, within_64_bits)
    scores = design.lattice if last_total else [0] * groups
    rows = [np.array(exact_row(n)[: last_total + 1], float) for n in design.sizes]
    law = convolve(scores, rows, last_total)

    def upper_tails(weights: Floats, gaps: Integers) -> Floats:
        extremeness = abs(gaps) if two_sided else gaps
        tails = np.cumsum(weights[np.argsort(-extremeness)])
        return np.append(0.0, tails / tails[-1])

    attainable = {}
    for total in range(last_total + 1):
        entries = law.entries(total)
        gaps = law.sums[entries] * subjects - total * design.whole_sum
        attainable[total] = upper_tails(law.weights[entries], gaps)
        attainable[subjects - total] = upper_tails(law.weights[entries], -gaps)
    return attainable


def _estimated_pvalues(bounds: Floats, totals: Integers) -> Floats:
    """Turn lower and upper profiles into bounds on their probabilities at the rate that each total estimates."""
    subjects = bounds.shape[-1] - 1
    lower, upper = bounds @ scaled_pmf(subjects, totals[:, None] / subjects).T / SCALE
    lower = lower * (1 - 2 * PMF_ERROR)
    upper = np.minimum(upper * (1 + 2 * PMF_ERROR) + LEAST_DOUBLE, 1.0)
    return np.array([lower, upper])
