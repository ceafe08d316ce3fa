"""The pairs of counts at which a many-to-one test rejects, found by asking the analysis itself.

A test with a staircase has its rule as edges, which follow from its critical value. For any other, `ArmsRule` searches
the attained scores for the least that is rejected. So a power or a printed table never disagrees with a p-value.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from precompute.exact.arithmetic.windows import Window, likely_totals
from precompute.exact.csm_order import Orders
from precompute.exact.many_to_one import ManyToOneTest
from precompute.exact.margins import MarginTest
from precompute.exact.staircase import rows as staircase
from precompute.exact.supremum.rate_ranges import clopper_pearson_odds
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
from precompute.model.rounding import NOISE, SNAP, ZERO

# With fewer likely totals than this, p-values over windows cost less than any but a small table.
_FEW_TOTALS = 90
_SMALL_TABLE = 100_000
_CLEAR = 1e-6  # a relative distance from alpha that dwarfs the width of any enclosure
_SMALL_LEVELS = 3_000_000  # the conditional test needs only the table's levels

Critical = Callable[[Design], CriticalRow]  # at alpha, as the user asked for it
_Search = Callable[[int, Floats, float], float]  # from a total, the ascending scores and a guess, to the threshold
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
        # A cache of bound methods would be a cycle, and keep the large tables until the collector next runs.
        self._tests: dict[tuple[Design, bool], ManyToOneTest] = {}
        self._least_by_set: dict[Arms, Floats] = {}

    def mask(self, arms: Arms, arm: int, place: int | Integers) -> Mask:
        """Return where one arm of a set rejects, by control and arm count. The place is one for all, or one a pair."""
        by_direction = zip(self.scores[arm], self.least(arms), strict=True)
        return np.asarray(np.logical_or.reduce([scores >= least[place] for scores, least in by_direction]))

    def least(self, arms: Arms) -> Floats:
        """Return the score from which on a set is rejected, by direction and place of the total; NaN if none is."""
        if arms not in self._least_by_set:
            self._least_by_set[arms] = self._find_least(arms)
        return self._least_by_set[arms]

    def _find_least(self, arms: Arms) -> Floats:
        windows = [self._windows[0], *(self._windows[arm + 1] for arm in arms)]
        first_total = sum(window.first for window in windows)
        totals = likely_totals(windows)
        has_few_totals = len(totals) < _FEW_TOTALS and not self._options.arms_factor
        design = Design.from_sizes(self._trials[0], [self._trials[arm + 1] for arm in arms])
        least = np.full((len(self._options.directions), sum(len(window.weights) for window in windows)), np.nan)
        places = slice(totals.start - first_total, totals.stop - first_total)
        for index, direction in enumerate(self._options.directions):
            search = partial(self._search, design, direction, has_few_totals)
            if self._options.arms_factor:  # one threshold serves all totals
                least[index] = search(0, self._attained(arms, index), np.nan)
            elif self._has_runs(design):
                least[index, places] = self._in_runs(design, direction, totals, self._attained(arms, index), search)
            else:
                thresholds, is_clear = self._all_at_once(design, direction, totals, has_few_totals)
                least[index, places] = thresholds
                if open_totals := np.array(totals)[~is_clear].tolist():
                    open_places = np.array(open_totals) - first_total
                    least[index, open_places] = self._one_by_one(arms, index, open_totals, first_total, search)
        return least

    def _one_by_one(self, arms: Arms, index: int, totals: list[int], first_total: int, search: _Search) -> list[float]:
        """Return the threshold of each total, which is also the guess for the next."""
        attained = self._attained(arms, index)
        found = [np.nan]
        with counted(totals, "totals") as each:
            for total in each:
                if len(arms) == 1:
                    attained = _attained_at(self.scores[arms[0]][index], total - first_total)
                found.append(search(total, attained, found[-1]))
        return found[1:]

    def _has_runs(self, design: Design) -> bool:
        """Return whether the test is Berger and Boos's over a staircase, whose totals differ only in their rates."""
        if self._options.method != "berger-boos" or self._threshold is not None:
            return False
        return self._options.has_staircase and not workload.group_excess(design)

    def _in_runs(self, design: Design, direction: str, totals: range, attained: Floats, search: _Search) -> list[float]:
        """Return the threshold of each total. One is searched for, and then proven for as many more as it serves."""
        directed = totals
        if direction == "less":  # that is `greater` in counts of failures
            directed = range(design.subjects - totals.start, design.subjects - totals.stop, -1)
        found: list[float] = []
        least = np.nan
        length = 0
        with counted(totals, "totals") as each:
            for place, total in enumerate(each):
                if place == len(found):
                    least = search(total, attained, least)
                    length = self._run_length(design, directed[place:], attained, least, guess=length)
                    found += [least] * length
        return found

    def _run_length(self, design: Design, totals: range, attained: Floats, least: float, guess: int) -> int:
        """Return how many of these totals clearly have the threshold `least` of the first; at least that one.

        Both ends of a total's interval of rates rise with the total. So the threshold rejects at all totals of a run
        if it does over the union of their intervals, and the score below fails at all if it does over their overlap.
        """
        place = int(np.searchsorted(attained, least))
        if not 0 < place < len(attained) or attained[place - 1] <= 0:
            return 1
        options = self._options.one_direction()
        allowed = float(self._level) - options.beta
        clearance = _CLEAR * float(self._level)
        supremum = partial(staircase.supremum_within, options, design)

        def ends_before(count: int) -> bool:
            """Return whether the run has no more than `count` + 1 totals."""
            ends = sorted([totals[0], totals[count + 1]])
            (lowest, common_high), (common_low, highest) = (
                clopper_pearson_odds(total, design.subjects, options.beta) for total in ends
            )
            if common_low >= common_high or supremum(least, (lowest, highest)).upper > allowed - clearance:
                return True
            return supremum(float(attained[place - 1]), (common_low, common_high)).lower < allowed + clearance

        return 1 + _first_true(ends_before, len(totals) - 1, max(guess - 1, 0))

    def _attained(self, arms: Arms, index: int) -> Floats:
        """Return the distinct scores of these arms in the direction with this index, ascending."""
        return np.unique(np.concatenate([self.scores[arm][index].ravel() for arm in arms]))

    def _all_at_once(self, design: Design, direction: str, totals: range, has_few_totals: bool) -> tuple[Floats, Mask]:
        """Return for each total a score just above the highest that fails, and whether floats leave no doubt of it.

        This is for the conditional test over a table. Otherwise all totals are in doubt.
        """
        all_in_doubt = np.full(len(totals), np.nan), np.zeros(len(totals), bool)
        if self._options.method != "conditional" or self._threshold is not None:
            return all_in_doubt
        test = self._test(design, has_few_totals)
        if test.engine is not workload.Engine.TABLE:
            return all_in_doubt
        levels = test.levels
        directed = np.array(totals)
        if direction == "less":  # that is `greater` in counts of failures
            directed = design.subjects - directed
        failing = levels.levels_passing(directed, float(self._level) * (1 + 2 * levels.error))
        is_clear = failing == levels.levels_passing(directed, float(self._level) * (1 - 2 * levels.error))
        # The levels of `total-pooled` are those at one success in two.
        scores = np.append(levels.scores / total_factor(self._options.statistic, 2, 1), np.inf)
        with np.errstate(invalid="ignore"):  # an infinite score is left in doubt
            clearance = 2 * (SNAP + self._error) * abs(scores[failing]) + ZERO**3
            thresholds = scores[failing] + clearance
            return thresholds, is_clear & (thresholds + clearance < scores[failing + 1])

    def _search(
        self, design: Design, direction: str, has_few_totals: bool, total: int, attained: Floats, guess: float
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

    def _test(self, design: Design, has_few_totals: bool) -> ManyToOneTest:
        if (design, has_few_totals) not in self._tests:
            self._tests[design, has_few_totals] = self._new_test(design, has_few_totals)
        return self._tests[design, has_few_totals]

    def _new_test(self, design: Design, has_few_totals: bool) -> ManyToOneTest:
        """The more p-values a search needs, the larger the table that pays."""
        if workload.is_boschloo(self._options, design):  # with a good guess, two p-values decide
            small_table = 0
        elif design.k == 1:
            small_table = _SMALL_TABLE
        elif has_few_totals:
            small_table = _SMALL_LEVELS if self._options.method == "conditional" else _SMALL_TABLE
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
