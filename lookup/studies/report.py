"""A toxicology report's table: findings down under their headings, groups across."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lookup.studies import figures
from lookup.studies.findings import Finding
from precompute.model.intervals import confidence
from precompute.model.listing import DASH, plain_decimal
from precompute.model.sections import MARK, Row, Section

if TYPE_CHECKING:
    from lookup.studies.result import Study

_BLANK = "(blank)"


def sections(study: "Study") -> list[Section]:
    depth = _table_depth(study)
    return [_Table(study, members, depth).section() for members in _grouped(study.findings, depth)]


def _table_depth(study: "Study") -> int:
    """How many `by` columns name a table: the first of three or more, and enough that a group has one dose in each."""
    for depth in range(len(study.by) >= 3, len(study.by)):
        columns = (
            each for table in _grouped(study.findings, depth) for each in zip(*(f.doses for f in table), strict=True)
        )
        if all(len(set(doses) - {None}) <= 1 for doses in columns):
            return depth
    return len(study.by)


def _grouped(findings: Sequence[Finding], depth: int) -> list[list[Finding]]:
    groups: dict[tuple[str, ...], list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.key[:depth], []).append(finding)
    return list(groups.values())


class _Table:
    def __init__(self, study: "Study", findings: list[Finding], depth: int) -> None:
        self._study, self._findings, self._depth = study, findings, depth
        self._doses = [
            next((dose for dose in doses if dose is not None), None)
            for doses in zip(*(finding.doses for finding in findings), strict=True)
        ]
        self._sizes = list(map(max, zip(*(finding.trials for finding in findings), strict=True)))
        self._digits = figures.percent_digits(max(self._sizes))
        self._has_doses = any(dose is not None for dose in self._doses)
        self._has_trend = self._has_doses or any(finding.trend_pvalue is not None for finding in findings)

    def section(self) -> Section:
        study = self._study
        named = zip(study.by[: self._depth], self._findings[0].key, strict=False)
        heading = "; ".join(f"{_capitalised(column)}: {cell or _BLANK}" for column, cell in named)
        return Section(heading, self._columns(), list(self._rows(self._findings, self._depth)), labelled=True)

    def _columns(self) -> list[tuple[str, ...]]:
        headings = self._study.reading.columns if self._study.reading else {}
        dose = _capitalised(headings.get("score", "dose"))
        by_dose = headings.get("group") in (None, headings.get("score"))  # the groups' names are their doses
        levels = [[dose if by_dose else "Group", *self._study.groups], ["n", *map(str, self._sizes)]]
        if self._has_doses and not by_dose:
            levels.insert(1, [dose, *map(plain_decimal, self._doses)])
        trend = [(*[""] * (len(levels) - 2), "Trend", "p")] if self._has_trend else []
        return [*zip(*levels, strict=True), *trend]

    def _rows(self, findings: list[Finding], depth: int) -> Iterator[Row]:
        indent = depth - self._depth
        for members in _grouped(findings, depth + 1):
            key = members[0].key
            if depth < len(key) - 1:
                yield Row([self._label(key, depth)], "heading", indent)
                yield from self._rows(members, depth + 1)
            else:
                yield from self._finding(members[0], self._label(key, -1) if key else "Incidence", indent)

    def _label(self, key: tuple[str, ...], place: int) -> str:
        """A bare number, such as a day's, needs its column's name."""
        cell = key[place] or _BLANK
        return cell if any(map(str.isalpha, cell)) else f"{self._study.by[place]} {cell}"

    def _finding(self, finding: Finding, label: str, indent: int) -> Iterator[Row]:
        def row(name: str, cells: list[str], trend: str = "") -> list[str]:
            return [name, *cells, *([trend] if self._has_trend else [])]

        counts = [
            f"{x}/{n} ({figures.percent(x, n, self._digits)}%){MARK if reject else ''}" if n else DASH
            for x, n, reject in zip(finding.successes, finding.trials, finding.reject, strict=True)
        ]
        trend = self._pvalue(finding.trend_pvalue, finding.trend_reject) + (MARK if finding.trend_reject else "")
        yield Row(row(label, counts, trend), indent=indent)
        direction = "" if not finding.trend_reject else "rising" if (finding.trend_statistic or 0) > 0 else "falling"
        adjusted = list(map(self._pvalue, finding.adjusted_pvalues, finding.reject))
        rates = ["" if rate is None else f"{figures.points(rate, 1)}%" for rate in finding._adjusted_rates()]
        details = [row("adjusted rate", rates), row("adjusted p", adjusted, direction)]
        if self._study.show_intervals:
            details += (row(*each) for each in self._intervals(finding))
        yield from (Row(cells, "detail", indent + 1) for cells in details if any(cells[1:]))
        if finding.remark:
            yield Row([finding.remark], "remark", indent + 1)

    def _pvalue(self, pvalue: float | None, reject: bool | None) -> str:
        return "" if pvalue is None else figures.pvalue_text(pvalue, self._study.alpha, reject=bool(reject))

    def _intervals(self, finding: Finding) -> Iterator[tuple[str, list[str]]]:
        def shown(values: Sequence[float | None], side: int) -> list[str]:
            return ["" if value is None else figures.points(value, self._digits + 1, side) for value in values]

        level, lower, upper = confidence(self._study.alpha), shown(finding.lower, -1), shown(finding.upper, 1)
        yield "difference", shown(finding.estimates, 0)
        if self._study.alternative == "greater":
            yield f"{level} lower", lower
        elif self._study.alternative == "less":
            yield f"{level} upper", upper
        else:
            yield f"{level} CI", [low and f"{low}, {high}" for low, high in zip(lower, upper, strict=True)]


def _capitalised(heading: str) -> str:
    """Not a name like pH."""
    return heading[:1].upper() + heading[1:] if heading.split(" ")[0].islower() and heading.isascii() else heading
