"""A study in one table: of incidence, grades or measurements."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

from lookup.readers.formats import sources
from lookup.readers.formats.columns import combined, repeats
from lookup.readers.meaning import counts, measurements
from lookup.readers.meaning.counts import Findings, Tallies, by_group_or_dose
from lookup.readers.meaning.grades import GRADE, Grades, holds_grades, labels_of, scale_of
from lookup.readers.meaning.groups import find_groups
from lookup.readers.meaning.headings import FREQUENCY, GROUP, SUBJECT, Layout, places_of, suggests
from lookup.readers.meaning.joined import UNIT, keys_of
from lookup.readers.meaning.opening import NoHeaderError
from lookup.readers.meaning.pipeline import read_table
from lookup.readers.meaning.proposals import RolesQuestion
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.subjects import repeated_subject
from lookup.readers.meaning.table import DataTable
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError

_NO_DENOMINATORS = (
    "it seems to list events, but not the subjects that had none, so every incidence would be near 100%; "
    "give the table with a row for each subject as --subjects FILE"
)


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
    return "value" in table.places or "mean" in table.places


def read_incidence(table: DataTable, scores: object) -> Findings:
    if table.options.keys and table.shape == "subjects" and "count" not in table.places and _lists_events_alone(table):
        raise InputError(f"{table.name}: {_NO_DENOMINATORS}")
    if "grade" in table.places and _uses_grades(table):
        if not table.options.breakdown:
            return _graded(table, scores)
        if table.options.headings.get("grade") or not table.places.keys() & {"response", "successes", "failures"}:
            raise InputError(f"grades do not go with --{table.options.breakdown}")
    return counts.tallied(table.without("grade"), "doses", scores)


def _uses_grades(table: DataTable) -> bool:
    """Beside counts, a severity is a mean, unless there is a row for each."""
    if table.options.headings.get("grade") or not table.places.keys() & {"response", "successes", "failures"}:
        return True
    if not holds_grades(table) or table.shape != "counts":
        return holds_grades(table)
    cells = combined(*(table.identities(table.places[role]) for role in (*table.options.key_roles, table.group_role)))
    return bool(repeats(cells).any() and not repeats(combined(cells, table.identities(table.places["grade"]))).any())


def _graded(table: DataTable, scores: object) -> Findings:
    """The grade is read as one more key, and its findings are then put together."""
    scale, options = scale_of(table), table.options
    if table.shape != "counts" and "subject" in table.places and (error := repeated_subject(table, find_groups(table))):
        raise error
    split = replace(options, by=[*options.keys, table.heading("grade")])
    roles = {split.key_roles[-1]: table.places["grade"]}
    if not table.places.keys() & {"response", "successes", "failures"}:
        roles["response"] = table.places["grade"]
        yes, no = ([text for text, grade in scale.items() if text and (grade != 0) == kind] for kind in (True, False))
        split = replace(split, success=yes or None, failure=no or None)
    found = counts.tallied(replace(table, options=split).with_roles(roles), "doses", scores)
    tallies, grades = Tallies(), Grades({}, labels_of(scale))
    for (*outer, text), by_group in found.counts.items():
        key, grade = tuple(outer), scale[text]
        for group, (affected, examined) in by_group.items():
            x, n = tallies.setdefault(key, {}).get(group, (0, 0))
            if table.shape == "counts" and n not in (0, examined):
                raise InputError(
                    f"{table.name}: the grades of {', '.join([*key, group])} have {n} and {examined} examined"
                )
            if grade == 0 and affected and table.shape != "counts":
                raise InputError(
                    f"{table.name}: {', '.join([*key, group])} has an affected subject of the grade {text!r}"
                )
            affected *= grade != 0
            tallies[key][group] = x + affected, examined if table.shape == "counts" else n + examined
            grades.counts.setdefault(key, {}).setdefault(group, Counter())[grade] += affected
            if x + affected > tallies[key][group][1]:
                raise InputError(
                    f"{table.name}: the grades of {', '.join([*key, group])} add up to more than {examined}"
                )
    doses: dict[tuple[str, ...], dict[str, float]] = {}
    for key, by_dose in (found.doses or {}).items():
        doses.setdefault(key[:-1], {}).update(by_dose)
    columns = {role: name for role, name in found.reading.columns.items() if role not in roles}
    return found._replace(
        counts=tallies, doses=doses or None, reading=replace(found.reading, columns=columns, outcomes={}), grades=grades
    )


def _lists_events_alone(table: DataTable) -> bool:
    """Nearly all rows say yes, and the findings do not list the same subjects."""
    if "response" in table.places:
        yes = {*map(str.casefold, table.options.successes)} or {word for word, answer in ANSWERS.items() if answer}
        share = fmean(text.casefold() in yes for text in table.texts("response"))
    else:
        scale = scale_of(table)
        share = fmean(scale[text] != 0 and bool(text) for text in table.texts("grade"))
    sizes = Counter(keys_of(table))
    if "subject" in table.places and len(sizes) > 1:
        return share >= 0.8 and fmean(sizes.values()) < 0.8 * max(sizes.values())
    return share == 1
