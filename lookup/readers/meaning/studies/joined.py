"""A table of records, joined to a table of subjects, which gives the groups and the denominators."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from lookup.groups.reading import Reading
from lookup.readers.meaning.rows.groups import Groups, Key
from lookup.readers.meaning.series.doses import Doses
from lookup.readers.meaning.series.order import find_series, settle
from lookup.readers.meaning.structure.columns import OtherColumns
from lookup.readers.meaning.structure.hints import warn_of_flags
from lookup.readers.meaning.structure.misreadings import refuse_misreadings
from lookup.readers.meaning.table import DataTable


class Joined(NamedTuple):
    """A table with a row for each subject and finding is its own table of subjects.

    A finding's key has two parts. Its *stratum* is the cells in the `by` columns that the table of subjects gives,
    such as the sex. Its *event* is those that the records give, such as the organ and the lesion.
    """

    records: DataTable
    subjects: DataTable
    groups: Groups  # of the subjects
    owners: list[int]  # for each record, its subject's row
    by: tuple[str, ...]
    file: str | None = None  # the name of the records' file, or of a SEND folder
    sha256: Mapping[str, str] = {}  # of each file that was read
    is_standard: bool = False  # a standard says what each column means
    examined_by: int = 0  # the outer keys of the records that name a tissue, whose records show who was examined

    def keys(self) -> list[Key]:
        """Return the key of each record."""
        strata = self.strata()
        events = keys_of(self.records)
        return [self.key(strata[owner], event) for owner, event in zip(self.owners, events, strict=True)]

    def strata(self) -> list[Key]:
        """Return the stratum of each subject."""
        if self.subjects is self.records:
            return [()] * len(self.subjects.rows)
        return keys_of(self.subjects)

    def key(self, stratum: Key, event: Key) -> Key:
        """Return the cells of both, in the order of `by`."""
        outer = iter(stratum)
        inner = iter(event)
        return tuple(next(inner if name in self.records.options.keys else outer) for name in self.by)

    def group_names(self) -> list[str]:
        """Return the name of each subject's group."""
        return [self.groups.names[member] for member in self.groups.members.tolist()]

    def settled(self, scores: object) -> tuple[Reading, Doses | None]:
        """Take the table of subjects through the last two steps of the pipeline. The doses are by stratum."""
        series = find_series(self.subjects, self.groups, "doses", scores)
        if not self.is_standard:  # without outcomes, only the layout of the subjects can be judged
            refuse_misreadings(OtherColumns(self.subjects, self.groups, None, series.names, as_doses=series.as_doses))
            warn_of_flags(self.subjects)
        reading, doses = settle(self.subjects, self.groups, series, "doses", scores)
        return self._with_records(reading), doses

    def _with_records(self, of_subjects: Reading) -> Reading:
        own = self.records.reading()
        both = {**of_subjects.columns, **own.columns}
        columns = {role: name for role, name in both.items() if not role.startswith("by ")}
        dropped = dict(of_subjects.dropped)
        if self.records.dropped is not None:
            dropped["the records"] = len(self.records.dropped.rows)
        return replace(
            of_subjects,
            shape="records",
            rows=own.rows,
            columns=columns | {f"by {number}": name for number, name in enumerate(self.by, 1)},
            where=tuple(dict.fromkeys([*own.where, *of_subjects.where])),
            filtered=own.filtered,
            dropped=dropped,
            unused=tuple(name for name in dict.fromkeys([*own.unused, *of_subjects.unused]) if name not in self.by),
            subjects=of_subjects.rows,
            strata=self.subjects.options.keys,
            sheet=own.sheet,
            file=self.file,
            sha256=dict(self.sha256),
        )


def keys_of(table: DataTable) -> list[Key]:
    """Return each row's cells in the table's own `by` columns."""
    columns = [table.texts(role) for role in table.options.key_roles]
    return list(zip(*columns, strict=True)) if columns else [()] * len(table.rows)
