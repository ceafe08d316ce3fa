"""Exact rejection probabilities of the trend tests. A rule travels as cuts in whole numbers, never as a float."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count
from statistics import NormalDist
from typing import cast

import numpy as np

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, binomial_window, likely_totals, true_windows, window_error
from precompute.exact.supremum import profiles
from precompute.exact.tabulated.trend_table import tabulate_trend
from precompute.exact.trend import TrendTest
from precompute.exact.trend_cuts import CutSearch
from precompute.exact.windowed.trend_region import (
    Cuts,
    all_totals_excess,
    least_sums,
    level_of,
    mirrored_sums,
    windowed_halves,
)
from precompute.kernels.lanes import Floats
from precompute.model.options import Options
from precompute.model.progress import counted
from precompute.model.records import IMPOSSIBLE, Enclosure
from precompute.model.rounding import NOISE, locate
from precompute.model.trend import TrendDesign, table_excess

_TRUE_DEPTH = 66
_NULL_DEPTH = 90  # an unlikely total needs its own tail no more finely than this gives
_GUESSES = 8
_FEW_TOTALS = 16  # as the inverse of their share

Tails = Callable[[Cuts], tuple[list[float], list[float]]]  # bounds on the probability of the cuts, given each total


class TrendPower:
    """`threshold`, the user's own, replaces the test at `alpha`."""

    def __init__(self, options: Options, design: TrendDesign, alpha: Fraction, threshold: float | None) -> None:
        self._options, self._design, self._threshold = options, design, threshold
        self._alpha = alpha / len(options.directions)
        self._likely_total = design.subjects // 2
        self._by_total: dict[int, int] = {}

    def at(self, rates: Sequence[float]) -> float:
        windows = true_windows(self._design.sizes, rates)
        totals = likely_totals(windows)
        self._likely_total = totals[len(totals) // 2]
        halves = windowed_halves(self._design, windows, totals, _TRUE_DEPTH)
        return min(float(self._cuts(totals).weigh(halves).sum()), 1.0)

    @property
    def has_size(self) -> bool:
        """Whether the rule at every total is within reach."""
        if self._options.method in ("berger-boos", "estimated", "e+m"):
            return not table_excess(self._design)
        return not all_totals_excess(self._design)

    def size(self) -> Enclosure:
        profile, error = self._profile
        return profiles.supremum(profile, error, "convex") if profile.any() else IMPOSSIBLE

    def sizes(self, rates: Sequence[float]) -> list[float]:
        return profiles.null_curve(self._profile[0], rates)

    @cached_property
    def _profile(self) -> tuple[Floats, float]:
        law = self._test.all_totals
        return law.profile(self._cuts(law.totals)), law.error

    @cached_property
    def _test(self) -> TrendTest:
        options = self._options.one_direction()
        exact = options._replace(method="conditional") if self._is_given else options
        return TrendTest(exact, self._design, self._likely_total, many=options.method != "conditional")

    @property
    def _is_given(self) -> bool:
        return self._threshold is not None or self._options.method == "asymptotic"

    def _cuts(self, totals: range) -> Cuts:
        """The lower side is the upper side of the failures."""
        subjects, alternative = self._design.subjects, self._options.alternative
        high = None if alternative == "less" else self._least_sums(totals)
        if alternative == "greater":
            return Cuts(totals, high)
        failures = range(subjects - totals[-1], subjects - totals[0] + 1)
        mirror = high if high and failures == totals else self._least_sums(failures)
        return Cuts(totals, high, mirrored_sums(self._design, mirror[::-1]))

    def _least_sums(self, totals: range) -> list[int]:
        if not self._options.by_total:
            level = self._level
            return self._bracket(totals)[1] if level is None else least_sums(self._design, level, totals)
        if self._options.method == "conditional":
            return self._conditional_sums(totals)
        missing = [total for total in totals if total not in self._by_total]
        found = self._search.at(missing) if self._shares_a_law(totals) else dict.fromkeys(missing).items()
        with counted(found, "totals", len(missing)) as each:
            for total, least in each:
                self._by_total[total] = self._bisected(total) if least is None else least
        return [self._by_total[total] for total in totals]

    def _shares_a_law(self, totals: range) -> bool:
        """Rare events have so few totals that their own windows cost less."""
        are_many = _FEW_TOTALS * len(totals) > self._design.subjects
        return self._options.method != "e+m" and are_many and not all_totals_excess(self._design)

    @cached_property
    def _search(self) -> CutSearch:
        return CutSearch(self._options.one_direction(), self._design, self._test.all_totals, self._alpha)

    def _bracket(self, totals: range) -> tuple[list[int], list[int]]:
        """For each total a sum on the upper side that does not reject, and one beyond all."""
        design = self._design
        mean, top = design.whole_sum, max(design.lattice)
        two_sided = self._options.alternative == "two-sided"
        low = [
            total * mean // design.subjects if two_sided else max(mean - top * (design.subjects - total), 0) - 1
            for total in totals
        ]
        return low, [min(top * total, mean) + 1 for total in totals]

    def _bisected(self, total: int) -> int:
        [low], [high] = self._bracket(range(total, total + 1))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._test.rejects(total, middle, self._alpha) else (middle, high)
        return high

    @cached_property
    def _level(self) -> Fraction | None:
        """The one level from which on the test rejects; None if it never does."""
        design = self._design
        if not self._is_given:
            return self._least_proven_level()
        two_sided = self._options.alternative == "two-sided"
        if self._threshold is None:
            z = -NormalDist().inv_cdf(float(self._alpha) / (2 if two_sided else 1))
        elif table_excess(design):
            z = abs(self._threshold) * (1 - NOISE)
        else:  # a rounded statistic stands for its level
            scores = cast(Sequence[float], tabulate_trend(design, two_sided).scores)
            if (rank := locate(scores, abs(self._threshold))) == len(scores):
                return None
            z = scores[rank] * (1 - NOISE)
        return Fraction(z * abs(z)) * design.spread / design.subjects

    def _least_proven_level(self) -> Fraction | None:
        """Bisect where most sums lie between the greatest level that fails and the least that is proven."""
        design, totals = self._design, range(self._design.subjects + 1)
        test, least = self._test, None
        low, high = least_sums(design, Fraction(0), totals, above=True), self._bracket(totals)[1]
        # Among equal widths, a scattered order makes the pivot as good as a random one.
        scattered = sorted(totals, key=lambda total: total * 2654435761 % 2**32)
        while True:
            total = max(scattered, key=lambda each: high[each] - low[each])
            if high[total] <= low[total]:
                return least
            probe = (low[total] + high[total]) // 2
            level = level_of(design, design.gap(total, probe), total)
            if test.rejects(total, probe, self._alpha):
                least, high = level, list(map(min, high, least_sums(design, level, totals)))
            else:
                low = least_sums(design, level, totals, above=True)

    def _conditional_sums(self, totals: range) -> list[int]:
        """All totals at once, from one null law. Normal theory guesses, and only the exact tails decide."""
        design, alpha = self._design, float(self._alpha)
        n, mean, slack = design.subjects, design.whole_sum, design.slack
        two_sided, tails = self._options.alternative == "two-sided", self._null_tails(totals)
        low, high = self._bracket(totals)
        unit, wanted = math.sqrt(design.spread / max(n - 1, 1)) / n, _surprise(alpha)
        deviations = [unit * math.sqrt(total * (n - total)) for total in totals]
        z = -NormalDist().inv_cdf(alpha / (2 if two_sided else 1))
        guesses = [total * mean // n + round(z * each) + 1 for total, each in zip(totals, deviations, strict=True)]
        for step in count():
            if not (places := [i for i in range(len(totals)) if high[i] - low[i] > 1]):
                break
            own = [totals[i] for i in places]
            probes = [min(max(guesses[i], low[i] + 1), high[i] - 1) for i in places]
            gaps = [n * probe - s * mean - 2 * slack * s * (n - s) for s, probe in zip(own, probes, strict=True)]
            above = [-((-gap - s * mean) // n) for s, gap in zip(own, gaps, strict=True)]
            below = [(s * mean - gap) // n for s, gap in zip(own, gaps, strict=True)] if two_sided else None
            for i, probe, lower, upper in zip(places, probes, *tails(Cuts(own, above, below)), strict=True):
                rejects = upper < alpha or (lower <= alpha and self._test.rejects(totals[i], probe, self._alpha))
                low[i], high[i] = (low[i], probe) if rejects else (probe, high[i])
                newton = probe + round(1.1 * deviations[i] * (wanted - _surprise(upper)))
                guesses[i] = newton if step < _GUESSES and lower > 0 else (low[i] + high[i]) // 2
        return high

    def _null_tails(self, totals: range) -> Tails:
        design, subjects = self._design, self._design.subjects
        if len(totals) > subjects and not all_totals_excess(design):
            law = self._test.all_totals
            return lambda cuts: _bounds(law.profile(cuts) / SCALE, law.error, 0.0)
        middle = (totals[0] + totals[-1]) / 2 if self._likely_total not in totals else self._likely_total
        odds = (middle + 0.5) / (subjects - middle + 0.5)
        halves = windowed_halves(
            design, [binomial_window(n, odds, _NULL_DEPTH) for n in design.sizes], totals, _NULL_DEPTH
        )
        first, weights, _ = binomial_window(subjects, odds, LAST_DEPTH)

        def tails(cuts: Cuts) -> tuple[list[float], list[float]]:
            whole = np.pad(weights, 1, constant_values=1e-300).take(np.array(cuts.totals) - first + 1, mode="clip")
            return _bounds(
                cuts.weigh(halves) / whole, halves.error + window_error([], 8 * len(weights)), halves.omitted / whole
            )

        return tails


def _bounds(values: Floats, error: float, omitted: Floats | float) -> tuple[list[float], list[float]]:
    return (values * (1 - error)).tolist(), ((values + omitted) * (1 + error)).tolist()


def _surprise(probability: float) -> float:
    """Grows about as the normal quantile does."""
    return math.sqrt(-2 * math.log(min(max(probability, 1e-300), 1.0)))
