"""Every finding of a study, from one table."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from lookup.analysis.rates.adjusted.methods import check_method, refuse_unadjusted, with_methods
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.many_to_one import PROCEDURES, Procedure, resolved_test
from lookup.catalog.catalog import StoreChoice, catalog_for
from lookup.groups.names import folded
from lookup.groups.reading import Reading
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Method,
    Option,
    Statistic,
    Title,
    forwards,
    options_of,
    take,
)
from lookup.readers.meaning.absences import with_zeros
from lookup.readers.meaning.counts import Tallies, read_findings
from lookup.readers.meaning.order import RANKS
from lookup.readers.options import BREAKDOWNS, ReadOptions
from lookup.studies.findings import Plan, Tally, Values, tested
from lookup.studies.result import COLUMNS, Study
from precompute.model import checks
from precompute.model.errors import InputError, InputWarning
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, check_options
from precompute.model.summary import plural


def _crude(
    statistic: Statistic = "pooled",
    method: Method = "sup",
    procedure: Procedure = "step-down",
    beta: Beta = DEFAULT_BETA,
) -> tuple[str, str, str, float]:
    """The options whose defaults hold only without clusters, strata and times."""
    return statistic, method, procedure, beta


_TEST_OPTIONS = with_methods(options_of(_crude))


@forwards(_TEST_OPTIONS, ReadOptions)
def study(
    data: object,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Alternative = "two-sided",
    store: StoreChoice = None,
    title: Title = None,
    show_intervals: Annotated[
        bool, Option("Show each difference with its interval.", spellings=("--intervals",))
    ] = False,
    scores: Annotated[str | None, Option("ranks, for a trend along 0, 1, 2, ... and not the doses.", "ranks")] = None,
    absent_as_zero: Annotated[bool, Option("A group without a row for a finding has no affected subject.")] = False,
    **reading: Any,
) -> Study:
    """For each finding: `many_to_one`, the `intervals` of the differences, and `trend` where there are doses.

    data: a path, or a pandas, polars or Arrow table, with a row for each finding and group, or subject.
    by: the columns that tell findings apart, outermost first. columns: headings by role, as {"successes": "deaths"}.
    A group with 0 of 0 is left out of that finding's tests, and so is one without a row, unless `absent_as_zero`.
    `title` and `show_intervals` are for the printed table. The reader's options are those of the command
    line; `where` is like {"sex": "F", "day": [4, 7]}. With `clusters`, `strata` or `time`, the methods are theirs.
    """
    given, how = take(reading, _TEST_OPTIONS), ReadOptions(**reading, offered=BREAKDOWNS)
    adjusted = _check_adjusted(how, given, show_intervals, absent_as_zero) if how.breakdown else None
    statistic, method, procedure, beta = _crude(**({} if adjusted else refuse_unadjusted(given, options_of(_crude))))
    options = check_options(statistic, alternative, method, beta, "convex")
    procedure = checks.choice("procedure", procedure, PROCEDURES)
    resolved_test(options, procedure, "barnard")  # a contradiction is refused here, not in every finding
    plan = Plan(options, checks.probability("alpha", alpha), procedure, catalog_for(store), bool(show_intervals))
    _check_keys(how.keys)
    scores = None if scores is None else checks.choice("scores of a study", scores, (RANKS,))
    found = read_findings(data, how, scores)
    counts, doses, read, breakdowns = with_zeros(found, how.keys) if absent_as_zero else found
    _warn_of_absences(counts, read.order, as_zero=absent_as_zero)
    read = replace(read, scores_by="rank") if scores else read
    _warn_of_near_names(list(counts))
    tallies = {}
    for key, by_group in counts.items():
        successes, trials = zip(*(by_group.get(group, (0, 0)) for group in read.order), strict=True)
        own = tuple(map((doses or {}).get(key, {}).get, read.order))
        along = _ranks(own, read, has_doses=doses is not None) if scores else own
        along = tuple(None if group in read.outside else score for group, score in zip(read.order, along, strict=True))
        tallies[key] = Tally(trials, along, successes, own, tuple(group not in by_group for group in read.order))
    if adjusted:
        from lookup.studies.adjusted import tested as tested_with_breakdowns

        chosen = given | {"alpha": plan.alpha, "alternative": options.alternative}
        findings = tested_with_breakdowns(tallies, breakdowns, read.order, chosen)
    return Study(
        by=how.keys,
        groups=read.order,
        control=read.order[0],
        alpha=plan.alpha,
        statistic="score" if adjusted else options.statistic,
        alternative=options.alternative,
        method=adjusted.method if adjusted else options.method,
        beta=options.beta or None,
        procedure="holm" if adjusted else procedure,
        findings=findings if adjusted else tested(tallies, plan),
        title=None if title is None else str(title),
        show_intervals=plan.show_intervals,
        reading=read,
        _source=str(Path(data).resolve()) if isinstance(data, str | os.PathLike) and data != "-" else None,
        adjusted_for=adjusted,
    )


def _check_adjusted(how: ReadOptions, given: dict[str, Any], show_intervals: bool, absent_as_zero: bool) -> AdjustedFor:
    """What all the findings share."""
    kind = str(how.breakdown)
    if absent_as_zero or (show_intervals and kind != "strata"):
        raise InputError(f"--{'absent-as-zero' if absent_as_zero else 'intervals'} does not go with --{kind}")
    return check_method(kind, given, has_fatal=how.fatal is not None).described(
        kind, tuple(how.breakdown_roles.values())
    )


def _ranks(doses: Values, read: Reading, *, has_doses: bool) -> Values:
    rising = sorted({dose for dose in doses if dose is not None})
    ranks = (None if dose is None else float(rising.index(dose)) for dose in doses)
    return tuple(ranks) if has_doses else tuple(map(float, range(len(read.order))))


def _warn_of_absences(counts: Tallies, groups: tuple[str, ...], *, as_zero: bool) -> None:
    if lacking := [key for key, by_group in counts.items() if len(by_group) < len(groups)]:
        group = next(group for group in groups if group not in counts[lacking[0]])
        message = f"{', '.join(lacking[0])!r} has no row for the group {group}"
        message += f", and {plural(len(lacking) - 1, 'more finding')} also lack a group" * (len(lacking) > 1)
        advice = "--absent-as-zero counts them as unaffected"
        advice = "the other findings do not show one number examined, so give them a row" if as_zero else advice
        warnings.warn(f"{message}; such groups were left out of the tests: {advice}", InputWarning, stacklevel=3)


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
