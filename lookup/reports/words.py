"""Tests, guarantees and conclusions in a reader's words, for lookups, plans, single analyses and studies alike."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.guarantees import Guarantee
from lookup.methods import MEASUREMENT_TESTS, PLAIN_METHODS, RATE_METHODS
from lookup.printing import figures
from lookup.printing.sections import MARK
from precompute.model.listing import plain_decimal
from precompute.model.margins import Margin
from precompute.model.wording import figure, listed, plural

if TYPE_CHECKING:
    from lookup.analysis.dose_response import Verdict
    from lookup.analysis.rates.adjusted_for import AdjustedFor

STATISTICS = {
    "pooled": "the z statistic with pooled variance",
    "unpooled": "the z statistic with unpooled variance",
    "difference": "the difference in incidence",
    "total-pooled": "the z statistic with the variance of all groups",
    "fisher": "Fisher's p-value",
    "csm": "the p-value in Barnard's CSM order",
}
_KNOWN_AS = {
    ("pooled", "sup"): "Barnard's exact unconditional test (pooled z)",
    ("csm", "sup"): "Barnard's exact unconditional CSM test",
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
OF_STEPS = "The NOEC assumes an effect that moves one way with the dose. No observed effect is no proof of safety."


def joined_by(conjunction: str, items: Sequence[str]) -> str:
    """Return "A", "A and B", or "A, B and C"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


# The test


def pair_test(statistic: str, method: str, beta: float | None, adjusted: "AdjustedFor | None" = None) -> str:
    if adjusted:
        return "the " + RATE_METHODS[adjusted.kind][method].pair_test.format(poly=figure(adjusted.poly))
    if (statistic, method) in _KNOWN_AS:
        return _KNOWN_AS[statistic, method]
    return "the " + PLAIN_METHODS[method].pair_test.format(statistic=STATISTICS[statistic], beta=beta)


def margin_test(statistic: str) -> str:
    if statistic == "pooled":
        return "the exact unconditional score test of Farrington and Manning"
    return "the exact unconditional test of the difference"


def trend_test(method: str, beta: float | None, adjusted: "AdjustedFor | None" = None) -> str:
    design = adjusted.kind if adjusted else None
    poly = figure(adjusted.poly) if adjusted else None
    return "the " + RATE_METHODS[design][method].trend_test.format(beta=beta, poly=poly)


def measurement_test_of_a_pair(test: str, variances: str = "equal") -> str:
    """Return the test of two groups that goes with a test of several."""
    if MEASUREMENT_TESTS[test].on_ranks:
        return "Wilcoxon's test"
    return "Welch's t test" if variances == "unequal" else "Student's t test"


def measurement_test(test: str, procedure: str = "", variances: str = "equal", *, arms: int = 2) -> str:
    if arms == 1 and test in ("dunnett", "wilcoxon"):  # which then have nothing to adjust for
        return measurement_test_of_a_pair(test, variances)
    words = MEASUREMENT_TESTS[test].words.format(procedure=procedure)
    return f"{words} with unequal variances (Welch's t)" if variances == "unequal" else words


def procedure(name: str) -> str:
    return _PROCEDURES.get(name, f"{name.capitalize()}'s method")


def sides(alternative: str, margin: Margin | None = None) -> str:
    if margin is None:
        return SIDES[alternative]
    side = "above" if alternative == "greater" else "below"
    return f"one-sided, for a {margin.measure} {side} the margin of {margin.value:.10g}"


def within_margins(measure: str, margins: tuple[float, float]) -> str:
    low, high = margins
    if measure == "ratio":
        return f"as a ratio between {low:.10g} and {high:.10g}"
    return f"as a difference between {100 * low:.10g} and {100 * high:.10g} percentage points"


def design(trials: Sequence[int]) -> str:
    """Return the sizes, as in "a control of 40 and 3 groups of 20"."""
    n0, *arms = trials
    if len(arms) == 1:
        return f"a control of {n0:,} and a group of {arms[0]:,}"
    if len(set(arms)) == 1:
        return f"a control of {n0:,} and {plural(len(arms), 'group')} of {arms[0]:,}"
    return f"a control of {n0:,} and groups of {listed(arms)}"


def default_groups(count: int) -> list[str]:
    return ["control", *(f"arm {number}" for number in range(1, count))]


def degrees_of_freedom(df: float) -> str:
    return "a known variance" if math.isinf(df) else f"{df:g} degrees of freedom"


def significant(alpha: float) -> str:
    return f"{MARK} Significant: p is at most {alpha}. No p-value is rounded across that level."


# The claim


def guarantee(claim: Guarantee | None, alpha: float | None, *, comparisons: int = 1) -> str | None:
    """Return what is claimed of the chance of a false finding, and under which assumptions."""
    if claim is None:
        return None
    if claim.error_control == "unproven":
        return no_guarantee(claim)
    level = "the level chosen" if alpha is None else alpha
    sentence = f"The chance of {'any' if comparisons > 1 else 'a'} false finding is at most {level}"
    if claim.error_control == "weak":
        return f"{sentence} only when no group differs from the control. {assumptions(claim)}"
    if comparisons > 1:
        sentence += ", whichever groups have no effect"
    return f"{sentence}. {assumptions(claim)}"


def guarantee_of_steps(claim: Guarantee | None, alpha: float) -> str | None:
    """Return what a test from the top dose down claims. A rejection speaks of the doses up to that one."""
    if claim is None or not claim.level_guaranteed:
        return guarantee(claim, alpha)
    return (
        f"The chance of finding an effect at a dose up to which there is none is at most {alpha}. {assumptions(claim)}"
    )


def guarantee_of_equivalence(claim: Guarantee, alpha: float) -> str:
    return (
        f"The chance of calling any group equivalent that is at or beyond a margin is at most {alpha}. "
        f"{assumptions(claim)}"
    )


def size(upper: float, rate: float | None) -> str:
    where = "" if rate is None else f", and is largest where the control's rate is {figure(rate, 3)}"
    return f"The true error rate (size) is at most {figures.rounded_up(upper)}{where}."


def no_guarantee(claim: Guarantee) -> str:
    return f"The level is not guaranteed: {claim.reason}. {assumptions(claim, 'The analysis')}".strip()


def assumptions(claim: Guarantee, subject: str = "This") -> str:
    return f"{subject} assumes that {', and that '.join(claim.assumptions)}." if claim.assumptions else ""


# The conclusion


def comparison(
    what: str, groups: Sequence[str], reject: Sequence[bool], signs: Sequence[float], alternative: str
) -> str:
    """Return one sentence that names the groups. `signs` are above 0 where an arm lies above the control."""
    control, *arms = groups
    shown: dict[str, list[str]] = {"higher": [], "lower": []}
    for arm, rejected, sign in zip(arms, reject, signs, strict=True):
        is_higher = alternative == "greater" or (alternative != "less" and sign > 0)
        if rejected:
            shown["higher" if is_higher else "lower"].append(arm)
    found = [f"{direction} in {joined_by('and', names)}" for direction, names in shown.items() if names]
    if found:
        return f"The {what} is shown to be {', and '.join(found)} than in {control}."
    others = joined_by("or", arms)
    if alternative in ("greater", "less"):
        direction = "higher" if alternative == "greater" else "lower"
        return f"The {what} is not shown to be {direction} in {others} than in {control}."
    return f"The {what} is not shown to differ between {control} and {others}."


def no_effect(verdict: "Verdict") -> str:
    noec = _concentration(verdict.noec, verdict.noec_dose, verdict.unit)
    loec = _concentration(verdict.loec, verdict.loec_dose, verdict.unit)
    if verdict.in_doubt:
        found = f"NOEC {noec or 'none'} and LOEC {loec or 'none'}"
        return f"NOEC and LOEC: in doubt. The steps give {found}, but see the caution."
    if noec is None:
        noec = "none, as the lowest dose shows an effect"
    if loec is None:
        loec = "none in the direction tested" if verdict.wrong_way else "none, as no dose shows an effect"
    return f"NOEC: {noec}. LOEC: {loec}."


def _concentration(group: str | None, dose: float | None, unit: str) -> str | None:
    """Return a group's name, with its dose and unit as far as the name lacks them."""
    if group is None or dose is None:
        return group
    amount = f"{plain_decimal(dose)} {unit}".strip()
    try:
        return amount if float(group.replace(",", ".")) == dose else f"{group} ({amount})"
    except ValueError:
        is_the_amount = group.replace(" ", "").casefold() == amount.replace(" ", "").casefold()
        return group if is_the_amount else f"{group} ({amount})"


def p_equals(pvalue: float, alpha: float, *, reject: bool, decimals: int = 3) -> str:
    text = figures.pvalue_text(pvalue, alpha, reject=reject, decimals=decimals)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
