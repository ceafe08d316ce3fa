"""From a study's counts to its findings."""

from collections import Counter
from typing import Any

from lookup.analysis.rates.adjusted.methods import check_method, refuse_unadjusted
from lookup.analysis.rates.many_to_one import PROCEDURES, resolved_test
from lookup.groups.reading import Reading
from lookup.options import options_of
from lookup.readers.meaning.counts import Findings
from lookup.readers.meaning.groups import Key
from lookup.readers.options import ReadOptions
from lookup.studies.findings import UNADJUSTED, Finding, Plan, Tally, Values, tested
from lookup.studies.grades import graded
from lookup.studies.request import Request, crude, refuse
from precompute.model import checks
from precompute.model.options import check_options
from precompute.model.rank_design import RANK_TESTS

_GRADE_TEST = "wilcoxon"


def incidence(found: Findings, how: ReadOptions, request: Request) -> dict[str, Any]:
    """The fields of the `Study` that depend on its tests."""
    if not found.grades or request.test not in RANK_TESTS:
        refuse("grades, which take a rank test" if found.grades else "incidence", test=request.test)
    tallies = {key: _tally(found, key) for key in found.counts}
    if how.breakdown:
        return _with_breakdown(found, tallies, how, request)
    given = {
        name: value for name, value in request.given.items() if not (found.grades and name in ("rng", "resamples"))
    }
    statistic, method, procedure, beta = crude(**refuse_unadjusted(given, options_of(crude)))
    options = check_options(statistic, request.alternative, method, beta, "convex")
    procedure = checks.choice("procedure", procedure, PROCEDURES)
    resolved_test(options, procedure, "barnard")  # a contradiction is refused here, not in every finding
    if request.unadjusted:
        refuse("--unadjusted", procedure=given.get("procedure"))
    procedure = UNADJUSTED if request.unadjusted else procedure
    test = (request.test or _GRADE_TEST) if found.grades else None
    findings, order, ranks = [], found.reading.order, request.of_ranks() if test else None
    for key, fields in tested(
        tallies, Plan(options, request.alpha, procedure, request.catalog, request.show_intervals)
    ).items():
        grades = None
        if found.grades and test and ranks:
            by_grade = [found.grades.counts.get(key, {}).get(group, Counter()) for group in order]
            grades = graded(by_grade, found.grades.labels, tallies[key][:2], test, ranks)
        sizes = tuple(found.sizes[key].get(group, 0) for group in order) if found.sizes else ()
        findings.append(Finding(key, **fields, sizes=sizes, grades=grades))
    named = {"statistic": options.statistic, "method": options.method, "beta": options.beta or None}
    return named | {"procedure": procedure, "findings": tuple(findings), "test": test}


def _with_breakdown(found: Findings, tallies: dict[Key, Tally], how: ReadOptions, request: Request) -> dict[str, Any]:
    from lookup.studies.adjusted import tested

    kind = str(how.breakdown)
    refuse(f"--{kind}", intervals=request.show_intervals and kind != "strata", unadjusted=request.unadjusted)
    method = check_method(kind, request.given, has_fatal=how.fatal is not None)
    chosen = {**request.given, "alpha": request.alpha, "alternative": request.alternative}
    return {
        "statistic": "score",
        "method": method.name,
        "beta": None,
        "procedure": "holm",
        "findings": tested(tallies, found.breakdowns, found.reading.order, chosen),
        "adjusted_for": method.described(kind, tuple(how.breakdown_roles.values())),
    }


def _tally(found: Findings, key: Key) -> Tally:
    read, by_group = found.reading, found.counts[key]
    successes, trials = zip(*(by_group.get(group, (0, 0)) for group in read.order), strict=True)
    doses = tuple(map((found.doses or {}).get(key, {}).get, read.order))
    along = _ranks(doses, read, has_doses=found.doses is not None) if read.scores_by else doses
    scores = tuple(None if group in read.outside else score for group, score in zip(read.order, along, strict=True))
    return Tally(trials, scores, successes, doses, tuple(group not in by_group for group in read.order))


def _ranks(doses: Values, read: Reading, *, has_doses: bool) -> Values:
    rising = sorted({dose for dose in doses if dose is not None})
    ranks = (None if dose is None else float(rising.index(dose)) for dose in doses)
    return tuple(ranks) if has_doses else tuple(map(float, range(len(read.order))))
