"""The descriptions of the analyses of measurements and grades."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.analysis.ranks.effects import LEAST_TRUSTED_GROUP, flaws_of
from lookup.printing import figures
from lookup.printing.sections import MARK
from lookup.reports import words
from lookup.reports.columns import (
    group_columns,
    heading,
    pvalue_column,
    pvalue_columns,
    size_column,
    statistic_column,
    verdict_column,
)
from lookup.reports.description import Column, Description, cautions, notes
from precompute.model.intervals import confidence
from precompute.model.rank_design import pair_count
from precompute.model.wording import figure, plural

if TYPE_CHECKING:
    from lookup import AtLeast, Dunnett, EffectiveDose, RankTest, RelativeEffects, Williams

_NO_EFFECT = "No-observed-effect concentration"
_CONTRASTS = {"sdp1": "the largest t up to each dose", "sdp2": "each dose's t", "step": "step contrasts"}


def _mean_columns(result: "Dunnett | Williams | EffectiveDose") -> list[Column]:
    columns = group_columns(result.groups, result.reading)
    if not (result.means and result.sds and result.trials):
        return columns
    sds = [sd if n > 1 else None for sd, n in zip(result.sds, result.trials, strict=True)]
    name = heading(result.reading, "value", "")
    columns.append(size_column(result.trials))
    columns.append(
        Column(f"{name}, mean ± SD" if name else "Mean ± SD", "estimate", figures.means_and_sds(result.means, sds))
    )
    shares = figures.percents_of_control(result.means)
    if shares:
        columns.append(Column("% of control", "estimate", shares))
    return columns


def _method(test: str, result: "Dunnett | Williams | RankTest | EffectiveDose") -> list[str]:
    against = f"p: each group against the control ({result.groups[0]}) by {test}, {words.sides(result.alternative)}."
    return [against, words.significant(result.alpha)]


def _limit_column(alpha: float, lower: Sequence[float], upper: Sequence[float], digits: int) -> Column:
    ends = zip(lower, upper, strict=True)
    cells = [f"{figures.fixed(low, digits, -1)}, {figures.fixed(high, digits, 1)}" for low, high in ends]
    return Column(f"{confidence(alpha)} CI", "estimate", cells)


def dunnett(result: "Dunnett") -> Description:
    columns = _mean_columns(result)
    test = words.measurement_test("dunnett", result.procedure, result.variances, arms=len(result.reject))
    if result.r:
        test += f", which starts at step {result.r}"
    if result.variances == "equal":
        test += f" ({words.degrees_of_freedom(result.df)})"
    method = _method(test, result)
    digits = figures.decimals_for(result.means or (), result.sds or ())
    if result.estimates is None:
        columns.append(statistic_column("t", result.statistics)._replace(kind="estimate"))
    elif result.lower and result.upper:
        columns.append(Column("Difference", "estimate", [figures.fixed(each, digits) for each in result.estimates]))
        columns.append(_limit_column(result.alpha, result.lower, result.upper, digits))
        method.insert(0, "The confidence intervals (CI) of the differences are simultaneous, and rounded outward.")
    else:
        columns.append(Column("Difference", "estimate", [figures.fixed(each, digits) for each in result.estimates]))
        columns.append(statistic_column("t", result.statistics))
    if result.dfs:
        columns.append(Column("df", "estimate", [figures.fixed(df, 1) for df in result.dfs]))
    columns += pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    claim = words.guarantee(result.guarantee, result.alpha, comparisons=len(result.reject))
    return Description(
        f"Comparison of means with {result.groups[0]}",
        columns,
        method,
        words.comparison("mean", result.groups, result.reject, result.statistics, result.alternative),
        cautions(result.caution) + notes("guarantee", claim),
    )


def williams(result: "Williams") -> Description:
    assert result.verdict is not None
    columns = _mean_columns(result)
    columns.append(statistic_column("t", result.statistics))
    columns.append(statistic_column("Critical t", result.critical_values))
    columns += pvalue_columns((), result.adjusted_pvalues, result.reject, result.alpha)
    columns.append(verdict_column(result.verdict.roles(result.groups)))
    claim = words.guarantee_of_steps(result.guarantee, result.alpha)
    return Description(
        _NO_EFFECT,
        columns,
        _method(f"Williams's test from the top dose down ({words.degrees_of_freedom(result.df)})", result),
        words.no_effect(result.verdict),
        cautions(result.caution) + notes("guarantee", claim, words.OF_STEPS),
    )


def effective_dose(result: "EffectiveDose") -> Description:
    control = result.groups[0]
    if result.group is None:
        conclusion = f"No dose is shown to be effective against {control}."
    else:
        conclusion = f"The least dose shown to be effective against {control} is {result.group}."
    columns = _mean_columns(result)
    columns.append(statistic_column("t", result.statistics))
    columns += pvalue_columns((), result.adjusted_pvalues, result.reject, result.alpha)
    return Description(
        "Minimum effective dose",
        columns,
        _method(f"the step-down test of {_CONTRASTS[result.procedure]}", result),
        conclusion,
        cautions(result.caution) + notes("guarantee", words.guarantee_of_steps(result.guarantee, result.alpha)),
    )


def rank_test(result: "RankTest") -> Description:
    name = heading(result.reading, "value", "") or heading(result.reading, "grade", "")
    digits = figures.decimals_for([mean for mean in result.means if abs(mean) < float("inf")])
    columns = group_columns(result.groups, result.reading)
    columns.append(size_column(result.trials))
    columns.append(
        Column(f"{name}, median" if name else "Median", "estimate", [figures.fixed(x, digits) for x in result.medians])
    )
    columns.append(Column("Mean", "estimate", [figures.fixed(mean, digits) for mean in result.means]))
    if result.test in ("jonckheere", "wilcoxon"):
        columns.append(Column("Rising pairs", "statistic", [figure(count, 10) for count in result.statistics]))
    else:
        columns.append(statistic_column("z", result.statistics))
    columns += pvalue_columns(result.raw_pvalues, result.adjusted_pvalues, result.reject, result.alpha)
    method = _method(words.measurement_test(result.test, arms=len(result.reject)), result)
    found = cautions(result.caution) + notes("method", _how_counted(result))
    if result.verdict:
        columns.append(verdict_column(result.verdict.roles(result.groups)))
        found += notes("guarantee", words.guarantee_of_steps(result.guarantee, result.alpha), words.OF_STEPS)
        return Description(_NO_EFFECT, columns, method, words.no_effect(result.verdict), found, seed=result.seed)
    signs: Sequence[float] = result.statistics
    if result.test == "wilcoxon":  # whose count is centred on half of the pairs
        signs = [
            count - pair_count((result.trials[0], n)) / 2 for count, n in zip(signs, result.trials[1:], strict=True)
        ]
    conclusion = words.comparison("typical value", result.groups, result.reject, signs, result.alternative)
    found += notes("guarantee", words.guarantee(result.guarantee, result.alpha, comparisons=len(result.reject)))
    return Description(
        f"Comparison of ranks with {result.groups[0]}", columns, method, conclusion, found, seed=result.seed
    )


def _how_counted(result: "RankTest") -> str:
    if result.method == "asymptotic":
        return "The p-values are corrected for ties, but not for continuity."
    if all(result.exact):
        return "The p-values are exact, given the ties: every split into groups is counted."
    draws = f"rest on up to {result.resamples:,} splits drawn at random, which leaves the level as it is"
    if not any(result.exact):
        return f"The p-values {draws}."
    drawn = ", ".join(name for name, exact in zip(result.groups[1:], result.exact, strict=True) if not exact)
    return f"The p-values of {drawn} {draws}; the others are counted exactly."


def relative_effects(result: "RelativeEffects") -> Description:
    control = result.groups[0]
    columns = group_columns(result.groups, result.reading)
    columns.append(size_column(result.trials))
    columns.append(Column("Relative effect", "estimate", [figures.fixed(each, 3) for each in result.estimates]))
    columns.append(_limit_column(result.alpha, result.lower, result.upper, 3))
    if min(result.trials, default=LEAST_TRUSTED_GROUP) < LEAST_TRUSTED_GROUP:
        conclusion = "The groups are too small, so there is no verdict."
    else:
        excludes_a_half = [not low <= 0.5 <= high for low, high in zip(result.lower, result.upper, strict=True)]
        signs = [0.5 - estimate for estimate in result.estimates]
        conclusion = words.comparison("typical value", result.groups, excludes_a_half, signs, "two-sided")
    method = (
        f"Relative effect: {result.effect}; above 0.5 the control tends to larger values. The intervals (CI) are "
        f"simultaneous, from {result.resamples:,} resamples; each alone has the level {1 - result.adjusted_alpha:.2%}."
    )
    found = cautions(result.caution, *(f"{flaw}." for flaw in flaws_of(result)))
    found += notes("guarantee", words.guarantee(result.guarantee, result.alpha))
    return Description(f"Relative effects against {control}", columns, [method], conclusion, found, seed=result.seed)


def at_least(result: "AtLeast") -> Description:
    treatments = plural(result.k, "treatment")
    claim = f"all {treatments}" if result.q == result.k else f"at least {result.q} of {treatments}"
    test = (
        "Laska and Meisner's MIN test" if result.q == result.k else "the first step of Tamhane and Dunnett's procedure"
    )
    columns = [
        Column("Claim", "name", [f"{result.q} of {result.k} differ"]),
        statistic_column("t", [result.statistic])._replace(kind="estimate"),
        pvalue_column("p", [result.pvalue], [result.reject], result.alpha, MARK),
    ]
    return Description(
        f"Test that {claim} differ from the control",
        columns,
        [f"p: by {test}, {words.sides(result.alternative)}.", words.significant(result.alpha)],
        f"It is {'shown' if result.reject else 'not shown'} that {claim} differ from the control.",
        notes("guarantee", words.guarantee(result.guarantee, result.alpha)),
    )
