"""Dunnett's test with a variance for each group (Hasler and Hothorn, 2008).

With v = s²/n, an arm has Welch's statistic and degrees of freedom. Two arms' statistics have the correlation
√(ρ_i ρ_j), where ρ = v0 / (v0 + v). Each arm is judged by the multivariate t law with its own degrees of freedom.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lookup.analysis.adjustments import from_the_top
from lookup.analysis.dose_response import upper_quantile
from lookup.analysis.means.dunnett import Dunnett, DunnettSpecification, check_statistics
from lookup.analysis.means.layout import Contrast, Layout
from lookup.guarantees import not_guaranteed
from precompute.model.errors import InputError
from precompute.model.sides import extremeness, tail_count

if TYPE_CHECKING:
    from precompute.normal.quadrature import Family

_GUARANTEE = not_guaranteed("Welch's degrees of freedom are approximate", "the values are independent and normal")
# An arm without variance has ρ = 1, which the quadrature cannot take. A smaller ρ only raises a p-value.
_MOST_RHO = 0.9999


def _standard_errors(layout: Layout) -> list[float]:
    return [sd / math.sqrt(n) for sd, n in zip(layout.sds, layout.trials, strict=True)]


def welch_contrasts(layout: Layout) -> list[Contrast]:
    control, *arms = _standard_errors(layout)
    return [
        Contrast(mean - layout.means[0], math.hypot(control, arm))
        for mean, arm in zip(layout.means[1:], arms, strict=True)
    ]


def _control_shares(layout: Layout) -> list[float]:
    """Return each arm's ρ: the share of its contrast's variance that is the control's."""
    control = _standard_errors(layout)[0]
    return [(control / contrast.standard_error) ** 2 for contrast in welch_contrasts(layout)]


def _degrees_of_freedom(layout: Layout) -> list[float]:
    n0, *sizes = layout.trials
    shares = zip(_control_shares(layout), sizes, strict=True)
    return [1 / (rho**2 / (n0 - 1) + (1 - rho) ** 2 / (n - 1)) for rho, n in shares]


def _family(layout: Layout, arms: Sequence[int], df: float, alternative: str) -> "Family":
    from precompute.normal.quadrature import Family  # loads scipy

    shares = _control_shares(layout)
    return Family(tuple(min(shares[arm], _MOST_RHO) for arm in arms), df, alternative == "two-sided")


def _check(specification: DunnettSpecification, layout: Layout) -> None:
    if specification.procedure not in ("single-step", "step-down") or specification.r is not None:
        raise InputError(
            f"variances unequal go with step-down or single-step, without r; got {specification.procedure}"
        )
    if layout.is_residual:
        raise InputError("variances unequal do not go with blocks or a residual SD, which assume one variance")
    if specification.order != "observed":
        raise InputError(f"variances unequal take no order, got {specification.order}")
    for name, n in zip(layout.groups, layout.trials, strict=True):
        if n < 2:
            raise InputError(f"{name} has one value, but with variances unequal each group needs two")
    for name, sd in zip(layout.groups[1:], layout.sds[1:], strict=True):
        if sd == 0 and layout.sds[0] == 0:
            raise InputError(f"neither {layout.groups[0]} nor {name} varies, so they have no Welch's statistic")


def compare_by_welch(specification: DunnettSpecification, layout: Layout) -> Dunnett:
    _check(specification, layout)
    from precompute.normal import pvalues  # loads scipy

    alternative = specification.alternative
    contrasts = welch_contrasts(layout)
    statistics = check_statistics([contrast.t for contrast in contrasts])
    scores = [extremeness(t, alternative) for t in statistics]
    dfs = _degrees_of_freedom(layout)
    arms = range(len(contrasts))
    raw = [pvalues.raw_pvalue(_family(layout, [arm], dfs[arm], alternative), scores[arm]) for arm in arms]
    # The arms' degrees of freedom differ, so their p-values order them, and not their statistics.
    ascending = sorted(arms, key=lambda arm: (-raw[arm], scores[arm], dfs[arm]))
    steps = []
    for step, arm in enumerate(ascending, 1):
        rivals = ascending if specification.procedure == "single-step" else ascending[:step]
        steps.append(pvalues.maximum_pvalue(_family(layout, rivals, dfs[arm], alternative), scores[arm]))
    by_step, errors = zip(*steps, strict=True)
    if specification.procedure == "step-down":
        by_step = tuple(from_the_top(by_step))
    adjusted = tuple(by_step[ascending.index(arm)] for arm in arms)
    return Dunnett(
        df=min(dfs),
        rho=None,
        trials=layout.trials,
        alpha=specification.alpha,
        alternative=alternative,
        procedure=specification.procedure,
        r=None,
        order=specification.order,
        level_guaranteed=False,
        error=max(errors),
        groups=layout.groups,
        statistics=statistics,
        raw_pvalues=tuple(raw),
        adjusted_pvalues=adjusted,
        reject=tuple(pvalue <= specification.alpha for pvalue in adjusted),
        estimates=tuple(contrast.estimate for contrast in contrasts),
        means=layout.means,
        sds=layout.sds,
        guarantee=_GUARANTEE,
        variances="unequal",
        dfs=tuple(dfs),
    )


def welch_constants(layout: Layout, alpha: float, alternative: str) -> list[float]:
    """Return for each arm the statistic at which its single-step p-value is alpha."""
    from scipy.optimize import brentq

    from precompute.normal.pvalues import maximum_pvalue

    arms = range(len(layout.groups) - 1)

    def constant(df: float) -> float:
        family = _family(layout, arms, df, alternative)
        tail = alpha / tail_count(alternative)
        # It lies between the constant of one arm and Bonferroni's.
        least = upper_quantile(tail, df)
        most = upper_quantile(tail / len(arms), df)
        if len(arms) == 1:
            return least
        return float(
            brentq(
                lambda t: maximum_pvalue(family, t)[0] - alpha, least - abs(least) / 100, most + abs(most) / 100 + 0.01
            )
        )

    return list(map(constant, _degrees_of_freedom(layout)))
