"""How a table was understood: its columns, its rows, its control and its order."""

from dataclasses import dataclass, field, replace

from precompute.model.summary import Result, Summary, listed, plural

_CONTROL_BY = {"option": "as asked", "dose": "by its dose", "name": "by its name", "position": "as the first"}
_ORDER_BY = {"option": "as asked", "dose": "by dose", "name": "by their names", "position": "as in the rows"}
_SCORES_BY = {"option": "as asked", "dose": "the doses", "rank": "ranks"}


@dataclass(frozen=True)
class Reading(Result):
    """How a table was understood. `rows` were used; `filtered` failed `where`; `dropped` lacked a value, by group.

    `shape` says what the rows hold: counts, subjects, frequencies, summaries or patterns.
    `control_by` and `order_by` are option, dose, name or position; `scores_by` is option, dose or rank.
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

    def as_used(self, groups: tuple[str, ...], scores: tuple[float, ...] | None) -> "Reading":
        """With the scores that the user gave, and the order that follows from them."""
        if scores is None or self.scores_by:
            return self
        order_by = self.order_by if groups == self.order else "option"
        return replace(self, order=groups, order_by=order_by, scores=scores, scores_by="option")

    def _summary(self) -> Summary:
        sheet = "" if self.sheet is None else f" of sheet {self.sheet}"
        keys = {role: name for role, name in self.columns.items() if role.startswith("by ")}
        roles = (role if role == name else f"{role}={name}" for role, name in self.columns.items() if role not in keys)
        columns = ", ".join(roles) + (f"; by {', '.join(keys.values())}" if keys else "")
        notes = []
        if self.control_by and self.order_by:
            order = f", and ordered the others {_ORDER_BY[self.order_by]}" if len(self.order) > 2 else ""
            notes.append(f"Took {self.control} for the control {_CONTROL_BY[self.control_by]}{order}.")
        if self.scores and self.scores_by:
            notes.append(f"Scores: {listed(self.scores)} ({_SCORES_BY[self.scores_by]}).")
        if self.where:
            notes.append(f"Kept the rows where {' and '.join(self.where)}; left out {plural(self.filtered, 'row')}.")
        if self.dropped:
            by_group = ", ".join(f"{count:,} in {group}" for group, count in self.dropped.items())
            notes.append(f"Dropped {plural(sum(self.dropped.values()), 'row')} with a missing value: {by_group}.")
        if self.pooled:
            notes.append("Added up repeated rows, taking their subjects for independent.")
        if self.blanks_as_no:
            notes.append(f"Read {plural(self.blanks_as_no, 'blank cell')} as no.")
        return Summary(f"Read {plural(self.rows, 'row')}{sheet} as {self.shape}: {columns}.", notes=notes)
