"""What the results of analyses share: the note on how their data were read, and a table with a row a group."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lookup.groups.reading import Reading
from lookup.printing.formats import Printable
from lookup.printing.summary import Result, Summary, yes_or_no
from precompute.model.wording import figure

if TYPE_CHECKING:
    from lookup.printing.document import Document


class DataResult(Result, Printable):
    """`reading` is None unless the data came from a table. Each result declares the field, in its own place."""

    reading: Reading | None

    def _report(self) -> Summary:
        summary = self._summary()
        if self.reading is None:
            return summary
        read = self.reading._summary()
        table = [list(map(self.reading.heading, summary.table[0])), *summary.table[1:]] if summary.table else []
        return replace(summary, table=table, notes=[*summary.notes, read.title, *read.notes])

    def _page(self) -> "Document":
        from lookup.reports import document_of

        return document_of(self)


# A field with an item a group, or an item an arm, and the name of its column.
_COLUMNS = {
    "groups": "group",
    "successes": "successes",
    "trials": "trials",
    "estimates": "estimate",
    "lower": "lower",
    "upper": "upper",
    "statistics": "statistic",
    "raw_pvalues": "raw_pvalue",
    "adjusted_pvalues": "adjusted_pvalue",
    "reject": "reject",
    "critical_values": "critical_value",
    "exact": "exact",
    "means": "mean",
    "sds": "sd",
    "medians": "median",
}


class GroupResult(DataResult):
    def _by_group(self) -> dict[str, tuple[object, ...]]:
        values = {column: getattr(self, name, None) for name, column in _COLUMNS.items()}
        return {column: items for column, items in values.items() if isinstance(items, tuple)}

    def to_arrow(self) -> Any:
        """An Arrow table with a row a group, control first; null where a value does not apply to the control."""
        import pyarrow as pa

        return pa.table(self._columns())

    def _columns(self) -> dict[str, list[object]]:
        columns = self._by_group()
        count = len(columns["group"])
        return {name: [None] * (count - len(items)) + list(items) for name, items in columns.items()}

    def _records(self) -> list[dict[str, object]]:
        columns = self._columns()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def group_table(groups: Sequence[str], columns: Mapping[str, Sequence[float | str] | None]) -> list[list[str]]:
    """A row a group. A column with an item an arm is blank for the control, and one that is None is left out."""
    cells = {name: list(map(_cell, items)) for name, items in columns.items() if items is not None}
    padded = ([""] * (len(groups) - len(items)) + items for items in cells.values())
    return [["group", *cells], *map(list, zip(groups, *padded, strict=True))]


def _cell(value: float | str) -> str:
    return yes_or_no(value) if isinstance(value, bool) else figure(value) if isinstance(value, float) else str(value)


def conclusion(
    what: str, groups: Sequence[str], reject: Sequence[bool], signs: Sequence[float], alternative: str
) -> str:
    """One sentence that names the groups. `signs` are above 0 where an arm lies above the control."""
    control, *arms = groups
    sides = {"greater": [1] * len(arms), "less": [-1] * len(arms)}.get(alternative, signs)
    found = {
        word: [
            arm for arm, yes, side in zip(arms, reject, sides, strict=True) if yes and (side > 0) == (word == "higher")
        ]
        for word in ("higher", "lower")
    }
    if shown := [f"{word} in {', '.join(names)}" for word, names in found.items() if names]:
        return f"The {what} is shown to be {' and '.join(shown)} than in {control}."
    relation = {"greater": "be higher in {} than in", "less": "be lower in {} than in"}.get(alternative)
    return f"The {what} is not shown to {(relation or 'differ between {} and').format(' or '.join(arms))} {control}."
