"""Confidence limits for an effect that all strata share. One table is a single stratum."""

from collections.abc import Sequence

from lookup.analysis.rates.interface import Limits, level_of_each_limit
from lookup.analysis.specification import Specification
from lookup.catalog.rows import COMPUTED
from lookup.groups.counts import Counts
from precompute.adjusted.effects import common_effect
from precompute.adjusted.strata import Strata
from precompute.model.intervals import whole_range


def common_effects(pairs: Sequence[Strata], specification: Specification) -> Limits:
    """Return the limits of each arm, from its strata with the control."""
    measure = specification.measure
    level = level_of_each_limit(specification, len(pairs))
    estimates, lower, upper = zip(*(common_effect(pair, measure, level) for pair in pairs), strict=True)
    least, most = whole_range("difference" if measure == "difference" else "ratio")
    if specification.alternative == "less":
        lower = (least,) * len(pairs)
    if specification.alternative == "greater":
        upper = (most,) * len(pairs)
    statistic = "conditional" if measure == "odds-ratio" else "score"
    return Limits(statistic, estimates, lower, upper, COMPUTED)


def odds_ratios(counts: Counts, specification: Specification) -> Limits:
    table = Strata.single(counts.successes, counts.trials)
    pairs = [table.with_groups([0, arm]) for arm in range(1, len(counts.groups))]
    return common_effects([pair.only(pair.inform([0, 1])) for pair in pairs], specification)
