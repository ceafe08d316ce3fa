"""The region of a many-to-one test: some arm's statistic reaches a level."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import Window, binomial_window, reaching, window_error
from precompute.exact.supremum import profiles
from precompute.exact.windowed import any_arm, methods
from precompute.exact.windowed.fisher_pairs import Pair, profile_up_to
from precompute.exact.windowed.methods import Masses, Region
from precompute.exact.windowed.pair_scores import least_reaching, pair_scores, total_factor, z_scores
from precompute.kernels.lanes import Floats
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.limits import MAX_REGION_WORK, MAX_WINDOW_PAIRS
from precompute.model.options import Options
from precompute.model.progress import counted
from precompute.model.records import IMPOSSIBLE, Enclosure
from precompute.model.rounding import NOISE
from precompute.model.workload import Excess

_LEAST_FISHER = 1e-290  # smaller p-values have lost digits


class PairRegion(Region):
    """`tested` are the arms that count, numbered from 0; the others only share the total."""

    def __init__(self, options: Options, sizes: Sequence[int], score: float, tested: Collection[int] = ()) -> None:
        self.sizes, self._options, self._score = sizes, options, score
        self._tested = tested or range(len(sizes) - 1)

    def masses(self, odds: float, depth: int, totals: range) -> Masses:
        if len(self.sizes) == 2 and self._options.statistic == "fisher":
            return self._of_fishers_pair(odds, depth, totals)
        whole = self.windows(odds, depth)
        windows, omitted = reaching(whole, totals), sum(window.omitted for window in whole)
        error = window_error(whole, sum(len(window.weights) for window in windows))
        if not all(len(window.weights) for window in windows):
            return Masses(np.zeros(len(totals)), error, omitted)
        if len(self.sizes) == 2 and len(totals) == 1:
            return Masses(self._of_one_diagonal(windows[0], windows[1], totals[0]), error, omitted)
        return Masses(self._of_any_arm(windows, totals), error, omitted)

    def _of_any_arm(self, windows: list[Window], totals: range) -> Floats:
        statistic, n0, subjects = self._options.statistic, self.sizes[0], sum(self.sizes)
        parts = [range(total, total + 1) for total in totals] if statistic == "total-pooled" else [totals]
        by_size = dict(zip(self.sizes[1:], windows[1:], strict=True))
        pairs = len(windows[0].weights) * sum(len(window.weights) for window in windows[1:])
        self._check(pairs, len(parts) * (any_arm.terms(windows, parts[-1]) + pairs))
        least_pvalue = -self._score if statistic == "fisher" else 1.0
        scored = {
            n: pair_scores(statistic, self._options.alternative, n0, n, windows[0], window, least_pvalue)
            for n, window in by_size.items()
        }
        scores, errors = zip(*scored.values(), strict=True)
        masses = []
        with counted(parts, "totals") as each_part:
            for part in each_part:
                score = self._score / total_factor(statistic, subjects, part[0])
                least = least_reaching(list(scores), score, max(errors))
                rejects = [(scored[n][0] >= least) & (arm in self._tested) for arm, n in enumerate(self.sizes[1:])]
                masses.append(any_arm.weigh(windows, rejects, part))
        return np.concatenate(masses)

    def _of_one_diagonal(self, control: Window, arm: Window, total: int) -> Floats:
        """The two windows have one length, so that reversing one pairs the counts that add up to the total."""
        statistic, (n0, n) = self._options.statistic, self.sizes
        scores = z_scores(statistic, self._options.alternative, n0, n, total - arm.counts, arm.counts)
        least = least_reaching([scores], self._score / total_factor(statistic, n0 + n, total), NOISE)
        return np.array([(control.weights[::-1] * arm.weights)[scores >= least].sum()])

    def _of_fishers_pair(self, odds: float, depth: int, totals: range) -> Masses:
        profile, error = self.profile(totals)
        weights = binomial_window(sum(self.sizes), odds, depth).within(totals[0], totals[-1])
        return Masses(profile * weights.weights / SCALE, error + window_error([weights], 0), 2.0**-1000)

    def profile(self, totals: range) -> tuple[Floats, float]:
        """Of Fisher's p-value for one arm, with its relative error."""
        (n0, n), pvalue = self.sizes, -self._score
        pair = Pair.of(n0, n, self._options.alternative == "two-sided", totals, pvalue)
        self._check(0, 2 * pair.reach * len(totals))
        return profile_up_to(pair, pvalue, totals)

    def _check(self, pairs: int, terms: int) -> None:
        if excess := workload.first_excess(
            Excess(pairs, MAX_WINDOW_PAIRS, "likely pairs of counts"), Excess(terms, MAX_REGION_WORK, "terms")
        ):
            raise workload.refusal(self._options, Design.of(self.sizes[0], self.sizes[1:]), excess)


def pvalue(
    options: Options,
    sizes: Sequence[int],
    score: float,
    total: int | None,
    against: float | None = None,
    tested: Collection[int] = (),
) -> Enclosure:
    """By a method that needs only some totals, or Boschloo's test."""
    if options.statistic == "fisher" and score <= -1:
        return Enclosure(1.0, 1.0, None if options.method == "conditional" else (total or 0) / sum(sizes))
    if options.statistic == "fisher" and -score < _LEAST_FISHER:  # Bonferroni's bound serves
        upper = (len(sizes) - 1) * math.nextafter(-score, 1) + options.beta
        return Enclosure(options.beta, math.nextafter(upper, 1) if options.beta else upper, None)
    region = PairRegion(options, sizes, score, tested)
    if total is not None and options.method != "sup":
        return methods.pvalue(region, options.method, total, options.beta, against or 0.0)
    subjects = sum(sizes)
    profile, error = region.profile(range((subjects // 2 if options.alternative == "two-sided" else subjects) + 1))
    profile = np.append(profile, profile[: subjects + 1 - len(profile)][::-1])  # a two-sided profile is symmetric
    return profiles.supremum(profile, error, options.bound, against=against) if profile.any() else IMPOSSIBLE
