"""Dunnett's procedures from measurements, or from their means and standard deviations."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated

from lookup.analysis.means.dunnett import (
    Dunnett,
    DunnettAlternative,
    DunnettProcedure,
    DunnettSpecification,
    FirstStep,
    NormalAlpha,
    Order,
    check_statistics,
    dunnett_constants,
    judge_statistics,
)
from lookup.analysis.means.layout import Contrast, Layout, check_layout, check_variances
from lookup.analysis.means.welch import compare_by_welch, welch_constants, welch_contrasts
from lookup.analysis.results import warned
from lookup.catalog.catalog import StoreChoice
from lookup.groups.samples import check_samples, summarise, with_named_samples
from lookup.groups.vectors import Vector
from lookup.labels import METHOD
from lookup.options import checked, choice
from precompute.model.options import DEFAULT_ALPHA

VARIANCES = ("equal", "unequal")
_VARIANCES = choice(VARIANCES, "Unequal ones take Welch's statistics. The groups' variances are")
Variances = Annotated[str, _VARIANCES.labelled("Variances of the groups", METHOD, "Unequal ones take Welch's t.")]


@checked
def dunnett_summary(
    means: Vector[float],
    sds: Vector[float],
    trials: Vector[int],
    *,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: DunnettAlternative = "two-sided",
    procedure: DunnettProcedure = "step-down",
    r: FirstStep = None,
    order: Order = "observed",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
    variances: Variances = "equal",
    residual: tuple[float, int] | None = None,
) -> Dunnett:
    """`dunnett` with the pooled variance of these groups, control first; single-step adds confidence bounds.

    Series and mappings name their groups and are matched by name. `control` is the control's name.
    variances: equal, or unequal for Welch's statistics, whose level is not guaranteed.
    residual: the SD and the degrees of freedom of a model of your own, such as one with blocks, in place of the
        pooled ones. Each group's mean must have the variance SD² / n.
    """
    layout = check_layout(means, sds, trials, groups, control, residual=residual)
    result = compare_means(DunnettSpecification(alpha, alternative, procedure, r, order, variances), layout)
    if procedure == "single-step":
        result = _with_bounds(result, layout, store)
    return warned(result)


def compare_means(specification: DunnettSpecification, layout: Layout) -> Dunnett:
    """The core of `dunnett_summary`. It leaves out the confidence bounds, which take longer than the p-values."""
    if specification.variances == "unequal":
        return compare_by_welch(specification, layout)
    contrasts = layout.pairwise()
    statistics = check_statistics([contrast.t for contrast in contrasts])
    result = judge_statistics(specification, layout.groups, statistics, df=layout.df, trials=layout.trials)
    assert result.guarantee is not None
    guarantee, caution = check_variances(layout, result.guarantee)
    return replace(
        result,
        estimates=tuple(contrast.estimate for contrast in contrasts),
        means=layout.means,
        sds=layout.sds,
        level_guaranteed=guarantee.level_guaranteed,
        guarantee=guarantee,
        caution=caution,
    )


def _with_bounds(result: Dunnett, layout: Layout, store: StoreChoice) -> Dunnett:
    contrasts: Sequence[Contrast]
    if result.variances == "unequal":
        contrasts = welch_contrasts(layout)
        constants = welch_constants(layout, result.alpha, result.alternative)
    else:
        contrasts = layout.pairwise()
        found = dunnett_constants(
            len(contrasts),
            df=layout.df,
            trials=layout.trials,
            alpha=result.alpha,
            alternative=result.alternative.replace("less", "greater"),
            procedure="single-step",
            store=store,
        )
        constants = [found.values[0]] * len(contrasts)
    pairs = list(zip(contrasts, constants, strict=True))
    lower = tuple(contrast.estimate - constant * contrast.standard_error for contrast, constant in pairs)
    upper = tuple(contrast.estimate + constant * contrast.standard_error for contrast, constant in pairs)
    if result.alternative == "less":
        lower = (-math.inf,) * len(pairs)
    if result.alternative == "greater":
        upper = (math.inf,) * len(pairs)
    return replace(result, lower=lower, upper=upper)


@with_named_samples
def dunnett_samples(
    control: Iterable[float],
    *treatments: Iterable[float],
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: DunnettAlternative = "two-sided",
    procedure: DunnettProcedure = "step-down",
    r: FirstStep = None,
    order: Order = "observed",
    groups: Iterable[str] | None = None,
    store: StoreChoice = None,
    variances: Variances = "equal",
) -> Dunnett:
    """`dunnett_summary` from the measurements: a sample a group, or one mapping or pandas groupby of them all.

    After the samples, `control` is the control's name.
    """
    groups, samples = check_samples([control, *treatments], groups, 1)
    return dunnett_summary(
        *summarise(*samples),
        alpha=alpha,
        alternative=alternative,
        procedure=procedure,
        r=r,
        order=order,
        groups=groups,
        store=store,
        variances=variances,
    )
