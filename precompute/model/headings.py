"""The options of a test in the field's words, for the headings and notes of tables and plots."""

from precompute.model.margins import Margin

STATISTICS = {
    "pooled": "pooled z",
    "unpooled": "unpooled z",
    "difference": "difference",
    "total-pooled": "total-pooled z",
    "fisher": "Fisher's p",
    "csm": "Barnard's order (CSM)",
}
_METHODS = {
    "sup": "exact unconditional",
    "conditional": "exact conditional",
    "estimated": "approximate, at the estimated rate",
    "berger-boos": "exact unconditional (Berger-Boos, beta = {beta})",
    "e+m": "exact unconditional (E+M)",
    "asymptotic": "approximate (asymptotic)",
}
_DIRECTIONS = {
    "two-sided": "two-sided",
    "central": "two-sided with equal tails",
    "greater": "one-sided for an increase",
    "less": "one-sided for a decrease",
}
_DIRECTIONS_FROM_A_MARGIN = {"greater": "one-sided above the margin", "less": "one-sided below the margin"}


def direction(alternative: str, margin: Margin | None = None) -> str:
    if margin is None or margin.is_equality:
        return _DIRECTIONS[alternative]
    return _DIRECTIONS_FROM_A_MARGIN[alternative]


def method(name: str, beta: float | None) -> str:
    return _METHODS[name].format(beta=beta)
