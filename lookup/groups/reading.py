"""How a table was understood: its columns, its rows, its control and its order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from lookup.printing.summary import Result, Summary
from precompute.model.wording import figure, listed, plural

_CONTROL_BY = {
    "option": "as asked",
    "dose": "by its dose",
    "name": "by its name",
    "category": "as the first category",
    "position": "as the first",
}
_ORDER_BY = {
    "option": "as asked",
    "dose": "by dose",
    "name": "by their names",
    "category": "by category",
    "position": "as in the rows",
}
_MOST_LISTED = 25
_SCORES_BY = {"option": "as asked", "dose": "the doses", "rank": "ranks"}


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
            by_column.setdefault(condition if heading.endswith("!") else heading.casefold(), []).append(condition)
        form = "({})" if len(by_column) > 1 else "{}"
        return " and ".join(form.format(" or ".join(each)) if each[1:] else each[0] for each in by_column.values())

    def heading(self, name: str) -> str:
        """The user's heading for a column of a result's table."""
        if self.wide or name == "count":  # a rank test's statistic, and not the column of frequencies
            return name
        if name == "successes":
            counted = self.columns.get("successes") or self.columns.get("response")
            return (
                f"{counted}/{self.columns['trials']}"
                if counted and "trials" in self.columns and counted != name
                else counted or name
            )
        if name == "score" and ("group" not in self.columns or self.scores_by != "dose"):
            return name
        return self.columns.get(name) or (self.columns.get("score", name) if name == "group" else name)

    def _summary(self) -> Summary:
        sheet = "" if self.sheet is None else f" of sheet {self.sheet}"
        keys = {role: name for role, name in self.columns.items() if role.startswith("by ")}
        roles = (role if role == name else f"{role}={name}" for role, name in self.columns.items() if role not in keys)
        columns = ", ".join(roles) + (f"; by {', '.join(keys.values())}" if keys else "")
        notes = list(self.notes)
        if self.control_by and self.order_by:
            order = f", and ordered the others {_ORDER_BY[self.order_by]}" if len(self.order) > 2 else ""
            notes.append(f"Took {self.control} for the control {_CONTROL_BY[self.control_by]}{order}.")
        if self.scores and self.scores_by:
            notes.append(f"Scores: {listed(self.scores)} ({_SCORES_BY[self.scores_by]}).")
        if self.where:
            notes.append(f"Kept the rows where {self.conditions()}; left out {plural(self.filtered, 'row')}.")
        if self.dropped:
            by_group = ", ".join(f"{count:,} in {group}" for group, count in self.dropped.items())
            notes.append(f"Dropped {plural(sum(self.dropped.values()), 'row')} with a missing value: {by_group}.")
        if self.pooled:
            rows = "repeated rows, taking their subjects for independent"
            in_clusters = any(role.startswith("clusters") for role in self.columns)
            notes.append(f"Added up {'the rows of each cluster' if in_clusters else rows}.")
        if self.blanks_as_no:
            notes.append(f"Read {plural(self.blanks_as_no, 'blank cell')} as no.")
        notes += self._of_groups()
        if self.outcomes:
            yes, no = (", ".join(x for x, counts in self.outcomes.items() if counts == kind) for kind in (True, False))
            notes.append(f"Counted as yes: {yes or 'none'}; as no: {no or 'none'}.")
        if self.unused:
            more = f", and {len(self.unused) - _MOST_LISTED} more" * (len(self.unused) > _MOST_LISTED)
            notes.append(f"Columns not used: {', '.join(self.unused[:_MOST_LISTED])}{more}.")
        if self.mixed:
            advice = f"; {' or '.join(self.advice)} allows for that" if self.advice else ""
            notes.append(f"A group's subjects differ in {', '.join(self.mixed)}, and were taken together{advice}.")
        if self.subjects is not None:
            read = f"Read {self.rows:,} {self.shape} of {plural(self.subjects, 'subject')}"
            return Summary(f"{read}: {columns}." if self.shape == "records" else f"{read}.", notes=notes)
        if self.wide:
            return Summary(
                f"Read {plural(self.rows, 'cell')}{sheet} as {self.shape}, with a column a group.", notes=notes
            )
        return Summary(f"Read {plural(self.rows, 'row')}{sheet} as {self.shape}: {columns}.", notes=notes)

    def _of_groups(self) -> Iterator[str]:
        if self.pooled_controls:
            yield f"Pooled the controls {' and '.join(self.pooled_controls)}."
        if self.outside:
            yield f"Kept out of the series of doses: {', '.join(self.outside)}."
        for name, pvalue in self.other_controls.items():
            if pvalue is not None:
                yield f"{name} against {self.control}: two-sided p = {figure(pvalue, 3)}."
