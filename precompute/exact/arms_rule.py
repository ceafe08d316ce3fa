"""The pairs of counts at which a many-to-one test rejects, found by asking the analysis itself."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from precompute.exact.arithmetic.windows import Window, likely_totals
from precompute.exact.many_to_one import ManyToOneTest
from precompute.exact.margins import MarginTest
from precompute.exact.staircase import rows as staircase
from precompute.exact.windowed.fisher_pairs import guess_critical_pvalue
from precompute.exact.windowed.pair_scores import least_reaching, pair_scores, total_factor
from precompute.exact.windowed.rejections import Arms
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model import workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TABULATED_ENTRIES, MAX_WINDOW_PAIRS
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.progress import counted
from precompute.model.records import CriticalRow, Rule
from precompute.model.rounding import NOISE

# With this few likely totals, p-values over windows cost less than any but a small table.
_FEW_TOTALS, _SMALL_TABLE = 90, 100_000

Critical = Callable[[Design], CriticalRow]  # at alpha, as the user asked for it


def rule_edges(
    options: Options, margin: Margin | None, design: Design, threshold: float | None, critical: Critical
) -> dict[int, Integers]:
    """Of a `sup` test with a staircase; for `less`, in counts of failures. `threshold` is the user's own."""
    # Any statistic above the last that fails is rejected, also one that no maximum attains.
    score = options.sign * (critical(design).below or 0.0 if threshold is None else threshold)
    if margin:
        return MarginTest(options, margin, design).edges(score, above=threshold is None)
    return staircase.edges(options.unmirrored(), design, score, above=threshold is None)


def decision_counts(
    options: Options, margin: Margin | None, design: Design, alpha: Fraction, critical: Critical
) -> dict[int, list[tuple[int, int]]]:
    """For each arm size and control count: an arm rejects from the first count up, and from the second down."""
    if options.factored:
        found = {}
        for n, edges in rule_edges(options, margin, design, None, critical).items():
            at_least = np.full(len(edges), n + 1) if options.alternative == "less" else edges
            at_most = np.full(len(edges), -1) if options.alternative == "greater" else n - edges[::-1]
            found[n] = list(zip(at_least.tolist(), at_most.tolist(), strict=True))
        return found
    trials, arms = (design.n0, *design.sizes), tuple(range(design.k))
    rule = ArmsRule(options, trials, [Window(0, np.ones(n + 1)) for n in trials], alpha, None)
    places = {n: 0 if options.arms_factor else np.add.outer(range(design.n0 + 1), range(n + 1)) for n in design.copies}
    masks = {n: rule.mask(arms, design.sizes.index(n), place) for n, place in places.items()}
    return {n: [_ends(row, x0, design) for x0, row in enumerate(mask)] for n, mask in masks.items()}


def _ends(rejects: Mask, x0: int, design: Design) -> tuple[int, int]:
    kept = np.flatnonzero(~rejects)
    if len(kept) and kept[-1] - kept[0] >= len(kept):
        raise InputError(
            f"with {x0} successes in the control of {design}, this test's counts are not two tails; "
            "the default test's are"
        )
    return (int(kept[-1]) + 1, int(kept[0]) - 1) if len(kept) else (0, -1)


class ArmsRule:
    """Over the groups' windows. `threshold`, the user's own, replaces the test at `alpha`."""

    def __init__(
        self,
        options: Options,
        trials: Sequence[int],
        windows: Sequence[Window],
        alpha: Fraction,
        threshold: float | None,
    ) -> None:
        self._options, self._trials, self._windows = options, trials, windows
        self._level, self._threshold = alpha / len(options.directions), threshold
        (n0, *sizes), (control, *arms) = trials, windows
        pairs = len(control.weights) * sum(len(arm.weights) for arm in arms)
        if excess := workload.first_excess(workload.Excess(pairs, MAX_WINDOW_PAIRS, "likely pairs of counts")):
            raise workload.refusal(options, Design.of(n0, sizes), excess)
        least_pvalue = 1e-6 * min(float(alpha), abs(threshold or 1.0))
        scored = [
            [pair_scores(options.statistic, side, n0, n, control, arm, least_pvalue) for side in options.directions]
            for n, arm in zip(sizes, arms, strict=True)
        ]
        self.scores = [np.array([scores for scores, _ in sides]) for sides in scored]  # [arm][direction, x0, x]
        self._error = max(error for sides in scored for _, error in sides)
        self._test = cache(self._new_test)
        self.least = cache(self._least)

    def mask(self, arms: Arms, arm: int, place: int | Integers) -> Mask:
        """Where one of these arms rejects, at a total this far beyond their windows' first counts."""
        sides = zip(self.scores[arm], self.least(arms), strict=True)
        return np.asarray(np.logical_or.reduce([scores >= least[place] for scores, least in sides]))

    def _least(self, arms: Arms) -> Floats:
        """The least score that rejects these arms, by direction and place of the total; NaN where none does."""
        windows = [self._windows[0], *(self._windows[arm + 1] for arm in arms)]
        first, totals = sum(window.first for window in windows), likely_totals(windows)
        design = Design.of(self._trials[0], [self._trials[arm + 1] for arm in arms])
        least = np.full((len(self._options.directions), sum(len(window.weights) for window in windows)), np.nan)
        for index, side in enumerate(self._options.directions):
            levels, found = np.unique(np.concatenate([self.scores[arm][index].ravel() for arm in arms])), np.nan
            if self._options.arms_factor:
                least[index] = self._search(design, side, 0, levels, found, 0)
                continue
            with counted(totals, "totals") as each:
                for total in each:
                    if len(arms) == 1:  # only the pairs with this total matter
                        flipped = self.scores[arms[0]][index][::-1]
                        levels = np.unique(flipped.diagonal(total - first - len(flipped) + 1))
                    found = least[index, total - first] = self._search(design, side, total, levels, found, len(totals))
        return least

    def _search(self, design: Design, side: str, total: int, levels: Floats, near: float, totals: int) -> float:
        options = self._options
        factor = total_factor(options.statistic, design.subjects, total)
        if self._threshold is not None:
            return least_reaching([levels], options.sign * self._threshold / factor, self._error)
        test = self._test(design, 0 < totals < _FEW_TOTALS)
        if workload.is_boschloo(options, design):
            near = -guess_critical_pvalue(design.n0, design.sizes[0], side == "two-sided", float(self._level))
        _, given = options.directed(side, 0.0, total, design.subjects)
        index = _first_true(
            lambda index: test.rejects(float(levels[index]) * factor, given, self._level),
            len(levels),
            None if np.isnan(near) else int(np.searchsorted(levels, near)),
        )
        return float(levels[index]) if index < len(levels) else np.nan

    def _new_test(self, design: Design, few_totals: bool) -> ManyToOneTest:
        entries = _SMALL_TABLE if few_totals or design.k == 1 else MAX_TABULATED_ENTRIES
        if workload.is_boschloo(self._options, design):  # with a good guess, two p-values decide
            entries = 0
        return ManyToOneTest(self._options.one_direction(), design, entries)


def _first_true(holds: Callable[[int], bool], count: int, guess: int | None) -> int:
    """Of a test that turns true once: in doubling steps from the guess, then by bisection."""
    low, high, step = 0, count, 1
    while guess is not None and low < high and low <= (probe := min(guess, count - 1)) < high:
        low, high, guess = (low, probe, probe - step) if holds(probe) else (probe + 1, high, probe + step)
        step *= 2
    return bisect_left(range(count), True, low, high, key=holds)


def two_sample_region(options: Options, n0: int, n: int, rule: Rule) -> Mask:
    """Of a rule for `greater`, `two-sided` or `central`, by control and arm count."""
    whole = Window(0, np.ones(n0 + 1)), Window(0, np.ones(n + 1))
    statistic = "pooled" if options.statistic == "total-pooled" else options.statistic
    scores, error = pair_scores(statistic, options.one_direction().alternative, n0, n, *whole, 1e-200)
    thresholds = np.array(rule if isinstance(rule, Sequence) else [rule] * (n0 + n + 1), float) * options.sign
    least = thresholds * (1 - np.sign(thresholds) * (error + NOISE))
    mask: Mask = scores >= least[np.add.outer(*(window.counts for window in whole))]
    return mask | mask[::-1, ::-1] if options.alternative == "central" else mask
