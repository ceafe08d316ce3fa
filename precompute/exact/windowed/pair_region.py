"""The region of a many-to-one test, in which some arm's statistic against the control reaches a level."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import Window, binomial_window, reaching, window_error
from precompute.exact.supremum import profiles
from precompute.exact.windowed import any_arm, methods
from precompute.exact.windowed.fisher_pairs import fisher_pair, mirrored_to_all_totals, profile_up_to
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


def pvalue(
    options: Options,
    sizes: Sequence[int],
    score: float,
    total: int | None,
    against: float | None = None,
    tested: Collection[int] = (),
) -> Enclosure:
    """Enclose the p-value of a method that needs only some totals, or of Boschloo's test.

    The control's size is the first. The score of the statistic `fisher` is minus Fisher's p-value.
    """
    subjects = sum(sizes)
    if options.statistic == "fisher" and -score >= 1:
        rate = None if options.method == "conditional" else (total or 0) / subjects
        return Enclosure(1.0, 1.0, rate)
    if options.statistic == "fisher" and -score < _LEAST_FISHER:
        return _bonferroni_bound(-score, len(sizes) - 1, options.beta)
    region = PairRegion(options, sizes, score, tested)
    if total is not None and options.method != "sup":
        return methods.pvalue(region, options.method, total, options.beta, against or 0.0)

    last_total = subjects // 2 if options.alternative == "two-sided" else subjects
    profile, error = region.fisher_profile(range(last_total + 1))
    profile = mirrored_to_all_totals(profile, subjects)
    if not profile.any():
        return IMPOSSIBLE
    return profiles.supremum(profile, error, options.bound, against=against)


def _bonferroni_bound(fisher_pvalue: float, arms: int, beta: float) -> Enclosure:
    """Enclose a p-value too small to compute. Each step rounds upward."""
    upper = arms * math.nextafter(fisher_pvalue, 1) + beta
    if beta:
        upper = math.nextafter(upper, 1)
    return Enclosure(beta, upper, None)


class PairRegion(Region):
    """`tested` are the arms that count, numbered from 0, and by default all. The others only share the total."""

    def __init__(self, options: Options, sizes: Sequence[int], score: float, tested: Collection[int] = ()) -> None:
        self.sizes = sizes
        self._options = options
        self._score = score
        self._tested = tested or range(len(sizes) - 1)

    def masses(self, odds: float, depth: int, totals: range) -> Masses:
        has_one_arm = len(self.sizes) == 2
        if has_one_arm and self._options.statistic == "fisher":
            return self._masses_of_fishers_pair(odds, depth, totals)
        whole_windows = self.windows(odds, depth)
        windows = reaching(whole_windows, totals)
        omitted = sum(window.omitted for window in whole_windows)
        error = window_error(whole_windows, sum(len(window.weights) for window in windows))
        if any(len(window.weights) == 0 for window in windows):
            values = np.zeros(len(totals))
        elif has_one_arm and len(totals) == 1:
            values = self._mass_of_one_total(windows[0], windows[1], totals[0])
        else:
            values = self._masses_of_any_arm(windows, totals)
        return Masses(values, error, omitted)

    def fisher_profile(self, totals: range) -> tuple[Floats, float]:
        """Return the profile of one arm with the statistic `fisher`, and its relative error."""
        n0, n = self.sizes
        fisher_pvalue = -self._score
        pair = fisher_pair(n0, n, self._options.alternative == "two-sided", totals, fisher_pvalue)
        self._check_work(pairs=0, terms=2 * pair.reach * len(totals))
        return profile_up_to(pair, fisher_pvalue, totals)

    def _masses_of_fishers_pair(self, odds: float, depth: int, totals: range) -> Masses:
        """P(region and total) = P(region given the total) × P(total)."""
        profile, error = self.fisher_profile(totals)
        of_totals = binomial_window(sum(self.sizes), odds, depth).within(totals[0], totals[-1])
        return Masses(profile * of_totals.weights / SCALE, error + window_error([of_totals], 0), 2.0**-1000)

    def _mass_of_one_total(self, control: Window, arm: Window, total: int) -> Floats:
        """The two windows have one length, so reversing one pairs the counts that add up to the total."""
        statistic = self._options.statistic
        n0, n = self.sizes
        scores = z_scores(statistic, self._options.alternative, n0, n, total - arm.counts, arm.counts)
        least = least_reaching([scores], self._score / total_factor(statistic, n0 + n, total), NOISE)
        weights = control.weights[::-1] * arm.weights
        return np.array([weights[scores >= least].sum()])

    def _masses_of_any_arm(self, windows: list[Window], totals: range) -> Floats:
        statistic = self._options.statistic
        n0, *arm_sizes = self.sizes
        control, *arms = windows
        # The pairs that reject are the same at all totals, unless the statistic itself depends on the total.
        runs = [totals]
        if statistic == "total-pooled":
            runs = [range(total, total + 1) for total in totals]
        pairs = len(control.weights) * sum(len(arm.weights) for arm in arms)
        self._check_work(pairs, terms=len(runs) * (any_arm.terms(windows, runs[-1]) + pairs))

        least_pvalue = -self._score if statistic == "fisher" else 1.0
        scores_by_size = {}
        error = 0.0
        for n, arm in dict(zip(arm_sizes, arms, strict=True)).items():
            scores, own_error = pair_scores(statistic, self._options.alternative, n0, n, control, arm, least_pvalue)
            scores_by_size[n] = scores
            error = max(error, own_error)

        masses = []
        with counted(runs, "totals") as each_run:
            for run in each_run:
                pair_score = self._score / total_factor(statistic, sum(self.sizes), run[0])
                least = least_reaching(list(scores_by_size.values()), pair_score, error)
                rejects = [(scores_by_size[n] >= least) & (index in self._tested) for index, n in enumerate(arm_sizes)]
                masses.append(any_arm.weigh(windows, rejects, run))
        return np.concatenate(masses)

    def _check_work(self, pairs: int, terms: int) -> None:
        excess = workload.first_excess(
            Excess(pairs, MAX_WINDOW_PAIRS, "likely pairs of counts"),
            Excess(terms, MAX_REGION_WORK, "terms"),
        )
        if excess:
            raise workload.refusal(self._options, Design.from_sizes(self.sizes[0], self.sizes[1:]), excess)
