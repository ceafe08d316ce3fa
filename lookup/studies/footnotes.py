"""The footnotes of a report's table: what was tested and how, in a reader's words."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lookup.reports import words
from lookup.studies.entries import FEW
from lookup.studies.findings import UNADJUSTED, Finding
from lookup.studies.request import ON_MEANS, RULES
from precompute.model.intervals import confidence
from precompute.model.listing import DASH, VERSION_NOTE

if TYPE_CHECKING:
    from lookup.studies.result import Study

_STRATIFIED_INTERVAL = (
    "asymptotic",
    "Miettinen and Nurminen over the strata (Mantel-Haenszel weights; its level is not guaranteed)",
)
_RULES = {
    "ntp": "Jonckheere's two-sided p is at most 0.01",
    "ntp-ranks": "Jonckheere's two-sided p is at most 0.01",
    "levene": "Levene's test rejects at 0.05",
}


def of(study: "Study") -> list[str]:
    """What stands after the last table."""
    cautions = dict.fromkeys(caution for finding in study.findings for caution in finding.cautions)
    return [*_methods(study), *cautions, VERSION_NOTE]


def legend(study: "Study", findings: Sequence[Finding], cells: Sequence[str]) -> list[str]:
    """What a reader of this table alone needs."""
    if study._is_measured:
        lines = ["Entries are mean ± SD; n is the most values of any row, and stands under a row that has fewer."]
        lines += ["A dash: no number."] * (DASH in cells)
    else:
        size = "the size of the group" if findings[0].sizes else "the most examined for any finding in the table"
        lines = [f"Entries are affected/examined (%); n is {size}."]
        lines += ["A dash: not examined (0 of 0, or no row in the data), and left out of that finding's tests."] * (
            DASH in cells
        )
    if any(FEW in cell for cell in cells):
        lines.append(f"{FEW} At most half of the group was examined. Unless they were chosen at random, no test holds.")
    lines.append(words.significant(study.alpha))
    lines += _measurement_tests(study, findings) if study._is_measured else _tests(study, findings)
    if graded := [finding.grades for finding in findings if finding.grades]:
        test = words.OF_MEASUREMENTS[graded[0].test]
        trend = ", and Jonckheere's for the trend" * any(each.trend_pvalue is not None for each in graded)
        lines.append(
            "A subject counts under its worst grade. Mean grade: of all examined, the unaffected as 0 (in brackets: of "
            f"the affected). Grades' p: {test}{trend}, {words.SIDES[study.alternative]}."
        )
    return lines


def _measurement_tests(study: "Study", findings: Sequence[Finding]) -> Iterator[str]:
    test, sides = study.test or "", words.SIDES[study.alternative]
    names = [words.OF_MEASUREMENTS[each].format(procedure=study.procedure) for each in RULES.get(test, [test])]
    how = f"{names[1]} if {_RULES[test]}, and else by {names[0]}" if test in RULES else names[0]
    yield f"p: each group against the control ({study.control}), adjusted for the groups, by {how}; {sides}."
    if test in RULES:
        yield "The test is chosen from the data, so the level is not guaranteed."
    if any(finding.trend_pvalue is not None for finding in findings):
        yield f"Trend p: Jonckheere's test, {sides}; not adjusted."


def _methods(study: "Study") -> Iterator[str]:
    parts = [each for finding in study.findings for each in (finding, finding.grades)]
    used = {getattr(each, "test", None) for each in parts} - {None}
    if used & {*ON_MEANS}:
        yield "The tests of means assume normal values with one variance."
    if "williams" in used and study.alternative in ("two-sided", "central"):
        yield "Williams's two-sided p is twice the smaller one-sided one."
    if study.method == "asymptotic" and used:
        yield "The rank tests are asymptotic, and not proven to keep their level."
    elif used:
        yield "Rank tests are exact with ties." + " Dunn's is asymptotic, and not proven to keep its level." * (
            "dunn" in used
        )
    if study.adjusted_for:
        yield study.adjusted_for._assumption()
    if any(getattr(each, "drawn", False) for each in parts) or (study.adjusted_for and study.method == "permutation"):
        yield "Where the splits into groups are too many to count, some are drawn with a seed, which keeps the level."
    if study._is_measured and study.reading and study.reading.outside:
        yield "A group outside the series of doses is compared with the control alone, and is not adjusted."
    if study.min_percent is not None:
        yield f"Only findings of at least {study.min_percent:g}% in some group are shown."
    rows = "Parameters" if study._is_measured else "Findings"
    yield f"{rows} are not adjusted for each other: among many, some will be marked by chance."


def _tests(study: "Study", findings: Sequence[Finding]) -> Iterator[str]:
    test, trend, sides = words.of_pairs(study), words.of_trend(study), words.SIDES[study.alternative]
    procedure = words.of_procedure(study.procedure)
    proven = {finding.error_control for finding in findings}
    alone = study.procedure == UNADJUSTED
    yield " ".join(
        [
            f"{'p' if alone else 'Adjusted p'}: each group against the control ({study.control}) by {test}, {sides},",
            "not adjusted, so the level holds for each comparison alone."
            if alone
            else f"adjusted for the finding's examined groups by {procedure}.",
            *(caveat for kind, caveat in words.CAVEATS.items() if kind in proven),
        ]
    )
    if any(finding.trend_pvalue is not None for finding in findings):
        scores = "the ranks of the groups" if study.reading and study.reading.scores_by == "rank" else "the doses"
        yield f"Trend p: {trend} with {scores} as scores, {sides}; not adjusted."
    if study.show_intervals:
        how, whose = _STRATIFIED_INTERVAL if study.adjusted_for else ("exact", "Chan and Zhang")
        reach = "not adjusted" if alone else "simultaneous over the finding's examined groups (Bonferroni)"
        kind = {"greater": "one-sided lower bound", "less": "one-sided upper bound"}.get(study.alternative)
        yield (
            "Difference: the incidence less the control's, in percentage points, with the "
            f"{how} {confidence(study.alpha)} {kind or 'two-sided confidence interval (CI)'} of {whose}, rounded "
            f"outward and {reach}. It is not derived from the test above, and the two can disagree."
        )
