"""How a table was understood: its columns, its rows, its control and its order."""

from dataclasses import dataclass, field, replace
from typing import Any

from lookup.results import Result


@dataclass(frozen=True)
class Reading(Result):
    """How a table was understood. An analysis of a file or a data frame has one as its `reading`.

    Attributes
    ----------
    shape, wide
        What a row holds (counts, subjects, frequencies, summaries or patterns), and whether each group had a column.
    columns : dict
        The heading that was taken for each role.
    rows, where, filtered, dropped
        The number of rows used, the conditions, the number that failed them, and by group those that lacked a value.
    control, control_by, order, order_by
        The control and the order of the groups. Each was found by option, dose, name, category or position.
    scores, scores_by, doses, dose_unit
        The scores of a trend, by option, dose or rank; and each group's dose.
    outcomes, blanks_as_no, pooled
        Which responses counted as successes, how many blanks were read as no, and whether rows were added up.
    unused, mixed, advice
        The other columns, those in which a group's subjects differ, and the options that would allow for those.
    outside : tuple of str
        The groups that are no part of the series of doses.
    other_controls, control_data, pooled_controls
        Each further control's two-sided p-value against the control, its data, and the controls that were made one.
    subjects, strata
        The number of rows in a table of subjects, and the keys that it gives.
    warnings, notes : tuple of str
        The warnings that reading gave, and footnotes.
    file, sheet, sha256, command, paths
        The file's name and sheet, the digest of each file read, the command that gives the result again, and the
        input's paths. Readings that differ only in the file, digests, command or paths are equal.

    Examples
    --------
    >>> reading = exactcrit.analyze("noec", "daphnia.csv").reading
    >>> reading.columns["successes"], reading.control_by
    ('affected', 'dose')
    """

    shape: str
    columns: dict[str, str]  # role -> heading
    rows: int
    sheet: str | None = None
    control: str | None = None
    control_by: str | None = None
    order: tuple[str, ...] = ()
    order_by: str | None = None
    scores: tuple[float, ...] | None = None
    scores_by: str | None = None
    where: tuple[str, ...] = ()
    filtered: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    blanks_as_no: int = 0
    pooled: bool = False
    unused: tuple[str, ...] = ()
    mixed: tuple[str, ...] = ()
    wide: bool = False
    outcomes: dict[str, bool] = field(default_factory=dict)
    outside: tuple[str, ...] = ()
    other_controls: dict[str, float | None] = field(default_factory=dict)
    pooled_controls: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    subjects: int | None = None
    strata: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    file: str | None = field(default=None, compare=False)
    sha256: dict[str, str] = field(default_factory=dict, compare=False)
    command: str | None = field(default=None, compare=False)
    paths: tuple[str, ...] = field(default=(), compare=False, repr=False)
    doses: dict[str, float] = field(default_factory=dict)
    dose_unit: str = ""
    control_data: dict[str, dict[str, float]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Leave out where the data came from, so that a file, an upload and a frame give the same."""
        origin = ("file", "sha256", "command", "paths")
        return {name: value for name, value in super().to_dict().items() if name not in origin}

    def as_used(self, groups: tuple[str, ...], scores: tuple[float, ...] | None) -> "Reading":
        """With the scores that the user gave, and the order that follows from them."""
        if scores is None or self.scores_by:
            return self
        order_by = self.order_by if groups == self.order else "option"
        return replace(self, order=groups, order_by=order_by, scores=scores, scores_by="option")

    def conditions(self) -> str:
        """`where` in words: a row needs one of a column's values, and that in every column."""
        by_column: dict[str, list[str]] = {}
        for condition in self.where:
            heading = condition.partition("=")[0]
            is_exclusion = heading.endswith("!")  # each of those must hold by itself
            by_column.setdefault(condition if is_exclusion else heading.casefold(), []).append(condition)
        clauses = []
        for choices in by_column.values():
            clause = " or ".join(choices)
            clauses.append(f"({clause})" if len(choices) > 1 and len(by_column) > 1 else clause)
        return " and ".join(clauses)

    def heading(self, name: str) -> str:
        """The user's heading for a column of a result's table."""
        if self.wide or name == "count":  # a rank test's statistic, and not the column of frequencies
            return name
        if name == "successes":
            counted = self.columns.get("successes") or self.columns.get("response") or name
            if counted != name and "trials" in self.columns:
                return f"{counted}/{self.columns['trials']}"
            return counted
        if name == "score" and ("group" not in self.columns or self.scores_by != "dose"):
            return name
        if name == "group":
            return self.columns.get("group") or self.columns.get("score", name)
        return self.columns.get(name) or name
