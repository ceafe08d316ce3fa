"""The layouts of another column under which the result would be wrong. Each stops the analysis with a question.

A rule takes all the columns and one of them, and returns its question or None. None of them depends on a heading.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lookup.groups import doubts
from lookup.groups.names import folded, names_a_control, names_a_unit
from lookup.groups.questions import Answer, Question
from lookup.readers.formats.columns import distinct
from lookup.readers.meaning.headings import suggests
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.structure import remedies
from lookup.readers.meaning.structure.columns import FEW_LEVELS, OtherColumns
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.structure.scatter import CLEARLY
from precompute.model.limits import MAX_ARMS


def refuse_misreadings(columns: OtherColumns) -> None:
    """Raise the first question. Subjects that recur come early, as they make any other column seem to matter."""
    coarsest_first = sorted(columns.factors, key=lambda factor: len(factor.sizes))
    outermost_first = sorted((factor for factor in coarsest_first if factor.is_planned), key=lambda each: each.depth)
    times_first = sorted(outermost_first, key=lambda factor: not remedies.seems_a_time(factor))
    recurring = [factor for factor in coarsest_first if factor.repeats_in_parts and factor.is_nested]
    labels_first = sorted(recurring, key=lambda factor: factor.has_fractions)
    rules = [
        (_mixed_units, coarsest_first),
        (_two_controls, coarsest_first),
        (_other_series, coarsest_first),
        (_hidden_doses, coarsest_first),
        (_same_subjects, labels_first),
        (_occasions, times_first),
        (_merged_experiments, outermost_first),
        (_pooled_experiments, coarsest_first),
        (_pairs, coarsest_first),
    ]
    for rule, factors in rules:
        for factor in factors:
            if question := rule(columns, factor):
                raise question


def _stop(problem: str, factor: Factor, answers: Sequence[Answer]) -> Question:
    """Return the question. To ignore a column that stops the analysis is a last resort."""
    marked = [replace(answer, is_last_resort="ignore" in answer.options) for answer in answers]
    marked.sort(key=lambda answer: answer.is_last_resort)
    return factor.rows.table.question(problem, [factor.heading], marked)


def _mixed_units(columns: OtherColumns, factor: Factor) -> Question | None:
    """Numbers are never converted. Where there are doses, a control's unit says nothing."""
    if not columns.table.present("score", "value", "mean"):
        return None
    units = np.array([folded(text).replace(" ", "") if names_a_unit(text) else "" for text in factor.texts])
    are_letters = all(len(text) == 1 for text in factor.known_texts)
    if are_letters or 2 * np.count_nonzero(units) <= len(factor.known_texts):
        return None
    counted = units[factor.levels] != ""
    if columns.table.has("score"):
        counted &= ~factor.rows.is_control
    findings = factor.rows.findings[counted]
    codes = np.unique(units, return_inverse=True)[1][factor.levels[counted]]
    if distinct(findings, codes) == distinct(findings):
        return None
    problem = f"{factor.name} has several units ({factor.shown(factor.levels_among(counted))}), which are not converted"
    same = remedies.ignoring(factor, "if the numbers are in one unit already")
    return _stop(problem, factor, [*remedies.separately(factor), same])


def _two_controls(columns: OtherColumns, factor: Factor) -> Question | None:
    if columns.table.options.pool_controls or not columns.divides_the_control(factor):
        return None
    levels = factor.shown(factor.control_levels)
    problem = f"{factor.name} divides the control alone ({levels}), as two controls or a reference item would"
    pooled = Answer("for all as one control", {"pool_controls": True})
    return _stop(problem, factor, [*remedies.one_control(factor), pooled, remedies.ignoring(factor)])


def _other_series(columns: OtherColumns, factor: Factor) -> Question | None:
    """Words that are the same within each dose, and put some doses apart from the others."""
    if not columns.as_doses or factor.rows.is_control.all() or factor.numbers is not None:
        return None
    dosed = Factor(factor.rows.only(~factor.rows.is_control), factor.place)
    if dosed.divides_groups or dosed.numbers is not None or dosed.is_missing.any():
        return None
    if not dosed.rows.finding_count < dosed.count_by_finding < dosed.rows.count:
        return None
    problem = f"{factor.name} divides the doses ({dosed.shown()}), as another compound, unit or run would"
    answers = [*remedies.separately(factor), remedies.ignoring(factor, "if they are one series")]
    question = _stop(problem, factor, answers)
    if len(dosed.levels) > 3 * dosed.rows.finding_count:
        return question
    doubts.offer(question)  # two of three notes may well be equal, so a script is not even warned
    return None


def _hidden_doses(columns: OtherColumns, factor: Factor) -> Question | None:
    """Doses within the groups: the column of doses itself, or chosen numbers that are 0 in the control."""
    if not factor.divides_groups or factor.numbers is None or len(factor.texts) < 3 or factor.restates_outcome:
        return None
    in_control = np.nan_to_num(factor.numbers[factor.control_levels])
    spares_control = len(in_control) > 0 and not in_control.any()
    if factor.place != columns.table.places.get("score"):
        is_hidden = factor.is_planned and spares_control and factor.differs
    elif columns.repeats_are_unexplained:
        is_hidden = factor.is_planned or factor.is_crossed or spares_control
    else:
        is_hidden = factor.is_planned and (spares_control or factor.differs)
    if not is_hidden:
        return None
    answers = [
        Answer(f"for a group each {factor.name}", {"columns": {"group": factor.name, "score": factor.name}}),
        *remedies.separately(factor, last_first=True),
        remedies.ignoring(factor, "to take them together"),
    ]
    return _stop(f"a group's rows differ in {factor.name}, which seems to be a dose", factor, answers)


def _same_subjects(columns: OtherColumns, factor: Factor) -> Question | None:
    """Levels that repeat, each inside one group: a subject that was measured again, or a tank."""
    if columns.clusters is not None or np.median(factor.parts_by_group) < 2 or factor.restates_outcome:
        return None
    if not (factor.is_words or _numbers_units(factor)):
        return None
    if factor.has_fractions and columns.repeats_are_unexplained:  # such as a measured concentration
        return None
    independent = remedies.ignoring(factor, "if the rows are independent subjects all the same")
    level = int(np.bincount(factor.levels).argmax())
    example = f"{factor.texts[level]} has {np.count_nonzero(factor.levels == level):,} rows"
    problem = f"each {factor.name} is in one group and comes again ({example})"
    problem += ", as a tank or a subject that was observed repeatedly would"
    return _stop(problem, factor, [*_for_recurring_units(columns, factor), independent])


def _numbers_units(factor: Factor) -> bool:
    """Whether its numbers are those of tanks or subjects. Rounded measurements recur unevenly, and in no order."""
    if factor.divided.mean() < 0.6:  # as an exposure does, it leaves the control whole
        return False
    sizes = factor.sizes[factor.parts]
    are_many = np.median(factor.parts_by_group) > 5 and (sizes[factor.divided] > 1).mean() > 0.9
    is_even = distinct(factor.rows.groups, sizes) == factor.rows.count
    return bool(are_many or is_even or (factor.is_planned and factor.stands_in_runs))


def _for_recurring_units(columns: OtherColumns, unit: Factor) -> list[Answer]:
    """Return the answers for it: each unit as a cluster, or one of the occasions on which it was observed."""
    clusters = remedies.as_clusters(_label_of(columns, unit))
    for other in columns.factors:  # a label like control_7 only joins the group and the day
        if not other.is_nested and other.divides_as(unit):
            is_time = remedies.seems_a_time(other)
            apart = remedies.separately(other, last_first=is_time)
            if is_time or (len(other.texts) == 2 and not other.is_serial):
                return [*apart, *clusters]
    answers = []
    controls = sum(map(names_a_control, unit.texts))
    could_be_groups = len(unit.texts) <= MAX_ARMS and (controls == 1 or not (controls or unit.rows.is_control.any()))
    if could_be_groups and suggests("group", unit.heading) and "group" not in columns.table.options.headings:
        answers.append(Answer(f"if {unit.name} names the groups", {"columns": {"group": unit.name}}))
    within = [factor for factor in columns.running_through(unit) if factor.is_planned or remedies.seems_a_time(factor)]
    times = [factor for factor in within if remedies.seems_a_time(factor)]
    if times:
        occasions = remedies.separately(times[0], last_first=True)
    elif within and within[0].numbers is not None:  # days, or just the numbers of a tank's fish
        occasions = remedies.separately(within[0], last_first=True)[:2]
    elif within:
        occasions = remedies.separately(within[0])
    else:
        occasions = []
    # Counts of several occasions cannot be added up, and a mean over a course of time would dilute the effect.
    are_counted_again = unit.rows.is_rate and (bool(times) or not columns.has_subjects)
    if are_counted_again or (times and times[0].is_a_course):
        return [*answers, *occasions, *clusters]
    return [*answers, *clusters, *occasions]


def _label_of(columns: OtherColumns, unit: Factor) -> Factor:
    """A weight in each of a subject's rows shows the subjects, but two may share it. Their numbers are safer."""
    if unit.numbers is None or unit.is_serial:
        return unit
    for other in columns.factors:
        is_finer = other.rows is unit.rows and distinct(other.parts, unit.levels) == len(other.sizes)
        if is_finer and len(unit.sizes) < len(other.sizes) <= 1.2 * len(unit.sizes):
            return other
    return unit


def _occasions(columns: OtherColumns, factor: Factor) -> Question | None:
    """The same times in every group, at which the rows differ or, for counts, hold the same number of subjects."""
    outcome = factor.rows.outcome
    if outcome is None or not (factor.is_crossed and factor.is_planned) or factor.restates_outcome:
        return None
    if factor.divided.mean() < 0.5 and not factor.names_occasions:
        return None
    if columns.clusters is not None and not outcome.is_rate:  # a cluster's mean may well be over times
        return None
    if columns.has_subjects and factor.is_serial and not factor.repeats_in_parts:  # see `_pairs`
        return None
    if not factor.names_occasions and not _shows_the_same_subjects(columns, factor):
        return None
    levels = factor.shown(sorted(range(len(factor.texts)), key=factor.ranks.__getitem__))
    problem = f"a group's rows differ in {factor.name} ({levels}), and seem to be no replicates"
    answers = remedies.for_a_time(factor)
    if len(factor.texts) > FEW_LEVELS and not remedies.seems_a_time(factor):
        answers = remedies.for_a_factor(factor)
    elif not outcome.is_rate and kind_of(factor.heading) == "cluster":
        answers = [*remedies.as_clusters(factor), *answers]
    return _stop(f"{problem}, but the same subjects or another treatment", factor, answers)


def _shows_the_same_subjects(columns: OtherColumns, factor: Factor) -> bool:
    if remedies.has_ids(columns.table) or (columns.has_subjects and factor.ends_in_survivors):  # only in doubt, then
        return False
    if factor.is_a_time and (factor.differs or factor.has_trend):
        return True
    within = columns.running_through(factor)
    if columns.has_subjects:
        # With several rows for each combination of levels, they are just two factors of the design.
        once_each = [other for other in within if distinct(factor.parts, other.levels) > 0.9 * len(factor.levels)]
        return factor.differs and any(other.differs for other in once_each)
    assert factor.rows.outcome is not None
    sizes = np.unique(factor.rows.outcome.sizes, return_inverse=True)[1]
    if distinct(factor.rows.groups, sizes) == factor.rows.count:  # each group has one size throughout
        return factor.is_a_time
    # The tanks differ in size, but each keeps its own from one level to the next.
    return any(len(tank.sizes) >= 4 and distinct(tank.parts, sizes) == len(tank.sizes) for tank in within)


def _is_shared_by_some(columns: OtherColumns, factor: Factor) -> bool:
    """Whether several groups have a level in common, but not all of them."""
    return not (factor.is_crossed or factor.is_nested or columns.divides_the_control(factor))


def _merged_experiments(columns: OtherColumns, factor: Factor) -> Question | None:
    if columns.repeats_are_unexplained or not factor.repeats_in_parts or not _is_shared_by_some(columns, factor):
        return None
    if factor.restates_outcome or not factor.differs or columns.lies_within_clusters(factor):
        return None
    if factor.numbers is not None and not factor.is_serial and len(factor.texts) > FEW_LEVELS:  # such as an age
        return None
    problem = f"the groups do not all have the same {factor.name}, and {factor.difference}, as merged experiments would"
    return _stop(problem, factor, remedies.for_a_factor(factor))


def _pooled_experiments(columns: OtherColumns, factor: Factor) -> Question | None:
    """The same of counts that are added up, where an experiment has one row at a dose."""
    if not columns.table.options.pool or columns.has_subjects or columns.clusters is not None:
        return None
    if not (factor.divides_groups and factor.is_words and factor.is_contiguous) or factor.repeats_in_parts:
        return None
    if factor.parts_pvalue >= CLEARLY or not _is_shared_by_some(columns, factor):
        return None
    problem = f"the groups do not all have the same {factor.name}, and the rows that would be added up differ by it"
    return _stop(problem, factor, [*remedies.separately(factor), remedies.ignoring(factor)])


def _pairs(columns: OtherColumns, factor: Factor) -> Question | None:
    """Levels that each have one row in every group, and those rows alike."""
    has_clusters = columns.clusters is not None
    if factor.repeats_in_parts or not columns.has_subjects or not factor.is_planned:
        return None
    if has_clusters and not remedies.as_strata(factor):
        return None
    if len(factor.texts) < 4 or factor.restates_outcome or not factor.differs:
        return None
    if factor.is_serial and factor.rows.are_sorted and not has_clusters:  # and were then numbered
        return None
    problem = f"each {factor.name} has a row in every group, and those rows are alike (p = {factor.pvalue:.1g})"
    problem += ", so they seem to be pairs, blocks or times, which this test does not allow for"
    independent = remedies.ignoring(factor, "to take the rows for independent subjects all the same")
    answers = [*remedies.as_strata(factor), independent]
    is_pair = factor.rows.count == 2 * factor.rows.finding_count or not factor.is_serial
    if is_pair and not has_clusters and factor.count_by_finding > 2 * factor.rows.count:
        return _stop(problem, factor, answers)
    columns.table.doubt(problem, [factor.name], answers)  # rows numbered in the order of something else look the same
    return None
