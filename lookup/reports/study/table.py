"""A study's tables: findings down under their headings, groups across."""

from collections.abc import Iterator, Sequence

from lookup.printing import figures
from lookup.printing.sections import Row, Section
from lookup.readers.meaning.studies.events import ANY_EVENT
from lookup.reports.study import footnotes
from lookup.reports.study.entries import Entries, Line
from lookup.studies.findings import Finding
from lookup.studies.result import Study
from precompute.model.listing import plain_decimal

_BLANK = "(blank)"
_Doses = dict[int, float]  # by the group's place


def tables_of(study: Study) -> list[Section]:
    depth = _keys_in_headings(study)
    return [_Table(study, findings, depth).section() for findings in _split(study, depth)]


# Which findings share a table: those under the same outer keys, and with the same doses.


def _keys_in_headings(study: Study) -> int:
    """Return how many keys name a table: more than the study's own, if that gives each table one set of doses."""
    least = study._depth
    for depth in range(least, len(study.by)):
        tables = len(_split(study, depth))
        if tables == len(_grouped(study.findings, depth)):
            return depth if tables <= 2 * len(_split(study, least)) else least  # one odd finding does not split all
    return least


def _split(study: Study, depth: int) -> list[list[Finding]]:
    named_by_dose = _groups_are_doses(study)
    return [table for findings in _grouped(study.findings, depth) for table in _by_doses(findings, named_by_dose)]


def _groups_are_doses(study: Study) -> bool:
    headings = study.reading.columns if study.reading else {}
    return headings.get("group") in (None, headings.get("score"))


def _grouped(findings: Sequence[Finding], depth: int) -> list[list[Finding]]:
    """Return the findings by their first `depth` keys."""
    groups: dict[tuple[str, ...], list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.key[:depth], []).append(finding)
    return list(groups.values())


def _by_doses(findings: list[Finding], named_by_dose: bool) -> list[list[Finding]]:
    doses_of_tables: list[_Doses] = []
    table_of: dict[tuple[float | None, ...], int] = {}
    fullest_first = sorted(dict.fromkeys(finding.doses for finding in findings), key=lambda doses: doses.count(None))
    for doses in fullest_first:
        own = {group: dose for group, dose in enumerate(doses) if dose is not None}
        fitting = [place for place, table in enumerate(doses_of_tables) if _fits(own, table, named_by_dose)]
        if not fitting:
            fitting = [len(doses_of_tables)]
            doses_of_tables.append({})
        table_of[doses] = fitting[0]
        doses_of_tables[fitting[0]] |= own
    tables: dict[int, list[Finding]] = {}
    for finding in findings:
        tables.setdefault(table_of[finding.doses], []).append(finding)
    return list(tables.values())


def _fits(own: _Doses, table: _Doses, named_by_dose: bool) -> bool:
    """Where the doses name the groups, the table must have all of a finding's own. Else it must contradict none."""
    if named_by_dose:
        return own.items() <= table.items()
    return all(table[group] == dose for group, dose in own.items() if group in table)


class _Table:
    """One table. The first `depth` keys, which its findings share, make its heading."""

    def __init__(self, study: Study, findings: list[Finding], depth: int) -> None:
        self._study = study
        self._findings = findings
        self._depth = depth
        groups = range(len(study.groups))
        self._sizes = [max((each.sizes or each.trials)[group] for each in findings) for group in groups]
        self._shown = [group for group in groups if group == 0 or self._has_rows(group)]
        self._has_trend = any(each.trend_pvalue is not None for each in findings)
        self._entries = Entries(study, self._sizes)

    def _has_rows(self, group: int) -> bool:
        return not all(each.absent and each.absent[group] for each in self._findings)

    def _dose(self, group: int) -> float | None:
        return next((each.doses[group] for each in self._findings if each.doses[group] is not None), None)

    def section(self) -> Section:
        shared_keys = zip(self._study.by[: self._depth], self._findings[0].key, strict=False)
        heading = "; ".join(f"{figures.capitalised(column)}: {cell or _BLANK}" for column, cell in shared_keys)
        rows = list(self._rows(self._findings, self._depth))
        legend = footnotes.legend(self._study, self._findings, [cell for row in rows for cell in row.cells[1:]])
        return Section(heading, self._columns(), rows, labelled=True, legend=legend)

    def _columns(self) -> list[tuple[str, ...]]:
        """Each column is headed by its group, its dose and its size."""
        study = self._study
        headings = study.reading.columns if study.reading else {}
        dose_heading = figures.capitalised(headings.get("score", "dose"))
        groups = [study.groups[group] for group in self._shown]
        doses = [self._dose(group) for group in self._shown]
        if _groups_are_doses(study):
            header = [[dose_heading, *groups]]
        else:
            header = [["Group", *groups]]
            if any(dose is not None for dose in doses):
                header.append([dose_heading, *map(plain_decimal, doses)])
        header.append(["n", *(str(self._sizes[group]) for group in self._shown)])
        columns = list(zip(*header, strict=True))
        if self._has_trend:
            blank_above = [""] * (len(header) - 2)
            columns.append((*blank_above, "Trend", "p"))
        return columns

    def _rows(self, findings: list[Finding], depth: int, indent: int = 0) -> Iterator[Row]:
        """Yield the rows of findings that share their first `depth` keys."""
        for members in _grouped(findings, depth + 1):
            key = members[0].key
            last = self._last_key_on_the_line(members, depth)
            label = self._label(key, depth, last)
            has_no_further_key = not any(key[last + 1 :]) or key[depth] == ANY_EVENT
            if len(members) == 1 and has_no_further_key:
                yield from self._rows_of_finding(members[0], label, indent)
            else:
                yield Row([label], "heading", indent)
                yield from self._rows(members, last + 1, indent + 1)

    def _last_key_on_the_line(self, members: list[Finding], first: int) -> int:
        """Among measurements, a heading with one thing under it shares its line."""
        last = first
        while self._study._is_measured and last + 1 < len(members[0].key) and len(_grouped(members, last + 2)) == 1:
            last += 1
        return last

    def _label(self, key: tuple[str, ...], first: int, last: int) -> str:
        if not key:
            return ""
        first = min(first, len(key) - 1)  # if all the keys are in the table's heading, the last is repeated
        places = [first, *(place for place in range(first + 1, min(last + 1, len(key))) if key[place])]
        return ", ".join(self._name(key[place], self._study.by[place]) for place in places)

    @staticmethod
    def _name(cell: str, column: str) -> str:
        """A bare number, such as a day's, needs its column's name."""
        if not cell:
            return _BLANK
        return cell if any(map(str.isalpha, cell)) else f"{column} {cell}"

    def _rows_of_finding(self, finding: Finding, label: str, indent: int) -> Iterator[Row]:
        first, *details = map(self._cells, self._entries.lines(finding, label))
        yield Row(first, indent=indent)
        yield from (Row(cells, "detail", indent + 1) for cells in details if any(cells[1:]))
        remarks = [finding.remark, finding.grades.remark if finding.grades else None]
        yield from (Row([remark], "remark", indent + 1) for remark in remarks if remark)

    def _cells(self, line: Line) -> list[str]:
        cells = [line.label, *(line.cells[group] for group in self._shown)]
        return [*cells, line.trend] if self._has_trend else cells
