"""A study as records: one for each finding and group."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.guarantees import joined
from lookup.studies.findings import Finding, Measurement

if TYPE_CHECKING:
    from lookup.studies.result import Study

# After the `by` columns, each with its Arrow type.
COLUMNS = {
    "group": "string",
    "successes": "int64",
    "trials": "int64",
    **dict.fromkeys(("estimate", "lower", "upper", "raw_pvalue", "adjusted_pvalue", "trend_pvalue", "dose"), "double"),
    "reject": "bool",
    "remark": "string",
}
_OF_GRADES = dict.fromkeys(("mean_grade", "mean_grade_of_affected", "grade_pvalue", "grade_trend_pvalue"), "double")
_OF_MEASUREMENTS = {
    "group": "string",
    "trials": "int64",
    **dict.fromkeys(("mean", "sd", "raw_pvalue", "adjusted_pvalue", "trend_pvalue"), "double"),
    "test": "string",
    "dose": "double",
    "unit": "string",
    "not_numbers": "int64",
    "reject": "bool",
    "remark": "string",
}

_ByGroup = dict[str, Sequence[object]]


def columns(study: "Study") -> dict[str, str]:
    """Return the Arrow type of each column that follows the `by` columns."""
    if study._is_measured:
        has_verdicts = any(isinstance(each, Measurement) and each.verdict for each in study.findings)
        types = _OF_MEASUREMENTS | {"role": "string"} if has_verdicts else _OF_MEASUREMENTS
        return {name: kind for name, kind in types.items() if name not in study.by}
    if study.test:
        return COLUMNS | _OF_GRADES
    if study.method == "poly-k":
        return COLUMNS | {"adjusted_rate": "double"}
    return COLUMNS


def records_of(study: "Study") -> list[dict[str, object]]:
    names = columns(study)
    records = []
    for finding in study.findings:
        own = _measured(finding, study.groups) if isinstance(finding, Measurement) else _counted(finding)
        values = {"group": study.groups, **_shared(finding), **own}
        key = dict(zip(study.by, finding.key, strict=True))
        for group in range(len(study.groups)):
            records.append(key | {name: values[name][group] if name in values else None for name in names})
    return records


def _where_examined(finding: Finding, value: object) -> list[object]:
    return [value if n else None for n in finding.trials]


def _shared(finding: Finding) -> _ByGroup:
    return {
        "trials": finding.trials,
        "raw_pvalue": finding.raw_pvalues,
        "adjusted_pvalue": finding.adjusted_pvalues,
        "trend_pvalue": _where_examined(finding, finding.trend_pvalue),
        "dose": finding.doses,
        "reject": finding.reject,
        "remark": _remarks(finding),
    }


def _remarks(finding: Finding) -> list[str | None]:
    """Return for each group why it has no data, and all that is said of the finding."""
    of_finding = joined(finding.remark, *finding._further_cautions(), finding.grades.remark if finding.grades else None)
    without_data = "No numbers." if isinstance(finding, Measurement) else "Not examined."
    absent = finding.absent or (False,) * len(finding.trials)
    remarks = []
    for n, has_no_row in zip(finding.trials, absent, strict=True):
        if n:
            remarks.append(of_finding)
        else:
            remarks.append(joined("Has no row." if has_no_row else without_data, of_finding))
    return remarks


def _counted(finding: Finding) -> _ByGroup:
    found: _ByGroup = {
        "successes": finding.successes,
        "estimate": finding.estimates,
        "lower": finding.lower,
        "upper": finding.upper,
        "adjusted_rate": finding._adjusted_rates(),
    }
    if grades := finding.grades:
        trend = _where_examined(finding, grades.trend_pvalue)
        found |= zip(_OF_GRADES, (grades.means, grades.affected_means, grades.adjusted_pvalues, trend), strict=True)
    return found


def _measured(finding: Measurement, groups: Sequence[str]) -> _ByGroup:
    return {
        "mean": finding.means,
        "sd": finding.sds,
        "test": [finding.test] * len(finding.trials),
        "unit": [finding.unit or None] * len(finding.trials),
        "not_numbers": [sum(each.values()) for each in finding.not_numbers],
        "role": finding.verdict.roles(groups) if finding.verdict else [None] * len(groups),
    }
