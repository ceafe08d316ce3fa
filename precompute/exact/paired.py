"""The exact tests of pairs: p-values, decisions and critical values.

A region's profile comes from its edges, for any number of pairs. Only `e+m`, the rules with a threshold for each total,
and the second proof need the table of all outcomes. A result's `pi` is the rate of discordant pairs.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache, partial

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.arithmetic.windows import LAST_DEPTH, binomial_window, window_error
from precompute.exact.discordant import profiles as pair_profiles
from precompute.exact.discordant import scores
from precompute.exact.supremum import level_search, profiles, rate_ranges
from precompute.exact.supremum.convexity import DECISION_WIDTH, RESULT_WIDTH, Goal, enclose_profile
from precompute.exact.tabulated.methods import MAX_EXACT_SUBJECTS, around
from precompute.exact.tabulated.paired_table import exact_tail, tabulate_pairs
from precompute.exact.tabulated.rules import TabulatedTest
from precompute.kernels.lanes import Floats, Integers
from precompute.model import sides
from precompute.model.checks import typed_decimal
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.options import Options
from precompute.model.pairs import PairCounts, PairedKey, PairedTest
from precompute.model.records import IMPOSSIBLE, CriticalRow, Enclosure, Rule
from precompute.model.rounding import LEAST_DOUBLE

# With a margin, weights under 2^-depth of the mode are left out, and added to the upper end.
_FIRST_DEPTH = 64
_DEEPEST = 1152
_NEGLIGIBLE = 1e-11  # the share of a p-value that may be left out


def statistic(counts: PairCounts, margin: float) -> float:
    """Return McNemar's z, or with a margin Tango's score. It is positive where the treatment is ahead."""
    return scores.score(counts.pairs, margin, counts.treatment_only, counts.control_only)


def tango_limits(counts: PairCounts, alpha: float, alternative: str) -> tuple[float, float]:
    """Return the asymptotic limits of treatment − control. A one-sided bound has −1 or 1 at its open end."""
    z = sides.normal_critical_value(max(alpha / sides.tail_count(alternative), LEAST_DOUBLE), "greater")
    b, a, pairs = counts
    lower = -1.0 if alternative == "less" else scores.lower_limit(pairs, a, b, z)
    upper = 1.0 if alternative == "greater" else 0.0 - scores.lower_limit(pairs, b, a, z)
    return lower, upper


@lru_cache(maxsize=1)
def _tabulated(options: Options, pairs: int) -> TabulatedTest:
    return TabulatedTest(tabulate_pairs(pairs, options.alternative == "two-sided"), options)


class UpwardTest:
    """One test, `greater` or `two-sided`, of one number of pairs."""

    def __init__(self, test: PairedTest, pairs: int) -> None:
        self._options = test.options
        self._margin = test.margin
        self._pairs = pairs
        self._two_sided = test.options.alternative == "two-sided"
        self._error = pair_profiles.profile_error(pairs)

    def score(self, counts: PairCounts) -> float:
        """Return how extreme the counts are: the larger, the more."""
        return sides.extremeness(statistic(counts, self._margin), self._options.alternative)

    def pvalue(self, counts: PairCounts, against: float | None = None) -> Enclosure:
        """Enclose the p-value; with `against`, only until it is clear of that number."""
        method = self._options.method
        score = self.score(counts)
        if method == "sup":
            return self.supremum(score, against)
        if method == "e+m":
            return _tabulated(self._options, self._pairs).pvalue(score, counts.discordant)
        if method == "conditional":
            return self._conditional(counts)
        if method == "estimated":
            return self._at_estimate(score, counts.discordant)
        return self._berger_boos(score, counts.discordant, against)

    def rejects(self, counts: PairCounts, level: Fraction) -> bool:
        """Return whether the p-value is proven at most the level. In doubt, the test does not reject."""
        method = self._options.method
        if method == "sup":
            return self._rejects_from(self.score(counts), level)
        if method == "conditional" and counts.discordant <= MAX_TABULATED_SUBJECTS:
            return self._exact_conditional(counts) <= level
        verdict = self.pvalue(counts, float(level)).at_most(level)
        if verdict is None and (method == "e+m" or self._pairs <= MAX_EXACT_SUBJECTS):
            return _tabulated(self._options, self._pairs).rejects(self.score(counts), counts.discordant, level)
        return bool(verdict)

    def edges(self, score: float, *, above: bool = False) -> Integers:
        """Return the edges of the region from this score on, with all its ties; or of the region above them."""
        doubt = scores.allowance(self._margin, score)
        least = math.nextafter(score + doubt, math.inf) if above else score - doubt
        return scores.edges_from(self._pairs, self._margin, least)

    def supremum(self, score: float, against: float | None = None) -> Enclosure:
        """Enclose the largest probability, under the null hypothesis, of a score at least this high."""
        if not self._margin and score <= 0:  # without discordant pairs the score is 0 for certain
            return Enclosure(1.0, 1.0, 0.0)
        edges = self.edges(score)
        if edges[-1] > self._pairs:
            return IMPOSSIBLE
        if self._margin:
            return self._supremum_at_margin(edges, score, against)
        return profiles.supremum(self._profile(edges), self._error, "convex", against=against)

    def critical_row(self, level: Fraction) -> CriticalRow:
        """Return the critical value of `sup`."""
        rejects = partial(self._rejects_from, level=level)
        return level_search.critical_row(self._beside, rejects, self.supremum, float(level))

    def _beside(self, score: float, *, above: bool = False) -> tuple[float, float]:
        return scores.levels_beside(self._margin, self.edges(score, above=above))

    def _rejects_from(self, score: float, level: Fraction) -> bool:
        verdict = self.supremum(score, float(level)).at_most(level)
        if verdict is None and not self._margin and self._pairs <= MAX_EXACT_SUBJECTS:
            return _tabulated(self._options, self._pairs).rejects(score, None, level)
        return bool(verdict)

    def _profile(self, edges: Integers) -> Floats:
        """Return the profile at equal rates. Two-sided, the tails are disjoint unless the region is everything."""
        profile = pair_profiles.at_equal_rates(edges)
        if self._two_sided:
            return (2 * profile).clip(max=SCALE)
        return profile

    def _supremum_at_margin(self, edges: Integers, score: float, against: float | None) -> Enclosure:
        """Deepen the profile until what it leaves out is negligible. The first depth suits the normal tail."""
        goal = Goal(RESULT_WIDTH, 0.0, math.inf) if against is None else Goal(DECISION_WIDTH, against, against)
        bits = max(score, 0.0) ** 2 / math.log(4) if against is None else -math.log2(against)
        depth = min(_FIRST_DEPTH + math.ceil(bits), _DEEPEST)
        while True:
            profile = pair_profiles.at_margin(edges, self._margin, depth)
            lower, upper, drawn = enclose_profile(profile, self._pairs, 0, self._error, 0.0, 1.0, *goal)
            omitted = math.ldexp(self._pairs + 2, -depth)
            if omitted <= _NEGLIGIBLE * max(lower, against or 0.0) or depth == _DEEPEST:
                forced = abs(self._margin)
                return Enclosure(lower, min(upper + omitted, 1.0), forced + (1 - forced) * drawn)
            depth = min(2 * depth, _DEEPEST)

    def _conditional(self, counts: PairCounts) -> Enclosure:
        if counts.discordant <= MAX_TABULATED_SUBJECTS:
            return _between_doubles(self._exact_conditional(counts))
        edges = scores.edges_from(counts.discordant, 0.0, self.score(counts))
        return around(float(self._profile(edges)[-1]), self._error, None)

    def _exact_conditional(self, counts: PairCounts) -> Fraction:
        fewer = min(counts.control_only, counts.treatment_only) if self._two_sided else counts.control_only
        return _remembered_tail(counts.discordant, fewer + 1, two_sided=self._two_sided)

    def _at_estimate(self, score: float, total: int) -> Enclosure:
        odds = total / (self._pairs - total) if total < self._pairs else math.inf
        totals = binomial_window(self._pairs, odds, LAST_DEPTH)
        profile = self._profile(self.edges(score))[totals.first : totals.last + 1]
        error = self._error + window_error([totals], len(profile))
        found = around(float(totals.weights @ profile), error, total / self._pairs)
        return found._replace(upper=min(found.upper + totals.omitted, 1.0))

    def _berger_boos(self, score: float, total: int, against: float | None) -> Enclosure:
        beta = self._options.beta
        odds = rate_ranges.clopper_pearson_odds(total, self._pairs, beta)
        unpenalised = None if against is None else max(against - beta, 0.0)
        peak = profiles.supremum(self._profile(self.edges(score)), self._error, "convex", odds, against=unpenalised)
        return rate_ranges.penalised(peak, self._pairs, odds, beta)


# A conditional p-value does not depend on the number of pairs, so a search for a sample size asks for it often.
_remembered_tail = lru_cache(maxsize=8192)(exact_tail)


def _between_doubles(exact: Fraction) -> Enclosure:
    nearest = float(exact)
    lower = math.nextafter(nearest, 0.0) if nearest > exact else nearest
    upper = math.nextafter(nearest, 1.0) if nearest < exact else nearest
    return Enclosure(lower, upper, None)


def pvalue(test: PairedTest, counts: PairCounts) -> Enclosure:
    """Enclose the p-value of any alternative."""
    upward = UpwardTest(test.upward(), counts.pairs)
    lower, upper, pi = upward.pvalue(_most_extreme(test, counts))
    alternative = test.options.alternative
    return Enclosure(sides.over_directions(lower, alternative), sides.over_directions(upper, alternative), pi)


def rejects(test: PairedTest, counts: PairCounts, alpha: float) -> bool:
    """Return whether the p-value of any alternative is proven at most alpha."""
    level = sides.level_per_direction(typed_decimal(alpha), test.options.alternative)
    return UpwardTest(test.upward(), counts.pairs).rejects(_most_extreme(test, counts), level)


def _most_extreme(test: PairedTest, counts: PairCounts) -> PairCounts:
    """Of the two directions of `central`, the one that the counts favour has the smaller p-value by every method."""
    return max(test.directed_counts(counts), key=lambda directed: directed.treatment_only)


def rule_rejects(test: PairedTest, counts: PairCounts, row: CriticalRow) -> bool:
    """Return the decision of the test's stored rule."""
    threshold = row.threshold if row.by_total is None else row.by_total[counts.discordant]
    score = UpwardTest(test.upward(), counts.pairs).score(_most_extreme(test, counts))
    return threshold is not None and score >= threshold


def critical_rows(keys: Iterable[PairedKey]) -> Iterator[CriticalRow]:
    """Yield each key's rule and its size."""
    for test, pairs, alpha in keys:
        test.check_rule(pairs)
        options = test.options
        if options.by_total or options.bound != "convex":
            yield _tabulated(options, pairs).critical_row(alpha)
            continue
        level = sides.level_per_direction(typed_decimal(alpha), options.alternative)
        row = UpwardTest(test.upward(), pairs).critical_row(level)
        if options.alternative == "central" and row.value is not None:
            size = rule_size(test, pairs, row.value)
            row = row._replace(size=size.lower, size_upper=min(size.upper, alpha), pi=size.pi)
        yield row


def rule_size(test: PairedTest, pairs: int, rule: Rule) -> Enclosure:
    """Enclose the size of a threshold, or of one for each total. The test is not `less`."""
    if not isinstance(rule, float):
        table = _tabulated(test.options, pairs)
        return table.size(table.cuts_of(rule))
    if test.options.alternative == "central":
        test = test._replace(options=test.options._replace(alternative="two-sided"))
    return UpwardTest(test, pairs).supremum(rule)
