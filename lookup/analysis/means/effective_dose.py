"""The minimum effective dose (Tamhane and Dunnett, 1999, section 5.2)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.adjustments import from_the_top
from lookup.analysis.dose_response import shape_of_means
from lookup.analysis.means.dunnett import NormalAlpha
from lookup.analysis.means.layout import Layout, check_layout, check_variances
from lookup.analysis.results import Columns, GroupResult, columns_of_tests, warned
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector
from lookup.guarantees import Guarantee, guaranteed_if, joined
from lookup.methods import MEASUREMENT_TESTS
from lookup.options import checked, choice
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.sides import ONE_SIDED, extremeness

DOSE_PROCEDURES = ("sdp1", "sdp2", "step")


@dataclass(frozen=True)
class EffectiveDose(GroupResult):
    """`dose` numbers the least dose shown to be effective, from 1, and `group` names it; None if none is.

    `guarantee` says what is claimed of the error rate, and `caution` says so where the data contradict an assumption.
    `trials`, `means` and `sds` start with the control's.
    """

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
    caution: str | None = field(default=None, kw_only=True)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)
    trials: tuple[int, ...] | None = field(default=None, kw_only=True)
    means: tuple[float, ...] | None = field(default=None, kw_only=True)
    sds: tuple[float, ...] | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            **columns_of_tests(self.statistics, None, self.adjusted_pvalues, self.reject),
            "trials": self.trials,
            "mean": self.means,
            "sd": self.sds,
        }


@checked
def minimum_effective_dose(
    means: Vector[float],
    sds: Vector[float],
    trials: Vector[int],
    *,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: Annotated[str, choice(ONE_SIDED)] = "greater",
    procedure: Annotated[str, choice(DOSE_PROCEDURES)] = "sdp1",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
    residual: tuple[float, int] | None = None,
) -> EffectiveDose:
    """The least dose shown to beat the control, testing from the highest down. Groups are in order of dose.

    Series and mappings name their groups and are matched by name. `control` is the control's name.
    procedure: sdp1 (the largest pairwise t up to each dose), sdp2 (that dose's own t) or step (step contrasts).
    alternative: greater or less. From measurements: `minimum_effective_dose(*summarise(control, low, high))`.
    residual: the SD and the degrees of freedom of a model of your own, such as one with blocks, in place of the
        pooled ones. Each group's mean must have the variance SD² / n.
    """
    layout = check_layout(means, sds, trials, groups, control, ranked=True, residual=residual)
    return warned(find_effective_dose(layout, alpha=alpha, alternative=alternative, procedure=procedure))


def find_effective_dose(layout: Layout, *, alpha: float, alternative: str, procedure: str) -> EffectiveDose:
    """The core of `minimum_effective_dose`."""
    steps = [_test_up_to(dose, layout, alternative, procedure) for dose in range(1, len(layout.groups))]
    scores, raw, errors = zip(*steps, strict=True)
    adjusted = tuple(from_the_top(raw))
    reject = tuple(pvalue <= alpha for pvalue in adjusted)
    least = reject.index(True) + 1 if any(reject) else None
    guarantee, caution = _check_assumptions(layout, alternative, procedure)
    return EffectiveDose(
        groups=layout.groups,
        alpha=alpha,
        alternative=alternative,
        procedure=procedure,
        df=layout.df,
        statistics=tuple(extremeness(score, alternative) for score in scores),  # which restores their signs
        adjusted_pvalues=adjusted,
        reject=reject,
        dose=least,
        group=None if least is None else layout.groups[least],
        error=max(errors),
        caution=caution,
        guarantee=guarantee,
        trials=layout.trials,
        means=layout.means,
        sds=layout.sds,
    )


def _test_up_to(dose: int, layout: Layout, alternative: str, procedure: str) -> tuple[float, float, float]:
    """Return the score of the doses up to this one, its p-value, and the quadrature's error."""
    from precompute.normal import pvalues, quadrature, step_contrasts  # load scipy

    if procedure == "step":
        contrasts = [layout.contrast(range(split), range(split, dose + 1)) for split in range(1, dose + 1)]
        score = max(extremeness(contrast.t, alternative) for contrast in contrasts)
        return score, *step_contrasts.step_pvalue(layout.trials[: dose + 1], layout.df, score)
    doses = range(1, dose + 1) if procedure == "sdp1" else [dose]
    pairwise = layout.pairwise()
    score = max(extremeness(pairwise[each - 1].t, alternative) for each in doses)
    rhos = tuple(layout.trials[each] / (layout.trials[0] + layout.trials[each]) for each in doses)
    return score, *pvalues.maximum_pvalue(quadrature.Family(rhos, layout.df, False), score)


def _check_assumptions(layout: Layout, alternative: str, procedure: str) -> tuple[Guarantee, str | None]:
    """Every procedure reads the doses above an effective one as effective; step contrasts need that for their level."""
    guarantee = MEASUREMENT_TESTS["dunnett"].guarantee
    shape = shape_of_means(
        layout.groups, layout.means, layout.trials, sd=layout.sd, df=layout.df, alternative=alternative, subject="means"
    )
    if procedure == "step":
        guarantee = guaranteed_if(*guarantee.assumptions, "the means move one way with the dose")
        if shape.caution:
            guarantee = guarantee.withdrawn("step contrasts need means that move the way that is tested")
    guarantee, unequal_variances = check_variances(layout, guarantee)
    return guarantee, joined(shape.caution, unequal_variances)
