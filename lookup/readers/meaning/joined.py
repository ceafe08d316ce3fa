"""A table of records, joined to a table of subjects, which gives the groups and the denominators."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.groups.questions import Answer
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.formats.columns import combined, repeats
from lookup.readers.meaning import totals
from lookup.readers.meaning.adam import check_adam
from lookup.readers.meaning.contents import could_hold, numbers_in
from lookup.readers.meaning.counts import by_group_or_dose
from lookup.readers.meaning.doses import Doses
from lookup.readers.meaning.grades import GRADE, holds_grades
from lookup.readers.meaning.groups import Groups, Key, find_groups
from lookup.readers.meaning.header import Header
from lookup.readers.meaning.headings import (
    RESPONSE,
    SUBJECT,
    Layout,
    Roles,
    places_named,
    words,
)
from lookup.readers.meaning.hints import warn_of_flags
from lookup.readers.meaning.opening import open_table
from lookup.readers.meaning.order import find_series, group_roles, settle
from lookup.readers.meaning.pipeline import narrowed
from lookup.readers.meaning.records import check_records, whole
from lookup.readers.meaning.selection import complete_rows
from lookup.readers.meaning.structure import Structure
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.wording import plural

UNIT: Roles = {"unit": words("unit units avalu")}
_VALUE: Roles = {"value": words("value aval measurement result")}
_OCCURRED = words("present occurred occur occurrence observed aeoccur ceoccur mhoccur")
_FLAG: Roles = {"response": tuple(name for name in RESPONSE["response"] if name not in ("y", "event")) + _OCCURRED}
_RECORDS = [Layout("values", SUBJECT | _VALUE, UNIT), Layout("events", SUBJECT, _FLAG | GRADE)]
_SUBJECTS = by_group_or_dose("subjects", SUBJECT, {})
_OF_SUBJECTS = ("group", "score")


class Joined(NamedTuple):
    """A table with a row for each subject and finding is its own table of subjects."""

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
        """For each record."""
        strata, events = self.strata(), keys_of(self.records)
        return [self.key(strata[owner], event) for owner, event in zip(self.owners, events, strict=True)]

    def strata(self) -> list[Key]:
        """For each subject, its cells in the `by` columns that only the table of subjects gives, such as the sex."""
        return [()] * len(self.subjects.rows) if self.subjects is self.records else keys_of(self.subjects)

    def key(self, stratum: Key, event: Key) -> Key:
        outer, inner = iter(stratum), iter(event)
        return tuple(next(inner if name in self.records.options.keys else outer) for name in self.by)

    def settled(self, scores: object) -> tuple[Reading, Doses | None]:
        """The doses are by the subjects' own keys."""
        series = find_series(self.subjects, self.groups, "doses", scores)
        if not self.is_standard:  # without outcomes, only the layout of the subjects can be judged
            Structure(self.subjects, self.groups, None, series.names, as_doses=series.as_doses).refuse_misreadings()
            warn_of_flags(self.subjects)
        reading, doses = settle(self.subjects, self.groups, series, "doses", scores)
        own = self.records.reading()
        columns = {role: name for each in (reading, own) for role, name in each.columns.items() if role[:3] != "by "}
        dropped = {} if self.records.dropped is None else {"the records": len(self.records.dropped.rows)}
        joined = replace(
            reading,
            shape="records",
            rows=own.rows,
            columns=columns | {f"by {number}": name for number, name in enumerate(self.by, 1)},
            where=tuple(dict.fromkeys([*own.where, *reading.where])),
            filtered=own.filtered,
            dropped=reading.dropped | dropped,
            unused=tuple(name for name in dict.fromkeys([*own.unused, *reading.unused]) if name not in self.by),
            subjects=reading.rows,
            strata=self.subjects.options.keys,
            sheet=own.sheet,
            file=self.file,
            sha256=dict(self.sha256),
        )
        return joined, doses


def keys_of(table: DataTable) -> list[Key]:
    columns = [table.texts(role) for role in table.options.key_roles]
    return list(zip(*columns, strict=True)) if columns else [()] * len(table.rows)


def join(data: object, subjects: object, options: ReadOptions, names: Sequence[str | None] = (None, None)) -> Joined:
    """`where` applies to each table that has the column; a `by` column that both have is the subjects'."""
    people, people_header = open_table(subjects, _SUBJECTS, _for_table(options, subjects=True), names[1] or "subjects")
    records, header = open_table(data, _RECORDS, _for_table(options, subjects=False), names[0])
    for name in (*options.keys, *options.ignored, *(name for name, _ in (*options.conditions, *options.exclusions))):
        if not _has(people, name) and not _has(records, name):
            both = "; ".join(f"{each.name} has {', '.join(filter(None, each.headings))}" for each in (records, people))
            raise InputError(f"neither table has a column {name!r}: {both}")
    header, people_header = _with_common_id(header, people_header)
    everyone = set(_ids(people.with_roles({"subject": people_header.matches[0].candidates["subject"][0]})))
    shared = [name for name, _ in (*options.conditions, *options.exclusions) if _has(people, name)]
    strata = [name for name in options.keys if _has(people, name)]
    people = narrowed(_own(people, strata), people_header)
    records = narrowed(_own(records, [name for name in options.keys if name not in strata]), header, lenient=shared)
    people = complete_rows(people, "subject", *group_roles(people, "doses"))
    people = _once_each(people)
    groups = find_groups(people)
    totals.refuse_named_totals(people, groups)
    records, owners = _owners(complete_rows(_without_false_roles(records), "subject"), people, everyone)
    check_adam(records)
    check_records(records, people, owners)
    groups = groups._replace(levels=groups.levels or _numbered(people, groups))
    file = records.fingerprint.file if records.fingerprint else None
    return Joined(records, people, groups, owners, options.keys, file, _digests(records, people))


def _digests(*tables: DataTable) -> dict[str, str]:
    """Returns each file's SHA-256 by its name, or by its path where two files have one name."""
    files = [(table.name, table.fingerprint) for table in tables if table.fingerprint]
    by_name = {name: digest for _, fingerprint in files for name, digest in fingerprint.sha256.items()}
    if len(by_name) == len(files):
        return by_name
    return {path: fingerprint.sha256[fingerprint.file] for path, fingerprint in files}


def _for_table(options: ReadOptions, *, subjects: bool) -> ReadOptions:
    columns = {r: name for r, name in options.headings.items() if r == "subject" or (r in _OF_SUBJECTS) == subjects}
    return replace(options, columns=columns, sheet=None if subjects else options.sheet)


def _has(table: DataTable, name: str) -> bool:
    return bool(places_named(name, table.headings)) or (name in _OF_SUBJECTS and name in table.places)


def _own(table: DataTable, keys: list[str]) -> DataTable:
    options = table.options
    where = {name: x for name, x in (options.where or {}).items() if _has(table, str(name).rstrip("!= "))}
    ignored = [name for name in options.ignored if _has(table, name)]
    return replace(table, options=replace(options, by=keys, where=where, ignore=ignored or None))


def _with_common_id(*headers: Header) -> list[Header]:
    """One column of ids each, and under one heading if there is such a pair."""
    ids = [
        {cells.heading_of(each.headings[at]): at for at in each.matches[0].candidates["subject"]} for each in headers
    ]
    common = next((name for name in ids[0] if name in ids[1]), None)
    chosen = [each[common or next(iter(each))] for each in ids]
    return [
        header._replace(matches=[m._replace(candidates=m.candidates | {"subject": [place]}) for m in header.matches])
        for header, place in zip(headers, chosen, strict=True)
    ]


def _without_false_roles(records: DataTable) -> DataTable:
    """An adverse event's outcome is no response, and its severity need not be one that we know."""
    named = records.options.headings
    if "response" in records.places and "response" not in named:
        records = (
            records if could_hold(records, "response", records.places["response"]) else records.without("response")
        )
    if "grade" in records.places and "grade" not in named and not holds_grades(records):
        if any(records.texts("grade")):
            records.warn(f"left out the grades, as {records.heading('grade')} holds words that are not known as such")
        records = records.without("grade")
    return records


def _once_each(people: DataTable) -> DataTable:
    """A subject may have a row for each dose that it was given, if all of them agree in its group and its keys."""
    ids = people.identities(people.places["subject"])
    roles = [role for role in ("group", "score", *people.options.key_roles) if role in people.places]
    again = repeats(combined(ids, *(people.identities(people.places[role]) for role in roles)))
    if not again.any():
        return people
    note = f"Took each subject once, of {plural(len(people.rows), 'row')} in its table."
    return replace(people.only(~again), notes=(*people.notes, note))


def _owners(records: DataTable, people: DataTable, everyone: Collection[str]) -> tuple[DataTable, list[int]]:
    """The records of the subjects that are kept, and those subjects' rows."""
    rows: dict[str, int] = {}
    for row, name in enumerate(_ids(people)):
        if (first := rows.setdefault(name, row)) != row:
            problem = f"the subject {name!r} is also in row {people.numbers[first]}"
            raise people.error(row, f"{problem}; a subject has one group, one dose and one value of each key")
    ids = _ids(records)
    if unknown := [row for row, name in enumerate(ids) if name not in everyone]:
        heading, names = records.heading("subject"), list(dict.fromkeys(ids[row] for row in unknown))
        problem = f"the subject {names[0]!r} is not in {people.name}" + f", nor are {len(names) - 1} more" * bool(
            names[1:]
        )
        answers = [Answer("to leave such records out", {"where": {f"{heading}!": names}})] if len(names) < 6 else []
        raise records.question(problem, [heading], answers, unknown[0])
    if not (kept := np.array([name in rows for name in ids])).any():
        raise InputError(f"{records.name} has no record of the subjects that are kept")
    return records.filtered(kept), [rows[name] for name in ids if name in rows]


def _ids(table: DataTable) -> list[str]:
    return list(map(whole, table.texts("subject")))


def _numbered(people: DataTable, groups: Groups) -> tuple[str, ...]:
    """ADaM gives the order of TRT01A in TRT01AN."""
    places = places_named(f"{people.heading(people.group_role)}N", people.headings)
    if len(places) != 1 or not np.isfinite(numbers := numbers_in(people, places[0])).all():
        return ()
    members = groups.members[np.searchsorted(people.rows, people.glanced_rows())]
    return tuple(dict.fromkeys(groups.names[member] for member in members[np.argsort(numbers, kind="stable")]))
