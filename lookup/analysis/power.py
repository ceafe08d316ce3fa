"""Exact power and size curves, of many-to-one and of trend tests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lookup.analysis.counts import check_trials
from lookup.catalog.catalog import Catalog, rows_of
from lookup.catalog.rows import Rows
from precompute.model import checks, limits
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, Options, check_options
from precompute.model.planning import Power, SizeCurve
from precompute.model.records import Enclosure, Key, Rule
from precompute.model.trend import TrendDesign, TrendKey, check_scores, check_trend_options, check_trend_size
from precompute.store.layout import StorePath
from precompute.store.many_to_one import CRITICAL_VALUES
from precompute.store.trend import TREND_CRITICAL_VALUES

if TYPE_CHECKING:
    from precompute.exact.power import ManyToOneTest, TrendTest

TESTS = ("many-to-one", "trend")


@dataclass(frozen=True)
class Planned:
    """A test whose group sizes are still open. Scores make it a trend test."""

    options: Options
    alpha: float
    scores: tuple[float, ...] | None
    threshold: float | None
    rows: Rows

    def key(self, trials: Sequence[int]) -> Key | TrendKey:
        """Raises InputError beyond the test's size limit."""
        options = self.options.unmirrored()
        if self.scores is None:
            key = Key(options, Design.of(trials[0], trials[1:]), self.alpha)
            limits.check_computable(options, key.design)
            return key
        design = TrendDesign.of(trials, self.scores)
        check_trend_size(design)
        return TrendKey(options, design, self.alpha)

    def rule(self, key: Key | TrendKey) -> tuple[Rule, Enclosure]:
        """The rule for `greater` in place of `less`, and its size."""
        if self.threshold is None:
            row, _ = self.rows.get(CRITICAL_VALUES if isinstance(key, Key) else TREND_CRITICAL_VALUES, key)
            return row.by_total or row.threshold, Enclosure(row.size, row.size_upper, row.pi)
        from precompute.exact import many_to_one, trend  # load numba

        rule = abs(self.threshold)
        return rule, many_to_one.rule_size(key, rule) if isinstance(key, Key) else trend.rule_size(key, rule)

    def test(self, trials: Sequence[int]) -> tuple["ManyToOneTest | TrendTest", Enclosure]:
        key = self.key(trials)
        from precompute.exact.power import ManyToOneTest, TrendTest  # loads numba

        rule, size = self.rule(key)
        if size.pi is not None:
            size = size._replace(pi=self.mirrored([size.pi])[0])
        if isinstance(key, Key):
            return ManyToOneTest(key.options, trials, rule), size
        return TrendTest(key.options, key.design, rule), size

    def mirrored(self, rates: Sequence[float]) -> list[float]:
        return [1 - rate if self.options.alternative == "less" else rate for rate in rates]

    def echo(self) -> dict[str, Any]:
        statistic, alternative, method, beta, _ = self.options
        named = {"alpha": self.alpha, "scores": self.scores, "threshold": self.threshold, "beta": beta or None}
        guaranteed = self.options.level_guaranteed and self.threshold is None
        return {
            "statistic": statistic,
            "alternative": alternative,
            "method": method,
            "level_guaranteed": guaranteed,
            **named,
        }


def plan(
    groups: int,
    *,
    alpha: object,
    statistic: str,
    alternative: str,
    method: str,
    beta: float,
    scores: object,
    test: object,
    threshold: object,
    store: StorePath | Catalog,
) -> Planned:
    is_trend = (
        scores is not None or method == "asymptotic" if test is None else checks.choice("test", test, TESTS) == "trend"
    )
    if is_trend and statistic != "pooled":
        raise InputError(f"a trend test has its own statistic, so statistic {checks.shown(statistic)} does not apply")
    if not is_trend and scores is not None:
        raise InputError("scores belong to a trend test, not to test many-to-one")
    if is_trend:
        options = check_trend_options(alternative, method, beta, "convex")
    else:
        options = check_options(statistic, alternative, method, beta, "convex")
    used = check_scores(scores, groups) if is_trend else None
    return Planned(
        options, checks.probability("alpha", alpha), used, _check_threshold(threshold, options), rows_of(store)
    )


def _check_threshold(threshold: object, options: Options) -> float | None:
    if threshold is None:
        return None
    if options.by_total:
        raise InputError(f"a threshold of your own is the whole rule, so method {options.method} does not apply")
    if options.statistic == "fisher":
        return checks.probability("threshold", threshold)
    value = checks.finite("threshold", threshold)
    if value * options.sign <= 0:
        side = "negative" if options.sign < 0 else "positive"
        raise InputError(f"threshold must be {side} for {options.alternative}, got {checks.shown(threshold)}")
    return value


def check_rates(rates: object, groups: int | None) -> tuple[float, ...]:
    """One number stands for equal rates."""
    listed = checks.sequence("rates", rates) if groups is None else checks.as_list(rates)
    values = tuple(checks.rate("a rate", rate) for rate in ([rates] * (groups or 0) if listed is None else listed))
    if groups is not None and len(values) != groups:
        raise InputError(f"there are {groups} groups, but {len(values)} rates: {checks.shown(values)}")
    return values


def power(
    trials: Sequence[int],
    rates: Sequence[float] | float,
    *,
    alpha: float = DEFAULT_ALPHA,
    statistic: str = "pooled",
    alternative: str = "two-sided",
    method: str = "sup",
    scores: Sequence[float] | None = None,
    test: str | None = None,
    threshold: float | None = None,
    beta: float = DEFAULT_BETA,
    store: StorePath | Catalog = None,
) -> Power:
    """The exact probability of rejecting at these true rates, control first.

    With `scores`, or test="trend", it is the trend test's; else the many-to-one test's, also for each arm
    and for all arms. `threshold` replaces the exact critical value by your own, such as Dunnett's.
    """
    _, sizes = check_trials(trials)
    truth = check_rates(rates, len(sizes))
    planned = plan(
        len(sizes),
        alpha=alpha,
        statistic=statistic,
        alternative=alternative,
        method=method,
        beta=beta,
        scores=scores,
        test=test,
        threshold=threshold,
        store=store,
    )
    chosen, size = planned.test(sizes)
    any_arm, each, every = chosen.rejections(planned.mirrored(truth))
    return Power(
        **planned.echo(),
        trials=sizes,
        rates=truth,
        power=any_arm,
        each=each,
        all=every,
        size=size.lower,
        size_upper=size.upper,
    )


def size_curve(
    trials: Sequence[int],
    rates: Sequence[float] | None = None,
    *,
    alpha: float = DEFAULT_ALPHA,
    statistic: str = "pooled",
    alternative: str = "two-sided",
    method: str = "sup",
    scores: Sequence[float] | None = None,
    test: str | None = None,
    threshold: float | None = None,
    beta: float = DEFAULT_BETA,
    store: StorePath | Catalog = None,
) -> SizeCurve:
    """`power` at each of these common rates (default: 201, crowded towards 0 and 1), and the certified peak."""
    _, sizes = check_trials(trials)
    common = COMMON_RATES if rates is None else check_rates(rates, None)
    planned = plan(
        len(sizes),
        alpha=alpha,
        statistic=statistic,
        alternative=alternative,
        method=method,
        beta=beta,
        scores=scores,
        test=test,
        threshold=threshold,
        store=store,
    )
    chosen, size = planned.test(sizes)
    curve = tuple(chosen.sizes(planned.mirrored(common)))
    return SizeCurve(
        **planned.echo(), trials=sizes, rates=common, sizes=curve, size=size.lower, size_upper=size.upper, pi=size.pi
    )


COMMON_RATES = tuple(math.sin(math.pi * step / 400) ** 2 for step in range(201))


def logistic_rates(baseline: float, slope: float, scores: Sequence[float]) -> tuple[float, ...]:
    """Shan et al.'s dose-response curve: logit(rate) = logit(baseline) + slope * (score - first score)."""
    baseline, slope = checks.probability("baseline", baseline), checks.finite("slope", slope)
    doses = [checks.finite("a score", score) for score in checks.sequence("scores", scores)]
    logits = [math.log(baseline / (1 - baseline)) + slope * (dose - doses[0]) for dose in doses]
    return tuple(math.exp(min(logit, 0)) / (1 + math.exp(-abs(logit))) for logit in logits)
