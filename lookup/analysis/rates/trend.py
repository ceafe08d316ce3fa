"""The Cochran-Armitage trend test: p-values from counts, and critical values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lookup.analysis.rates import caution
from lookup.analysis.rates.adjusted_for import AdjustedFor, capitalised
from lookup.analysis.results import GroupResult
from lookup.catalog.catalog import Catalog, StoreChoice, rows_of
from lookup.catalog.critical import CertifiedRule, closing_notes
from lookup.catalog.pvalues import combine
from lookup.groups.counts import check_scored_counts, check_trials
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, match_groups
from lookup.options import Alpha, Alternative, Beta, Bound, TrendMethod
from lookup.plottable import Plottable
from lookup.printing.summary import Summary, yes_or_no
from precompute.datasets.trend_critical_values import TREND_CRITICAL_VALUES, TrendKey
from precompute.model import checks
from precompute.model.limits import MAX_WINDOWED_GROUP
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, NOT_GUARANTEED, Options, method_name
from precompute.model.records import Enclosure, as_asked
from precompute.model.rounding import LEAST_DOUBLE
from precompute.model.trend import TrendDesign, check_scores, check_trend_options, check_trend_size
from precompute.model.wording import figure, listed
from precompute.store.layout import StorePath

if TYPE_CHECKING:
    from precompute.exact.trend import ObservedTrends


@dataclass(frozen=True)
class Trend(GroupResult, Plottable):
    """`statistic` is the Cochran-Armitage z. The true p-value lies in [lower, pvalue], reached at the rate `pi`.

    `caution` says so where another exact method would give a much smaller p-value. With clusters, strata or
    times of death, `adjusted_for` describes them, and `statistic` is that method's z.
    """

    groups: tuple[str, ...]
    successes: tuple[int, ...]
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alpha: float
    alternative: str
    method: str
    beta: float | None
    statistic: float
    pvalue: float
    lower: float
    pi: float | None
    reject: bool
    level_guaranteed: bool
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    adjusted_for: AdjustedFor | None = field(default=None, kw_only=True)

    def _test_name(self) -> str:
        if self.adjusted_for:
            return self.adjusted_for._test_name(trend=True)
        return f"Cochran-Armitage trend test, method {method_name(self.method, self.beta)}"

    def _by_group(self) -> dict[str, tuple[object, ...]]:
        whole = {"statistic": self.statistic, "pvalue": self.pvalue, "reject": self.reject}
        own = {"group": self.groups, "score": self.scores, "successes": self.successes, "trials": self.trials}
        adjusted = self.adjusted_for._by_group() if self.adjusted_for else {}
        return {**own, **adjusted, **{name: (value,) * len(self.groups) for name, value in whole.items()}}

    def _summary(self) -> Summary:
        rows = zip(self.groups, self.scores, self.successes, self.trials, strict=True)
        table = [
            ["group", "score", "successes", "rate"],
            *([g, figure(d, 10), f"{x}/{n}", f"{x / n:.3f}"] for g, d, x, n in rows),
        ]
        direction = "rising" if self.statistic > 0 else "falling" if self.statistic < 0 else "flat"
        direction = "corrected for continuity" if self.method == "poly-k" else direction
        table = self.adjusted_for._widened(table) if self.adjusted_for else table
        notes = [
            f"z = {self.statistic:.4f} ({direction}) with scores {listed(self.scores)}.",
            f"Alternative: {self.alternative}. "
            f"P-value: {figure(self.pvalue)}. Reject at alpha = {self.alpha}: {yes_or_no(self.reject)}.",
            *filter(None, [width_note(Enclosure(self.lower, self.pvalue, self.pi), self.alpha)]),
            *(self.adjusted_for._notes() if self.adjusted_for else []),
            *([] if self.level_guaranteed else [NOT_GUARANTEED]),
            *filter(None, [self.caution]),
        ]
        return Summary(capitalised(self._test_name()), table, notes)


def trend(
    successes: Vector[int],
    trials: Vector[int],
    scores: Vector[float] | None = None,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    method: TrendMethod = "sup",
    beta: Beta = DEFAULT_BETA,
    bound: Bound = "convex",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
) -> Trend:
    """Test for a trend of the success rate along the scores, which default to 0, 1, 2, ...

    Series and mappings name their groups and are matched by name. `control` names the group that comes first.
    alternative: two-sided, greater (rising), less or central.
    method: sup, conditional, estimated, berger-boos, e+m or asymptotic.
    The p-value is always computed: a store holds the critical values of trend tests, not their tails.
    """
    counts, matched = check_scored_counts(successes, trials, scores, groups, control, most=MAX_WINDOWED_GROUP)
    alpha = checks.probability("alpha", alpha)
    options, used = check_trend_options(alternative, method, beta, bound), check_scores(matched, len(counts.trials))
    rows_of(store)
    design = SharedDesign(options, counts.trials, used, alpha)
    z, pvalue, reject = design.test(counts.successes)
    return Trend(
        *counts,
        scores=used,
        alpha=alpha,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        statistic=z,
        pvalue=pvalue.upper,
        lower=pvalue.lower,
        pi=pvalue.pi,
        reject=reject,
        level_guaranteed=options.level_guaranteed,
        caution=design.caution(counts.successes, z, pvalue),
    )


def is_wide(lower: float, upper: float) -> bool:
    """Whether the ends differ in print, and are within the reach of a double."""
    return lower < upper * (1 - 1e-6) and upper > 1e-280


def width_note(pvalue: Enclosure, alpha: float, subject: str = "The p-value") -> str | None:
    """Where the scores have too many sums to list, the p-value is enclosed by rounding them."""
    if not is_wide(pvalue.lower, pvalue.upper):
        return None
    doubt = "; alpha lies between, so the test does not reject" if pvalue.lower <= alpha < pvalue.upper else ""
    ends = f"{figure(pvalue.lower)} and {figure(pvalue.upper)}"
    return f"{subject} is proven to lie between {ends}, and the upper end is reported{doubt}."


def _normal_tail(z: float, direction: str) -> Enclosure:
    tail = max(math.erfc(z / math.sqrt(2)) / (1 if direction == "two-sided" else 2), LEAST_DOUBLE)
    return Enclosure(tail, tail, None)


class SharedDesign:
    """Trend tests of one design, which share its law. Outcomes with one total and score sum are computed once."""

    def __init__(self, options: Options, trials: tuple[int, ...], scores: tuple[float, ...], alpha: float) -> None:
        self.trials, self.scores = trials, scores
        self._options, self._alpha, self._design = options, alpha, TrendDesign.of(trials, scores)
        self._test: ObservedTrends | None = None
        self._rivals: dict[str, SharedDesign] = {}
        self._known: dict[tuple[int, int], tuple[Enclosure, bool]] = {}

    def test(self, successes: Sequence[int]) -> tuple[float, Enclosure, bool]:
        """The statistic, the p-value and the decision."""
        options, alpha, z = self._options, self._alpha, self._design.statistic(successes)
        if options.method == "asymptotic":
            pvalue = combine(options, {side: _normal_tail(options.score(side, z), side) for side in options.directions})
            return z, pvalue, pvalue.upper <= alpha
        outcome = sum(successes), self._design.score_sum(successes)
        if outcome not in self._known:
            self._known[outcome] = self._exact(outcome)
        pvalue, reject = self._known[outcome]
        return z, Enclosure(min(pvalue.lower, alpha), min(pvalue.upper, alpha), pvalue.pi) if reject else pvalue, reject

    def caution(self, successes: Sequence[int], z: float, pvalue: Enclosure) -> str | None:
        """Of a `test`, where rates far from the observed ones make the p-value of `sup` much larger than others."""
        options = self._options
        if options.method != "sup" or max(options.score(side, z) for side in options.directions) < 1:
            return None
        return caution.of_trend(
            self._design, sum(successes), pvalue, self._alpha, lambda method: self._by(method).test(successes)[1]
        )

    def _by(self, method: str) -> "SharedDesign":
        if method not in self._rivals:
            options = check_trend_options(self._options.alternative, method, DEFAULT_BETA, "convex")
            self._rivals[method] = SharedDesign(options, self.trials, self.scores, self._alpha)
        return self._rivals[method]

    def _exact(self, outcome: tuple[int, int]) -> tuple[Enclosure, bool]:
        from precompute.exact.trend import ObservedTrends  # loads NumPy

        options, design, alpha = self._options, self._design, checks.typed_decimal(self._alpha)
        directed = {side: design.mirrored(*outcome) if side == "less" else outcome for side in options.directions}
        test = self._test = self._test or ObservedTrends(options.one_direction(), design, alpha / len(directed))
        pvalue = combine(options, {side: test.pvalue(*each) for side, each in directed.items()})
        if (reject := pvalue.at_most(alpha)) is None:
            reject = any(test.settles(*each) for each in directed.values())
        return pvalue, reject


@dataclass(frozen=True)
class _TrendTest:
    trials: tuple[int, ...]
    scores: tuple[float, ...]
    alternative: str
    method: str
    beta: float | None
    bound: str
    level_guaranteed: bool


@dataclass(frozen=True)
class TrendCriticalValue(CertifiedRule, _TrendTest):
    """A rejection rule for the trend statistic; the fields from `alpha` on are those of `CriticalValue`."""

    def _summary(self) -> Summary:
        design = f"groups of {listed(self.trials)} with scores {listed(self.scores)}"
        test = f"{self.alternative}, {method_name(self.method, self.beta)}"
        title = f"Trend critical value at alpha = {self.alpha} for {design} ({test})"
        table, notes = self._stated("trend", self.alternative, "Reject when")
        return Summary(title, table, notes + closing_notes(self.level_guaranteed, self.source))


def trend_critical_value(
    trials: Vector[int],
    scores: Vector[float] | None = None,
    *,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    method: str = "sup",
    beta: float = DEFAULT_BETA,
    bound: str = "convex",
    store: StorePath | Catalog = None,
) -> TrendCriticalValue:
    """The critical value of `trend`, with the fields of `critical_value`. For `asymptotic`, it shows the true size."""
    _, matched = match_groups({"trials": trials, "scores": scores}, None, None, ranked=True)
    (_, sizes), alpha = check_trials(matched.get("trials")), checks.probability("alpha", alpha)
    options, used = (
        check_trend_options(alternative, method, beta, bound),
        check_scores(matched.get("scores"), len(sizes)),
    )
    design = TrendDesign.of(sizes, used)
    check_trend_size(design)
    row, source = rows_of(store).get(TREND_CRITICAL_VALUES, TrendKey(options.unmirrored(), design, alpha))
    echo = options.alternative, options.method, options.beta or None, options.bound, options.level_guaranteed
    return TrendCriticalValue(sizes, used, *echo, alpha, **as_asked(row, options)._asdict(), source=source)
