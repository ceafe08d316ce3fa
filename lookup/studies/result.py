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
    """The result of `study`, which prints as a report's table.

    Attributes
    ----------
    findings : tuple of Finding
        The rows of the table. In a study of measurements, each is a `Measurement`.
    by, groups, control
        The columns that name a finding, the groups with the control first, and the control's name.
    test : str or None
        The test, or the rule that chose one, for measurements or grades.
    level_guaranteed : bool
        Whether the error rate of every test is proven.
    seed : int or None
        It is set where splits may have been drawn.
    adjusted_for : AdjustedFor or None
        The clusters, strata or times of death that the test allows for.
    reading, title
        The `Reading` of the data, and the report's heading.
    alpha, statistic, alternative, method, beta, procedure, variances, show_intervals, min_percent
        The options in force.

    Examples
    --------
    >>> result = exactcrit.study("findings.csv", by=["sex", "organ", "finding"])
    >>> result.groups, len(result.findings)
    (('Vehicle', 'Low', 'Mid', 'High'), 5)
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
