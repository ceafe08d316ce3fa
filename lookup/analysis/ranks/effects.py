"""Relative effects of several treatments against a control, with simultaneous intervals."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated

from lookup.analysis.results import Columns, GroupResult, warned
from lookup.groups.reading import Reading
from lookup.groups.samples import check_samples, with_named_samples
from lookup.guarantees import Guarantee, joined, not_guaranteed
from lookup.options import Alpha, checked, number
from lookup.results import Plottable
from lookup.seeds import Seed, generator_of, seed_of
from precompute.model import checks
from precompute.model.errors import InputWarning
from precompute.model.limits import MAX_DRAWS, MAX_KEPT_RESAMPLES
from precompute.model.options import DEFAULT_ALPHA

EFFECT = "P(control > treatment) + P(tie) / 2"
LEAST_TRUSTED_GROUP = 10
_GUARANTEE = not_guaranteed("this bootstrap is approximate, and somewhat liberal", "the values are independent")
# The rates are those of docs/examples/wolfsegger_bisection.py.
_TOO_SMALL = (
    "A group of {} is too small for this bootstrap: among four equal normal groups of 5, some 95% interval excludes "
    "0.5 in 21% of data sets (6% to 8% with groups of 10 or 20)."
)


@dataclass(frozen=True)
class RelativeEffects(GroupResult, Plottable):
    """The result of `relative_effects`. The estimates and limits have an item for each treated group.

    Attributes
    ----------
    estimates, lower, upper : tuple of float
        The relative effects, and their simultaneous limits.
    effect : str
        The effect's definition.
    adjusted_alpha : float
        By itself, each interval has the level 1 − adjusted_alpha.
    coverage : float
        The share of the resamples that lie inside all the intervals at once.
    groups, trials : tuple
        The names and sizes of the groups, with the control first.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    alpha, resamples, seed
        The options in force.

    Examples
    --------
    >>> result = exactcrit.relative_effects(range(5, 15), range(10))
    >>> result.effect, result.guarantee.error_control
    ('P(control > treatment) + P(tie) / 2', 'unproven')
    """

    groups: tuple[str, ...]
    effect: str
    alpha: float
    resamples: int
    estimates: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    adjusted_alpha: float
    coverage: float
    caution: str | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)
    trials: tuple[int, ...] = field(default=(), kw_only=True)
    seed: int | None = field(default=None, kw_only=True, compare=False)

    def _columns(self) -> Columns:
        return {"estimate": self.estimates, "lower": self.lower, "upper": self.upper}


@with_named_samples
@checked
def relative_effects(
    control: Iterable[float],
    *treatments: Iterable[float],
    alpha: Alpha = DEFAULT_ALPHA,
    resamples: Annotated[int, number("Bootstrap resamples.", "B")] = 10_000,
    rng: Seed = 0,
    groups: Iterable[str] | None = None,
) -> RelativeEffects:
    """Estimate how often a control's value exceeds a treated subject's, with simultaneous bootstrap intervals.

    The relative effect is P(control > treatment) + P(tie) / 2. The intervals cover somewhat less often than they
    should, and no level is guaranteed.

    Parameters
    ----------
    control : sequence of float, mapping or pandas groupby
        The control's values, or all the samples by name. As a keyword after the samples, it is the control's name.
    *treatments : sequence of float
        The values of each treated group.

    Returns
    -------
    RelativeEffects
        The estimates and their limits.

    References
    ----------
    Wolfsegger and Jaki (2006), on simultaneous confidence intervals by iteratively adjusted alpha.

    Examples
    --------
    >>> exactcrit.relative_effects(range(5, 15), range(10)).estimates
    (0.875,)
    """
    names, samples = check_samples([control, *treatments], groups, 2)
    sizes = tuple(map(len, samples))
    most_resamples = min(MAX_KEPT_RESAMPLES // len(treatments), MAX_DRAWS // sum(sizes))
    resamples = checks.count("resamples", resamples, 2, most_resamples)
    from lookup.analysis.ranks.ties import with_restored_ties  # loads NumPy
    from precompute.resampling.relative_effects import intervals

    tied_samples, near_ties = with_restored_ties(samples)
    estimates, lower, upper, adjusted_alpha, coverage = intervals(
        tied_samples, checks.typed_decimal(alpha), resamples, generator_of(rng)
    )
    too_small = _TOO_SMALL.format(min(sizes)) if min(sizes) < LEAST_TRUSTED_GROUP else None
    result = RelativeEffects(
        groups=names,
        effect=EFFECT,
        alpha=alpha,
        resamples=resamples,
        estimates=estimates,
        lower=lower,
        upper=upper,
        adjusted_alpha=adjusted_alpha,
        coverage=coverage,
        caution=joined(too_small, near_ties),
        guarantee=_GUARANTEE,
        trials=sizes,
        seed=seed_of(rng),
    )
    for flaw in flaws_of(result):
        warnings.warn(flaw, InputWarning, stacklevel=4)
    return warned(result)


def flaws_of(result: RelativeEffects) -> list[str]:
    """Return what is amiss with the resamples, or with single intervals."""
    flaws = []
    if result.resamples * result.alpha < 2 * len(result.estimates):
        flaws.append(f"{result.resamples} resamples are too few for alpha = {result.alpha}")
    control, *arms = result.groups
    for name, estimate, lower, upper in zip(arms, result.estimates, result.lower, result.upper, strict=True):
        if lower == upper:
            cause = "complete separation" if estimate in (0, 1) else "no variation"
            flaws.append(f"{name} and {control} show {cause}, so their interval is one point and not to be trusted")
    return flaws
