"""The descriptions of the tests of several binary endpoints."""

from typing import TYPE_CHECKING

from lookup.printing import figures
from lookup.reports import words
from lookup.reports.columns import incidence_cells, probability_column, pvalue_columns
from lookup.reports.description import Column, Description, Note, cautions, notes

if TYPE_CHECKING:
    from lookup import Endpoints, EndpointsPower, EndpointsRegion

_REGIONS = {
    "greedy": "the greedy region",
    "optimal-alpha": "the region of the largest level",
    "optimal-area": "the region of the most points",
    "optimal-power": "the region of the largest power",
    "minp": "the region of the least p-value",
    "bonferroni": "Bonferroni's region",
    "tarone": "Tarone's region",
    "bonferroni-alpha": "the weighted Bonferroni region of the largest level",
    "bonferroni-power": "the weighted Bonferroni region of the largest power",
    "bonferroni-greedy": "the greedy weighted Bonferroni region",
}
_NOT_OPTIMAL = "The time limit was reached: the region is valid, but not proven optimal."


def _region_name(method: str, consonant: bool) -> str:
    return f"{_REGIONS[method]}, made consonant" if consonant else _REGIONS[method]


def _region_notes(result: "EndpointsRegion") -> list[Note]:
    level = figures.rounded_up(result.level)
    if result.region is None or result.points is None:
        size = f"The region's level is at most {level}."
    else:
        size = f"The region holds {len(result.region):,} of {len(result.points):,} outcomes, and its level is {level}."
    if result.power is not None:
        size += f" Its power at the assumed rates is {figures.fixed(result.power, 3)}."
    claim = words.guarantee(result.guarantee, result.alpha)
    return (
        cautions(_NOT_OPTIMAL if result.optimal is False else None) + notes("guarantee", claim) + notes("method", size)
    )


def _rule(result: "EndpointsRegion") -> str | None:
    if result.thresholds is None:
        return None
    limits = [f"{count} for {name}" for name, count in zip(result.names, result.thresholds, strict=True)]
    return f"The test is significant when the count under treatment reaches {words.joined_by('or', limits)}."


def closed_test(result: "Endpoints") -> Description:
    control, treated = result.groups
    count = len(result.names)
    columns = [
        Column("Endpoint", "name", result.names),
        Column(control, "count", incidence_cells(result.control_successes, [result.trials[0]] * count)),
        Column(treated, "count", incidence_cells(result.statistics, [result.trials[1]] * count)),
        *pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha),
    ]
    shown = [name for name, reject in zip(result.names, result.reject, strict=True) if reject]
    overall = words.p_equals(result.pvalue, result.alpha, reject=result.reject_global)
    claim = f"higher in {treated} than in {control}"
    if result.reject_global:
        which = words.joined_by("and", shown) or "some endpoint"
        conclusion = f"The rate is shown to be {claim} for {which} (overall {overall})."
    else:
        conclusion = f"The rate is not shown to be {claim} for any endpoint (overall {overall})."
    region_name = _region_name(result.method, result.consonant)
    method = [
        f"p: Fisher's exact test, one-sided; adjusted by the closed test, with {region_name}.",
        words.significant(result.alpha),
    ]
    found = _region_notes(result) + notes("method", _rule(result))
    return Description(f"Comparison of {count} endpoints", columns, method, conclusion, found)


def region(result: "EndpointsRegion") -> Description:
    method = (
        f"The exact test has {_region_name(result.method, result.consonant)}, at the one-sided level {result.alpha}."
    )
    conclusion = _rule(result) or "The test is significant if the endpoints' counts under treatment lie in the region."
    title = f"Rejection region for {words.joined_by('and', result.names)}"
    return Description(title, method=[method], conclusion=conclusion, notes=_region_notes(result))


def power(result: "EndpointsPower") -> Description:
    outcomes = ["the overall test", "any endpoint", "all endpoints"]
    outcomes += [f"endpoint {number}" for number in range(1, len(result.each) + 1)]
    columns = [
        Column("Significant", "name", outcomes),
        probability_column("Power", [result.power, result.any, result.all, *result.each]),
    ]
    if result.simulations:
        accuracy = (
            f"It is simulated from {result.simulations:,} margins, with a standard error of up to {result.error:.1g}."
        )
    else:
        accuracy = "It is summed over all outcomes."
    test = (
        f"the closed test with {_region_name(result.method, result.consonant)}, at the one-sided level {result.alpha}"
    )
    return Description(
        f"Power for {len(result.each)} endpoints, with {words.design(result.trials)}",
        columns,
        [f"Power: that of {test}. {accuracy}"],
        f"The overall test has the power {figures.fixed(result.power, 3)}.",
        cautions(None if result.optimal else _NOT_OPTIMAL),
        seed=result.seed,
    )
