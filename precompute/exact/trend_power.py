"""Exact rejection probabilities of the trend tests.

A power takes two steps. First the test's rule is found as cuts: for each likely total, the least score sum that
rejects. Then the cuts are weighed at the true rates. A rule travels in whole numbers, never as a float.

| rule                                   | how its cuts are found                                      |
|----------------------------------------|-------------------------------------------------------------|
| `asymptotic`, or the user's threshold  | from the one level that is given                            |
| `sup`                                  | from the one level that `least_proven_level` finds          |
| `conditional`                          | by `_ConditionalSearch`, from one null law for all totals   |
| `berger-boos`, `estimated`             | by `CutSearch`, or like `e+m` if the totals are few         |
| `e+m`                                  | by a bisection at each total                                |
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import cast

import numpy as np

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, binomial_window, likely_totals, true_windows, window_error
from precompute.exact.supremum import profiles
from precompute.exact.tabulated.trend_table import tabulate_trend
from precompute.exact.trend import TrendTest
from precompute.exact.trend_cuts import CutSearch, Found
from precompute.exact.trend_level import least_proven_level
from precompute.exact.windowed.trend_region import (
    Cuts,
    all_totals_excess,
    least_sums,
    level_of_z,
    mirrored_sums,
    windowed_halves,
)
from precompute.kernels.lanes import Floats
from precompute.model import sides
from precompute.model.caching import cached_property
from precompute.model.options import Options
from precompute.model.progress import counted
from precompute.model.records import IMPOSSIBLE, Enclosure
from precompute.model.rounding import NOISE, ceil_div, locate
from precompute.model.trend import TrendDesign, table_excess

_TRUE_DEPTH = 66
_NULL_DEPTH = 90  # an unlikely total needs its own tail no more finely than this gives
_NEWTON_STEPS = 8  # after these, a search bisects
_FEW_TOTALS = 16  # the totals are few if under one in this many is likely

Bounds = tuple[list[float], list[float]]  # lower and upper
NullTails = Callable[[Cuts], Bounds]  # on the probability of the cuts, given each of their totals


class TrendPower:
    """The rule of one trend test, and how often it rejects. `threshold`, the user's own, replaces the test at alpha."""

    def __init__(self, options: Options, design: TrendDesign, alpha: Fraction, threshold: float | None) -> None:
        self._options = options
        self._design = design
        self._threshold = threshold
        self._alpha = sides.level_per_direction(alpha, options.alternative)
        self._two_sided = options.alternative == "two-sided"
        self._level_is_given = threshold is not None or options.method == "asymptotic"
        self._likely_total = design.subjects // 2
        self._least_sum_by_total: dict[int, int] = {}

    def at(self, rates: Sequence[float]) -> float:
        """Return the probability of a rejection when the groups have these rates."""
        windows = true_windows(self._design.sizes, rates)
        totals = likely_totals(windows)
        self._likely_total = totals[len(totals) // 2]
        law = windowed_halves(self._design, windows, totals, _TRUE_DEPTH)
        by_total = self._cuts(totals).weigh(law)
        return min(float(by_total.sum()), 1.0)

    @property
    def has_size(self) -> bool:
        """Whether the rule at every total is within reach, as `size` and `sizes` need it."""
        if self._options.method in ("berger-boos", "estimated", "e+m"):
            return not table_excess(self._design)
        return not all_totals_excess(self._design)

    def size(self) -> Enclosure:
        """Enclose the greatest probability of a rejection at a common rate."""
        if not self._profile.any():
            return IMPOSSIBLE
        return profiles.supremum(self._profile, self._test.all_totals.error, "convex")

    def sizes(self, rates: Sequence[float]) -> list[float]:
        """Return the probability of a rejection at each of these common rates."""
        return profiles.null_curve(self._profile, rates)

    @cached_property
    def _profile(self) -> Floats:
        law = self._test.all_totals
        return law.profile(self._cuts(law.totals))

    @cached_property
    def _test(self) -> TrendTest:
        options = self._options.one_direction()
        many = options.method != "conditional"
        if self._level_is_given:  # only the null law is needed, and this method refuses no design beforehand
            options = options._replace(method="conditional")
        return TrendTest(options, self._design, self._likely_total, many=many)

    def _cuts(self, totals: range) -> Cuts:
        """Return the rule at these totals. The lower side of a total is the upper side of its failures."""
        alternative = self._options.alternative
        high = None if alternative == "less" else self._least_sums(totals)
        if alternative == "greater":
            return Cuts(totals, high)
        subjects = self._design.subjects
        failures = range(subjects - totals[-1], subjects - totals[0] + 1)
        high_of_failures = high if high and failures == totals else self._least_sums(failures)
        return Cuts(totals, high, mirrored_sums(self._design, high_of_failures[::-1]))

    def _least_sums(self, totals: range) -> list[int]:
        """Return each total's least score sum that rejects on the upper side."""
        if not self._options.by_total:
            if self._critical_level is None:
                return _sums_beyond_all(self._design, totals)
            return least_sums(self._design, self._critical_level, totals)
        if self._options.method == "conditional":
            search = _ConditionalSearch(self._test, self._alpha, totals)
            return search.least_sums(self._null_tails(totals))

        missing = [total for total in totals if total not in self._least_sum_by_total]
        found: Found = ((total, None) for total in missing)
        if self._totals_share_a_search(totals):
            found = self._shared_search.at(missing)
        with counted(found, "totals", len(missing)) as each:
            for total, least in each:
                self._least_sum_by_total[total] = self._bisect_one_total(total) if least is None else least
        return [self._least_sum_by_total[total] for total in totals]

    # One level for all totals

    @cached_property
    def _critical_level(self) -> Fraction | None:
        """The level from which on the test rejects, or None if it never does."""
        if not self._level_is_given:
            return least_proven_level(self._test, self._alpha)
        if self._threshold is None:
            z = sides.normal_critical_value(float(self._alpha), self._options.alternative)
            return level_of_z(self._design, z)
        z = abs(self._threshold)
        if not table_excess(self._design):  # a rounded statistic stands for the attained one
            attained = cast(Sequence[float], tabulate_trend(self._design, self._two_sided).scores)
            rank = locate(attained, z)
            if rank == len(attained):
                return None
            z = attained[rank]
        return level_of_z(self._design, z * (1 - NOISE))

    # A cut for each total

    def _totals_share_a_search(self, totals: range) -> bool:
        """Rare events have so few totals that their own windows cost less than the law of all totals."""
        are_many = _FEW_TOTALS * len(totals) > self._design.subjects
        return self._options.method != "e+m" and are_many and not all_totals_excess(self._design)

    @cached_property
    def _shared_search(self) -> CutSearch:
        return CutSearch(self._options.one_direction(), self._design, self._test.all_totals, self._alpha)

    def _bisect_one_total(self, total: int) -> int:
        [low] = _sums_that_fail(self._design, [total], self._two_sided)
        [high] = _sums_beyond_all(self._design, [total])
        while high - low > 1:
            middle = (low + high) // 2
            if self._test.rejects(total, middle, self._alpha):
                high = middle
            else:
                low = middle
        return high

    def _null_tails(self, totals: range) -> NullTails:
        """Return the conditional tails at these totals: from the law of all totals, or from windows at one rate."""
        design = self._design
        subjects = design.subjects
        if len(totals) > subjects and not all_totals_excess(design):
            law = self._test.all_totals
            return lambda cuts: _bounds(law.profile(cuts) / SCALE, law.error, 0.0)

        middle = self._likely_total if self._likely_total in totals else (totals[0] + totals[-1]) / 2
        odds = (middle + 0.5) / (subjects - middle + 0.5)
        windows = [binomial_window(n, odds, _NULL_DEPTH) for n in design.sizes]
        halves = windowed_halves(design, windows, totals, _NULL_DEPTH)
        of_totals = binomial_window(subjects, odds, LAST_DEPTH)
        padded = np.pad(of_totals.weights, 1, constant_values=1e-300)  # outside its window a total gets no useful bound
        error = halves.error + window_error([], 8 * len(of_totals.weights))

        def tails(cuts: Cuts) -> Bounds:
            total_weights = padded.take(np.array(cuts.totals) - of_totals.first + 1, mode="clip")
            return _bounds(cuts.weigh(halves) / total_weights, error, halves.omitted / total_weights)

        return tails


class _ConditionalSearch:
    """The cuts of the conditional test at all totals at once. Normal theory guesses, and only exact tails decide."""

    def __init__(self, test: TrendTest, alpha: Fraction, totals: range) -> None:
        self._test = test
        self._design = test.design
        self._two_sided = test.options.alternative == "two-sided"
        self._alpha = alpha
        self._totals = totals

    def least_sums(self, null_tails: NullTails) -> list[int]:
        """Return each total's least sum that rejects. At each, the sum `low` is known to fail and `high` to reject."""
        design = self._design
        totals = self._totals
        n = design.subjects
        alpha = float(self._alpha)
        low = _sums_that_fail(design, totals, self._two_sided)
        high = _sums_beyond_all(design, totals)

        # Given the total s, the score sum has the mean s·W / N and the variance s(N − s)·spread / (N²(N − 1)).
        unit = math.sqrt(design.spread / max(n - 1, 1)) / n
        deviations = [unit * math.sqrt(total * (n - total)) for total in totals]
        z = sides.normal_critical_value(alpha, self._test.options.alternative)
        whole_sum = design.whole_sum
        guesses = [total * whole_sum // n + round(z * sd) + 1 for total, sd in zip(totals, deviations, strict=True)]
        wanted_quantile = _rough_normal_quantile(alpha)

        step = 0
        while places := [i for i in range(len(totals)) if high[i] - low[i] > 1]:
            probes = [min(max(guesses[i], low[i] + 1), high[i] - 1) for i in places]
            lowers, uppers = null_tails(self._at_least_as_extreme([totals[i] for i in places], probes))
            for i, probe, lower, upper in zip(places, probes, lowers, uppers, strict=True):
                if upper < alpha or (lower <= alpha and self._test.rejects(totals[i], probe, self._alpha)):
                    high[i] = probe
                else:
                    low[i] = probe
                if step < _NEWTON_STEPS and lower > 0:
                    guesses[i] = probe + round(1.1 * deviations[i] * (wanted_quantile - _rough_normal_quantile(upper)))
                else:
                    guesses[i] = (low[i] + high[i]) // 2
            step += 1
        return high

    def _at_least_as_extreme(self, totals: list[int], sums: list[int]) -> Cuts:
        """Return the cuts of the outcomes at least as extreme as each total's sum, with those tied by rounding."""
        n = self._design.subjects
        whole_sum = self._design.whole_sum
        slack = self._design.slack
        high = []
        low = []
        for total, score_sum in zip(totals, sums, strict=True):
            centre = total * whole_sum  # N times the mean sum
            gap = n * score_sum - centre - 2 * slack * total * (n - total)
            high.append(ceil_div(centre + gap, n))
            low.append((centre - gap) // n)
        return Cuts(totals, high, low if self._two_sided else None)


def _sums_that_fail(design: TrendDesign, totals: Sequence[int], two_sided: bool) -> list[int]:
    """Return a sum for each total that does not reject on the upper side: the mean, or one under all sums."""
    n = design.subjects
    whole_sum = design.whole_sum
    if two_sided:
        return [total * whole_sum // n for total in totals]
    top_score = max(design.lattice)
    return [max(whole_sum - top_score * (n - total), 0) - 1 for total in totals]


def _sums_beyond_all(design: TrendDesign, totals: Sequence[int]) -> list[int]:
    """Return a sum for each total that no outcome reaches."""
    whole_sum = design.whole_sum
    top_score = max(design.lattice)
    return [min(top_score * total, whole_sum) + 1 for total in totals]


def _bounds(values: Floats, error: float, omitted: Floats | float) -> Bounds:
    lower = values * (1 - error)
    upper = (values + omitted) * (1 + error)
    return lower.tolist(), upper.tolist()


def _rough_normal_quantile(tail: float) -> float:
    """Return √(−2 log tail), which grows about as the normal quantile of that upper tail does."""
    return math.sqrt(-2 * math.log(min(max(tail, 1e-300), 1.0)))
