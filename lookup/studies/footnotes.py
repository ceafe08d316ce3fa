"""The footnotes of a report's table: what was tested and how, in a reader's words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from precompute.datasets.thresholds import VERSION_NOTE
from precompute.model.intervals import confidence
from precompute.model.sections import MARK

if TYPE_CHECKING:
    from lookup.studies.result import Study

_STATISTICS = {
    "pooled": "the z statistic with pooled variance",
    "unpooled": "the z statistic with unpooled variance",
    "difference": "the difference in incidence",
    "total-pooled": "the z statistic with the variance of all groups",
    "fisher": "Fisher's p-value",
}
_METHODS = {
    "sup": "exact unconditional",
    "conditional": "exact conditional (permutation)",
    "berger-boos": "exact unconditional (Berger-Boos, beta = {beta})",
    "e+m": "exact unconditional (estimated, then maximised)",
    "estimated": "approximate unconditional (at the estimated rate)",
}
_KNOWN_AS = {
    ("pooled", "sup"): "Barnard's exact unconditional test (pooled z)",
    ("fisher", "sup"): "Boschloo's exact unconditional test",
    ("fisher", "conditional"): "Fisher's exact test",
}
_SIDES = {
    "two-sided": "two-sided",
    "central": "two-sided (twice the smaller one-sided p)",
    "greater": "one-sided for an increase",
    "less": "one-sided for a decrease",
}
_PROCEDURES = {
    "step-down": "the step-down (closed) test",
    "single-step": "the single-step test of the most extreme group",
    "permutation": "step-down permutation of the least p-value",
}
_STRATIFIED_INTERVAL = (
    "asymptotic",
    "Miettinen and Nurminen over the strata (Mantel-Haenszel weights; its level is not guaranteed)",
)
_CAVEATS = {
    "weak": "That adjustment is proven to keep its level only if no group differs from the control.",
    "unproven": "This method is not proven to keep its level.",
}


def of(study: "Study") -> list[str]:
    cautions = dict.fromkeys(caution for finding in study.findings for caution in finding.cautions)
    return [*_legend(study), *_tests(study), *cautions, VERSION_NOTE]


def _legend(study: "Study") -> Iterator[str]:
    yield "Entries are affected/examined (%); n is the most examined for any finding in the table."
    if not all(n for finding in study.findings for n in finding.trials):
        yield "A dash: not examined (0 of 0, or no row in the data), and left out of that finding's tests."
    yield f"{MARK} Significant: p is at most {study.alpha}. No p-value is rounded across that level."


def _test_names(study: "Study") -> tuple[str, str]:
    """Of the pairs, and of the trend."""
    if adjusted := study.adjusted_for:
        return f"the {adjusted._test_name(trend=False)}", f"the {adjusted._test_name(trend=True)}"
    method = _METHODS[study.method].format(beta=study.beta)
    test = _KNOWN_AS.get((study.statistic, study.method), f"the {method} test of {_STATISTICS[study.statistic]}")
    test = _KNOWN_AS["fisher", "conditional"] if study.procedure == "permutation" else test
    return test, f"the {method} Cochran-Armitage test"


def _tests(study: "Study") -> Iterator[str]:
    (test, trend), sides = _test_names(study), _SIDES[study.alternative]
    procedure = _PROCEDURES.get(study.procedure, f"{study.procedure.capitalize()}'s method")
    proven = {finding.error_control for finding in study.findings}
    yield " ".join(
        [
            f"Adjusted p: each group against the control ({study.control}) by {test}, {sides},",
            f"adjusted for the finding's examined groups by {procedure}.",
            *(caveat for kind, caveat in _CAVEATS.items() if kind in proven),
        ]
    )
    if (by_rank := study.reading and study.reading.scores_by == "rank") or any(
        dose is not None for finding in study.findings for dose in finding.doses
    ):
        scores = "the ranks of the groups" if by_rank else "the doses"
        yield f"Trend p: {trend} with {scores} as scores, {sides}; not adjusted."
    if study.adjusted_for:
        yield study.adjusted_for._assumption()
    if study.method == "permutation":
        yield "Where the splits of the clusters are too many to count, some are drawn at random, which keeps the level."
    if study.show_intervals:
        kind = {"greater": "one-sided lower bound", "less": "one-sided upper bound"}.get(study.alternative)
        how, whose = _STRATIFIED_INTERVAL if study.adjusted_for else ("exact", "Chan and Zhang")
        yield (
            "Difference: the incidence less the control's, in percentage points, with the "
            f"{how} {confidence(study.alpha)} {kind or 'two-sided confidence interval (CI)'} of {whose}, rounded "
            "outward and simultaneous over the finding's examined groups (Bonferroni). It is not derived from the "
            "test above, and the two can disagree."
        )
    yield "Findings are not adjusted for each other: among many, some will be marked by chance."
