"""A study as records: one for each finding and group."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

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
    if study._is_measured:
        return {name: kind for name, kind in _OF_MEASUREMENTS.items() if name not in study.by}
    return COLUMNS | (_OF_GRADES if study.test else {"adjusted_rate": "double"} if study.method == "poly-k" else {})


def of(study: "Study") -> list[dict[str, object]]:
    names, records = columns(study), []
    for each in study.findings:
        found = _shared(each) | (_measured(each) if isinstance(each, Measurement) else _counted(each))
        found["group"] = study.groups
        key = dict(zip(study.by, each.key, strict=True))
        for group in range(len(study.groups)):
            records.append(key | {name: found[name][group] if name in found else None for name in names})
    return records


def _where_examined(finding: Finding, value: object) -> list[object]:
    return [value if n else None for n in finding.trials]


def _shared(finding: Finding) -> _ByGroup:
    absent = finding.absent or (False,) * len(finding.trials)
    lack = "No numbers." if isinstance(finding, Measurement) else "Not examined."
    gaps = ["" if n else "Has no row." if gap else lack for n, gap in zip(finding.trials, absent, strict=True)]
    return {
        "trials": finding.trials,
        "raw_pvalue": finding.raw_pvalues,
        "adjusted_pvalue": finding.adjusted_pvalues,
        "trend_pvalue": _where_examined(finding, finding.trend_pvalue),
        "dose": finding.doses,
        "reject": finding.reject,
        "remark": [" ".join(filter(None, [gap, finding.remark])) or None for gap in gaps],
    }


def _counted(finding: Finding) -> _ByGroup:
    found: _ByGroup = {
        "successes": finding.successes,
        "estimate": finding.estimates,
        "lower": finding.lower,
        "upper": finding.upper,
    }
    found["adjusted_rate"] = finding._adjusted_rates()
    if grades := finding.grades:
        trend = _where_examined(finding, grades.trend_pvalue)
        found |= zip(_OF_GRADES, (grades.means, grades.affected_means, grades.adjusted_pvalues, trend), strict=True)
    return found


def _measured(finding: Measurement) -> _ByGroup:
    return {
        "mean": finding.means,
        "sd": finding.sds,
        "test": [finding.test] * len(finding.trials),
        "unit": [finding.unit or None] * len(finding.trials),
        "not_numbers": [sum(each.values()) for each in finding.not_numbers],
    }
