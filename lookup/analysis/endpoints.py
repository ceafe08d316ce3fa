"""Exact tests of a treatment against a control on two to four binary endpoints."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

from lookup.analysis import adjustments
from lookup.analysis.counts import group_names
from precompute.model import checks
from precompute.model.endpoint_results import Endpoints, EndpointsRegion
from precompute.model.endpoints import (
    DEFAULT_ENDPOINT_ALPHA,
    DEFAULT_TIME_LIMIT,
    Margins,
    check_chances,
    check_criterion,
    check_patterns,
    check_size,
    collapse,
)
from precompute.model.errors import InputError
from precompute.model.rounding import as_pvalue

if TYPE_CHECKING:
    from precompute.endpoints.distribution import Mask
    from precompute.endpoints.local_test import LocalTest


def endpoints(
    control: Mapping[str, int],
    treatment: Mapping[str, int],
    *,
    alpha: float = DEFAULT_ENDPOINT_ALPHA,
    method: str = "greedy",
    consonant: bool = False,
    control_rates: Sequence[float] | None = None,
    treatment_rates: Sequence[float] | None = None,
    correlation: float = 0.0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    names: Sequence[str] | None = None,
    groups: Sequence[str] = ("control", "treatment"),
) -> Endpoints:
    """The one-sided closed test that the treatment raises the success rate of some endpoint.

    A group maps patterns to counts, like {"11": 80, "10": 13}: character i is endpoint i, and 1 a success.
    method: greedy, optimal-alpha, optimal-area, optimal-power or minp, from the joint distribution;
        bonferroni, tarone, bonferroni-alpha, bonferroni-power or bonferroni-greedy, from the marginal ones.
    The assumed rates and their `correlation` give `power`, and are what the power methods maximise.
    `time_limit` is in seconds, for each optimal region.
    """
    untreated, treated = check_patterns("control", control), check_patterns("treatment", treatment)
    if len(untreated) != len(treated):
        raise InputError(
            f"the groups' patterns differ in length: {next(iter(control))!r} and {next(iter(treatment))!r}"
        )
    margins = Margins(tuple(map(sum, zip(untreated, treated, strict=True))), sum(treated))
    k = margins.k
    criterion = check_criterion(
        k, method, alpha, consonant, check_chances(control_rates, treatment_rates, correlation, k), time_limit
    )
    labels, groups = _names(names, k), group_names(groups, 2)
    check_size(margins, criterion.method)
    from precompute.endpoints.local_test import LocalTest  # loads scipy

    statistics = tuple(collapse(treated, [i])[1] for i in range(k))
    subsets = [subset for size in range(k, 0, -1) for subset in combinations(range(k), size)]
    tests = {subset: LocalTest(margins.of(subset), criterion.of(subset)) for subset in subsets}
    pvalues = {subset: test.pvalue(tuple(statistics[i] for i in subset)) for subset, test in tests.items()}
    adjusted, region = adjustments.closed(pvalues, k), _region_fields(tests[subsets[0]], labels)
    if any(test.optimum and not test.optimum.optimal for test in tests.values()):
        region["optimal"] = False
    return Endpoints(
        **region,
        trials=(sum(untreated), sum(treated)),
        control_successes=tuple(collapse(untreated, [i])[1] for i in range(k)),
        statistics=statistics,
        pvalue=as_pvalue(pvalues[subsets[0]]),
        reject_global=pvalues[subsets[0]] <= criterion.alpha,
        raw_pvalues=tuple(as_pvalue(pvalues[i,]) for i in range(k)),
        adjusted_pvalues=tuple(map(as_pvalue, adjusted)),
        reject=tuple(pvalue <= criterion.alpha for pvalue in adjusted),
        groups=tuple(groups),
    )


def endpoints_region(
    pooled: Mapping[str, int],
    treated: int,
    *,
    alpha: float = DEFAULT_ENDPOINT_ALPHA,
    method: str = "greedy",
    consonant: bool = False,
    control_rates: Sequence[float] | None = None,
    treatment_rates: Sequence[float] | None = None,
    correlation: float = 0.0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    names: Sequence[str] | None = None,
) -> EndpointsRegion:
    """The region that `endpoints` will use, from the blinded data: pooled counts and the number treated."""
    counts = check_patterns("pooled", pooled)
    margins = Margins(counts, checks.count("treated", treated, 1, sum(counts) - 1))
    assumed = check_chances(control_rates, treatment_rates, correlation, margins.k)
    criterion, labels = (
        check_criterion(margins.k, method, alpha, consonant, assumed, time_limit),
        _names(names, margins.k),
    )
    check_size(margins, criterion.method)
    from precompute.endpoints.local_test import LocalTest  # loads scipy

    return EndpointsRegion(**_region_fields(LocalTest(margins, criterion), labels))


def _names(names: object, k: int) -> tuple[str, ...]:
    labels = [f"endpoint {i}" for i in range(1, k + 1)] if names is None else checks.sequence("names", names)
    if len(set(map(str, labels))) != k or len(labels) != k:
        raise InputError(f"names must be {k} different names, got {checks.shown(names)}")
    return tuple(map(str, labels))


def _region_fields(test: "LocalTest", names: tuple[str, ...]) -> dict[str, Any]:
    distribution, (method, alpha, consonant, assumed, _) = test.distribution, test.criterion

    def statistics(point: Sequence[int]) -> tuple[int, ...]:
        return tuple(int(index) + least for index, least in zip(point, distribution.least, strict=True))

    def points(mask: "Mask") -> tuple[tuple[int, ...], ...]:
        return tuple(map(statistics, zip(*mask.nonzero(), strict=True)))

    joint = distribution.margins.joint_is_tractable
    chances = distribution.probabilities(assumed) if joint and assumed else None
    null = (
        (count / distribution.total for count in distribution.counts[distribution.attainable].tolist())
        if joint
        else None
    )
    return {
        "names": names,
        "method": method,
        "alpha": float(alpha),
        "consonant": consonant,
        "region": points(test.region) if joint else None,
        "points": points(distribution.attainable) if joint else None,
        "null_probabilities": null and tuple(null),
        "assumed_probabilities": None if chances is None else tuple(chances[distribution.attainable].tolist()),
        "thresholds": test.cutoffs and statistics(test.cutoffs),
        "level": distribution.mass(test.region) / distribution.total if joint else float(test.level_bound),
        "power": None if chances is None else min(float(chances[test.region].sum()), 1.0),
        "optimal": test.optimum.optimal
        if test.optimum
        else True
        if method in ("bonferroni-alpha", "bonferroni-power")
        else None,
        "search_space": test.optimum and test.optimum.search_space,
    }
