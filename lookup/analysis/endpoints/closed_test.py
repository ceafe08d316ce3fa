"""Exact tests of a treatment against a control on two to four binary endpoints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from lookup.analysis import adjustments
from lookup.analysis.endpoints.region import (
    DEFAULT_ENDPOINT_ALPHA,
    DEFAULT_TIME_LIMIT,
    AssumedRates,
    Consonant,
    Correlation,
    EndpointMethod,
    EndpointsRegion,
    OneSidedAlpha,
    RegionFields,
    TimeLimit,
    by_pattern,
    endpoint_names,
    region_fields,
)
from lookup.groups.counts import group_names
from lookup.options import checked
from precompute.model.endpoints import (
    Margins,
    check_chances,
    check_criterion,
    check_patterns,
    check_size,
    collapse,
)
from precompute.model.errors import InputError
from precompute.model.rounding import as_pvalue


@dataclass(frozen=True)
class _ClosedTest(RegionFields):
    trials: tuple[int, int]  # control, treatment
    control_successes: tuple[int, ...]
    statistics: tuple[int, ...]
    pvalue: float
    reject_global: bool
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    groups: tuple[str, ...]


@dataclass(frozen=True)
class Endpoints(EndpointsRegion, _ClosedTest):
    """The result of `endpoints`. It also has all attributes of `EndpointsRegion`.

    Attributes
    ----------
    pvalue, reject_global
        The test of the hypothesis that the treatment improves no endpoint.
    raw_pvalues, adjusted_pvalues, reject : tuple
        The test of each endpoint.
    statistics, control_successes : tuple of int
        Each endpoint's successes under treatment, and in the control.
    groups, trials : tuple
        The names and sizes of the control and the treatment.

    Examples
    --------
    >>> result = exactcrit.endpoints({"11": 1, "10": 2, "00": 7}, {"11": 7, "01": 2, "00": 1})
    >>> result.statistics, result.reject_global
    ((7, 9), True)
    """

    def to_arrow(self) -> Any:
        """An Arrow table with a row for each endpoint and group; the control's rows have no test."""
        import pyarrow as pa

        return pa.Table.from_pylist(self._records())

    def _records(self) -> list[dict[str, object]]:
        control, treatment = self.groups
        records: list[dict[str, object]] = []
        for place, name in enumerate(self.names):
            test = {
                "raw_pvalue": self.raw_pvalues[place],
                "adjusted_pvalue": self.adjusted_pvalues[place],
                "reject": self.reject[place],
            }
            untreated = {"group": control, "successes": self.control_successes[place], "trials": self.trials[0]}
            treated = {"group": treatment, "successes": self.statistics[place], "trials": self.trials[1]}
            records.append({"endpoint": name, **untreated, **dict.fromkeys(test)})
            records.append({"endpoint": name, **treated, **test})
        return records


@checked
def endpoints(
    control: Mapping[str, int],
    treatment: Mapping[str, int],
    *,
    alpha: OneSidedAlpha = DEFAULT_ENDPOINT_ALPHA,
    method: EndpointMethod = "greedy",
    consonant: Consonant = False,
    control_rates: AssumedRates = None,
    treatment_rates: AssumedRates = None,
    correlation: Correlation = 0.0,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    names: Sequence[str] | None = None,
    groups: Sequence[str] = ("control", "treatment"),
) -> Endpoints:
    """Test whether a treatment raises the success rate of any of two to four binary endpoints, and of which.

    Parameters
    ----------
    control : mapping or Series
        The number of controls with each pattern of outcomes. In a pattern such as "10", each character stands for an
        endpoint, and 1 for a success.
    treatment : mapping or Series
        The same for the treated subjects.
    method
        "greedy", "minp" and the optimal regions use the endpoints' joint distribution. The others split alpha between
        the endpoints.
    control_rates
        The assumed rates give the result its power, and the methods that end in "-power" maximise it.
    time_limit
        It is in seconds.
    names : sequence of str, optional
        The names of the endpoints.
    groups : sequence of str
        The names of the two groups.

    Returns
    -------
    Endpoints
        The one-sided closed test, with its rejection region.

    References
    ----------
    Ristl, Xi, Glimm and Posch (2016), on optimal exact tests for multiple binary endpoints.

    Examples
    --------
    >>> result = exactcrit.endpoints({"11": 57, "10": 12, "01": 10, "00": 2}, {"11": 80, "10": 13, "01": 1})
    >>> result.reject_global, result.reject
    (True, (True, False))
    """
    control = by_pattern("control", control)
    treatment = by_pattern("treatment", treatment)
    untreated = check_patterns("control", control)
    treated = check_patterns("treatment", treatment)
    if len(untreated) != len(treated):
        raise InputError(
            f"the groups' patterns differ in length: {next(iter(control))!r} and {next(iter(treatment))!r}"
        )
    margins = Margins(tuple(map(sum, zip(untreated, treated, strict=True))), sum(treated))
    k = margins.k
    assumed = check_chances(control_rates, treatment_rates, correlation, k)
    criterion = check_criterion(k, method, alpha, consonant, assumed, time_limit)
    labels = endpoint_names(names, k)
    groups = group_names(groups, 2)
    check_size(margins, criterion.method)
    from precompute.endpoints.local_test import LocalTest  # loads scipy

    statistics = tuple(collapse(treated, [i])[1] for i in range(k))
    subsets = [subset for size in range(k, 0, -1) for subset in combinations(range(k), size)]
    tests = {subset: LocalTest(margins.for_endpoints(subset), criterion.for_endpoints(subset)) for subset in subsets}
    pvalues = {subset: test.pvalue(tuple(statistics[i] for i in subset)) for subset, test in tests.items()}
    adjusted = adjustments.closed(pvalues, k)
    region = region_fields(tests[subsets[0]], labels)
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
