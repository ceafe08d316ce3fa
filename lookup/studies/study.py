"""Every finding of a study: its options, and the way from its data to its result."""

import os
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

from lookup.catalog.catalog import StoreChoice, catalog_for
from lookup.groups import doubts
from lookup.groups.names import folded
from lookup.options import (
    Alpha,
    Alternative,
    Title,
    choice,
    flag,
    forwards,
    input_file,
    number,
    take,
    text,
)
from lookup.readers.meaning.counts import Findings
from lookup.readers.meaning.order import RANKS
from lookup.readers.options import BREAKDOWNS, ReadOptions
from lookup.readers.send import DOMAINS
from lookup.studies.incidence import incidence
from lookup.studies.ordering import SORTS, arranged
from lookup.studies.records import COLUMNS
from lookup.studies.request import IN_DOSE_ORDER, TEST_OPTIONS, TESTS, Request, refuse
from lookup.studies.result import Study
from lookup.studies.sources import Source
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.options import ALTERNATIVES, DEFAULT_ALPHA

_Intervals = Annotated[bool, flag("Show each difference with its interval.", "--intervals")]
_Subjects = Annotated[object, input_file("A table with a row a subject, for the groups and the denominators.")]
_Domain = Annotated[str | None, choice(tuple(DOMAINS), "FILE is a SEND folder, or its zip. Report the domain")]
_Test = Annotated[str | None, choice(TESTS, "For measurements (default: dunnett) or grades (wilcoxon). One of")]
_Sort = Annotated[str | None, choice(SORTS, "Order the findings (default: by name for records, else as the rows) by")]


@forwards(TEST_OPTIONS, ReadOptions)
def study(
    data: object,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    store: StoreChoice = None,
    title: Title = None,
    show_intervals: _Intervals = False,
    scores: Annotated[str | None, text("ranks, for a trend along 0, 1, 2, ... and not the doses.", "ranks")] = None,
    absent_as_zero: Annotated[bool, flag("A group without a row for a finding has no affected subject.")] = False,
    subjects: _Subjects = None,
    domain: _Domain = None,
    test: _Test = None,
    any_event: Annotated[bool, flag("Add rows for any event, in all and under each outer heading.")] = False,
    min_percent: Annotated[float | None, number("Keep the findings that this share of some group has.", "X")] = None,
    sort: _Sort = None,
    unadjusted: Annotated[bool, flag("Do not adjust the p-values and intervals of incidence.")] = False,
    **options: Any,
) -> Study:
    """A report's table. Incidence gets `many_to_one`, `intervals` and `trend`; measurements and grades get `test`.

    data: a path, or a pandas, polars or Arrow table, with a row for each finding and group, or subject; with
        `subjects`, a row a record; with `domain`, a SEND folder.
    by: the columns that tell findings apart, outermost first. columns: headings by role, as {"successes": "deaths"}.
    A group with 0 of 0 is left out of that finding's tests, and so is one without a row, unless `absent_as_zero`.
    test: dunnett, williams, a rank test, or a rule that chooses for each parameter: ntp, ntp-ranks or levene.
    `title` and `show_intervals` are for the printed table. The reader's options are those of the command
    line; `where` is like {"sex": "F", "day": [4, 7]}. With `clusters`, `strata` or `time`, the methods are theirs.
    """
    request = Request(
        checks.probability("alpha", alpha),
        checks.choice("alternative", alternative, ALTERNATIVES),
        take(options, TEST_OPTIONS),
        _chosen("test", test, TESTS),
        catalog_for(store),
        bool(show_intervals),
        bool(unadjusted),
    )
    how, domain = ReadOptions(**options, offered=BREAKDOWNS), _chosen("domain", domain, tuple(DOMAINS))
    scores, sort = _chosen("scores of a study", scores, (RANKS,)), _chosen("sort", sort, SORTS)
    _check_keys(how.keys)
    ordered = RANKS if request.test in (*IN_DOSE_ORDER, "ntp", "ntp-ranks") else scores
    with doubts.noting() as noted:
        found = Source(data, subjects, domain, any_event, absent_as_zero).read(how, ordered, measured=test is not None)
        _warn_of_near_names(list(found[0]))
    reading = replace(
        found.reading, warnings=tuple(noted), scores_by="rank" if scores or (ordered and not found.doses) else None
    )
    by = tuple(name for role, name in reading.columns.items() if role.startswith("by ")) if domain else how.keys
    depth = int(len(by) >= 3) if reading.subjects is None else len([*takewhile(reading.strata.__contains__, by)])
    found = arranged(found._replace(reading=reading), sort or SORTS[reading.subjects is not None], min_percent, depth)
    if isinstance(found, Findings):
        fields = incidence(found, how, request)
    else:
        from lookup.studies.measurements import measurements

        refuse("measurements", any_event=any_event, absent_as_zero=absent_as_zero)
        fields = measurements(found, request)
    return Study(
        by=by,
        groups=reading.order,
        control=reading.order[0],
        alpha=request.alpha,
        alternative=request.alternative,
        title=DOMAINS.get(domain or "") if title is None else str(title),
        show_intervals=request.show_intervals,
        reading=reading,
        min_percent=min_percent,
        level_guaranteed=all(finding.error_control != "unproven" for finding in fields["findings"]),
        _source=_path_of(data),
        _subjects_source=_path_of(subjects),
        _depth=depth,
        **fields,
    )


def _path_of(source: object) -> str | None:
    return str(Path(source).resolve()) if isinstance(source, str | os.PathLike) and source != "-" else None


def _chosen(name: str, value: object, valid: tuple[str, ...]) -> str | None:
    return None if value is None else checks.choice(name, value, valid)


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
        if (other := seen.setdefault(tuple(map(folded, key)), key)) != key:
            message = f"the findings {', '.join(other)!r} and {', '.join(key)!r} differ in case or punctuation alone"
            doubts.warn(f"{message}; took them for two")
