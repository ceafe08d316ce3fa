"""A study in one table: of incidence, grades or measurements."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

from lookup.readers.formats import sources
from lookup.readers.formats.columns import combined, repeats
from lookup.readers.meaning.contents import YES_OR_NO
from lookup.readers.meaning.headings import (
    FREQUENCY,
    GROUP,
    SUBJECT,
    UNIT,
    Layout,
    by_group_or_dose,
    places_of,
    suggests,
)
from lookup.readers.meaning.opening.sheets import NoHeaderError
from lookup.readers.meaning.outcomes import counts, measurements
from lookup.readers.meaning.outcomes.counts import Findings, Tallies
from lookup.readers.meaning.outcomes.grades import GRADE, Grades, holds_grades, labels_of, scale_of
from lookup.readers.meaning.pipeline import read_table
from lookup.readers.meaning.roles.proposals import RolesQuestion
from lookup.readers.meaning.rows.groups import find_groups
from lookup.readers.meaning.series.doses import Doses
from lookup.readers.meaning.structure.subjects import refuse_repeated_subjects
from lookup.readers.meaning.studies.joined import keys_of
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_NO_DENOMINATORS = (
    "it seems to list events, but not the subjects that had none, so every incidence would be near 100%; "
    "give the table with a row for each subject as --subjects FILE"
)
_INCIDENCE = ("response", "successes", "failures")


def read_study_table(source: object, options: ReadOptions, *, measured: bool) -> DataTable:
    """`measured` says that a test of measurements or grades is asked for."""
    of_counts = [each._replace(optional={**each.optional, **GRADE}) for each in counts.layouts(options)]
    of_grades = by_group_or_dose("subjects", GRADE, FREQUENCY | SUBJECT)
    of_values = [each._replace(optional={**each.optional, **UNIT}) for each in measurements.LAYOUTS]
    layouts: list[Layout] = [*of_values, *of_counts, *of_grades] if measured else [*of_counts, *of_values, *of_grades]
    try:
        return read_table(source, layouts, options)
    except (NoHeaderError, RolesQuestion) as error:
        if not all(places_of(role, names, error.headings) for role, names in (GROUP | SUBJECT).items()):
            raise
        if isinstance(error, RolesQuestion) and (not options.keys or _has_an_outcome(error)):
            raise
        advice = "if a column holds the outcome, name it with --column response=HEADING or value=HEADING"
        if options.keys:
            raise InputError(f"{sources.name_of(source)}: {_NO_DENOMINATORS}; or, {advice}") from None
        raise InputError(f"{error}; a list of events needs --by and --subjects FILE") from None


def _has_an_outcome(question: RolesQuestion) -> bool:
    """A list of events has flags and numbers too, so here only a heading makes a response likely."""
    columns = question.answers[0].options.get("columns", {})
    return "response" not in columns or suggests("response", columns["response"])


def holds_measurements(table: DataTable) -> bool:
    return table.has("value") or table.has("mean")


def read_incidence(table: DataTable, scores: object) -> Findings:
    if table.options.keys and table.shape == "subjects" and not table.has("count") and _lists_events_alone(table):
        raise InputError(f"{table.name}: {_NO_DENOMINATORS}")
    if table.has("grade") and _uses_grades(table):
        if not table.options.breakdown:
            return _graded(table, scores)
        if table.options.headings.get("grade") or not table.present(*_INCIDENCE):
            raise InputError(f"grades do not go with --{table.options.breakdown}")
    return counts.tallied(table.without("grade"), "doses", scores)


def _uses_grades(table: DataTable) -> bool:
    """Beside counts, a severity is a mean, unless there is a row for each."""
    if table.options.headings.get("grade") or not table.present(*_INCIDENCE):
        return True
    if not holds_grades(table):
        return False
    if table.shape != "counts":
        return True
    cells = table.codes(*table.options.key_roles, table.group_role)
    return bool(repeats(cells).any() and not repeats(combined(cells, table.codes("grade"))).any())


def _graded(table: DataTable, scores: object) -> Findings:
    """The grade is read as one more key, and its findings are then put together."""
    scale = scale_of(table)
    if table.shape != "counts" and table.has("subject"):
        refuse_repeated_subjects(table, find_groups(table))
    options = replace(table.options, by=[*table.options.keys, table.heading("grade")])
    roles = {options.key_roles[-1]: table.places["grade"]}
    if not table.present(*_INCIDENCE):  # the grade says who is affected
        roles["response"] = table.places["grade"]
        affected = [text for text, grade in scale.items() if text and grade != 0]
        unaffected = [text for text, grade in scale.items() if text and grade == 0]
        options = replace(options, success=affected or None, failure=unaffected or None)
    by_grade = counts.tallied(replace(table, options=options).with_roles(roles), "doses", scores)

    tallies, grades = _grades_together(table, by_grade.counts, scale)
    doses: Doses = {}
    for key, by_group in (by_grade.doses or {}).items():
        doses.setdefault(key[:-1], {}).update(by_group)
    columns = {role: name for role, name in by_grade.reading.columns.items() if role not in roles}
    reading = replace(by_grade.reading, columns=columns, outcomes={})
    return by_grade._replace(counts=tallies, doses=doses or None, reading=reading, grades=grades)


def _grades_together(table: DataTable, by_grade: Tallies, scale: dict[str, int | None]) -> tuple[Tallies, Grades]:
    """In a table of counts, the grades of a finding share their number examined. Subjects add up."""
    tallies = Tallies()
    grades = Grades({}, labels_of(scale))
    for (*outer, text), by_group in by_grade.items():
        key = tuple(outer)
        for group, (affected, examined) in by_group.items():
            name = ", ".join([*key, group])
            x, n = tallies.setdefault(key, {}).get(group, (0, 0))
            if table.shape != "counts":
                if scale[text] == 0 and affected:
                    raise InputError(f"{table.name}: {name} has an affected subject of the grade {text!r}")
                examined += n
            elif n not in (0, examined):
                raise InputError(f"{table.name}: the grades of {name} have {n} and {examined} examined")
            if scale[text] == 0:
                affected = 0
            if x + affected > examined:
                raise InputError(f"{table.name}: the grades of {name} add up to more than {examined}")
            tallies[key][group] = (x + affected, examined)
            grades.counts.setdefault(key, {}).setdefault(group, Counter())[scale[text]] += affected
    return tallies, grades


def _lists_events_alone(table: DataTable) -> bool:
    """Nearly all rows say yes, and the findings do not list the same subjects."""
    if table.has("response"):
        yes = {*map(str.casefold, table.options.successes)} or {word for word, answer in YES_OR_NO.items() if answer}
        share = fmean(text.casefold() in yes for text in table.texts("response"))
    else:
        scale = scale_of(table)
        share = fmean(scale[text] != 0 and bool(text) for text in table.texts("grade"))
    sizes = Counter(keys_of(table))
    if table.has("subject") and len(sizes) > 1:
        return share >= 0.8 and fmean(sizes.values()) < 0.8 * max(sizes.values())
    return share == 1
