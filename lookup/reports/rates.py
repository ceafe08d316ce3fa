"""The descriptions of the analyses of rates."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from lookup.analysis.rates.adjusted.choice import choose_method
from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.rates.comparison import ComparisonWithTrend
from lookup.analysis.rates.equivalence import Equivalence
from lookup.analysis.rates.intervals import Intervals, estimate_effects
from lookup.analysis.rates.intervals import intervals as exact_intervals
from lookup.analysis.rates.many_to_one import ManyToOne
from lookup.analysis.rates.no_effect import NoEffectDose
from lookup.analysis.rates.remarks import remark_on_enclosure, remarks_on
from lookup.analysis.rates.trend import Trend
from lookup.printing import figures
from lookup.reports import words
from lookup.reports.columns import (
    group_columns,
    heading,
    incidence_cells,
    pvalue_columns,
    size_column,
    statistic_column,
    verdict_column,
)
from lookup.reports.description import Column, Description, Note, cautions, notes
from precompute.model.errors import InputError
from precompute.model.intervals import confidence, interval_name
from precompute.model.options import PVALUE_STATISTICS
from precompute.model.wording import figure, listed

_OfRates = ManyToOne | Trend | NoEffectDose | Intervals
_MEASURES = {"difference": "Difference", "ratio": "Ratio", "odds-ratio": "Odds ratio"}
_STATISTICS = {"fisher": "Fisher's p", "difference": "Statistic"}


def many_to_one(result: ManyToOne) -> Description:
    margin = result._margin
    several = len(result.reject) > 1
    title = f"Comparison with {result.control}"
    columns = count_columns(result)
    method = []
    if margin:
        title = f"{margin.kind(result.alternative).capitalize()} against {result.control}"
        with suppress(InputError):  # the test stands without the interval, which not every level has
            found = margin_intervals(result)
            columns += effect_columns(found)
            method.append(effect_legend(found) + (" The intervals are not adjusted." if several else ""))
        shown = 100 * margin.value if margin.measure == "difference" else margin.value
        columns.append(Column("Margin", "estimate", [f"{shown:.10g}"] * len(result.reject)))
    elif result.statistic not in PVALUE_STATISTICS:
        columns.append(statistic_column(_STATISTICS.get(result.statistic, "z"), result.statistics))
    columns += pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    test = f"{_pair_test(result)}, {words.sides(result.alternative, margin)}"
    if several:
        test += f"; adjusted for the groups by {words.procedure(result.procedure)}"
    method += [f"p: each group against the control ({result.control}) by {test}.", words.significant(result.alpha)]
    own = notes("guarantee", words.guarantee(result.guarantee, result.alpha, comparisons=len(result.reject)))
    if margin:
        own += notes("advice", margin.hypothesis(result.alternative))
    if several:
        overall = words.p_equals(result.pvalue, result.alpha, reject=result.pvalue <= result.alpha)
        own += notes("method", f"The test that no group has an effect gives {overall}.")
    return _described(result, title, columns, method, _comparison(result), own)


def _pair_test(result: ManyToOne) -> str:
    if result.test == "mid-p":
        return "Fisher's mid-p test"
    if result.margin is None:
        return words.pair_test(result.statistic, result.method, result.beta, result.adjusted_for)
    if result.adjusted_for:
        return "the asymptotic stratified test of Miettinen and Nurminen"
    return words.margin_test(result.statistic)


def _comparison(result: ManyToOne) -> str:
    if margin := result._margin:
        arms = zip(result.groups[1:], result.reject, strict=True)
        return " ".join(margin.conclusion(result.alternative, arm, result.control, reject=yes) for arm, yes in arms)
    signs: Sequence[float] = result.statistics
    if result.statistic in PVALUE_STATISTICS:  # which have no sign
        x0 = result.successes[0]
        n0 = result.trials[0]
        signs = [x * n0 - x0 * n for x, n in zip(result.successes[1:], result.trials[1:], strict=True)]
    return words.comparison("rate", result.groups, result.reject, signs, result.alternative)


def margin_intervals(result: ManyToOne) -> Intervals:
    """Return each arm's two-sided interval, one end of which has the level of the one-sided test."""
    if result.alpha >= 0.5:
        raise InputError(f"a one-sided alpha of {result.alpha} has no two-sided interval")
    if result.adjusted_for is None:
        return exact_intervals(
            result.successes,
            result.trials,
            groups=result.groups,
            measure=result.measure,
            alpha=2 * result.alpha,
            statistic=result.statistic,
            simultaneous=False,
        )
    from lookup.groups.breakdown import Breakdown  # loads NumPy

    strata = Breakdown.from_strata(result.adjusted_for.columns, result.groups, result.adjusted_for.parts)
    options = {"measure": result.measure, "alpha": 2 * result.alpha, "alternative": "central", "simultaneous": False}
    return estimate_effects(choose_method(strata.columns_by_option, options).tests_of(strata), strata.counts)


def trend(result: Trend) -> Description:
    verb = {"greater": "rise", "less": "fall"}.get(result.alternative, "change")
    if result.reject and verb == "change":
        verb = "rise" if result.statistic > 0 else "fall"
    along = "dose" if list(result.scores) == sorted(result.scores) else "score"
    pvalue = words.p_equals(result.pvalue, result.alpha, reject=result.reject)
    conclusion = f"The rate is {'shown' if result.reject else 'not shown'} to {verb} with the {along} ({pvalue})."
    test = words.trend_test(result.method, result.beta, result.adjusted_for)
    method = [f"Trend: {test}, {words.sides(result.alternative)}, at the level {result.alpha}."]
    finer = words.p_equals(result.pvalue, result.alpha, reject=result.reject, decimals=4)
    own = notes("guarantee", words.guarantee(result.guarantee, result.alpha))
    own += notes("method", remark_on_enclosure("The p-value", result.lower, result.pvalue, result.alpha))
    own += notes("advice", f"The statistic is z = {figures.fixed(result.statistic, 3)}, with {finer}.")
    return _described(result, "Test for a trend", count_columns(result), method, conclusion, own)


def comparison_with_trend(result: ComparisonWithTrend) -> Description:
    of_groups = many_to_one(result)
    of_trend = trend(result.trend)
    names, *others = of_groups.columns
    doses = Column("Dose", "estimate", [figure(dose, 10) for dose in result.trend.scores])
    apart = notes("method", "The trend is a test of its own, and is not adjusted for the comparisons of the groups.")
    return replace(
        of_groups,
        columns=[names, doses, *others],
        method=[*of_groups.method, *of_trend.method],
        conclusion=f"{of_groups.conclusion} {of_trend.conclusion}",
        notes=[*of_groups.notes, *apart, *(note for note in of_trend.notes if note.tag != "guarantee")],
    )


def no_effect_dose(result: NoEffectDose) -> Description:
    assert result.verdict is not None
    columns = count_columns(result)
    columns += pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    columns.append(verdict_column(result.verdict.roles(result.groups)))
    test = words.trend_test(result.method, result.beta, result.adjusted_for)
    method = [
        f"p: the trend from the control ({result.groups[0]}) up to that dose, by {test}, "
        f"{words.sides(result.alternative)}; the doses are tested from the top down.",
        words.significant(result.alpha),
    ]
    own = notes("guarantee", words.guarantee_of_steps(result.guarantee, result.alpha), words.OF_STEPS)
    for name, lower, upper in zip(result.groups[1:], result.raw_lower, result.raw_pvalues, strict=False):
        own += notes("method", remark_on_enclosure(f"The p-value at {name}", lower, upper, result.alpha))
    return _described(result, "No-observed-effect concentration", columns, method, words.no_effect(result.verdict), own)


def intervals(result: Intervals) -> Description:
    no_effect = 0 if result.measure == "difference" else 1
    arms = result.groups[1:]
    apart = [
        name
        for name, lower, upper in zip(arms, result.lower, result.upper, strict=True)
        if not lower <= no_effect <= upper
    ]
    if apart:
        conclusion = f"Equal rates with {result.control} are excluded for {words.joined_by('and', apart)}."
    else:
        conclusion = f"Equal rates with {result.control} are not excluded for {words.joined_by('or', arms)}."
    method = [effect_legend(result)]
    if result.measure == "odds-ratio":
        method.append("The estimate is the conditional maximum likelihood one.")
    elif result.adjusted_for:
        method.append("The estimate has Mantel and Haenszel's weights.")
    columns = count_columns(result) + effect_columns(result)
    own = notes("guarantee", _coverage(result))
    return _described(result, f"Confidence intervals against {result.control}", columns, method, conclusion, own)


def _coverage(result: Intervals) -> str | None:
    claim = result.guarantee
    if claim is None or not claim.level_guaranteed:
        return words.guarantee(claim, result.alpha)
    at_once = result.simultaneous and len(result.estimates) > 1
    subject = "All hold their true values at once" if at_once else "Each holds its true value"
    return f"{subject} with probability at least {confidence(result.alpha)}. {words.assumptions(claim)}"


def kind_of_intervals(result: Intervals) -> str:
    """Return, for instance, "Exact simultaneous 95% intervals (Chan-Zhang)"."""
    kind = {"greater": "lower bound", "less": "upper bound"}.get(result.alternative, "interval")
    level = confidence(result.alpha)
    if len(result.estimates) > 1:
        kind += "s"
        level = f"simultaneous {level}" if result.simultaneous else level
    if result.measure == "odds-ratio":
        name = "conditional, stratified" if result.adjusted_for else "conditional"
    elif result.adjusted_for:
        name = "Miettinen-Nurminen, stratified"
    else:
        name = interval_name(result.statistic, result.alternative)
    return f"{'Exact' if result.level_guaranteed else 'Asymptotic'} {level} {kind} ({name})"


def effect_legend(result: Intervals) -> str:
    if result.measure == "difference":
        meaning = f"the rate less that of {result.control}, in percentage points"
    else:
        meaning = (
            f"{'the odds over those' if result.measure == 'odds-ratio' else 'the rate over that'} of {result.control}"
        )
    return f"{_MEASURES[result.measure]}: {meaning}. {kind_of_intervals(result)}, rounded outward."


def effect_columns(result: Intervals) -> list[Column]:
    def cells(values: Sequence[float], side: int) -> list[str]:
        if result.measure == "difference":
            return [figures.points(value, figures.percent_digits(max(result.trials)) + 1, side) for value in values]
        return [figures.fixed(x, figures.decimals_for([x]) - 1 if 0 < x < 0.1 else 2, side) for x in values]

    estimates = Column(_MEASURES[result.measure], "estimate", cells(result.estimates, 0))
    lower = cells(result.lower, -1)
    upper = cells(result.upper, 1)
    level = confidence(result.alpha)
    if result.alternative == "greater":
        return [estimates, Column(f"{level} lower bound", "estimate", lower)]
    if result.alternative == "less":
        return [estimates, Column(f"{level} upper bound", "estimate", upper)]
    return [estimates, Column(f"{level} CI", "estimate", [f"{a}, {b}" for a, b in zip(lower, upper, strict=True)])]


def count_columns(result: _OfRates | Equivalence) -> list[Column]:
    reading = result.reading
    scores = result.scores if isinstance(result, Trend | NoEffectDose) else ()
    counted = heading(reading, "successes", "") or heading(reading, "response", "")
    title = f"{counted}/{heading(reading, 'trials', 'n')} (%)" if counted else "Incidence"
    columns = group_columns(result.groups, reading, scores)
    columns.append(Column(title, "count", incidence_cells(result.successes, result.trials)))
    adjusted = None if isinstance(result, Equivalence) else result.adjusted_for
    if adjusted is None:
        return columns
    if adjusted._cluster_counts:
        columns.append(size_column(adjusted._cluster_counts, "Clusters"))
    if adjusted.design_effects:
        columns.append(Column("Design effect", "estimate", [figures.fixed(x, 2) for x in adjusted.design_effects]))
    if adjusted.rates:
        columns.append(Column("At risk", "estimate", [figures.fixed(x, 2) for x in adjusted.at_risk]))
        percents = [f"{figures.points(rate, 1)}%" for rate in adjusted.rates]
        columns.append(Column("Adjusted rate", "estimate", percents, [f"{rate:.3f}" for rate in adjusted.rates]))
    return columns


def _described(
    result: _OfRates, title: str, columns: list[Column], method: list[str], conclusion: str, own: list[Note]
) -> Description:
    """Add what all the analyses of rates say of their caution, and of clusters, strata or times."""
    found = cautions(result.caution) + own
    adjusted = result.adjusted_for
    if adjusted is None:
        return Description(title, columns, method, conclusion, found)
    tests = [""] if isinstance(result, Trend) else result.groups[1:]
    found += notes("method", design_note(adjusted), *remarks_on(adjusted, tests))
    return Description(title, columns, method, conclusion, found, seed=adjusted.seed if adjusted._was_drawn else None)


def adjusted_for(result: AdjustedFor) -> Description:
    return Description(design_note(result))


def design_note(adjusted: AdjustedFor) -> str:
    """Return how the method allows for the further column."""
    names = " and ".join(adjusted.columns)
    if adjusted.method == "rao-scott":
        return f"Clusters: {names}. Each group's counts are divided by its design effect."
    if adjusted.kind == "clusters":
        return f"Clusters: {names}. Whole clusters are permuted among the groups."
    if adjusted.kind == "strata":
        return f"Strata: {names}. Groups are compared within each; the rates shown are over all of them."
    if adjusted.method == "poly-k":
        return (
            f"Times of death: {names}. An animal without the tumour is at risk for (its time / the last time)^"
            f"{figure(adjusted.poly)}. The test has Bieler and Williams's variance and the NTP's continuity correction."
        )
    time, *fatal = adjusted.columns
    within = f"the intervals cut at {listed(adjusted.cuts)}" if adjusted.cuts else "one interval"
    kill = "at the last time" if adjusted.terminal is None else f"from {figure(adjusted.terminal, 10)}"
    tumours = (
        f"Each time of a fatal tumour ({fatal[0]}) gives a table." if fatal else "Every tumour is taken for incidental."
    )
    return (
        f"Times of death: {time}. Incidental tumours are compared within {within}, and within the terminal kill "
        f"({kill}). {tumours}"
    )
