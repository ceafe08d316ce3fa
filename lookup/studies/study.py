"""Every finding of a study, from one table."""

import os
import warnings
from pathlib import Path
from typing import Annotated, Any

from lookup.analysis.rates.many_to_one import PROCEDURES, Procedure, resolved_test
from lookup.catalog.catalog import StoreChoice, catalog_for
from lookup.groups.arrangement import folded
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Method,
    Option,
    Statistic,
    Title,
    forwards,
)
from lookup.readers.meaning.counts import read_findings
from lookup.readers.options import ReadOptions
from lookup.studies.findings import Plan, Tally, tested
from lookup.studies.result import COLUMNS, Study
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, check_options


@forwards(ReadOptions)
def study(
    data: object,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    statistic: Statistic = "pooled",
    method: Method = "sup",
    procedure: Procedure = "step-down",
    beta: Beta = DEFAULT_BETA,
    store: StoreChoice = None,
    title: Title = None,
    show_intervals: Annotated[
        bool, Option("Show each difference with its interval.", spellings=("--intervals",))
    ] = False,
    **reading: Any,
) -> Study:
    """For each finding: `many_to_one`, the `intervals` of the differences, and `trend` where there are doses.

    data: a path, or a pandas, polars or Arrow table, with a row for each finding and group, or subject.
    by: the columns that tell findings apart, outermost first. columns: headings by role, as {"successes": "deaths"}.
    A group with 0 of 0, or without a row, was not examined, and is left out of that finding's tests.
    `title` and `show_intervals` are for the printed table. The reader's options are those of the command
    line; `where` is like {"sex": "F", "day": [4, 7]}.
    """
    options = check_options(statistic, alternative, method, beta, "convex")
    procedure = checks.choice("procedure", procedure, PROCEDURES)
    resolved_test(options, procedure, "barnard")  # a contradiction is refused here, not in every finding
    plan = Plan(options, checks.probability("alpha", alpha), procedure, catalog_for(store), bool(show_intervals))
    how = ReadOptions(**reading)
    _check_keys(how.keys)
    counts, doses, read = read_findings(data, how)
    _warn_of_near_names(list(counts))
    tallies = {}
    for key, by_group in counts.items():
        successes, trials = zip(*(by_group.get(group, (0, 0)) for group in read.order), strict=True)
        tallies[key] = Tally(trials, tuple(map((doses or {}).get(key, {}).get, read.order)), successes)
    return Study(
        by=how.keys,
        groups=read.order,
        control=read.order[0],
        alpha=plan.alpha,
        statistic=options.statistic,
        alternative=options.alternative,
        method=options.method,
        beta=options.beta or None,
        procedure=procedure,
        findings=tested(tallies, plan),
        title=None if title is None else str(title),
        show_intervals=plan.show_intervals,
        reading=read,
        _source=str(Path(data).resolve()) if isinstance(data, str | os.PathLike) and data != "-" else None,
    )


def _check_keys(names: tuple[str, ...]) -> None:
    for place, name in enumerate(names):
        if folded(name) in map(folded, names[:place]):
            raise InputError(f"by names the column {name!r} twice")
        if name in COLUMNS:
            raise InputError(f"by cannot take a column called {name!r}, as the result has one of that name; rename it")


def _warn_of_near_names(keys: list[tuple[str, ...]]) -> None:
    """A slip of the keyboard would split one finding into two, each with groups that seem not examined."""
    seen: dict[tuple[str, ...], tuple[str, ...]] = {}
    for key in keys:
        if (other := seen.setdefault(tuple(map(folded, key)), key)) != key:
            message = f"the findings {', '.join(other)!r} and {', '.join(key)!r} differ in case or punctuation alone"
            warnings.warn(f"{message}; took them for two", InputWarning, stacklevel=3)
