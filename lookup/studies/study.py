"""Every finding of a study: its options, and the way from its data to its result."""

import warnings
from dataclasses import replace
from itertools import takewhile
from typing import Annotated, Any

from lookup.analysis.means.one_way import Variances
from lookup.catalog.catalog import StoreChoice, catalog_for
from lookup.groups import doubts
from lookup.groups.names import folded
from lookup.groups.provenance import naming_the_command, path_of, with_provenance
from lookup.groups.reading import Reading
from lookup.labels import METHOD, READING, REPORT, SHARED
from lookup.options import (
    Alpha,
    Alternative,
    Title,
    checked,
    choice,
    flag,
    forwards,
    input_file,
    number,
    options_of,
    take,
    text,
)
from lookup.readers.meaning.outcomes.counts import Findings
from lookup.readers.meaning.series.scores import RANKS
from lookup.readers.options import BREAKDOWNS, ReadOptions
from lookup.readers.send import DOMAINS
from lookup.studies.findings import Finding
from lookup.studies.incidence import incidence
from lookup.studies.ordering import SORTS, arranged
from lookup.studies.records import COLUMNS
from lookup.studies.result import Study
from lookup.studies.sources import Source
from lookup.studies.specification import TEST_OPTIONS, TESTS, StudySpecification, needs_dose_order, refuse
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import plural

_RANKS = text("ranks, for a trend along 0, 1, 2, ... and not the doses.", "ranks").labelled(
    "Scores of the trend", METHOD, "", words={RANKS: "0, 1, 2 and so on, and not the doses"}
)
_Scores = Annotated[
    str | None, _RANKS._replace(check=lambda _, value: checks.choice("scores of a study", value, [RANKS]))
]
_INTERVALS = flag("Show each difference with its interval.", "--intervals").labelled(
    "Show confidence intervals", REPORT, ""
)
_SUBJECTS = input_file("A table with a row a subject, for the groups and the denominators.").labelled(
    "The list of subjects", READING
)
_DOMAIN = choice(tuple(DOMAINS), "FILE is a SEND folder, or its zip. Report the domain").labelled(
    "Part of a SEND study", READING, "", words=DOMAINS
)
_TEST = choice(TESTS, "For measurements (default: dunnett) or grades (wilcoxon). One of").labelled(
    "Test of measurements or grades",
    METHOD,
    "Else Dunnett's, or Wilcoxon's for grades.",
    words=SHARED["test"].words,
)
_MIN_PERCENT = number("Keep the findings that this share of some group has.", "X", check=checks.finite).labelled(
    "Least incidence to show, in per cent", REPORT, "A finding is shown if some group reaches it."
)
_SORT = choice(SORTS, "Order the findings (default: by name for records, else as the rows) by").labelled(
    "Order of the findings", REPORT, words={"rows": "As in the file", "name": "By name", "frequency": "By frequency"}
)
_ABSENT = flag("A group without a row for a finding has no affected subject.").labelled(
    "A missing row means none affected", READING, ""
)
_ANY_EVENT = flag("Add rows for any event, in all and under each outer heading.").labelled(
    "Add rows for any finding", REPORT, "In all, and under each outer heading."
)
_UNADJUSTED = flag("Do not adjust the p-values and intervals of incidence.").labelled(
    "No adjustment for several groups", METHOD, "For incidence only."
)


@checked
@forwards(TEST_OPTIONS, ReadOptions)
def study(
    data: object,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    store: StoreChoice = None,
    title: Title = None,
    show_intervals: Annotated[bool, _INTERVALS] = False,
    scores: _Scores = None,
    absent_as_zero: Annotated[bool, _ABSENT] = False,
    subjects: Annotated[object, _SUBJECTS] = None,
    domain: Annotated[str | None, _DOMAIN] = None,
    test: Annotated[str | None, _TEST] = None,
    any_event: Annotated[bool, _ANY_EVENT] = False,
    min_percent: Annotated[float | None, _MIN_PERCENT] = None,
    sort: Annotated[str | None, _SORT] = None,
    unadjusted: Annotated[bool, _UNADJUSTED] = False,
    variances: Variances = "equal",
    **options: Any,
) -> Study:
    """Test every finding or parameter of a study, and lay out the report's tables.

    Incidence gets `many_to_one`, `intervals` and `trend`. Measurements and grades get the test that `test` names.

    Parameters
    ----------
    data : path, or pandas, polars or Arrow table
        A row for each finding and group, or for each finding and subject. With `subjects` a row is a record, and with
        `domain` the path is a SEND folder.
    subjects : path or table, optional
    cuts : sequence of float, optional
    columns : mapping, optional
        In Python it maps roles to headings, as in ``{"successes": "deaths"}``.
    where : mapping, optional
        In Python it is like ``{"sex": "F", "day": [4, 7], "arm!": "All"}``.

    Returns
    -------
    Study
        The findings, which print as a report's table.

    Notes
    -----
    Findings are not adjusted for each other. A group with 0 of 0 is left out of that finding's tests, and so is one
    without a row, unless you give `absent_as_zero`.

    Examples
    --------
    >>> result = exactcrit.study("findings.csv", by=["sex", "organ", "finding"], alternative="greater")
    >>> [finding.key for finding in result.findings if finding.trend_reject]
    [('M', 'liver', 'hypertrophy'), ('F', 'liver', 'hypertrophy')]
    >>> result.save("findings.html")
    """
    as_called = {**locals(), **options}
    specification = StudySpecification(
        alpha=alpha,
        alternative=alternative,
        given={name: value for name, value in take(options, TEST_OPTIONS).items() if value is not None},
        test=test,
        catalog=catalog_for(store),
        show_intervals=show_intervals,
        unadjusted=unadjusted,
        variances=variances,
    )
    how = ReadOptions(**options, offered=BREAKDOWNS)
    order_by = RANKS if needs_dose_order(test) else scores
    source = Source(data, subjects, domain, any_event, absent_as_zero)
    with doubts.noting() as noted, naming_the_command("analyze study", options_of(study), data, as_called):
        found = source.read(how, order_by, measured=test is not None, check_keys=_check_keys)
        _warn_of_near_names(list(found.counts if isinstance(found, Findings) else found.found))
    uses_ranks = scores or (order_by and not found.doses)
    reading = replace(found.reading, warnings=tuple(noted), scores_by="rank" if uses_ranks else None)
    reading = with_provenance(reading, "study", options_of(study), data, as_called)
    by = _key_headings(reading) if domain else how.keys
    depth = _keys_that_name_a_table(by, reading)
    default_sort = "rows" if reading.subjects is None else "name"
    found = arranged(found._replace(reading=reading), sort or default_sort, min_percent, depth)
    if isinstance(found, Findings):
        fields = incidence(found, specification)
    else:
        from lookup.studies.measurements import measurements  # which a study of counts need not load

        refuse("measurements", any_event=any_event, absent_as_zero=absent_as_zero)
        fields = measurements(found, specification)
        _warn_of_cautions(fields["findings"])
    return Study(
        by=by,
        groups=reading.order,
        control=reading.order[0],
        alpha=alpha,
        alternative=alternative,
        title=DOMAINS.get(domain or "") if title is None else title,
        show_intervals=show_intervals,
        reading=reading,
        min_percent=min_percent,
        level_guaranteed=all(map(_keeps_its_level, fields["findings"])),
        _source=path_of(data),
        _subjects_source=path_of(subjects),
        _depth=depth,
        **fields,
    )


def _key_headings(reading: Reading) -> tuple[str, ...]:
    return tuple(name for role, name in reading.columns.items() if role.startswith("by "))


def _keys_that_name_a_table(by: tuple[str, ...], reading: Reading) -> int:
    """Those that divide the subjects do, such as sex. Without a table of subjects, the first of three or more does."""
    if reading.subjects is None:
        return 1 if len(by) >= 3 else 0
    return len(list(takewhile(lambda key: key in reading.strata, by)))


def _keeps_its_level(finding: Finding) -> bool:
    guarantees = [finding.guarantee, finding.grades.guarantee if finding.grades else None]
    return all(guarantee.level_guaranteed for guarantee in guarantees if guarantee)


def _check_keys(names: tuple[str, ...]) -> None:
    for position, name in enumerate(names):
        if folded(name) in map(folded, names[:position]):
            raise InputError(f"by names the column {name!r} twice")
        if name in COLUMNS:
            raise InputError(f"by cannot take a column called {name!r}, as the result has one of that name; rename it")


def _warn_of_near_names(keys: list[tuple[str, ...]]) -> None:
    """A slip of the keyboard would split one finding into two, each with groups that seem not examined."""
    seen: dict[tuple[str, ...], tuple[str, ...]] = {}
    for key in keys:
        other = seen.setdefault(tuple(map(folded, key)), key)
        if other != key:
            message = f"the findings {', '.join(other)!r} and {', '.join(key)!r} differ in case or punctuation alone"
            doubts.warn(f"{message}; took them for two")


def _warn_of_cautions(findings: tuple[Finding, ...]) -> None:
    """A single analysis of measurements warns of its caution. A study warns once, of them all."""
    cautioned = [finding for finding in findings if finding.cautions]
    if not cautioned:
        return
    first = cautioned[0]
    message = " ".join(first.cautions)
    if len(findings) > 1:
        message = f"{plural(len(cautioned), 'parameter')} with a caution, such as {', '.join(first.key)}: {message}"
    warnings.warn(message, InputWarning, stacklevel=4)
