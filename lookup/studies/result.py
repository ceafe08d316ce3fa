"""A study's result, and its forms: a report's table, records and an Arrow table."""

import os
from dataclasses import dataclass, field
from typing import Any

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.results import DataResult
from lookup.groups.doubts import for_print
from lookup.groups.reading import Reading
from lookup.plottable import Plottable
from lookup.printing import html
from lookup.printing.document import Document, Part
from lookup.printing.files import refuse_overwriting
from lookup.printing.summary import Summary, in_notebook
from lookup.studies import footnotes, records, report
from lookup.studies.findings import Finding, Measurement
from precompute.model.progress import counted
from precompute.model.wording import plural


@dataclass(frozen=True)
class Study(DataResult, Plottable):
    """`groups` start with the control; `findings` are in the order of the data. Prints as a report's table.

    In a study of measurements each finding is a `Measurement`. `test` is the test or rule for those, or for grades.
    """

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
    test: str | None = None
    min_percent: float | None = None
    level_guaranteed: bool = True
    _subjects_source: str | None = field(default=None, repr=False, compare=False)
    _depth: int = field(default=0, repr=False, compare=False)  # of the keys that name a table

    @property
    def _is_measured(self) -> bool:
        return isinstance(self.findings[0], Measurement)

    def to_arrow(self) -> Any:
        """An Arrow table with a row for each finding and group; null where a value does not apply."""
        import pyarrow as pa

        types = dict.fromkeys(self.by, "string") | records.columns(self)
        return pa.Table.from_pylist(self._records(), pa.schema(list(types.items())))

    def to_dict(self) -> dict[str, Any]:
        self._compute_intervals()
        return {name: value for name, value in super().to_dict().items() if not name.startswith("_")}

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the file whole or not at all, and never over the data. Without `format`, its suffix decides."""
        for source in filter(None, [self._source, self._subjects_source]):
            refuse_overwriting(os.fspath(path), source)
        super().save(path, format)

    def _compute_intervals(self) -> None:
        """All at once, so that the wait shows its progress."""
        with counted(self.findings, "intervals") as findings:
            for finding in findings:
                _ = finding.lower

    def _records(self) -> list[dict[str, object]]:
        self._compute_intervals()
        return records.of(self)

    def _summary(self) -> Summary:
        count = len(self.findings)
        title = (
            f"Means of {plural(count, 'parameter')}"
            if self._is_measured
            else f"Incidence of {plural(count, 'finding')}"
        )
        return Summary(self.title or title, notes=footnotes.of(self))

    def _document(self) -> Document:
        summary = self._report()
        notes = [*map(for_print, self.reading.warnings if self.reading else ()), *summary.notes]
        return Document(None, [Part(summary.title, report.sections(self), notes)]).numbered()

    def __str__(self) -> str:
        return str(self.render()).removesuffix("\n")

    def _repr_html_(self) -> str:
        return in_notebook(html.fragment(self._document()))
