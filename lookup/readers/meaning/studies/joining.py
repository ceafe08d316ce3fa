"""Reading a table of records and a table of subjects, and finding each record's subject."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from lookup.groups.names import folded
from lookup.readers.formats import cells
from lookup.readers.formats.columns import repeats
from lookup.readers.meaning.contents import could_hold, counts_rows, numbers_in
from lookup.readers.meaning.headings import (
    FREQUENCY,
    RESPONSE,
    SUBJECT,
    UNIT,
    Layout,
    Roles,
    by_group_or_dose,
    is_weak,
    places_named,
    places_of,
    words,
)
from lookup.readers.meaning.opening.header import Header
from lookup.readers.meaning.opening.sheets import open_table
from lookup.readers.meaning.outcomes.grades import GRADE, holds_grades
from lookup.readers.meaning.pipeline import narrowed
from lookup.readers.meaning.roles.proposals import ask_for_roles
from lookup.readers.meaning.rows import totals
from lookup.readers.meaning.rows.adam import check_adam
from lookup.readers.meaning.rows.groups import Groups, find_groups
from lookup.readers.meaning.rows.selection import complete_rows
from lookup.readers.meaning.series.order import group_roles
from lookup.readers.meaning.structure.hints import warn_of_flags
from lookup.readers.meaning.studies.joined import Joined
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.wording import plural

_VALUE: Roles = {"value": words("value aval measurement result")}
_OCCURRED = words("present occurred occur occurrence observed aeoccur ceoccur mhoccur")
_FLAG: Roles = {"response": tuple(name for name in RESPONSE["response"] if name not in ("y", "event")) + _OCCURRED}
_RECORDS = [Layout("values", SUBJECT | _VALUE, UNIT), Layout("events", SUBJECT, _FLAG | GRADE)]
_SUBJECTS = by_group_or_dose("subjects", SUBJECT, {})
_OF_SUBJECTS = ("group", "score")
_MOST_STRANGERS = 5  # that an answer leaves out


def join(data: object, subjects: object, options: ReadOptions, names: Sequence[str | None] = (None, None)) -> Joined:
    """`where` applies to each table that has the column; a `by` column that both have is the subjects'."""
    people, people_header = open_table(
        subjects, _SUBJECTS, _for_subjects(options), names[1] or "subjects", propose=ask_for_roles
    )
    records, header = open_table(data, _RECORDS, _for_records(options), names[0])
    filters = [name for name, _ in (*options.conditions, *options.exclusions)]
    _refuse_unknown_columns([*options.keys, *options.ignored, *filters], records, people)
    header, people_header = _with_common_id(header, people_header)
    everyone = set(_ids(people.with_roles({"subject": people_header.matches[0].candidates["subject"][0]})))

    strata = [name for name in options.keys if _has(people, name)]
    events = [name for name in options.keys if name not in strata]
    shared = [name for name in filters if _has(people, name)]
    people = narrowed(_with_own_options(people, strata), people_header)
    records = narrowed(_with_own_options(records, events), header, lenient=shared)

    people = _once_each(complete_rows(people, "subject", *group_roles(people, "doses")))
    groups = find_groups(people)
    totals.refuse_named_totals(people, groups)
    groups = groups._replace(levels=groups.levels or _numbered(people, groups))

    records, owners = _owners(complete_rows(_without_false_roles(records), "subject"), people, everyone)
    check_adam(records)
    warn_of_flags(records)
    _warn_of_a_counter(records, people)
    _refuse_zero_counts(records)
    _refuse_other_groups(records, people, owners)
    file = records.fingerprint.file if records.fingerprint else None
    return Joined(records, people, groups, owners, options.keys, file, _digests(records, people))


# The options of each table


def _for_subjects(options: ReadOptions) -> ReadOptions:
    columns = {role: name for role, name in options.headings.items() if role in ("subject", *_OF_SUBJECTS)}
    return replace(options, columns=columns, sheet=None, range=None)


def _for_records(options: ReadOptions) -> ReadOptions:
    return replace(options, columns={role: name for role, name in options.headings.items() if role not in _OF_SUBJECTS})


def _has(table: DataTable, name: str) -> bool:
    return bool(places_named(name, table.headings)) or (name in _OF_SUBJECTS and table.has(name))


def _refuse_unknown_columns(names: Sequence[str], *tables: DataTable) -> None:
    for name in names:
        if not any(_has(table, name) for table in tables):
            both = "; ".join(f"{table.name} has {', '.join(filter(None, table.headings))}" for table in tables)
            raise InputError(f"neither table has a column {name!r}: {both}")


def _with_own_options(table: DataTable, keys: list[str]) -> DataTable:
    options = table.options
    where = {name: value for name, value in (options.where or {}).items() if _has(table, str(name).rstrip("!= "))}
    ignored = [name for name in options.ignored if _has(table, name)]
    return replace(table, options=replace(options, by=keys, where=where, ignore=ignored or None))


def _with_common_id(*headers: Header) -> list[Header]:
    """Return the headers with one column of ids each, and under one heading if there is such a pair."""
    ids = []
    for header in headers:
        places = header.matches[0].candidates["subject"]
        ids.append({cells.heading_of(header.headings[place]): place for place in places})
    common = next((name for name in ids[0] if name in ids[1]), None)
    narrowed_headers = []
    for header, by_name in zip(headers, ids, strict=True):
        chosen = {"subject": [by_name[common or next(iter(by_name))]]}
        matches = [match._replace(candidates=match.candidates | chosen) for match in header.matches]
        narrowed_headers.append(header._replace(matches=matches))
    return narrowed_headers


def _digests(*tables: DataTable) -> dict[str, str]:
    """Return each file's SHA-256 by its name, or by its path where two files have one name."""
    files = [(table.name, table.fingerprint) for table in tables if table.fingerprint]
    by_name = {name: digest for _, fingerprint in files for name, digest in fingerprint.sha256.items()}
    if len(by_name) == len(files):
        return by_name
    return {path: fingerprint.sha256[fingerprint.file] for path, fingerprint in files}


# The subjects


def _ids(table: DataTable) -> list[str]:
    return list(map(_whole, table.texts("subject")))


def _whole(text: str) -> str:
    """pandas writes 7 as 7.0 in a column that has a gap."""
    return text.removesuffix(".0") if text[:-2].isdecimal() else text


def _once_each(people: DataTable) -> DataTable:
    """A subject may have a row for each dose that it was given, if all of them agree in its group and its keys."""
    again = repeats(people.codes(*people.present("subject", "group", "score", *people.options.key_roles)))
    if not again.any():
        return people
    note = f"Took each subject once, of {plural(len(people.rows), 'row')} in its table."
    return replace(people.only(~again), notes=(*people.notes, note))


def _numbered(people: DataTable, groups: Groups) -> tuple[str, ...]:
    """Return the groups in the order of their numbers. ADaM gives that of TRT01A in TRT01AN."""
    places = places_named(f"{people.heading(people.group_role)}N", people.headings)
    if len(places) != 1 or not np.isfinite(numbers := numbers_in(people, places[0])).all():
        return ()
    members = groups.members[np.searchsorted(people.rows, people.glanced_rows())]
    return tuple(dict.fromkeys(groups.names[member] for member in members[np.argsort(numbers, kind="stable")]))


# The records


def _without_false_roles(records: DataTable) -> DataTable:
    """An adverse event's outcome is no response, and its severity need not be one that we know."""
    guessed = [role for role in records.present("response", "grade") if role not in records.options.headings]
    if "response" in guessed and not could_hold(records, "response", records.places["response"]):
        records = records.without("response")
    if "grade" in guessed and not holds_grades(records):
        if any(records.texts("grade")):
            records.warn(f"left out the grades, as {records.heading('grade')} holds words that are not known as such")
        records = records.without("grade")
    return records


def _owners(records: DataTable, people: DataTable, everyone: Collection[str]) -> tuple[DataTable, list[int]]:
    """Return the records of the subjects that are kept, and those subjects' rows."""
    rows: dict[str, int] = {}
    for row, name in enumerate(_ids(people)):
        first = rows.setdefault(name, row)
        if first != row:
            problem = f"the subject {name!r} is also in row {people.numbers[first]}"
            raise people.error(row, f"{problem}; a subject has one group, one dose and one value of each key")
    ids = _ids(records)
    if strangers := list(dict.fromkeys(name for name in ids if name not in everyone)):
        problem = f"the subject {strangers[0]!r} is not in {people.name}"
        if len(strangers) > 1:
            problem += f", nor are {len(strangers) - 1} more"
        answer = records.leaving_out("to leave such records out", records.places["subject"], strangers)
        answers = [answer] if len(strangers) <= _MOST_STRANGERS else []
        raise records.question(problem, [records.heading("subject")], answers, ids.index(strangers[0]))
    kept = np.array([name in rows for name in ids])
    if not kept.any():
        raise InputError(f"{records.name} has no record of the subjects that are kept")
    return records.filtered(kept), [rows[name] for name in ids if name in rows]


def _warn_of_a_counter(records: DataTable, people: DataTable) -> None:
    heading = records.heading("subject")
    is_guessed = is_weak("subject", heading) and "subject" not in records.options.headings
    if is_guessed and len(records.rows) != len(people.rows) and counts_rows(records, records.places["subject"]):
        records.warn(f"took {heading} for the subject, though it numbers the rows; --column subject=HEADING decides")


def _refuse_zero_counts(records: DataTable) -> None:
    """Any record makes its subject affected, so one that counts no event is a question."""
    if records.present("value", "response", "grade"):
        return
    for place in places_of("count", (*FREQUENCY["count"], "events"), records.headings):
        counts = list(map(_whole, records.texts_at(place)))
        if place in records.unused() and "0" in counts:
            heading = records.headings[place]
            answers = [
                records.leaving_out("if such a record says that nothing happened", place, 0),
                records.ignoring("if each record is an event", place),
            ]
            raise records.question(f"{heading} is 0", [heading], answers, counts.index("0"))


def _refuse_other_groups(records: DataTable, people: DataTable, owners: list[int]) -> None:
    """Where both tables give the group under one heading, a difference shows that the ids do not match."""
    heading = people.heading(people.group_role)
    groups = people.texts(people.group_role)
    for place in (place for place, name in records.unused().items() if name == heading):
        for row, (text, owner) in enumerate(zip(records.texts_at(place), owners, strict=True)):
            if not cells.is_missing(text) and folded(_whole(text)) != folded(_whole(groups[owner])):
                problem = f"{heading} is {text!r}, but {groups[owner]!r} for that subject in {people.name}"
                answer = records.ignoring("to go by the table of subjects", place)
                raise records.question(problem, [heading], [answer], row)
