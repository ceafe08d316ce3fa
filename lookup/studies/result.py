"""A study's result, and its forms: a report's table, records and an Arrow table."""

import os
from dataclasses import dataclass, field
from typing import Any

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.results import DataResult
from lookup.groups.reading import Reading
from lookup.plottable import Plottable
from lookup.printing import html
from lookup.printing.document import Document, Part
from lookup.printing.files import refuse_overwriting
from lookup.studies import footnotes, report
from lookup.studies.findings import Finding
from precompute.model.progress import counted
from precompute.model.summary import Summary, in_notebook, plural

# After the `by` columns, each with its Arrow type.
COLUMNS = {
    "group": "string",
    "successes": "int64",
    "trials": "int64",
    **dict.fromkeys(("estimate", "lower", "upper", "raw_pvalue", "adjusted_pvalue", "trend_pvalue", "dose"), "double"),
    "reject": "bool",
    "remark": "string",
}


@dataclass(frozen=True)
class Study(DataResult, Plottable):
    """`groups` start with the control; `findings` are in the order of the data. Prints as a report's table."""

    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    by: tuple[str, ...]
    groups: tuple[str, ...]
    control: str
    alpha: float
    statistic: str
    alternative: str
    method: str
    beta: float | None
    procedure: str
    findings: tuple[Finding, ...] = field(repr=False)
    title: str | None = None
    show_intervals: bool = False
    _source: str | None = field(default=None, repr=False, compare=False)
    adjusted_for: AdjustedFor | None = None

    def to_arrow(self) -> Any:
        """An Arrow table with a row for each finding and group; null where a value does not apply."""
        import pyarrow as pa

        types = (
            dict.fromkeys(self.by, "string")
            | COLUMNS
            | ({"adjusted_rate": "double"} if self.method == "poly-k" else {})
        )
        return pa.Table.from_pylist(self._records(), pa.schema(list(types.items())))

    def to_dict(self) -> dict[str, Any]:
        self._compute_intervals()
        return {name: value for name, value in super().to_dict().items() if name != "_source"}

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the file whole or not at all, and never over the data. Without `format`, its suffix decides."""
        if self._source is not None:
            refuse_overwriting(os.fspath(path), self._source)
        super().save(path, format)

    def _compute_intervals(self) -> None:
        """All at once, so that the wait shows its progress."""
        with counted(self.findings, "intervals") as findings:
            for finding in findings:
                _ = finding.lower

    def _records(self) -> list[dict[str, object]]:
        self._compute_intervals()
        records = []
        for each in self.findings:
            columns = (
                self.groups,
                each.successes,
                each.trials,
                each.estimates,
                each.lower,
                each.upper,
                each.raw_pvalues,
                each.adjusted_pvalues,
                [each.trend_pvalue if n else None for n in each.trials],
                each.doses,
                each.reject,
                [" ".join(filter(None, [_gap(each, at), each.remark])) or None for at in range(len(self.groups))],
            )
            key = dict(zip(self.by, each.key, strict=True))
            rows = [key | dict(zip(COLUMNS, row, strict=True)) for row in zip(*columns, strict=True)]
            if self.method == "poly-k":
                rows = [row | {"adjusted_rate": rate} for row, rate in zip(rows, each._adjusted_rates(), strict=True)]
            records += rows
        return records

    def _summary(self) -> Summary:
        return Summary(self.title or f"Incidence of {plural(len(self.findings), 'finding')}", notes=footnotes.of(self))

    def _document(self) -> Document:
        summary = self._report()
        return Document(None, [Part(summary.title, report.sections(self), summary.notes)]).numbered()

    def __str__(self) -> str:
        return str(self.render()).removesuffix("\n")

    def _repr_html_(self) -> str:
        return in_notebook(html.fragment(self._document()))


def _gap(finding: Finding, group: int) -> str:
    return "" if finding.trials[group] else "Has no row." if any(finding.absent[group : group + 1]) else "Not examined."
