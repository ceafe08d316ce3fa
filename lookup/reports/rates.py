"""The pages of the analyses of rates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import lookup
from lookup.printing import figures
from lookup.reports import words
from lookup.reports.page import Columns, Page, group_columns, heading, p_equals, pvalue_columns
from precompute.model.errors import InputError
from precompute.model.intervals import confidence
from precompute.model.options import NOT_GUARANTEED

if TYPE_CHECKING:
    from lookup import Endpoints, Intervals, ManyToOne, NoEffectDose, Trend

_DIRECTIONS = {"greater": "rise", "less": "fall"}


def _incidence(successes: Sequence[int], trials: Sequence[int]) -> list[str]:
    digits = figures.percent_digits(max(trials))
    return [f"{x}/{n} ({figures.percent(x, n, digits)}%)" for x, n in zip(successes, trials, strict=True)]


def _counts(result: "ManyToOne | Trend | NoEffectDose | Intervals") -> Columns:
    reading = result.reading
    counted = heading(reading, "successes", "") or heading(reading, "response", "")
    size = heading(reading, "trials", "n")
    columns = group_columns(result.groups, reading, getattr(result, "scores", ()))
    columns[f"{counted}/{size} (%)" if counted else "Incidence"] = _incidence(result.successes, result.trials)
    added = result.adjusted_for._by_group() if result.adjusted_for else {}
    for name, values in added.items():
        is_rate = name == "adjusted_rate"
        shown = [f"{figures.points(x, 1)}%" if is_rate else figures.fixed(x, 2 * (name != "clusters")) for x in values]
        columns[figures.capitalised(name.replace("_", " "))] = shown
    return columns


def _notes(result: "ManyToOne | Trend | NoEffectDose | Intervals", tests: Sequence[str]) -> list[str | None]:
    return [result.caution, *(result.adjusted_for._notes(tests) if result.adjusted_for else [])]


def _effects(found: "Intervals") -> Columns:
    def shown(values: Sequence[float], side: int) -> list[str]:
        if found.measure == "difference":
            return [figures.points(value, figures.percent_digits(max(found.trials)) + 1, side) for value in values]
        return [figures.fixed(x, figures.decimals_for([x]) - 1 if 0 < x < 0.1 else 2, side) for x in values]

    lower, upper, level = shown(found.lower, -1), shown(found.upper, 1), confidence(found.alpha)
    columns: Columns = {_measure(found): shown(found.estimates, 0)}
    if found.alternative in _DIRECTIONS:
        is_lower = found.alternative == "greater"
        return columns | {f"{level} {'lower' if is_lower else 'upper'} bound": lower if is_lower else upper}
    return columns | {f"{level} CI": [f"{low}, {high}" for low, high in zip(lower, upper, strict=True)]}


def _measure(found: "Intervals") -> str:
    return {"difference": "Difference", "ratio": "Ratio"}.get(found.measure, "Odds ratio")


def _effect_legend(found: "Intervals") -> str:
    how = "less that of" if found.measure == "difference" else "over that of"
    what = "the odds" if found.measure == "odds-ratio" else "the rate"
    unit = ", in percentage points" * (found.measure == "difference")
    return f"{_measure(found)}: {what} {how} {found.control}{unit}. {found._title}, rounded outward."


def margin_intervals(result: "ManyToOne") -> "Intervals":
    """Each arm's two-sided interval, one end of which has the level of the one-sided test."""
    if result.alpha >= 0.5:
        raise InputError(f"a one-sided alpha of {result.alpha} has no two-sided interval")
    if not result.adjusted_for:
        return lookup.intervals(
            result.successes,
            result.trials,
            groups=result.groups,
            measure=result.measure,
            alpha=2 * result.alpha,
            statistic=result.statistic,
            simultaneous=False,
        )
    from lookup.analysis.rates.adjusted import analyses
    from lookup.groups.breakdown import Breakdown

    strata = Breakdown.of_strata(result.adjusted_for.columns, result.groups, result.adjusted_for.parts)
    return analyses.intervals(strata, measure=result.measure, alpha=2 * result.alpha, simultaneous=False)


def many_to_one(result: "ManyToOne") -> Page:
    test = "Fisher's mid-p test" if result.test == "mid-p" else words.of_pairs(result)
    columns, legend, title = _counts(result), [], f"comparison with {result.control}"
    if margin := result._margin:
        score = (
            "the score test of Farrington and Manning" if result.statistic == "pooled" else "the test of the difference"
        )
        test = f"the {result._test_name()}" if result.adjusted_for else f"{score}, exact and unconditional"
        title = f"{margin.kind(result.alternative)} against {result.control}"
        shown = f"{100 * margin.value:.10g}" if margin.measure == "difference" else f"{margin.value:.10g}"
        if result.alpha < 0.5:
            found = margin_intervals(result)
            columns |= _effects(found)
            legend.append(_effect_legend(found) + " The intervals are not adjusted." * (len(result.reject) > 1))
        columns["Margin"] = [shown] * len(result.reject)
        side = "above" if result.alternative == "greater" else "below"
        sides = f"one-sided, for a {margin.measure} {side} the margin"
    else:
        sides = words.SIDES[result.alternative]
    columns |= pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    adjusted = f"; adjusted for the groups by {words.of_procedure(result.procedure)}" * (len(result.reject) > 1)
    legend += [f"p: each group against the control ({result.control}) by {test}, {sides}{adjusted}."]
    notes = [words.CAVEATS.get(result.error_control), *_notes(result, result.groups[1:])]
    return Page(title, columns, [*legend, words.significant(result.alpha)], result._conclusion(), notes)


def trend(result: "Trend") -> Page:
    from lookup.analysis.rates.trend import width_note
    from precompute.model.records import Enclosure

    verb = _DIRECTIONS.get(result.alternative) or (
        "change" if not result.reject else "rise" if result.statistic > 0 else "fall"
    )
    pvalue = p_equals(result.pvalue, result.alpha, reject=result.reject)
    span = "with the dose" if list(result.scores) == sorted(result.scores) else "with the score"
    conclusion = f"The rate is {'' if result.reject else 'not '}shown to {verb} {span} ({pvalue})."
    legend = (
        f"Trend: {words.of_trend(result)}, {words.SIDES[result.alternative]}, at the level {result.alpha}; {pvalue}."
    )
    notes = [width_note(Enclosure(result.lower, result.pvalue, None), result.alpha), *_notes(result, [""])]
    return Page("test for a trend", _counts(result), [legend], conclusion, [*notes, _caveat(result.level_guaranteed)])


def no_effect(result: "NoEffectDose") -> Page:
    columns = _counts(result) | pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    columns[""] = [result._roles().get(name, "") for name in result.groups]
    legend = (
        f"p: the trend from the control ({result.groups[0]}) up to that dose, by {words.of_trend(result)}, "
        f"{words.SIDES[result.alternative]}; the doses are tested from the top down."
    )
    notes = [*_notes(result, result.groups[1:]), *result._widths(), words.OF_STEPS, _caveat(result.level_guaranteed)]
    return Page(
        "no-observed-effect concentration", columns, [legend, words.significant(result.alpha)], result._verdict(), notes
    )


def intervals(result: "Intervals") -> Page:
    null = 0 if result.measure == "difference" else 1
    ends = zip(result.groups[1:], result.lower, result.upper, strict=True)
    apart = ", ".join(name for name, lower, upper in ends if not lower <= null <= upper)
    excluded = f"Equal rates with {result.control} are excluded"
    conclusion = (
        f"{excluded} for {apart}."
        if apart
        else f"{excluded.replace(' are ', ' are not ')} for {' or '.join(result.groups[1:])}."
    )
    notes = [*_notes(result, result.groups[1:]), _caveat(result.level_guaranteed)]
    return Page(
        f"confidence intervals against {result.control}",
        _counts(result) | _effects(result),
        [_effect_legend(result)],
        conclusion,
        notes,
    )


def endpoints(result: "Endpoints") -> Page:
    control, treated = result.groups
    sides = zip(result.groups, (result.control_successes, result.statistics), result.trials, strict=True)
    columns: Columns = {"Endpoint": result.names}
    columns |= {group: _incidence(counts, [size] * len(counts)) for group, counts, size in sides}
    columns |= pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    shown = ", ".join(name for name, reject in zip(result.names, result.reject, strict=True) if reject)
    which = shown or ("some endpoint" if result.reject_global else "any endpoint")
    pvalue = p_equals(result.pvalue, result.alpha, reject=result.reject_global)
    verb = "is" if result.reject_global else "is not"
    conclusion = f"The rate {verb} shown to be higher in {treated} than in {control} for {which} (overall {pvalue})."
    notes = [note for note in result._region_notes() if note.startswith(("The time", "The level"))]
    legend = f"p: Fisher's exact test, one-sided; adjusted by the closed test, with the {result.method} region."
    return Page(
        f"comparison of {len(result.names)} endpoints",
        columns,
        [legend, words.significant(result.alpha)],
        conclusion,
        notes,
    )


def _caveat(level_guaranteed: bool) -> str | None:
    return None if level_guaranteed else NOT_GUARANTEED
