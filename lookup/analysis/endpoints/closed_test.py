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
from lookup.printing.summary import Summary, yes_or_no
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
from precompute.model.wording import figure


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
    """The closed test. `pvalue` and `reject_global` are for "the treatment improves no endpoint"."""

    def to_arrow(self) -> Any:
        """An Arrow table with a row for each endpoint and group; the control's rows have no test."""
        import pyarrow as pa

        return pa.Table.from_pylist(self._records())

    def _records(self) -> list[dict[str, object]]:
        tests = {"raw_pvalue": self.raw_pvalues, "adjusted_pvalue": self.adjusted_pvalues, "reject": self.reject}
        sides = list(zip(self.groups, (self.control_successes, self.statistics), self.trials, strict=True))
        return [
            {"endpoint": name, "group": group, "successes": successes[i], "trials": trials}
            | {column: values[i] if treated else None for column, values in tests.items()}
            for i, name in enumerate(self.names)
            for treated, (group, successes, trials) in enumerate(sides)
        ]

    def _summary(self) -> Summary:
        columns = self.control_successes, self.statistics, self.raw_pvalues, self.adjusted_pvalues, self.reject
        table = [["endpoint", *self.groups, "raw p", "adjusted p", "reject"]]
        for name, x0, x, raw, adjusted, reject in zip(self.names, *columns, strict=True):
            counts = f"{x0}/{self.trials[0]}", f"{x}/{self.trials[1]}"
            table.append([name, *counts, figure(raw), figure(adjusted), yes_or_no(reject)])
        notes = [
            f"Control: {self.groups[0]}. Alternative: more successes under {self.groups[1]}.",
            f"Global p-value: {figure(self.pvalue)}; rejected: {yes_or_no(self.reject_global)}.",
        ]
        return Summary(
            f"Exact test of {len(self.names)} endpoints: {self._title()}", table, notes + self._region_notes()
        )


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
    """The one-sided closed test that the treatment raises the success rate of some endpoint.

    A group maps patterns to counts, like {"11": 80, "10": 13}: character i is endpoint i, and 1 a success.
    A Series of counts by pattern serves too.
    method: greedy, optimal-alpha, optimal-area, optimal-power or minp, from the joint distribution;
        bonferroni, tarone, bonferroni-alpha, bonferroni-power or bonferroni-greedy, from the marginal ones.
    The assumed rates and their `correlation` give `power`, and are what the power methods maximise.
    `time_limit` is in seconds, for each optimal region.
    """
    control, treatment = by_pattern("control", control), by_pattern("treatment", treatment)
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
    labels, groups = endpoint_names(names, k), group_names(groups, 2)
    check_size(margins, criterion.method)
    from precompute.endpoints.local_test import LocalTest  # loads scipy

    statistics = tuple(collapse(treated, [i])[1] for i in range(k))
    subsets = [subset for size in range(k, 0, -1) for subset in combinations(range(k), size)]
    tests = {subset: LocalTest(margins.of(subset), criterion.of(subset)) for subset in subsets}
    pvalues = {subset: test.pvalue(tuple(statistics[i] for i in subset)) for subset, test in tests.items()}
    adjusted, region = adjustments.closed(pvalues, k), region_fields(tests[subsets[0]], labels)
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
