"""The tests in a reader's words, for studies and single analyses alike."""

from typing import Any

from lookup.printing.sections import MARK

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
    "asymptotic": "asymptotic",
}
_KNOWN_AS = {
    ("pooled", "sup"): "Barnard's exact unconditional test (pooled z)",
    ("fisher", "sup"): "Boschloo's exact unconditional test",
    ("fisher", "conditional"): "Fisher's exact test",
}
SIDES = {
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
CAVEATS = {
    "weak": "That adjustment is proven to keep its level only if no group differs from the control.",
    "unproven": "This method is not proven to keep its level.",
}
OF_MEASUREMENTS = {
    "dunnett": "Dunnett's {procedure} test",
    "williams": "Williams's test",
    "jonckheere": "Jonckheere's step-down test",
    "shirley": "Shirley's test",
    "steel": "Steel's closed test",
    "wilcoxon": "Wilcoxon's test with Holm's adjustment",
    "dunn": "Dunn's test with Bonferroni's adjustment",
}
OF_STEPS = "This assumes an effect that moves one way with the dose. No observed effect is no proof of safety."


def significant(alpha: float) -> str:
    return f"{MARK} Significant: p is at most {alpha}. No p-value is rounded across that level."


def of_pairs(result: Any) -> str:
    """Of a study or a many-to-one comparison."""
    if result.adjusted_for:
        return f"the {result.adjusted_for._test_name(trend=False)}"
    if result.procedure == "permutation":
        return _KNOWN_AS["fisher", "conditional"]
    method = _METHODS[result.method].format(beta=result.beta)
    return _KNOWN_AS.get((result.statistic, result.method), f"the {method} test of {_STATISTICS[result.statistic]}")


def of_trend(result: Any) -> str:
    if result.adjusted_for:
        return f"the {result.adjusted_for._test_name(trend=True)}"
    return f"the {_METHODS[result.method].format(beta=result.beta)} Cochran-Armitage test"


def of_procedure(procedure: str) -> str:
    return _PROCEDURES.get(procedure, f"{procedure.capitalize()}'s method")
