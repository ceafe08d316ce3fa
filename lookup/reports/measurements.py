"""The pages of the analyses of measurements and grades."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.analysis import dose_steps
from lookup.analysis.results import conclusion
from lookup.printing import figures
from lookup.reports import words
from lookup.reports.page import Columns, Page, group_columns, heading, pvalue_columns
from precompute.model.intervals import confidence
from precompute.model.rank_design import DOSE_RANK_TESTS, pair_count

if TYPE_CHECKING:
    from lookup import Dunnett, EffectiveDose, RankTest, RelativeEffects, Williams

_NORMAL = "The test assumes normal values with one variance."


def _means(result: "Dunnett | Williams") -> Columns:
    columns = group_columns(result.groups, result.reading)
    if result.means and result.sds and result.trials:
        sds = [sd if n > 1 else None for sd, n in zip(result.sds, result.trials, strict=True)]
        name = heading(result.reading, "value", "")
        columns["n"] = list(map(str, result.trials))
        columns[f"{name}, mean ± SD" if name else "Mean ± SD"] = figures.means_and_sds(result.means, sds)
        if shares := figures.percents_of_control(result.means):
            columns["% of control"] = shares
    return columns


def _roles(result: "Williams | RankTest") -> Columns:
    return {"": [role or "" for role in dose_steps.roles(result.groups, result.noec, result.loec)]}


def _legend(test: str, result: "Dunnett | Williams | RankTest | EffectiveDose") -> list[str]:
    against = f"p: each group against the control ({result.groups[0]}) by {test}, {words.SIDES[result.alternative]}."
    return [against, words.significant(result.alpha)]


def _limits(lower: Sequence[float], upper: Sequence[float], digits: int) -> list[str]:
    return [f"{figures.fixed(a, digits, -1)}, {figures.fixed(b, digits, 1)}" for a, b in zip(lower, upper, strict=True)]


def dunnett(result: "Dunnett") -> Page:
    columns, digits = _means(result), figures.decimals_for(result.means or (), result.sds or ())
    legend = _legend(words.OF_MEASUREMENTS["dunnett"].format(procedure=result.procedure), result)
    if result.estimates is None:
        columns["t"] = [figures.fixed(t, 2) for t in result.statistics]
    else:
        columns["Difference"] = [figures.fixed(estimate, digits) for estimate in result.estimates]
    if result.lower and result.upper:
        columns[f"{confidence(result.alpha)} CI"] = _limits(result.lower, result.upper, digits)
        legend.insert(0, "The confidence intervals (CI) are simultaneous, and rounded outward.")
    columns |= pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    found = conclusion("mean", result.groups, result.reject, result.statistics, result.alternative)
    return Page(f"comparison of means with {result.groups[0]}", columns, legend, found, [_NORMAL, *result._caveat()])


def williams(result: "Williams") -> Page:
    columns = _means(result) | pvalue_columns((), result.adjusted_pvalues, result.reject, result.alpha) | _roles(result)
    found = dose_steps.no_effect_note(result.noec, result.loec)
    notes = [result.caution, _NORMAL, words.OF_STEPS]
    return Page("no-observed-effect concentration", columns, _legend("Williams's test", result), found, notes)


def effective_dose(result: "EffectiveDose") -> Page:
    columns = group_columns(result.groups, result.reading) | {"t": [figures.fixed(t, 2) for t in result.statistics]}
    columns |= pvalue_columns((), result.adjusted_pvalues, result.reject, result.alpha)
    contrasts = {"sdp1": "the largest t up to each dose", "sdp2": "each dose's t"}.get(
        result.procedure, "step contrasts"
    )
    found = f"The least dose shown to be effective against {result.groups[0]} is {result.group}."
    found = found if result.group else f"No dose is shown to be effective against {result.groups[0]}."
    notes = [_NORMAL, *result._summary().notes[1:]]
    return Page("minimum effective dose", columns, _legend(f"the step-down test of {contrasts}", result), found, notes)


def ranks(result: "RankTest") -> Page:
    name = heading(result.reading, "value", "") or heading(result.reading, "grade", "")
    digits = figures.decimals_for(result.means)
    columns = group_columns(result.groups, result.reading) | {"n": list(map(str, result.trials))}
    columns[f"{name}, median" if name else "Median"] = [figures.fixed(each, digits) for each in result.medians]
    columns["Mean"] = [figures.fixed(each, digits) for each in result.means]
    columns |= pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    legend, notes = _legend(words.OF_MEASUREMENTS[result.test], result), [result.caution, result._source()]
    if result.test in DOSE_RANK_TESTS:
        found = dose_steps.no_effect_note(result.noec, result.loec)
        return Page(
            "no-observed-effect concentration", columns | _roles(result), legend, found, [*notes, words.OF_STEPS]
        )
    centres = [pair_count((result.trials[0], n)) / 2 * (result.test == "wilcoxon") for n in result.trials[1:]]
    signs = [statistic - centre for statistic, centre in zip(result.statistics, centres, strict=True)]
    found = conclusion("typical value", result.groups, result.reject, signs, result.alternative)
    return Page(f"comparison of ranks with {result.groups[0]}", columns, legend, found, notes)


def effects(result: "RelativeEffects") -> Page:
    columns = group_columns(result.groups, result.reading)
    columns["Relative effect"] = [figures.fixed(each, 3) for each in result.estimates]
    columns[f"{confidence(result.alpha)} CI"] = _limits(result.lower, result.upper, 3)
    reject = [
        not (lower <= 0.5 <= upper or result.caution) for lower, upper in zip(result.lower, result.upper, strict=True)
    ]
    found = conclusion("typical value", result.groups, reject, [0.5 - each for each in result.estimates], "two-sided")
    legend = (
        f"Relative effect: {result.effect}. The intervals (CI) are simultaneous, from {result.resamples:,} resamples."
    )
    notes = [result.caution or "This bootstrap is approximate, and somewhat liberal."]
    return Page(f"relative effects against {result.groups[0]}", columns, [legend], found, notes)
