"""Binomial data: a row a group with counts, or a row a subject."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts
from lookup.groups.reading import Reading
from lookup.readers.formats import columns
from lookup.readers.formats.columns import Codes
from lookup.readers.meaning import breakdowns, shapes, totals
from lookup.readers.meaning.controls import with_control_data
from lookup.readers.meaning.doses import Doses
from lookup.readers.meaning.factors import Outcome
from lookup.readers.meaning.grades import Grades
from lookup.readers.meaning.groups import Groups, Key, key_of
from lookup.readers.meaning.headings import (
    DEATHS,
    DOSE,
    FAILURES,
    FREQUENCY,
    GROUP,
    RESPONSE,
    SUBJECT,
    SUCCESSES,
    SURVIVORS,
    TRIALS,
    TUMOURS,
    Layout,
    Roles,
)
from lookup.readers.meaning.order import Need
from lookup.readers.meaning.pipeline import grouped, read_table, understood
from lookup.readers.meaning.responses import binary_column, blanks_in, outcomes_of
from lookup.readers.meaning.table import DataTable, Record
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP

_COUNTS = ("successes", "failures", "trials")

Tallies = dict[Key, dict[str, tuple[int, int]]]


class Findings(NamedTuple):
    """`reading.order` lists the groups, control first. A finding lacks those for which it has no row."""

    counts: Tallies  # successes and trials, by finding and group; 0 of 0 is let through
    doses: Doses | None
    reading: Reading
    breakdowns: dict[Key, Breakdown]  # if the options name one
    grades: Grades | None = None
    sizes: dict[Key, dict[str, int]] | None = None  # of the groups, where a table of subjects gives them


def read_counts(
    source: object, options: ReadOptions, need: Need = "control", scores: object = None
) -> tuple[Counts, Reading, Breakdown | None]:
    """Of the reading's `order`, and then its `other_controls`."""
    tallies, _, reading, found, *_ = tallied(read_table(source, layouts(options), options), need, scores)
    names = (*reading.order, *reading.other_controls)
    successes, trials = zip(*(tallies[()][name] for name in names), strict=True)
    return Counts(names, successes, trials), reading, found.get(())


def by_group_or_dose(shape: str, required: Roles, optional: Roles, dose: Roles = DOSE) -> list[Layout]:
    return [Layout(shape, {**GROUP, **required}, {**dose, **optional}), Layout(shape, {**dose, **required}, optional)]


def layouts(options: ReadOptions) -> list[Layout]:
    named = {role for role, heading in options.headings.items() if heading}
    # Once the user has named the other number, a response is a count.
    successes = {"successes": SUCCESSES["successes"] + DEATHS + (RESPONSE["response"] if named & {*_COUNTS} else ())}
    # Unless the user says so, "failures" of n may well be the events.
    forms = [successes | TRIALS | FAILURES, successes | FAILURES, FAILURES | TRIALS]
    forms = forms if "failures" in named else [successes | TRIALS, successes | FAILURES]
    forms.append({"successes": DEATHS, "failures": SURVIVORS} if "successes" not in named else successes | FAILURES)
    of_counts = [layout for form in forms for layout in by_group_or_dose("counts", form, SUBJECT)]
    response = {"response": RESPONSE["response"] + (TUMOURS if options.breakdown == "time" else ())}
    return of_counts + by_group_or_dose("subjects", response, FREQUENCY | SUBJECT)


def tallied(whole: DataTable, need: Need, scores: object) -> Findings:
    """Return a finding for each combination of cells in the columns `options.keys`, in the table's order."""
    options = whole.options
    table, groups = grouped(whole, need, [*_COUNTS, "count"], flags=["response"], scores=scores)
    if table.shape == "counts":
        tallies = _from_counts(table, groups)
        table = _checked_counts(table, groups, tallies)
        responses = None
    else:
        tallies, responses = _from_responses(table, groups)
    if need != "doses" and (empty := [name for name, (_, trials) in tallies[()].items() if not trials]):
        row = int((groups.members == groups.names.index(empty[0])).argmax())
        raise table.error(row, f"the group {empty[0]!r} is empty: trials is 0")
    if table.shape == "subjects" and "count" in table.places:
        table = replace(table, shape="frequencies")

    successes, trials = _by_row(table, responses)
    shares = successes / np.maximum(trials, 1)
    outcome = Outcome(shares, trials.astype(float), is_rate=True, is_frequency=table.shape == "frequencies")
    reading, doses = understood(table, groups, outcome, need, scores)
    is_pooled = table.shape == "counts" and not options.cluster_rows and _has_repeats(table, groups)
    blanks = blanks_in(table, "response") if "response" in table.places else 0
    outcomes = {} if responses is None else outcomes_of(table, responses)
    reading = replace(reading, blanks_as_no=blanks, outcomes=outcomes, pooled=is_pooled)
    if options.keys:  # a finding stays even if all of its rows were dropped
        tallies = {key_of(whole, record): {} for record in whole.records(*options.key_roles)} | tallies
    else:
        reading = with_control_data(reading, groups, outcome)
    found = breakdowns.read_breakdowns(table, groups, successes, trials) if options.breakdown else {}
    return Findings(tallies, doses, reading, found)


def _has_repeats(table: DataTable, groups: Groups) -> bool:
    return bool(columns.repeats(breakdowns.finer(table, groups).cells).any())


def _checked_counts(table: DataTable, groups: Groups, tallies: Tallies) -> DataTable:
    """Return the table in its true shape, once no row seems to be a total."""
    options = table.options
    totals.refuse_summed_groups(table, groups, partial(_is_sum, tallies))
    subjects = sum(trials for by_group in tallies.values() for _, trials in by_group.values())
    if "trials" not in table.places and subjects == len(table.rows):  # a 1 under success or under failure
        return replace(table, shape="subjects")
    if options.breakdown == "time":
        return _as_animals(table)
    is_pooled = options.pool and _has_repeats(table, groups)
    if is_pooled:
        shapes.confirm_pooled_counts(table)
    if columns.repeats(groups.cells).any():
        totals.refuse_pooled_totals(table, groups.cells)
    return table if is_pooled else table.without("subject")


def _as_animals(table: DataTable) -> DataTable:
    """Counts at several times may be the same animals, or a running total."""
    if (several := _by_row(table)[1] > 1).any():
        raise table.error(
            int(several.argmax()), "--time needs a row an animal, with its response, but this one holds counts"
        )
    return replace(table, shape="subjects")


def _by_row(table: DataTable, responses: Codes | None = None) -> tuple[Codes, Codes]:
    """The successes and the trials of rows that have been checked."""
    most = MAX_WINDOWED_GROUP if table.options.breakdown else 2**61  # the analyses know their own limits

    def numbers(role: str) -> Codes:
        values = np.zeros(len(table.rows), np.int64)
        for record in table.records(role):
            with table.at(record):
                values[record.row] = table.count(record, role, most=most)
        return values[table.alike(role)]

    if responses is not None:
        trials = numbers("count") if "count" in table.places else np.ones(len(table.rows), np.int64)
        return responses * trials, trials
    counts = {role: numbers(role) for role in _COUNTS if role in table.places}
    trials = counts["trials"] if "trials" in counts else counts["successes"] + counts["failures"]
    return counts["successes"] if "successes" in counts else trials - counts["failures"], trials


def _is_sum(tallies: Tallies, name: str, parts: Sequence[str]) -> bool:
    found = [(each[name], [each.get(part, (0, 0)) for part in parts]) for each in tallies.values() if name in each]
    return any(x for (x, _), _ in found) and all(own == tuple(map(sum, zip(*rest, strict=True))) for own, rest in found)


def _add(tallies: Tallies, key: Key, group: str, successes: int, trials: int) -> None:
    before = tallies.setdefault(key, {}).get(group, (0, 0))
    tallies[key][group] = before[0] + successes, before[1] + trials


def _from_counts(table: DataTable, groups: Groups) -> Tallies:
    for option, given in (
        ("--success", table.options.success is not None),
        ("--failure", table.options.failure is not None),
        ("--blank-as-no", table.options.blank_as_no),
    ):
        if given:
            raise InputError(f"{table.name} holds counts, so {option} does not apply")
    roles = [role for role in _COUNTS if role in table.places]
    tallies: Tallies = {}
    for record in table.records(*table.options.key_roles, table.group_role, *roles):
        with table.at(record):
            successes, trials = _pair(groups.of(record), {role: table.count(record, role) for role in roles})
        _add(tallies, key_of(table, record), groups.of(record), successes * record.repeats, trials * record.repeats)
    return tallies


def _pair(group: str, counts: dict[str, int]) -> tuple[int, int]:
    trials = counts.pop("trials", sum(counts.values()))
    given = " and ".join(f"{count} {role}" for role, count in counts.items())
    if sum(counts.values()) > trials:
        raise InputError(f"the group {group!r} has {given}, above its {trials} trials")
    if len(counts) == 2 and sum(counts.values()) < trials:
        raise InputError(f"the group {group!r} has {given}, under its {trials} trials; --column trials= ignores those")
    return counts.get("successes", trials - counts.get("failures", 0)), trials


def _from_responses(table: DataTable, groups: Groups) -> tuple[Tallies, Codes]:
    if "count" in table.places:
        shapes.confirm_frequencies(table, breakdowns.finer(table, groups))
    else:
        parts = groups if table.options.breakdown in (None, "time") else breakdowns.finer(table, groups)
        shapes.confirm_subjects(table, parts, table.identities(table.places["response"]))
    responses = binary_column(table, "response")
    if table.options.blank_as_no and not blanks_in(table, "response") and "fatal" not in table.places:
        table.warn_of_idle("blank-as-no", "no response is blank")
    roles = [role for role in (*table.options.key_roles, table.group_role, "response", "count") if role in table.places]
    tallies: Tallies = {}
    for record in table.records(*roles):
        subjects = subjects_in(table, record)
        _add(tallies, key_of(table, record), groups.of(record), int(responses[record.row]) * subjects, subjects)
    return tallies, responses


def subjects_in(table: DataTable, record: Record, role: str = "count") -> int:
    with table.at(record):
        return record.repeats * (table.count(record, role) if role in table.places else 1)
