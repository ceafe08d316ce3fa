"""The tests of plain counts, whose subjects are independent and alike within each group."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.analysis.rates import conservatism, procedures
from lookup.analysis.rates.csm import CsmIntersections
from lookup.analysis.rates.interface import Basis, Comparisons, Limits, RateTests, TrendOutcome
from lookup.analysis.rates.intersections import Intersections, KnownBounds
from lookup.analysis.specification import Specification, options_of_test
from lookup.catalog.critical import single_step_guarantee
from lookup.catalog.limits import limits
from lookup.catalog.pvalues import combine
from lookup.catalog.rows import COMPUTED, STORED, Rows
from lookup.groups.counts import Counts
from lookup.guarantees import Guarantee
from lookup.methods import PLAIN_METHODS
from precompute.model import checks, sides
from precompute.model.fisher import fisher_pvalue
from precompute.model.intervals import stored_level
from precompute.model.margins import estimate
from precompute.model.options import DEFAULT_BETA, Options
from precompute.model.records import Enclosure, IntervalKey
from precompute.model.statistics import z_statistic
from precompute.model.trend import TrendDesign
from precompute.model.wording import listed

if TYPE_CHECKING:
    from precompute.exact.trend import ObservedTrends

# A design is not examined for being too small if its most extreme responses have a chance this far under alpha.
_FAR_UNDER_ALPHA = 50


class PlainTests(RateTests):
    """They keep every p-value and limit, and the law of the last trend's design."""

    def __init__(self, specification: Specification, rows: Rows) -> None:
        self.specification = specification
        self._rows = rows
        self._known_bounds: KnownBounds = {}
        self._known_limits: dict[tuple[IntervalKey, int, int], tuple[float, float, str]] = {}
        self._trends: _TrendsOfDesign | None = None

    def arms(self, counts: Counts) -> tuple[Comparisons, Basis]:
        specification = self.specification
        tests: Intersections
        if specification.options.is_csm:
            tests = CsmIntersections(counts, specification, self._rows)
        else:
            tests = Intersections(counts, specification.options, specification.margin, self._known_bounds)
        found = procedures.compare(self._rows, tests, specification)
        if specification.margin:
            caution = conservatism.of_margin(counts, specification.margin, found.raw_pvalues)
        else:
            caution = conservatism.of_arms(counts.trials, specification.options)
        return found, Basis(_guarantee_of_arms(specification, len(tests.arms)), caution)

    def trend(self, counts: Counts, scores: tuple[float, ...]) -> TrendOutcome:
        trends = self._trends_of(counts.trials, scores)
        z, pvalue, reject = trends.test(counts.successes)
        caution = trends.caution(counts.successes, z, pvalue)
        return TrendOutcome(z, pvalue.upper, pvalue.lower, pvalue.pi, reject, caution)

    def _trends_of(self, trials: tuple[int, ...], scores: tuple[float, ...]) -> "_TrendsOfDesign":
        if self._trends is None or self._trends.trials != trials or self._trends.scores != scores:
            options = self.specification.options._replace(statistic="trend")
            self._trends = _TrendsOfDesign(options, trials, scores, self.specification.alpha)
        return self._trends

    def basis_of_trends(self, counts: Counts, outcomes: Sequence[TrendOutcome]) -> Basis:
        return Basis(PLAIN_METHODS[self.specification.options.method].guarantee)

    def why_hopeless(self, counts: Counts, scores: tuple[float, ...]) -> str | None:
        if is_clearly_large_enough([counts.trials], scores, self.specification.alpha):
            return None
        trends = self._trends_of(counts.trials, scores)
        for responds in clean_splits(scores):
            successes = [n if responds[group] else 0 for group, n in enumerate(counts.trials)]
            _, _, reject = trends.test(successes)
            if reject:
                return None
        return (
            f"Groups of {listed(counts.trials)} are too small: their trend test can never reject at alpha = "
            f"{self.specification.alpha}."
        )

    def pair_z(self, pair: Counts) -> float:
        return z_statistic("pooled", *_table(pair), 0, 0)

    def pair_pvalue(self, pair: Counts, direction: str) -> float:
        return float(fisher_pvalue(*_table(pair), direction))

    def intervals(self, counts: Counts) -> tuple[Limits, Basis]:
        specification = self.specification
        guarantee = PLAIN_METHODS["sup"].guarantee
        if specification.measure == "odds-ratio":
            from lookup.analysis.rates.adjusted.effects import odds_ratios  # loads NumPy

            return odds_ratios(counts, specification), Basis(guarantee)
        statistic = specification.options.statistic
        measure = specification.measure
        x0 = counts.successes[0]
        n0 = counts.trials[0]
        arms_sharing_alpha = len(counts.arms) if specification.simultaneous else 1
        kind, level = stored_level(specification.alternative, specification.alpha, arms_sharing_alpha)
        found = [self._limits(IntervalKey(statistic, kind, measure, n0, n, level), x0, x) for x, n in counts.arms]
        lower, upper, sources = zip(*found, strict=True)
        estimates = tuple(estimate(measure, x0, n0, x, n) for x, n in counts.arms)
        source = COMPUTED if COMPUTED in sources else STORED
        caution = conservatism.of_limits(counts, measure, level / 2, lower, upper)
        return Limits(statistic, estimates, lower, upper, source), Basis(guarantee, caution)

    def _limits(self, key: IntervalKey, x0: int, x: int) -> tuple[float, float, str]:
        if (key, x0, x) not in self._known_limits:
            self._known_limits[key, x0, x] = limits(self._rows, key, x0, x, self.specification.alternative)
        return self._known_limits[key, x0, x]


def _guarantee_of_arms(specification: Specification, arms: int) -> Guarantee:
    guarantee = PLAIN_METHODS[specification.options.method].guarantee
    procedure = specification.procedure
    if specification.test == "mid-p":
        return guarantee.withdrawn("a mid-p value can be too small")
    if arms == 1 or not guarantee.level_guaranteed:
        return guarantee
    if procedure in ("hochberg", "hommel"):
        return guarantee.withdrawn(f"{procedure.capitalize()}'s method is not proven for tests that share a control")
    if procedure == "permutation":
        return Guarantee("weak", guarantee.assumptions)
    if procedure == "single-step":
        return single_step_guarantee(specification.options, arms)
    return guarantee


def clean_splits(scores: Sequence[float]) -> list[list[bool]]:
    """Return the most extreme responses: for each cut between two scores, the groups above it, and those below."""
    cuts = sorted(set(scores))[1:]
    rising = [[score >= cut for score in scores] for cut in cuts]
    falling = [[score < cut for score in scores] for cut in cuts]
    return rising + falling


def is_clearly_large_enough(tables: Sequence[Sequence[int]], scores: Sequence[float], alpha: float) -> bool:
    """Whether some clean split is very unlikely, given each table's total. A table lists the trials of each group."""
    for cut in sorted(set(scores))[1:]:
        log_ways = 0.0
        for trials in tables:
            above = sum(n for n, score in zip(trials, scores, strict=True) if score >= cut)
            below = sum(trials) - above
            log_ways += math.lgamma(above + below + 1) - math.lgamma(above + 1) - math.lgamma(below + 1)
        if log_ways > math.log(_FAR_UNDER_ALPHA / alpha):
            return True
    return False


def _table(pair: Counts) -> tuple[int, int, int, int]:
    return pair.successes[0], pair.trials[0], pair.successes[1], pair.trials[1]


class _TrendsOfDesign:
    """The trend tests of one design, which share its law. Outcomes with one total and score sum are computed once."""

    def __init__(self, options: Options, trials: tuple[int, ...], scores: tuple[float, ...], alpha: float) -> None:
        self.trials = trials
        self.scores = scores
        self._options = options
        self._alpha = alpha
        self._design = TrendDesign.from_scores(trials, scores)
        self._engine: ObservedTrends | None = None
        self._by_other_methods: dict[str, _TrendsOfDesign] = {}
        self._known: dict[tuple[int, int], tuple[Enclosure, bool]] = {}

    def test(self, successes: Sequence[int]) -> tuple[float, Enclosure, bool]:
        """Return the statistic, the p-value and the decision."""
        z = self._design.statistic(successes)
        if self._options.method == "asymptotic":
            pvalue = self._asymptotic_pvalue(z)
            return z, pvalue, pvalue.upper <= self._alpha
        outcome = (sum(successes), self._design.score_sum(successes))
        if outcome not in self._known:
            self._known[outcome] = self._exact_test(outcome)
        pvalue, reject = self._known[outcome]
        return z, pvalue, reject

    def _asymptotic_pvalue(self, z: float) -> Enclosure:
        by_direction = {}
        for direction in self._options.directions:
            score = self._options.score(direction, z)
            tail = sides.normal_pvalue(score, self._options.one_direction().alternative)
            by_direction[direction] = Enclosure(tail, tail, None)
        return combine(self._options, by_direction)

    def _exact_test(self, outcome: tuple[int, int]) -> tuple[Enclosure, bool]:
        from precompute.exact.trend import ObservedTrends  # loads NumPy

        options = self._options
        alpha = checks.typed_decimal(self._alpha)
        if self._engine is None:
            level = sides.level_per_direction(alpha, options.alternative)
            self._engine = ObservedTrends(options.one_direction(), self._design, level)
        # The engine looks upward only; `less` is the same question about the failures.
        upward = {side: self._design.mirrored(*outcome) if side == "less" else outcome for side in options.directions}
        pvalue = combine(options, {side: self._engine.pvalue(*each) for side, each in upward.items()})
        reject = pvalue.at_most(alpha)
        if reject is None:  # alpha lies inside the enclosure
            reject = any(self._engine.settles(*each) for each in upward.values())
        if reject:
            pvalue = Enclosure(min(pvalue.lower, self._alpha), min(pvalue.upper, self._alpha), pvalue.pi)
        return pvalue, reject

    def caution(self, successes: Sequence[int], z: float, pvalue: Enclosure) -> str | None:
        """Return a caution if rates far from the observed ones make the p-value of `sup` much larger than others."""
        options = self._options
        if options.method != "sup" or sides.extremeness(z, options.alternative) < 1:
            return None

        def by_method(method: str) -> Enclosure:
            if method not in self._by_other_methods:
                other = options_of_test("trend", options.alternative, method, DEFAULT_BETA)
                self._by_other_methods[method] = _TrendsOfDesign(other, self.trials, self.scores, self._alpha)
            _, other_pvalue, _ = self._by_other_methods[method].test(successes)
            return other_pvalue

        return conservatism.of_trend(self._design, sum(successes), pvalue, self._alpha, by_method)
