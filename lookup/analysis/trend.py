"""The Cochran-Armitage trend test: p-values from counts, and critical values."""

import math
from collections.abc import Sequence
from fractions import Fraction

from lookup.analysis.counts import check_counts, check_trials
from lookup.catalog.catalog import Catalog, rows_of
from lookup.catalog.critical import as_asked
from lookup.catalog.pvalues import combine
from precompute.model import checks
from precompute.model.analyses import Trend, TrendCriticalValue
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, Options
from precompute.model.records import Enclosure
from precompute.model.rounding import LEAST_DOUBLE
from precompute.model.trend import TrendDesign, TrendKey, check_scores, check_trend_options, check_trend_size
from precompute.store.layout import StorePath
from precompute.store.trend import TREND_CRITICAL_VALUES


def trend(
    successes: Sequence[int],
    trials: Sequence[int],
    scores: Sequence[float] | None = None,
    *,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    method: str = "sup",
    beta: float = DEFAULT_BETA,
    bound: str = "convex",
    groups: Sequence[str] | None = None,
    store: StorePath | Catalog = None,
) -> Trend:
    """Test for a trend of the success rate along the scores, which default to 0, 1, 2, ...

    alternative: two-sided, greater (rising), less or central.
    method: sup, conditional, estimated, berger-boos, e+m or asymptotic.
    The p-value is always computed: a store holds the critical values of trend tests, not their tails.
    """
    counts, alpha = check_counts(successes, trials, groups), checks.probability("alpha", alpha)
    options, used = check_trend_options(alternative, method, beta, bound), check_scores(scores, len(counts.trials))
    rows_of(store)
    design = TrendDesign.of(counts.trials, used)
    z = design.statistic(counts.successes)
    directed = {side: options.directed(side, z, sum(counts.successes), design.subjects) for side in options.directions}
    if options.method == "asymptotic":
        pvalue = combine(options, {side: _normal_tail(score, side) for side, (score, _) in directed.items()})
        reject = pvalue.upper <= alpha
    else:
        pvalue, reject = _exact(options, design, directed, checks.typed_decimal(alpha))
    return Trend(
        *counts,
        scores=used,
        alpha=alpha,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        statistic=z,
        pvalue=min(pvalue.upper, alpha) if reject else pvalue.upper,
        lower=min(pvalue.lower, alpha) if reject else pvalue.lower,
        pi=pvalue.pi,
        reject=reject,
        level_guaranteed=options.level_guaranteed,
    )


def _normal_tail(z: float, direction: str) -> Enclosure:
    tail = max(math.erfc(z / math.sqrt(2)) / (1 if direction == "two-sided" else 2), LEAST_DOUBLE)
    return Enclosure(tail, tail, None)


def _exact(
    options: Options, design: TrendDesign, directed: dict[str, tuple[float, int | None]], alpha: Fraction
) -> tuple[Enclosure, bool]:
    check_trend_size(design)
    from precompute.exact.trend import trend_test  # loads numba

    test = trend_test(options.one_direction(), design)
    pvalue = combine(options, {side: test.pvalue(*query) for side, query in directed.items()})
    if pvalue.lower <= float(alpha) <= pvalue.upper:
        return pvalue, any(test.rejects(*query, alpha / len(directed)) for query in directed.values())
    return pvalue, pvalue.upper < float(alpha)


def trend_critical_value(
    trials: Sequence[int],
    scores: Sequence[float] | None = None,
    *,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    method: str = "sup",
    beta: float = DEFAULT_BETA,
    bound: str = "convex",
    store: StorePath | Catalog = None,
) -> TrendCriticalValue:
    """The critical value of `trend`, with the fields of `critical_value`. For `asymptotic`, it shows the true size."""
    (_, sizes), alpha = check_trials(trials), checks.probability("alpha", alpha)
    options, used = check_trend_options(alternative, method, beta, bound), check_scores(scores, len(sizes))
    design = TrendDesign.of(sizes, used)
    check_trend_size(design)
    row, source = rows_of(store).get(TREND_CRITICAL_VALUES, TrendKey(options.unmirrored(), design, alpha))
    echo = options.alternative, options.method, options.beta or None, options.bound, options.level_guaranteed
    return TrendCriticalValue(sizes, used, *echo, alpha, **as_asked(row, options)._asdict(), source=source)
