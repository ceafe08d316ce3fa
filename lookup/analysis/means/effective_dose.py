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
    """The result of `minimum_effective_dose`. Its tests have an item for each dose, in rising order.

    Attributes
    ----------
    dose, group
        The number, from 1, and the name of the least dose shown to be effective. They are None if there is none.
    statistics, adjusted_pvalues, reject : tuple
        The test of each step.
    groups, trials, means, sds : tuple
        The data, with the control first.
    df : float
        The degrees of freedom of the pooled variance.
    error : float
        An estimate of the largest error of the numerical integration.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    alpha, alternative, procedure
        The options in force.

    Examples
    --------
    >>> exactcrit.minimum_effective_dose([10.1, 10.4, 12.3], [1.5] * 3, [8] * 3).dose
    2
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
    """Find the least dose whose mean is shown to differ from the control's, testing from the highest dose down.

    The groups must be in the order of dose.

    Parameters
    ----------
    means : sequence of float, mapping or Series
        The mean of each group, with the control first. Mappings and Series name their groups, and are matched by name.
    sds : sequence of float, mapping or Series
        The standard deviation of each group.
    trials : sequence of int, mapping or Series
        The number of subjects in each group.
    procedure
        "step" keeps the error rate only if the means are monotone in the dose.

    Returns
    -------
    EffectiveDose
        The dose, and the p-value of each step.

    Examples
    --------
    >>> data = [10.1, 10.4, 12.3, 13.0], [1.5] * 4, [8] * 4
    >>> exactcrit.minimum_effective_dose(*data, groups=["placebo", "low", "mid", "high"]).group
    'mid'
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
