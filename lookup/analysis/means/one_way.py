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
    """Compare each group's mean with the control's by Dunnett's test, from means and standard deviations.

    Parameters
    ----------
    means : sequence of float, mapping or Series
        The mean of each group, with the control first. Mappings and Series name their groups, and are matched by name.
    sds : sequence of float, mapping or Series
        The standard deviation of each group.
    trials : sequence of int, mapping or Series
        The number of subjects in each group.
    procedure
        "single-step" adds simultaneous confidence bounds.
    variances
        With "unequal" the level is not guaranteed.

    Returns
    -------
    Dunnett
        The differences, the adjusted p-values and the decisions.

    Examples
    --------
    >>> result = exactcrit.dunnett_summary([31.4, 30.9, 27.6], [2.2, 2.5, 2.4], [12, 8, 8])
    >>> [round(p, 4) for p in result.adjusted_pvalues]
    [0.6442, 0.003]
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
    """Compare each group's mean with the control's by Dunnett's test, from the measurements.

    Parameters
    ----------
    control : sequence of float, mapping or pandas groupby
        The control's values, or all the samples by name. As a keyword after the samples, it is the control's name.
    *treatments : sequence of float
        The values of each treated group.
    procedure
        "single-step" adds simultaneous confidence bounds.
    variances
        With "unequal" the level is not guaranteed.

    Returns
    -------
    Dunnett
        The differences, the adjusted p-values and the decisions.

    Examples
    --------
    >>> result = exactcrit.dunnett_samples([1, 3, 2], [2, 3, 4], [6, 8, 7])
    >>> result.estimates, result.reject
    ((1.0, 5.0), (False, True))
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
