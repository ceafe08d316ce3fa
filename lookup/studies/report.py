"""A toxicology report's table: findings down under their headings, groups across."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from lookup.printing import figures
from lookup.printing.sections import Row, Section
from lookup.readers.meaning.events import ANY_EVENT
from lookup.studies import footnotes
from lookup.studies.entries import Entries
from lookup.studies.findings import Finding
from lookup.studies.tables import grouped, split
from precompute.model.listing import plain_decimal

if TYPE_CHECKING:
    from lookup.studies.result import Study

_BLANK = "(blank)"


def sections(study: "Study") -> list[Section]:
    depth, tables = split(study)
    return [_Table(study, members, depth).section() for members in tables]


class _Table:
    def __init__(self, study: "Study", findings: list[Finding], depth: int) -> None:
        self._study, self._findings, self._depth = study, findings, depth
        groups = range(len(study.groups))
        self._doses = [next((f.doses[g] for f in findings if f.doses[g] is not None), None) for g in groups]
        self._sizes = [max((each.sizes or each.trials)[group] for each in findings) for group in groups]
        self._shown = [g for g in groups if not g or not all(each.absent and each.absent[g] for each in findings)]
        self._has_trend = any(each.trend_pvalue is not None for each in findings)
        self._entries = Entries(study, self._sizes)

    def section(self) -> Section:
        study = self._study
        named = zip(study.by[: self._depth], self._findings[0].key, strict=False)
        heading = "; ".join(f"{figures.capitalised(column)}: {cell or _BLANK}" for column, cell in named)
        rows = list(self._rows(self._findings, self._depth))
        legend = footnotes.legend(study, self._findings, [cell for row in rows for cell in row.cells[1:]])
        return Section(heading, self._columns(), rows, labelled=True, legend=legend)

    def _columns(self) -> list[tuple[str, ...]]:
        headings = self._study.reading.columns if self._study.reading else {}
        dose = figures.capitalised(headings.get("score", "dose"))
        by_dose = headings.get("group") in (None, headings.get("score"))  # the groups' names are their doses
        levels = [[dose if by_dose else "Group", *self._study.groups]]
        if any(each is not None for each in self._doses) and not by_dose:
            levels.append([dose, *map(plain_decimal, self._doses)])
        levels.append(["n", *map(str, self._sizes)])
        columns = list(zip(*levels, strict=True))
        trend = [(*[""] * (len(levels) - 2), "Trend", "p")] if self._has_trend else []
        return [columns[0], *(columns[1 + group] for group in self._shown), *trend]

    def _rows(self, findings: list[Finding], depth: int, indent: int = 0) -> Iterator[Row]:
        for members in grouped(findings, depth + 1):
            key, last = members[0].key, depth
            while self._study._is_measured and last + 1 < len(key) and len(grouped(members, last + 2)) == 1:
                last += 1  # a heading with one thing under it shares its line
            places = [place for place in range(depth, min(last + 1, len(key))) if key[place] or place == depth]
            label = ", ".join(self._label(key, place) for place in places or [-1][: len(key)])
            if len(members) == 1 and (not any(key[last + 1 :]) or key[depth] == ANY_EVENT):
                yield from self._finding(members[0], label, indent)
            else:
                yield Row([label], "heading", indent)
                yield from self._rows(members, last + 1, indent + 1)

    def _label(self, key: tuple[str, ...], place: int) -> str:
        """A bare number, such as a day's, needs its column's name."""
        cell = key[place] or _BLANK
        return cell if any(map(str.isalpha, cell)) else f"{self._study.by[place]} {cell}"

    def _finding(self, finding: Finding, label: str, indent: int) -> Iterator[Row]:
        def row(name: str, cells: list[str], trend: str) -> list[str]:
            return [name, *(cells[group] for group in self._shown), *([trend] if self._has_trend else [])]

        first, *details = self._entries.of(finding, label)
        yield Row(row(*first), indent=indent)
        yield from (Row(cells, "detail", indent + 1) for each in details if any((cells := row(*each))[1:]))
        for remark in filter(None, [finding.remark, finding.grades.remark if finding.grades else None]):
            yield Row([remark], "remark", indent + 1)
