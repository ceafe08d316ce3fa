"""How a table was understood: its columns, its rows, its control and its order."""

from dataclasses import dataclass, field, replace
from typing import Any

from lookup.results import Result


@dataclass(frozen=True)
class Reading(Result):
    """How a table was understood. `rows` were used; `filtered` failed `where`; `dropped` lacked a value, by group.

    `shape` says what the rows hold: counts, subjects, frequencies, summaries or patterns.
    `control_by` and `order_by` are option, dose, name, category or position; `scores_by` is option, dose or rank.
    `unused` are the headings of the other columns, and `mixed` those in which a group's subjects differ;
    `advice` has the options that would allow for those.
    `outside` are the groups that are no part of the series of doses. `other_controls` are among them, each with the
    two-sided p-value of its comparison with the control. `outcomes` says which responses were counted as successes.
    `subjects` counts the rows of a table of subjects, and `strata` are the keys that it gives.
    `warnings` are those that reading gave, and `notes` are footnotes.
    `file` is the name of the file or folder, without its path, and None for a table in memory. `sha256` has the
    digest of each file that was read, by its name. `command` gives the result again, and `paths` are those of
    the input. Readings that differ only in these four are equal.
    `doses` has each group's dose, in `dose_unit`. `control_data` has the counts, or the mean, SD and size, of each
    control that is not a group of the result.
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
