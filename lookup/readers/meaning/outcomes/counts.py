"""Binomial data: a row a group with counts, or a row a subject."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lookup.groups.breakdown import Breakdown
from lookup.groups.counts import Counts
from lookup.groups.reading import Reading
from lookup.readers.formats.columns import Codes, repeats
from lookup.readers.meaning.contents import numbers_in
from lookup.readers.meaning.headings import (
    DEATHS,
    FAILURES,
    FREQUENCY,
    RESPONSE,
    SUBJECT,
    SUCCESSES,
    SURVIVORS,
    TRIALS,
    TUMOURS,
    Layout,
    Roles,
    by_group_or_dose,
    places_of,
)
from lookup.readers.meaning.outcomes import shapes
from lookup.readers.meaning.outcomes.breakdowns import read_breakdowns
from lookup.readers.meaning.outcomes.controls import with_control_data
from lookup.readers.meaning.outcomes.grades import Grades
from lookup.readers.meaning.outcomes.responses import binary_column, blanks_in, outcomes_of
from lookup.readers.meaning.pipeline import grouped, read_table, understood
from lookup.readers.meaning.rows import totals
from lookup.readers.meaning.rows.groups import Groups, Key, key_of
from lookup.readers.meaning.rows.labels import in_parts
from lookup.readers.meaning.series.doses import Doses
from lookup.readers.meaning.series.order import Need
from lookup.readers.meaning.structure.scatter import Outcome
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WINDOWED_GROUP

_MAY_BE_BLANK = ("response", "successes", "failures")  # for no, or none, if the user says so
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
    """Return the counts of the reading's `order`, and then of its `other_controls`."""
    found = tallied(read_table(source, layouts(options), options), need, scores)
    names = (*found.reading.order, *found.reading.other_controls)
    successes, trials = zip(*(found.counts[()][name] for name in names), strict=True)
    return Counts(names, successes, trials), found.reading, found.breakdowns.get(())


def layouts(options: ReadOptions) -> list[Layout]:
    of_counts = [layout for form in _forms_of_counts(options) for layout in by_group_or_dose("counts", form, SUBJECT)]
    if options.row_size:
        return of_counts
    responses = RESPONSE["response"]
    if options.breakdown == "time":
        responses += TUMOURS
    return of_counts + by_group_or_dose("subjects", {"response": responses}, FREQUENCY | SUBJECT)


def _forms_of_counts(options: ReadOptions) -> list[Roles]:
    named = {role for role, heading in options.headings.items() if heading}
    successes = {"successes": SUCCESSES["successes"] + DEATHS}
    if named & {*_COUNTS}:  # once the user has named the other number, a response is a count
        successes["successes"] += RESPONSE["response"]
    if options.row_size:
        if "trials" in named:
            raise InputError(f"--trials and --column trials={options.headings['trials']} cannot be combined")
        return [FAILURES] if "failures" in named else [successes]
    if "failures" in named:
        return [successes | TRIALS | FAILURES, successes | FAILURES, FAILURES | TRIALS]
    # Unless the user says so, "failures" of n may well be the events.
    forms = [successes | TRIALS, successes | FAILURES]
    if "successes" not in named:
        forms.append({"successes": DEATHS, "failures": SURVIVORS})
    return forms


def tallied(whole: DataTable, need: Need, scores: object) -> Findings:
    """Return a finding for each combination of cells in the columns `options.keys`, in the table's order."""
    options = whole.options
    table, groups = grouped(whole, need, ["trials", "count"], flags=_MAY_BE_BLANK, scores=scores)
    outcomes: dict[str, bool] = {}
    if table.shape == "counts":
        successes, trials = _from_counts(table, groups)
        tallies = _tallies(table, groups, successes, trials)
        table = _in_true_shape(table, groups, tallies, trials)
    else:
        responses = _responses(table, groups)
        trials = _subjects_by_row(table)
        successes = responses * trials
        tallies = _tallies(table, groups, successes, trials)
        outcomes = outcomes_of(table, responses)
    if need != "doses":
        _refuse_empty_groups(table, groups, tallies[()])
    if table.shape == "subjects" and table.has("count"):
        table = replace(table, shape="frequencies")

    shares = successes / np.maximum(trials, 1)
    outcome = Outcome(shares, trials.astype(float), is_rate=True, is_frequency=table.shape == "frequencies")
    reading, doses = understood(table, groups, outcome, need, scores)
    reading = replace(
        reading,
        blanks_as_no=blanks_in(table, *table.present(*_MAY_BE_BLANK)),
        outcomes=outcomes,
        pooled=table.shape == "counts" and _has_repeats(table, groups),
    )
    if options.row_size:
        reading = replace(reading, notes=(*reading.notes, f"Took every row for {options.row_size} subjects, as asked."))
    if options.keys:  # a finding stays even if all of its rows were dropped
        tallies = {key_of(whole, record): {} for record in whole.records(*options.key_roles)} | tallies
    else:
        reading = with_control_data(reading, groups, outcome)
    breakdowns = read_breakdowns(table, groups, successes, trials) if options.breakdown else {}
    return Findings(tallies, doses, reading, breakdowns)


def _tallies(table: DataTable, groups: Groups, successes: Codes, trials: Codes) -> Tallies:
    """Add up the rows of each finding and group, in integers that cannot overflow."""
    tallies: Tallies = {}
    roles = table.present(*table.options.key_roles, table.group_role, *_COUNTS, "response", "count")
    for record in table.records(*roles):
        by_group = tallies.setdefault(key_of(table, record), {})
        x, n = by_group.get(groups.of(record), (0, 0))
        x += int(successes[record.row]) * record.repeats
        n += int(trials[record.row]) * record.repeats
        by_group[groups.of(record)] = (x, n)
    return tallies


def _refuse_empty_groups(table: DataTable, groups: Groups, by_group: dict[str, tuple[int, int]]) -> None:
    for name, (_, trials) in by_group.items():
        if not trials:
            raise table.error(groups.first_row(name), f"the group {name!r} is empty: trials is 0")


def _has_repeats(table: DataTable, groups: Groups) -> bool:
    return bool(repeats(in_parts(table, groups).cells).any())


def _counts_in(table: DataTable, role: str) -> Codes:
    """Return the count in each row. A blank is still there only if the user takes it for 0."""
    is_filled = ~table.blanks(table.places[role])
    filled = table.only(is_filled)
    counts = np.zeros(len(is_filled), np.int64)
    counts[is_filled] = filled.counts(role, most=MAX_WINDOWED_GROUP) if table.options.breakdown else filled.counts(role)
    return counts


# A row of counts


def _from_counts(table: DataTable, groups: Groups) -> tuple[Codes, Codes]:
    """Return the successes and the trials of each row."""
    options = table.options
    for option, words in (("--success", options.successes), ("--failure", options.failures)):
        if words:
            raise InputError(f"{table.name} holds counts, so {option} does not apply")
    parts = {role: _counts_in(table, role) for role in table.present("successes", "failures")}
    if options.blank_as_no and not blanks_in(table, *parts):
        table.warn_of_idle("blank-as-no", "no count is blank")
    counted = np.sum(list(parts.values()), axis=0)
    if options.row_size:
        trials = np.full(len(counted), options.row_size)
        _warn_of_overruled_sizes(table, options.row_size)
    else:
        trials = _counts_in(table, "trials") if table.has("trials") else counted
    is_wrong = counted != trials if len(parts) == 2 else counted > trials
    if is_wrong.any():
        row = int(is_wrong.argmax())
        found = " and ".join(f"{counts[row]} {role}" for role, counts in parts.items())
        problem = f"the group {groups.names[groups.members[row]]!r} has {found}"
        if counted[row] > trials[row]:
            raise table.error(row, f"{problem}, above its {trials[row]} trials")
        raise table.error(row, f"{problem}, under its {trials[row]} trials; --column trials= ignores those")
    if "successes" in parts:
        return parts["successes"], trials
    return trials - parts["failures"], trials


def _warn_of_overruled_sizes(table: DataTable, size: int) -> None:
    for place in places_of("trials", TRIALS["trials"], table.headings):
        if place in table.unused() and (numbers_in(table, place) != size).any():
            table.warn(f"took every row for {size} subjects, whatever {table.headings[place]} says")


def _in_true_shape(table: DataTable, groups: Groups, tallies: Tallies, trials: Codes) -> DataTable:
    """Return the table as one of counts or of subjects, once no row seems to be a total."""
    totals.refuse_summed_groups(table, groups, partial(_is_sum, tallies))
    if table.has("successes", "failures") and not table.has("trials") and (trials == 1).all():
        return replace(table, shape="subjects")  # a 1 under success or under failure
    if table.options.breakdown == "time":
        if (trials > 1).any():  # counts at several times may be the same animals, or a running total
            problem = "--time needs a row an animal, with its response, but this one holds counts"
            raise table.error(int((trials > 1).argmax()), problem)
        return replace(table, shape="subjects")
    is_pooled = table.options.pool and _has_repeats(table, groups)
    if is_pooled:
        shapes.confirm_pooled_counts(table)
    if repeats(groups.cells).any():
        totals.refuse_pooled_totals(table, groups.cells)
    return table if is_pooled else table.without("subject")


def _is_sum(tallies: Tallies, name: str, parts: Sequence[str]) -> bool:
    """Whether in every finding this group's counts are those of the parts together, and not all of them 0."""
    findings = [by_group for by_group in tallies.values() if name in by_group]
    for by_group in findings:
        successes, trials = zip(*(by_group.get(part, (0, 0)) for part in parts), strict=True)
        if by_group[name] != (sum(successes), sum(trials)):
            return False
    return any(by_group[name][0] for by_group in findings)


# A row a subject, or a number of like subjects


def _responses(table: DataTable, groups: Groups) -> Codes:
    if table.has("count"):
        shapes.confirm_frequencies(table, in_parts(table, groups))
    else:
        parts = groups if table.options.breakdown in (None, "time") else in_parts(table, groups)
        shapes.confirm_subjects(table, parts, table.codes("response"))
    responses = binary_column(table, "response")
    if table.options.blank_as_no and not blanks_in(table, "response") and not table.has("fatal"):
        table.warn_of_idle("blank-as-no", "no response is blank")
    return responses


def _subjects_by_row(table: DataTable) -> Codes:
    return _counts_in(table, "count") if table.has("count") else np.ones(len(table.rows), np.int64)
