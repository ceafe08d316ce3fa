"""The footnotes of a study's tables. They speak of the tests that were run, and take each claim from its guarantee."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lookup.guarantees import Guarantee
from lookup.methods import MEASUREMENT_TESTS
from lookup.reports import words
from lookup.reports.description import Note, notes
from lookup.reports.rates import design_note
from lookup.reports.study.entries import FEW
from lookup.studies.findings import Finding, Grading, Measurement
from lookup.studies.result import Study
from lookup.studies.specification import RULES, UNADJUSTED
from precompute.model.intervals import confidence
from precompute.model.listing import DASH

_CRITERIA = {"trend": "Jonckheere's two-sided p is at most {}", "variances": "Levene's test rejects at {}"}
_MOST_NAMED = 8  # findings


def legend(study: Study, findings: Sequence[Finding], cells: Sequence[str]) -> list[str]:
    """Return what a reader of this one table needs."""
    if study._is_measured:
        lines = ["Entries are mean ± SD; n is the most values of any row, and stands under a row that has fewer."]
        dash = "A dash: no number."
    else:
        size = "the size of the group" if findings[0].sizes else "the most examined for any finding in the table"
        lines = [f"Entries are affected/examined (%); n is {size}."]
        dash = "A dash: not examined (0 of 0, or no row in the data), and left out of that finding's tests."
    if DASH in cells:
        lines.append(dash)
    if any(FEW in cell for cell in cells):
        lines.append(f"{FEW} At most half of the group was examined. Unless they were chosen at random, no test holds.")
    lines.append(words.significant(study.alpha))
    if study._is_measured:
        return [*lines, *_tests_of_measurements(study, [each for each in findings if isinstance(each, Measurement)])]
    return [*lines, *_tests_of_incidence(study, findings), *_tests_of_grades(study, findings)]


def _has_a_trend(findings: Sequence[Finding]) -> bool:
    return any(finding.trend_pvalue is not None for finding in findings)


def _tests_of_incidence(study: Study, findings: Sequence[Finding]) -> Iterator[str]:
    sides = words.sides(study.alternative)
    if study.procedure == "permutation":
        test = words.pair_test("fisher", "conditional", None)
    else:
        test = words.pair_test(study.statistic, study.method, study.beta, study.adjusted_for)
    against = f"each group against the control ({study.control}) by {test}, {sides}"
    if study.procedure == UNADJUSTED:
        yield f"p: {against}, not adjusted, so the level holds for each comparison alone."
    else:
        procedure = words.procedure(study.procedure)
        yield f"Adjusted p: {against}, adjusted for the finding's examined groups by {procedure}."
    if _has_a_trend(findings):
        scores = "the ranks of the groups" if study.reading and study.reading.scores_by == "rank" else "the doses"
        trend = words.trend_test(study.method, study.beta, study.adjusted_for)
        yield f"Trend p: {trend} with {scores} as scores, {sides}; not adjusted."
    if study.show_intervals:
        yield _intervals(study)


def _intervals(study: Study) -> str:
    kinds = {"greater": "one-sided lower bound", "less": "one-sided upper bound"}
    kind = f"{confidence(study.alpha)} {kinds.get(study.alternative, 'two-sided confidence interval (CI)')}"
    if study.adjusted_for:
        whose = "Miettinen and Nurminen over the strata (Mantel-Haenszel weights; its level is not guaranteed)"
        interval = f"the asymptotic {kind} of {whose}"
    else:
        interval = f"the exact {kind} of Chan and Zhang"
    reach = (
        "not adjusted"
        if study.procedure == UNADJUSTED
        else "simultaneous over the finding's examined groups (Bonferroni)"
    )
    return (
        f"Difference: the incidence less the control's, in percentage points, with {interval}, rounded outward and "
        f"{reach}. It is not derived from the test above, and the two can disagree."
    )


def _tests_of_grades(study: Study, findings: Sequence[Finding]) -> Iterator[str]:
    graded = [finding.grades for finding in findings if finding.grades]
    if not graded:
        return
    test = words.measurement_test(graded[0].test)
    if any(each.trend_pvalue is not None for each in graded):
        test += ", and Jonckheere's for the trend"
    yield (
        "A subject counts under its worst grade. Mean grade: of all examined, the unaffected as 0 (in brackets: of "
        f"the affected). Grades' p: {test}, {words.sides(study.alternative)}."
    )


def _tests_of_measurements(study: Study, findings: Sequence[Measurement]) -> Iterator[str]:
    against = f"p: each group against the control ({study.control}), adjusted for the groups"
    if study.test in RULES:
        rule = RULES[study.test]
        criterion = _CRITERIA[rule.criterion].format(rule.level)
        yield f"{against}. If {criterion}, by {_test(study, rule.other)}; and else by {_test(study, rule.usual)}."
    else:
        yield f"{against}, by {_test(study, str(study.test))}."
    apart = list(dict.fromkeys(name for finding in findings for name in finding.apart))
    if apart:
        tests = {
            words.measurement_test_of_a_pair(str(finding.test), study.variances)
            for finding in findings
            if finding.apart
        }
        yield (
            f"Outside that family of comparisons: {words.joined_by('and', apart)}, compared with the control alone by "
            f"{' or '.join(sorted(tests))}, and not adjusted. The level holds for each such comparison by itself."
        )
    if _has_a_trend(findings):
        yield f"Trend p: Jonckheere's test, {words.sides(study.alternative)}; not adjusted."


def _test(study: Study, test: str) -> str:
    """Dunnett's test has one two-sided form, and so has Williams's."""
    alternative = study.alternative
    if alternative in ("two-sided", "central"):
        alternative = {"dunnett": "two-sided", "williams": "central"}.get(test, alternative)
    return f"{words.measurement_test(test, study.procedure, study.variances)}, {words.sides(alternative)}"


def closing(study: Study) -> list[Note]:
    """Return what stands after the last table."""
    found = list(_cautions(study))
    found += notes("guarantee", *_guarantees(study))
    rows = "Parameters" if study._is_measured else "Findings"
    found += notes("guarantee", f"{rows} are not adjusted for each other: among many, some will be marked by chance.")
    found += notes("method", *_methods(study))
    if study.min_percent is not None:
        found += notes("data", f"Only findings of at least {study.min_percent:g}% in some group are shown.")
    return found


def _cautions(study: Study) -> Iterator[Note]:
    """A caution that is not beside its finding stands here, once, with the findings that it is about."""
    findings_of: dict[str, list[Finding]] = {}
    for finding in study.findings:
        for caution in finding._further_cautions():
            findings_of.setdefault(caution, []).append(finding)
    for caution, findings in findings_of.items():
        yield Note("caution", f"Caution: {_about(study, findings)}{caution}")


def _about(study: Study, findings: Sequence[Finding]) -> str:
    """Return the start of a note that is about these findings alone."""
    if len(findings) == len(study.findings):
        return ""
    names = [", ".join(finding.key) for finding in findings[:_MOST_NAMED]]
    if len(findings) > _MOST_NAMED:
        names.append(f"and {len(findings) - _MOST_NAMED:,} more")
    return f"For {'; '.join(names)}: "


def _guarantees(study: Study) -> Iterator[str]:
    findings_of: dict[Guarantee, list[Finding]] = {}
    for finding in study.findings:
        if finding.guarantee:
            findings_of.setdefault(replace(finding.guarantee, family=None), []).append(finding)
    usual = max(findings_of, key=lambda claim: len(findings_of[claim]), default=None)
    comparisons = 1 if study.procedure == UNADJUSTED else len(study.groups) - 1
    unit = "each comparison" if study.procedure == UNADJUSTED else "each row's family of comparisons"
    if usual:
        others = ", unless a note says otherwise" if len(findings_of) > 1 else ""
        yield f"For {unit}{others}: {_claim(usual, study.alpha, comparisons)}"
    for claim, findings in findings_of.items():
        if claim != usual:
            yield f"{_about(study, findings)}{_claim(claim, study.alpha, comparisons)}"
    of_grades = {finding.grades.guarantee: None for finding in study.findings if finding.grades}
    for claim_of_grades in filter(None, of_grades):
        yield f"For the grades: {_claim(claim_of_grades, study.alpha, len(study.groups) - 1)}"


def _claim(claim: Guarantee, alpha: float, comparisons: int) -> str:
    """Return the guarantee in words, to follow a colon."""
    sentence = str(words.guarantee(claim, alpha, comparisons=comparisons))
    return sentence[0].lower() + sentence[1:]


def _methods(study: Study) -> Iterator[str]:
    if study.adjusted_for:
        yield design_note(study.adjusted_for)
    measurements = [finding for finding in study.findings if isinstance(finding, Measurement)]
    rows: list[Measurement | Grading] = [*measurements, *(each.grades for each in study.findings if each.grades)]
    tests = {row.test for row in rows if row.test}
    counted = sorted(test for test in tests if MEASUREMENT_TESTS[test].on_ranks and test != "dunn")
    names = [MEASUREMENT_TESTS[test].title for test in counted]
    if any(row.trend_pvalue is not None for row in rows) and "jonckheere" not in counted:
        names.append("Jonckheere's trend test")
    if names:
        how = (
            "asymptotic, so that level is not guaranteed"
            if study.method == "asymptotic" and measurements
            else "exact with ties"
        )
        yield f"{words.joined_by('and', names)} {'is' if len(names) == 1 else 'are'} {how}."
    if study.seed is not None:
        yield "Where the splits into groups are too many to count, some are drawn, which leaves the level as it is."
