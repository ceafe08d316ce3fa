"""A study's result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.results import DataResult
from lookup.groups.reading import Reading
from lookup.results import Plottable
from lookup.studies import records
from lookup.studies.findings import Finding, Measurement
from precompute.model.progress import counted


@dataclass(frozen=True)
class Study(DataResult, Plottable):
    """`groups` start with the control; `findings` are in the order of the data. Prints as a report's table.

    In a study of measurements each finding is a `Measurement`. `test` is the test or rule for those, or for grades.
    `level_guaranteed` says that every test's is. `seed` is set where splits may have been drawn.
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
    variances: str = field(default="equal", kw_only=True)
    seed: int | None = field(default=None, kw_only=True)

    @property
    def _is_measured(self) -> bool:
        return isinstance(self.findings[0], Measurement)

    def to_arrow(self) -> Any:
        """Return an Arrow table with a row for each finding and group; null where a value does not apply."""
        import pyarrow as pa

        types = dict.fromkeys(self.by, "string") | records.columns(self)
        return pa.Table.from_pylist(self._records(), pa.schema(list(types.items())))

    def to_dict(self) -> dict[str, Any]:
        self._compute_intervals()
        return {name: value for name, value in super().to_dict().items() if not name.startswith("_")}

    def _records(self) -> list[dict[str, object]]:
        self._compute_intervals()
        return records.records_of(self)

    def _compute_intervals(self) -> None:
        """Read all the deferred limits at once, so that the wait shows its progress."""
        with counted(self.findings, "intervals") as findings:
            for finding in findings:
                _ = finding.lower

    def _input_paths(self) -> Sequence[str]:
        return [path for path in (self._source, self._subjects_source) if path]
