"""The pairs of counts at which a many-to-one test rejects, found by asking the analysis itself.

A test with a staircase has its rule as edges, which follow from its critical value. For any other, `ArmsRule` searches
the attained scores for the least that is rejected. So a power or a printed table never disagrees with a p-value.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from precompute.exact.arithmetic.windows import Window, likely_totals
from precompute.exact.csm_order import Orders
from precompute.exact.many_to_one import ManyToOneTest
from precompute.exact.margins import MarginTest
from precompute.exact.staircase import rows as staircase
from precompute.exact.windowed.fisher_pairs import guess_critical_pvalue
from precompute.exact.windowed.pair_scores import least_reaching, pair_scores, total_factor
from precompute.exact.windowed.rejections import Arms
from precompute.kernels.lanes import Floats, Integers, Mask
from precompute.model import sides, workload
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TABULATED_ENTRIES, MAX_WINDOW_PAIRS
from precompute.model.margins import Margin
from precompute.model.options import Options
from precompute.model.progress import counted
from precompute.model.records import CriticalRow, Rule
from precompute.model.rounding import NOISE

# With fewer likely totals than this, p-values over windows cost less than any but a small table.
_FEW_TOTALS = 90
_SMALL_TABLE = 100_000

Critical = Callable[[Design], CriticalRow]  # at alpha, as the user asked for it
DecisionCounts = dict[int, list[tuple[int, int]]]


def rule_edges(
    options: Options, margin: Margin | None, design: Design, threshold: float | None, critical: Critical
) -> dict[int, Integers]:
    """Return a factored test's least rejecting count, by arm size and control count. For `less`, both count failures.

    `threshold`, the user's own, replaces the critical value.
    """
    strictly_above = threshold is None
    if threshold is None:
        # Any statistic above the last that fails is rejected, also one that no maximum attains.
        threshold = critical(design).below or 0.0
    score = options.sign * threshold
    if margin:
        return MarginTest(options, margin, design).edges(score, above=strictly_above)
    return staircase.edges(options.unmirrored(), design, score, above=strictly_above)


def decision_counts(
    options: Options,
    margin: Margin | None,
    design: Design,
    alpha: Fraction,
    critical: Critical,
    orders: Orders | None,
) -> DecisionCounts:
    """Return two counts for each arm size and control count: an arm rejects from the first up and the second down."""
    found = {}
    if options.has_edges:
        if orders:
            by_size = orders(design).rule_edges(alpha, options.alternative)
        else:
            by_size = rule_edges(options, margin, design, None, critical)
        for n, edges in by_size.items():
            at_least = np.full(len(edges), n + 1) if options.alternative == "less" else edges
            at_most = np.full(len(edges), -1) if options.alternative == "greater" else n - edges[::-1]
            found[n] = list(zip(at_least.tolist(), at_most.tolist(), strict=True))
        return found

    trials = (design.n0, *design.sizes)
    rule = ArmsRule(options, trials, [_all_counts(n) for n in trials], alpha, None)
    all_arms = tuple(range(design.k))
    for n in design.copies:
        totals = 0 if options.arms_factor else _totals_of_pairs(design.n0, n)
        rejects = rule.mask(all_arms, design.sizes.index(n), totals)
        found[n] = [_two_tails(row, x0, design) for x0, row in enumerate(rejects)]
    return found


def _two_tails(rejects: Mask, x0: int, design: Design) -> tuple[int, int]:
    """Return the count from which on an arm rejects upward, and the one from which on it does downward."""
    kept = np.flatnonzero(~rejects)
    if not len(kept):
        return 0, -1
    if kept[-1] - kept[0] + 1 != len(kept):
        raise InputError(
            f"with {x0} successes in the control of {design}, this test's counts are not two tails; "
            "the default test's are"
        )
    return int(kept[-1]) + 1, int(kept[0]) - 1


def two_sample_region(options: Options, n0: int, n: int, rule: Rule) -> Mask:
    """Return where a rule for `greater`, `two-sided` or `central` rejects, by control and arm count."""
    statistic = "pooled" if options.statistic == "total-pooled" else options.statistic  # the same, with one arm
    direction = options.one_direction().alternative
    scores, error = pair_scores(statistic, direction, n0, n, _all_counts(n0), _all_counts(n), 1e-200)
    by_total = rule if isinstance(rule, Sequence) else [rule] * (n0 + n + 1)
    thresholds = np.array(by_total, float) * options.sign  # None becomes NaN, which no score reaches
    least = thresholds * (1 - np.sign(thresholds) * (error + NOISE))  # a little lower, so that ties reach it
    rejects: Mask = scores >= least[_totals_of_pairs(n0, n)]
    if options.alternative == "central":
        return rejects | rejects[::-1, ::-1]
    return rejects


def _all_counts(n: int) -> Window:
    return Window(0, np.ones(n + 1))


def _totals_of_pairs(n0: int, n: int) -> Integers:
    return np.add.outer(np.arange(n0 + 1), np.arange(n + 1))


class ArmsRule:
    """The rule of each set of arms, over the groups' windows. `threshold`, the user's own, replaces the test at alpha.

    The *place* of a total is its distance from the sum of the first counts of the control and the set's arms.
    """

    def __init__(
        self,
        options: Options,
        trials: Sequence[int],
        windows: Sequence[Window],
        alpha: Fraction,
        threshold: float | None,
    ) -> None:
        self._options = options
        self._trials = trials
        self._windows = windows
        self._level = sides.level_per_direction(alpha, options.alternative)
        self._threshold = threshold
        n0, *sizes = trials
        control, *arms = windows
        pairs = len(control.weights) * sum(len(arm.weights) for arm in arms)
        if excess := workload.first_excess(workload.Excess(pairs, MAX_WINDOW_PAIRS, "likely pairs of counts")):
            raise workload.refusal(options, Design.from_sizes(n0, sizes), excess)

        least_pvalue = 1e-6 * min(float(alpha), abs(threshold or 1.0))
        self.scores: list[Floats] = []  # [arm][direction, x0, x]
        self._error = 0.0
        for n, arm in zip(sizes, arms, strict=True):
            by_direction = []
            for direction in options.directions:
                scores, error = pair_scores(options.statistic, direction, n0, n, control, arm, least_pvalue)
                by_direction.append(scores)
                self._error = max(self._error, error)
            self.scores.append(np.array(by_direction))
        self._test = cache(self._new_test)
        self.least = cache(self._least)

    def mask(self, arms: Arms, arm: int, place: int | Integers) -> Mask:
        """Return where one arm of a set rejects, by control and arm count. The place is one for all, or one a pair."""
        by_direction = zip(self.scores[arm], self.least(arms), strict=True)
        return np.asarray(np.logical_or.reduce([scores >= least[place] for scores, least in by_direction]))

    def _least(self, arms: Arms) -> Floats:
        """Return the least score that rejects a set, by direction and place of the total, or NaN where none does."""
        windows = [self._windows[0], *(self._windows[arm + 1] for arm in arms)]
        first_total = sum(window.first for window in windows)
        totals = likely_totals(windows)
        has_few_totals = len(totals) < _FEW_TOTALS
        design = Design.from_sizes(self._trials[0], [self._trials[arm + 1] for arm in arms])
        least = np.full((len(self._options.directions), sum(len(window.weights) for window in windows)), np.nan)
        for index, direction in enumerate(self._options.directions):
            attained = np.unique(np.concatenate([self.scores[arm][index].ravel() for arm in arms]))
            if self._options.arms_factor:  # one threshold serves all totals
                least[index] = self._search(design, direction, 0, attained, np.nan, has_few_totals=False)
                continue
            found = np.nan  # each total's threshold is the guess for the next
            with counted(totals, "totals") as each:
                for total in each:
                    place = total - first_total
                    if len(arms) == 1:
                        attained = _attained_at(self.scores[arms[0]][index], place)
                    found = self._search(design, direction, total, attained, found, has_few_totals)
                    least[index, place] = found
        return least

    def _search(
        self, design: Design, direction: str, total: int, attained: Floats, guess: float, has_few_totals: bool
    ) -> float:
        """Return the least of the ascending scores that rejects at this total, or NaN. The guess may be NaN too."""
        options = self._options
        factor = total_factor(options.statistic, design.subjects, total)
        if self._threshold is not None:
            return least_reaching([attained], options.sign * self._threshold / factor, self._error)
        test = self._test(design, has_few_totals)
        if workload.is_boschloo(options, design):
            guess = -guess_critical_pvalue(design.n0, design.sizes[0], direction == "two-sided", float(self._level))
        _, directed_total = options.directed(direction, 0.0, total, design.subjects)

        def rejects(index: int) -> bool:
            return test.rejects(float(attained[index]) * factor, directed_total, self._level)

        start = None if np.isnan(guess) else int(np.searchsorted(attained, guess))
        index = _first_true(rejects, len(attained), start)
        return float(attained[index]) if index < len(attained) else np.nan

    def _new_test(self, design: Design, has_few_totals: bool) -> ManyToOneTest:
        """The more p-values a search needs, the larger the table that pays."""
        if workload.is_boschloo(self._options, design):  # with a good guess, two p-values decide
            small_table = 0
        elif has_few_totals or design.k == 1:
            small_table = _SMALL_TABLE
        else:
            small_table = MAX_TABULATED_ENTRIES
        return ManyToOneTest(self._options.one_direction(), design, small_table)


def _attained_at(scores: Floats, place: int) -> Floats:
    """Return the distinct scores of the pairs whose row and column add up to `place`, ascending."""
    upside_down = scores[::-1]
    return np.unique(upside_down.diagonal(place - len(scores) + 1))


def _first_true(holds: Callable[[int], bool], count: int, guess: int | None) -> int:
    """Return the first index under `count` at which a test that turns true once holds, or `count`.

    Doubling steps from the guess bracket it, and a bisection does the rest.
    """
    low = 0
    high = count
    step = 1
    while guess is not None:
        probe = min(guess, count - 1)
        if not low <= probe < high:
            break
        if holds(probe):
            high = probe
            guess = probe - step
        else:
            low = probe + 1
            guess = probe + step
        step *= 2
    return bisect_left(range(count), True, low, high, key=holds)
