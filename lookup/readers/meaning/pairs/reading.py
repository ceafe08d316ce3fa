"""Paired responses: a row a pair, with a column a condition; or two rows a subject, one for each condition.

Which condition is the control follows from the user's word or from its name. Otherwise it is a question.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lookup.groups.arrangement import controls_among, find_group
from lookup.groups.names import names_a_comparator
from lookup.groups.questions import Answer, Question
from lookup.groups.reading import Reading
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Column, combined, dense, distinct, first_repeat, repeats
from lookup.readers.meaning.contents import are_counts, counts_rows, numbers_in, numbers_of
from lookup.readers.meaning.headings import places_named
from lookup.readers.meaning.opening.sheets import open_table
from lookup.readers.meaning.outcomes.responses import binary_column, blanks_in, outcomes_of
from lookup.readers.meaning.pairs.columns import LAYOUTS, OPPOSITES, SettledByControl, ask_for_pairs
from lookup.readers.meaning.pipeline import narrowed
from lookup.readers.meaning.rows.adam import check_adam
from lookup.readers.meaning.rows.groups import Groups, dropped_by_group, find_groups
from lookup.readers.meaning.rows.selection import complete_rows, warn_of_idle_dropping
from lookup.readers.meaning.structure import remedies
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.structure.scatter import Outcome, Rows
from lookup.readers.meaning.structure.subjects import without_false_ids
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.pairs import PairCounts
from precompute.model.wording import plural

_SIDES = ("control", "treatment")
_CONTROL_WORDS = {word for controls, _ in OPPOSITES for word in controls}
_FEW_LEVELS = 12
_FEW_ROWS = 48  # of a table that may hold frequencies
_MOST_NAMED = 5


class _Pairs(NamedTuple):
    """`table` has a row for each pair, or for each number of like pairs. The arrays have an item a row."""

    table: DataTable
    control: Codes  # the response, 1 or 0
    treatment: Codes
    counts: Codes
    reading: Reading


def read_pairs(source: object, options: ReadOptions) -> tuple[PairCounts, int, Reading]:
    """Return the counts, the number of pairs that respond under both conditions, and how the table was read."""
    table = _opened(source, options)
    check_adam(table)
    pairs = _from_columns(table) if table.shape == "pairs" else _from_two_rows(table)
    reading = replace(pairs.reading, mixed=_mixed_columns(pairs))
    neither, treatment_only, control_only, both = (
        sum(pairs.counts[2 * pairs.control + pairs.treatment == pattern].tolist()) for pattern in range(4)
    )
    return PairCounts(control_only, treatment_only, neither + treatment_only + control_only + both), both, reading


def _opened(source: object, options: ReadOptions) -> DataTable:
    try:
        return narrowed(*open_table(source, LAYOUTS, options, propose=ask_for_pairs))
    except SettledByControl as settled:
        [answer] = settled.answers
    options = replace(options, **answer.added_to({"columns": options.headings}))
    return narrowed(*open_table(source, LAYOUTS, options, propose=ask_for_pairs))


# A row a pair


def _from_columns(table: DataTable) -> _Pairs:
    table, control_by = _with_control_column(without_false_ids(table))
    table = complete_rows(table, "count", flags=_SIDES)
    warn_of_idle_dropping(table)
    stacked = _stacked(table)
    _refuse_totals(stacked)
    responses = binary_column(stacked, "response")
    control, treatment = np.split(responses, 2)
    _refuse_repeated_pairs(table)
    counts, is_pooled = _frequencies(table, 2 * control + treatment)
    names = tuple(table.label(table.places[side]) for side in _SIDES)
    reading = replace(
        table.reading(),
        control=names[0],
        control_by=control_by,
        order=names,
        order_by=control_by,
        dropped=dropped_by_group(table),
        blanks_as_no=blanks_in(table, *_SIDES),
        pooled=is_pooled,
        outcomes=outcomes_of(stacked, responses),
    )
    return _Pairs(table, control, treatment, counts, reading)


def _with_control_column(table: DataTable) -> tuple[DataTable, str]:
    """Return the table with the control's column as the user says, and what decided."""
    options = table.options
    control, treatment = (table.places[side] for side in _SIDES)
    if control == treatment:
        raise InputError(f"{table.name}: {table.label(control)} cannot be both the control and the treatment")
    if options.control is None:
        return table, "option" if options.headings.keys() & {*_SIDES} else "name"
    wanted = places_named(str(options.control), table.headings)
    if control in wanted:
        return table, "option"
    if treatment in wanted and not options.headings.keys() & {*_SIDES}:
        return table.with_roles({"control": treatment, "treatment": control}), "option"
    raise InputError(
        f"{table.name}: --control {options.control} does not fit the columns control={table.label(control)} and "
        f"treatment={table.label(treatment)}; --column control=HEADING --column treatment=HEADING chooses others"
    )


def _stacked(table: DataTable) -> DataTable:
    """Return the control's cells and then the treatment's as one response, so that a word means the same in both."""
    by_side = (table.column(side).pick(table.column(side).codes[table.rows]) for side in _SIDES)
    column = Column(cell for side in by_side for cell in side)
    return replace(
        table,
        places={"response": table.places["control"]},
        whole_column=lambda _: column,
        rows=np.arange(2 * len(table.rows)),
        numbers=np.tile(table.numbers, 2),
    )


def _refuse_totals(stacked: DataTable) -> None:
    """Each condition's own total does not say which of its responses go with which of the other's."""
    is_short = len(stacked.rows) <= _FEW_ROWS
    if is_short and not stacked.options.successes and not stacked.options.failures:
        numbers = numbers_of(stacked, stacked.texts("response"))
        if (numbers > 2).mean() >= 0.5:
            raise InputError(
                f"{stacked.name}: the conditions hold numbers such as {np.nanmax(numbers):g}, but a test of pairs "
                "needs each pair's two responses, yes or no; give a row a pair, or columns control, treatment, count"
            )


def _refuse_repeated_pairs(table: DataTable) -> None:
    if not table.has("subject"):
        return
    named = table.only(~table.holds("subject", cells.is_missing))
    ids = named.codes("subject")
    if not (repeat := first_repeat(ids)):
        return
    row, first = repeat
    heading = table.heading("subject")
    problem = f"the subject {named.text_at(row, 'subject')!r} is also in row {named.numbers[first]}"
    answers = _selections(named, ids)
    answers.append(
        Answer(f"if {heading} does not identify subjects", {"columns": {"subject": ""}}, is_last_resort=True)
    )
    raise named.question(f"{problem}, and its pairs would not be independent", [heading], answers, row)


def _frequencies(table: DataTable, patterns: Codes) -> tuple[Codes, bool]:
    """Return how many pairs each row stands for, and whether rows of one pattern were added up."""
    repeat = first_repeat(patterns) if table.has("count") else None
    is_pooled = repeat is not None
    if table.options.pool and not is_pooled:
        table.warn_of_idle("pool", "no rows of frequencies are repeated")
    if not table.has("count"):
        _refuse_unread_frequencies(table, patterns)
        return np.ones(len(patterns), int), False
    if repeat and not table.options.pool:
        row, first = repeat
        problem = f"these two responses are also in row {table.numbers[first]}"
        added = Answer("to add up rows of independent pairs", {"pool": True})
        raise table.question(problem, [], [*_selections(table, patterns), added], row)
    return table.counts("count"), is_pooled


def _refuse_unread_frequencies(table: DataTable, patterns: Codes) -> None:
    """A table with each pair of responses equally often, and whole numbers beside them, most likely counts pairs."""
    sizes = np.bincount(dense(patterns))
    if len(patterns) > _FEW_ROWS or len(sizes) < 2 or sizes.min() < sizes.max() or table.has("subject"):
        return
    for place in table.unused(unnamed=True):
        numbers = numbers_in(table, place)
        is_whole = are_counts(numbers)
        if is_whole and numbers.max() > 1 and not counts_rows(table, place) and place not in table.filter_columns():
            name = table.label(place)
            answers = [
                Answer(f"if {name} counts pairs", {"columns": {"count": name}}),
                Answer("if each row is one pair", {"ignore": [name]}),
            ]
            raise table.question(f"each pair of responses has as many rows, so {name} may count them", [name], answers)


# Two rows a subject


def _from_two_rows(table: DataTable) -> _Pairs:
    if table.options.pool:
        table.warn_of_idle("pool", "each row is one subject's")
    table = complete_rows(table, "subject", "group", flags=["response"])
    groups = find_groups(table)
    _refuse_further_rows(table, groups)
    table = _without_lone_rows(table)
    warn_of_idle_dropping(table)
    groups = find_groups(table)
    control, control_by = _control_condition(table, groups)
    [treatment] = (name for name in groups.names if name != control)

    responses = binary_column(table, "response")
    subjects = dense(table.codes("subject"))
    is_control = groups.members == groups.names.index(control)
    under_treatment = np.empty(len(subjects) // 2, int)
    under_treatment[subjects[~is_control]] = responses[~is_control]
    reading = replace(
        table.reading(),
        control=control,
        control_by=control_by,
        order=(control, treatment),
        order_by=control_by,
        dropped=dropped_by_group(table),
        blanks_as_no=blanks_in(table, "response"),
        outcomes=outcomes_of(table, responses),
    )
    partners = under_treatment[subjects[is_control]]
    return _Pairs(table.only(is_control), responses[is_control], partners, np.ones(len(partners), int), reading)


def _refuse_further_rows(table: DataTable, groups: Groups) -> None:
    """No subject may have a condition twice, and there is no third condition."""
    subjects = dense(table.codes("subject"))
    again = repeats(combined(subjects, groups.members))
    heading = table.heading("group")
    if not again.any() and len(groups.names) == 2:
        return
    sizes = np.bincount(subjects)
    row = int(again.argmax() if again.any() else sizes[subjects].argmax())
    own = np.flatnonzero(subjects == subjects[row])
    conditions = [groups.names[member] for member in groups.members[own[:_MOST_NAMED]]]
    problem = (
        f"the subject {table.text_at(row, 'subject')!r} has {plural(len(own), 'row')} "
        f"({heading}: {', '.join(conditions)}{', ...' if len(own) > _MOST_NAMED else ''})"
    )
    if again.any():
        answers = [*_other_conditions(table, subjects), *_selections(table, combined(subjects, groups.members))]
        problem += ", but a pair is one row under each of two conditions"
    else:
        first, *others = sorted(groups.names, key=lambda name: not _names_the_control(name, groups.names))
        answers = [
            Answer(f"to compare {name} with {first}", {"where": {heading: [first, name]}})
            for name in others[:_MOST_NAMED]
        ]
        problem += f", and {heading} has {len(groups.names)} conditions, but the test compares two"
    if not answers:
        raise table.error(row, problem)
    raise table.question(problem, [table.heading("subject"), heading], answers, row)


def _other_conditions(table: DataTable, subjects: Codes) -> list[Answer]:
    """Return an answer for each other column that has two levels, of which no subject has one twice."""
    answers = []
    for place in table.unused(unnamed=True):
        levels = table.identities(place)
        if distinct(levels) == 2 and not repeats(combined(subjects, levels)).any():
            name = table.label(place)
            answers.append(Answer(f"if {name} names the two conditions", {"columns": {"group": name}}))
    return answers


def _selections(table: DataTable, codes: Codes) -> list[Answer]:
    """Return an answer for each level of the first column within whose levels no code comes twice."""
    for place in table.unused(unnamed=True):
        levels = table.identities(place)
        if distinct(levels) <= _FEW_LEVELS and not repeats(combined(codes, levels)).any():
            texts = filter(None, table.levels(place)[:_MOST_NAMED])
            return [table.keeping(f"for {table.label(place)} {text} alone", place, text) for text in texts]
    return []


def _without_lone_rows(table: DataTable) -> DataTable:
    """A subject without its partner is refused, unless the user leaves out what is missing."""
    subjects = dense(table.codes("subject"))
    is_lone = np.bincount(subjects)[subjects] == 1
    if not is_lone.any():
        return table
    if table.options.drop_missing and not is_lone.all():
        return table.dropping(is_lone)
    row, *others = np.flatnonzero(is_lone).tolist()
    problem = (
        f"the subject {table.text_at(row, 'subject')!r} has a row for {table.text_at(row, 'group')}, but no partner"
    )
    if is_lone.all():
        raise table.error(row, f"{problem}, and nor has any other; for independent groups, use many-to-one")
    if others:
        names = ", ".join(table.text_at(other, "subject") for other in others[:_MOST_NAMED])
        problem += f", and nor {'have' if others[1:] else 'has'} {names}{', ...' if others[_MOST_NAMED:] else ''}"
    answer = Answer(f"to leave out {plural(len(others) + 1, 'such subject')}", {"drop_missing": True})
    raise table.question(problem, [table.heading("subject")], [answer], row)


def _names_the_control(name: str, names: list[str]) -> bool:
    return name in controls_among(names, None) or cells.heading_of(name) in _CONTROL_WORDS or names_a_comparator(name)


def _control_condition(table: DataTable, groups: Groups) -> tuple[str, str]:
    """Return the control, and what decided. The order of the rows never does."""
    if table.options.control is not None:
        return find_group("control", table.options.control, groups.names), "option"
    named = [name for name in groups.names if _names_the_control(name, groups.names)]
    if len(named) == 1:
        return named[0], "name"
    raise _which_control(table, groups.names)


def _which_control(table: DataTable, names: list[str]) -> Question:
    heading = table.heading("group")
    problem = f"{' and '.join(map(repr, names))} could each be the control, which decides the direction"
    return table.question(problem, [heading], [Answer(f"for {name}", {"control": name}) for name in names])


# The other columns


def _mixed_columns(pairs: _Pairs) -> tuple[str, ...]:
    """Judge each column without a role by how it divides the pairs. Returns those whose parts were taken together."""
    kept = pairs.counts > 0
    table = pairs.table.only(kept)
    if not kept.any():
        raise InputError(f"{table.name}: it counts no pairs")
    one_group = np.zeros(len(table.rows), int)
    differences = (pairs.treatment - pairs.control)[kept].astype(float)
    outcome = Outcome(differences, pairs.counts[kept].astype(float), is_frequency=table.has("count"))
    rows = Rows(table, one_group, one_group, np.zeros(len(one_group), bool), outcome)
    mixed = []
    for factor in (Factor(rows, place) for place in table.unused(unnamed=True)):
        if not factor.repeats_in_parts or factor.has_gaps or factor.restates_outcome:
            continue
        levels = factor.shown()
        is_few = len(factor.texts) <= _FEW_LEVELS
        # Many small parts of one size are no accident, as those of an age would be.
        is_even = len(factor.texts) > max(factor.sizes.max(), 4) and factor.sizes.min() == factor.sizes.max()
        if is_even or (factor.differs and not is_few and factor.is_planned):
            problem = f"several pairs share each {factor.name} ({levels}), and the test needs independent pairs"
            answers = _selections(table, factor.levels)
            table.doubt(problem, [factor.name], [*answers, remedies.ignoring(factor)])
        elif is_few and factor.differs:
            problem = f"the effect differs by {factor.name} ({levels}), but the pairs were taken together"
            table.doubt(problem, [factor.name], [*remedies.separately(factor), remedies.ignoring(factor)])
        elif not (is_few and (factor.is_words or factor.is_planned)):
            continue
        mixed.append(factor.heading)
    return tuple(mixed)
