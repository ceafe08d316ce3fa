"""Dunnett's procedures and dose finding from measurements, or from their means and standard deviations."""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Annotated, Any

from lookup.analysis.means.dunnett import Dunnett, dunnett, dunnett_constants
from lookup.analysis.means.layout import check_layout
from lookup.analysis.results import GroupResult
from lookup.catalog.catalog import Catalog, StoreChoice
from lookup.groups.reading import Reading
from lookup.groups.samples import check_samples, summarise, with_named_samples
from lookup.groups.vectors import Vector
from lookup.options import (
    Alpha,
    choice,
    number,
)
from lookup.printing.summary import Summary, yes_or_no
from precompute.datasets.dunnett_constants.key import DUNNETT_ALTERNATIVES, DUNNETT_PROCEDURES, ORDERS, check_level
from precompute.model import checks
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import figure
from precompute.store.layout import StorePath

DOSE_PROCEDURES = ("sdp1", "sdp2", "step")


def dunnett_summary(
    means: Vector[float],
    sds: Vector[float],
    trials: Vector[int],
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(DUNNETT_ALTERNATIVES)] = "two-sided",
    procedure: Annotated[str, choice(DUNNETT_PROCEDURES)] = "step-down",
    r: Annotated[int | None, number("Where step-up-down starts; k + 1 - q tests for at least q of k.", "R")] = None,
    order: Annotated[str, choice(ORDERS)] = "observed",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    store: StoreChoice = None,
) -> Dunnett:
    """`dunnett` with the pooled variance of these groups, control first; single-step adds confidence bounds.

    Series and mappings name their groups and are matched by name. `control` is the control's name.
    """
    model = check_layout(means, sds, trials, groups, control)
    contrasts = model.pairwise()
    t, estimates = [estimate / error for estimate, error in contrasts], tuple(estimate for estimate, _ in contrasts)
    shared: dict[str, Any] = {"df": model.df, "trials": model.trials, "alpha": alpha, "alternative": alternative}
    result = dunnett(t, procedure=procedure, r=r, order=order, groups=model.groups, **shared)
    result = dataclasses.replace(result, estimates=estimates, means=model.means, sds=model.sds)
    if procedure != "single-step":
        return result
    constants = dunnett_constants(len(t), procedure=procedure, store=store, **shared)
    constant = -constants.values[0] if alternative == "less" else constants.values[0]
    lower = tuple(-math.inf if alternative == "less" else estimate - constant * error for estimate, error in contrasts)
    upper = tuple(
        math.inf if alternative == "greater" else estimate + constant * error for estimate, error in contrasts
    )
    return dataclasses.replace(result, lower=lower, upper=upper)


@with_named_samples
def dunnett_samples(
    control: Iterable[float],
    *treatments: Iterable[float],
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    procedure: str = "step-down",
    r: int | None = None,
    order: str = "observed",
    groups: Iterable[str] | None = None,
    store: StorePath | Catalog = None,
) -> Dunnett:
    """`dunnett_summary` from the measurements: a sample a group, or one mapping or pandas groupby of them all.

    After the samples, `control` is the control's name.
    """
    groups, samples = check_samples([control, *treatments], groups, 1)
    summary = summarise(*samples)
    return dunnett_summary(
        *summary,
        alpha=alpha,
        alternative=alternative,
        procedure=procedure,
        r=r,
        order=order,
        groups=groups,
        store=store,
    )


@dataclass(frozen=True)
class EffectiveDose(GroupResult):
    """`dose` numbers the least dose shown to be effective, from 1, and `group` names it; None if none is."""

    groups: tuple[str, ...]
    alpha: float
    alternative: str
    procedure: str
    df: float
    statistics: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    dose: int | None
    group: str | None
    error: float
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)

    def _summary(self) -> Summary:
        rows = zip(self.groups[1:], self.statistics, self.adjusted_pvalues, self.reject, strict=True)
        table = [
            ["dose", "statistic", "adjusted p", "reject"],
            *([g, figure(t), figure(p), yes_or_no(r)] for g, t, p, r in rows),
        ]
        notes = [f"Control: {self.groups[0]}. Minimum effective dose: {self.group or 'none shown'}."]
        if self.procedure == "step":
            notes.append("With step contrasts the error rate is not proven unless the means are monotone in the dose.")
        return Summary(
            f"Minimum effective dose: {self.procedure}, {self.alternative}, alpha = {self.alpha}", table, notes
        )


def minimum_effective_dose(
    means: Vector[float],
    sds: Vector[float],
    trials: Vector[int],
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(("greater", "less"))] = "greater",
    procedure: Annotated[str, choice(DOSE_PROCEDURES)] = "sdp1",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
) -> EffectiveDose:
    """The least dose shown to beat the control, testing from the highest down. Groups are in order of dose.

    Series and mappings name their groups and are matched by name. `control` is the control's name.
    procedure: sdp1 (the largest pairwise t up to each dose), sdp2 (that dose's own t) or step (step contrasts).
    alternative: greater or less. From measurements: `minimum_effective_dose(*summarise(control, low, high))`.
    """
    model, alpha = check_layout(means, sds, trials, groups, control, ranked=True), check_level("alpha", alpha)
    procedure = checks.choice("procedure", procedure, DOSE_PROCEDURES)
    sign = 1 if checks.choice("alternative", alternative, ("greater", "less")) == "greater" else -1
    from precompute.normal import pvalues, quadrature, step_contrasts  # load scipy

    pairwise, scores, found = model.pairwise(), [], []
    n0, *arms = model.trials
    for dose in range(1, len(model.trials)):
        if procedure == "step":
            contrasts = [model.contrast(range(split), range(split, dose + 1)) for split in range(1, dose + 1)]
        else:
            contrasts = pairwise[0 if procedure == "sdp1" else dose - 1 : dose]
        scores.append(max(sign * estimate / error for estimate, error in contrasts))
        if procedure == "step":
            found.append(step_contrasts.step_pvalue(model.trials[: dose + 1], model.df, scores[-1]))
        else:
            rhos = tuple(n / (n0 + n) for n in arms[dose - len(contrasts) : dose])
            found.append(pvalues.maximum_pvalue(quadrature.Family(rhos, model.df, False), scores[-1]))
    adjusted = tuple(accumulate((pvalue for pvalue, _ in reversed(found)), max))[::-1]
    reject = tuple(pvalue <= alpha for pvalue in adjusted)
    least = reject.index(True) + 1 if any(reject) else None
    named = None if least is None else model.groups[least]
    t, error = tuple(sign * score for score in scores), max(error for _, error in found)
    return EffectiveDose(
        model.groups, alpha, alternative, procedure, model.df, t, adjusted, reject, least, named, error
    )
