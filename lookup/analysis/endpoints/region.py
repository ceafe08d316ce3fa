"""The rejection region for two to four binary endpoints, which the blinded data fix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from lookup.analysis.results import DataResult
from lookup.groups.reading import Reading
from lookup.groups.vectors import labelled
from lookup.guarantees import Guarantee, guaranteed_if
from lookup.labels import METHOD
from lookup.methods import INDEPENDENT
from lookup.options import (
    checked,
    choice,
    flag,
    number,
    numbers,
)
from lookup.results import Plottable
from precompute.model import checks
from precompute.model.endpoints import (
    ENDPOINT_METHODS,
    OPTIMAL_METHODS,
    Margins,
    check_chances,
    check_criterion,
    check_patterns,
    check_size,
)
from precompute.model.errors import InputError

if TYPE_CHECKING:
    from precompute.endpoints.distribution import Mask
    from precompute.endpoints.local_test import LocalTest


DEFAULT_ENDPOINT_ALPHA = 0.025
DEFAULT_TIME_LIMIT = 60.0

OneSidedAlpha = Annotated[float, number("The one-sided level.", "P")]
_METHOD_WORDS = {
    "greedy": "Greedy region",
    "optimal-alpha": "Region that uses most of the level",
    "optimal-area": "Region with most outcomes",
    "optimal-power": "Region with most power",
    "minp": "Least p-value",
    "bonferroni": "Bonferroni's test",
    "tarone": "Tarone's test",
    "bonferroni-alpha": "Weighted Bonferroni, using most of the level",
    "bonferroni-power": "Weighted Bonferroni, with most power",
    "bonferroni-greedy": "Weighted Bonferroni, greedy",
}
_METHOD = choice(ENDPOINT_METHODS).labelled("Rejection region", METHOD, words=_METHOD_WORDS)
# The paper writes minP, so case does not matter here.
EndpointMethod = Annotated[str, _METHOD._replace(check=lambda name, value: _METHOD.check(name, str(value).lower()))]
Consonant = Annotated[bool, flag("Two endpoints: reject only if one of them is.").labelled("Consonant test", METHOD)]
AssumedRates = Annotated[Sequence[float] | None, numbers("Assumed success rates, one an endpoint.", "P,P,...")]
_CORRELATION = number("Assumed correlation between endpoints.", "R").labelled("Assumed correlation", METHOD, "")
Correlation = Annotated[float, _CORRELATION]
_TIME_LIMIT = number("For each optimal region.", "SECONDS").labelled("Seconds to search", METHOD)
TimeLimit = Annotated[float, _TIME_LIMIT.only_with("method", *OPTIMAL_METHODS)]


@dataclass(frozen=True)
class RegionFields(DataResult, Plottable):
    names: tuple[str, ...]
    method: str
    alpha: float
    consonant: bool
    region: tuple[tuple[int, ...], ...] | None
    points: tuple[tuple[int, ...], ...] | None
    null_probabilities: tuple[float, ...] | None
    assumed_probabilities: tuple[float, ...] | None
    thresholds: tuple[int, ...] | None
    level: float
    power: float | None
    optimal: bool | None
    search_space: tuple[int, int, int] | None

    @property
    def guarantee(self) -> Guarantee:
        if self.method == "bonferroni":  # whose split of alpha ignores the other endpoints' margins
            return guaranteed_if(INDEPENDENT)
        return guaranteed_if(INDEPENDENT, "the unaffected endpoints have one joint distribution in both groups")


@dataclass(frozen=True)
class EndpointsRegion(RegionFields):
    """The result of `endpoints_region`. A point holds the treated subjects' successes in each endpoint.

    Attributes
    ----------
    region, points : tuple or None
        The points that reject, and all attainable ones. They are None if the joint distribution is too large.
    null_probabilities, assumed_probabilities : tuple or None
        The chance of each point given the pooled counts: without an effect, and at the assumed rates.
    level, power
        The same two chances of the whole region. Without a joint distribution, `level` is Bonferroni's bound.
    thresholds : tuple of int or None
        They are given for the tests that reject when any one endpoint reaches its own.
    optimal : bool or None
        It is false if an optimisation stopped at its time limit, and None for methods without one.
    search_space : tuple of int or None
        The number of points before and after each step of the optimisation's pre-processing.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    names, method, alpha, consonant
        The options in force.

    Examples
    --------
    >>> pooled = {"11": 8, "10": 2, "01": 2, "00": 8}
    >>> exactcrit.endpoints_region(pooled, treated=10, method="bonferroni").thresholds
    (8, 8)
    """

    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    title: str | None = field(default=None, kw_only=True)


@checked
def endpoints_region(
    pooled: Mapping[str, int],
    treated: Annotated[int, number("How many of the subjects were treated.", "N")],
    *,
    alpha: OneSidedAlpha = DEFAULT_ENDPOINT_ALPHA,
    method: EndpointMethod = "greedy",
    consonant: Consonant = False,
    control_rates: AssumedRates = None,
    treatment_rates: AssumedRates = None,
    correlation: Correlation = 0.0,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    names: Sequence[str] | None = None,
) -> EndpointsRegion:
    """Find the rejection region that `endpoints` will use, from blinded data.

    Parameters
    ----------
    pooled : mapping or Series
        The number of subjects with each pattern of outcomes, in both groups together.
    time_limit
        It is in seconds.
    names : sequence of str, optional
        The names of the endpoints.

    Returns
    -------
    EndpointsRegion
        The region and its level.

    Examples
    --------
    >>> blinded = exactcrit.endpoints_region({"11": 137, "10": 25, "01": 11, "00": 2}, treated=94)
    >>> len(blinded.region), round(blinded.level, 4)
    (187, 0.0241)
    """
    counts = check_patterns("pooled", by_pattern("pooled", pooled))
    margins = Margins(counts, checks.count("treated", treated, 1, sum(counts) - 1))
    assumed = check_chances(control_rates, treatment_rates, correlation, margins.k)
    criterion = check_criterion(margins.k, method, alpha, consonant, assumed, time_limit)
    labels = endpoint_names(names, margins.k)
    check_size(margins, criterion.method)
    from precompute.endpoints.local_test import LocalTest  # loads scipy

    return EndpointsRegion(**region_fields(LocalTest(margins, criterion), labels))


def by_pattern(name: str, counts: Any) -> Any:
    """Return counts by pattern, also from `value_counts` of the patterns, or in pandas of a column an endpoint."""
    if not hasattr(counts, "iloc") and checks.table_columns(counts) is None:
        return counts
    items, labels, named = labelled(name, counts)
    if not labels or not named:
        return counts
    digits = (label.replace(", ", "").replace("True", "1").replace("False", "0") for label in labels)
    return dict(zip(digits, items, strict=True))


def endpoint_names(names: object, k: int) -> tuple[str, ...]:
    labels = [f"endpoint {i}" for i in range(1, k + 1)] if names is None else checks.sequence("names", names)
    if len(set(map(str, labels))) != k or len(labels) != k:
        raise InputError(f"names must be {k} different names, got {checks.shown(names)}")
    return tuple(map(str, labels))


def region_fields(test: "LocalTest", names: tuple[str, ...]) -> dict[str, Any]:
    """Return the fields of `RegionFields`."""
    distribution = test.distribution
    criterion = test.criterion

    def statistics(point: Sequence[int]) -> tuple[int, ...]:
        return tuple(int(index) + least for index, least in zip(point, distribution.least, strict=True))

    def points(mask: "Mask") -> tuple[tuple[int, ...], ...]:
        return tuple(map(statistics, zip(*mask.nonzero(), strict=True)))

    fields: dict[str, Any] = {
        "names": names,
        "method": criterion.method,
        "alpha": float(criterion.alpha),
        "consonant": criterion.consonant,
        "thresholds": test.cutoffs and statistics(test.cutoffs),
        "optimal": _is_optimal(test),
        "search_space": test.optimum and test.optimum.search_space,
    }
    fields |= dict.fromkeys(("region", "points", "null_probabilities", "assumed_probabilities", "power"))
    if not distribution.margins.joint_is_tractable:
        return fields | {"level": float(test.level_bound)}
    counts = distribution.counts[distribution.attainable].tolist()
    fields["region"] = points(test.region)
    fields["points"] = points(distribution.attainable)
    fields["null_probabilities"] = tuple(count / distribution.total for count in counts)
    fields["level"] = distribution.mass(test.region) / distribution.total
    if criterion.assumed:
        chances = distribution.probabilities(criterion.assumed)
        fields["assumed_probabilities"] = tuple(chances[distribution.attainable].tolist())
        fields["power"] = min(float(chances[test.region].sum()), 1.0)
    return fields


def _is_optimal(test: "LocalTest") -> bool | None:
    if test.optimum:
        return test.optimum.optimal
    if test.criterion.method in ("bonferroni-alpha", "bonferroni-power"):  # whose search is complete
        return True
    return None
