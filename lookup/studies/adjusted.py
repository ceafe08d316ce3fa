"""The tests of a study's findings with `--clusters`, `--strata` or `--time`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from lookup.analysis.rates.adjusted import analyses
from lookup.analysis.rates.trend import width_note
from lookup.groups.breakdown import Breakdown
from lookup.studies.findings import Finding, Tally, Tester
from precompute.model.margins import estimate
from precompute.model.progress import counted
from precompute.model.records import Enclosure

Key = tuple[str, ...]


def tested(
    tallies: Mapping[Key, Tally], breakdowns: Mapping[Key, Breakdown], groups: Key, options: Mapping[str, Any]
) -> tuple[Finding, ...]:
    """`options` are those of the calls that take a breakdown."""
    testers = {key: _Adjusted(breakdowns.get(key), groups, tally, options) for key, tally in tallies.items()}
    with counted(list(tallies), "findings") as keys:
        findings = tuple(Finding(key, **testers[key].fields(tallies[key])) for key in keys)
    refusals = [tester.refusal for tester in testers.values() if tester.refusal]
    if refusals and not any(finding.error_control or finding.trend_pvalue for finding in findings):
        raise refusals[0]  # the options do not fit these data at all
    return findings


class _Adjusted(Tester):
    """Of one finding. One whose rows were all dropped has no breakdown, and is not tested."""

    def __init__(self, data: Breakdown | None, groups: Key, tally: Tally, options: Mapping[str, Any]) -> None:
        self._examined = [name for name, n in zip(groups, tally.trials, strict=True) if n]
        self._whole, self._options = data, options

    @cached_property
    def _data(self) -> Breakdown:
        assert self._whole is not None
        return self._whole.of(self._examined)

    def _arms(self, tally: Tally) -> dict[str, Any]:
        result = analyses.many_to_one(self._data, **self._options)
        names = "raw_pvalues", "adjusted_pvalues", "reject", "error_control", "caution", "adjusted_for"
        remarks = result.adjusted_for._remarks(result.groups[1:]) if result.adjusted_for else ()
        return {name: getattr(result, name) for name in names} | {"remark": " ".join(remarks)}

    def _intervals(self, tally: Tally) -> dict[str, Any]:
        """Only strata have limits."""
        if self._data.kind != "strata":
            (x0, n0), *arms = zip(tally.successes, tally.trials, strict=True)
            return {"estimates": [estimate("difference", x0, n0, *arm) for arm in arms]}
        found = analyses.intervals(self._data, alpha=self._options["alpha"], alternative=self._options["alternative"])
        return {name: getattr(found, name) for name in ("estimates", "lower", "upper")}

    def _trend(self, tally: Tally, scores: tuple[float, ...], dosed: list[bool]) -> dict[str, Any]:
        groups = [name for name, is_dosed in zip(self._examined, dosed, strict=True) if is_dosed]
        result = analyses.trend(self._data.of(groups), scores, **self._options)
        found = {"trend_statistic": result.statistic, "trend_pvalue": result.pvalue, "trend_reject": result.reject}
        remark = width_note(Enclosure(result.lower, result.pvalue, None), result.alpha, "The trend's p-value")
        return found | {"caution": result.caution, "remark": remark}
