"""Relative effects of several treatments against a control, with simultaneous intervals."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from lookup.analysis.results import GroupResult
from lookup.groups.reading import Reading
from lookup.groups.samples import Seed, check_rng, check_samples, with_named_samples
from lookup.options import (
    Alpha,
    number,
)
from lookup.plottable import Plottable
from lookup.printing.summary import Summary
from precompute.model import checks
from precompute.model.errors import InputWarning
from precompute.model.limits import MAX_DRAWS, MAX_KEPT_RESAMPLES
from precompute.model.options import DEFAULT_ALPHA

if TYPE_CHECKING:
    pass


EFFECT = "P(control > treatment) + P(tie) / 2"
# The rates are those of docs/examples/wolfsegger_bisection.py.
_LEAST_GROUP = 10
_TOO_SMALL = (
    "A group of {} is too small for this bootstrap: among four equal normal groups of 5, some 95% interval excludes "
    "0.5 in 21% of data sets (6% to 8% with groups of 10 or 20)."
)


@dataclass(frozen=True)
class RelativeEffects(GroupResult, Plottable):
    """`groups` starts with the control. Each interval has the level 1 − `adjusted_alpha` by itself.

    `coverage` is the share of resamples inside all the intervals at once. `caution` is set where a group is too
    small for the intervals to be trusted.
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

    def _summary(self) -> Summary:
        table = [["group", "effect", "lower", "upper", "treatment tends to be"]]
        for name, *row in zip(self.groups[1:], self.estimates, self.lower, self.upper, strict=True):
            tendency = "lower" if row[1] > 0.5 else "higher" if row[2] < 0.5 else "not shown"
            table.append([name, *(f"{value:.4f}" for value in row), "no verdict" if self.caution else tendency])
        notes = [
            f"Control: {self.groups[0]}. Effect: {self.effect}; above 0.5 the control tends to larger values.",
            f"Adjusted alpha: {self.adjusted_alpha:.4g}, from {self.resamples:,} resamples.",
            self.caution or "This bootstrap is approximate, and somewhat liberal.",
        ]
        return Summary(f"Relative effects with simultaneous {100 * (1 - self.alpha):g}% intervals", table, notes)


@with_named_samples
def relative_effects(
    control: Iterable[float],
    *treatments: Iterable[float],
    alpha: Alpha = DEFAULT_ALPHA,
    resamples: Annotated[int, number("Bootstrap resamples.", "B")] = 10_000,
    rng: Seed = 0,
    groups: Iterable[str] | None = None,
) -> RelativeEffects:
    """P(control > treatment) + P(tie) / 2 for each treatment, with simultaneous bootstrap intervals.

    One mapping or pandas groupby may hold all the samples. After the samples, `control` is the control's name.
    `rng` is a seed or a NumPy generator; a given seed gives the same result. The method is somewhat liberal.
    """
    names, samples = check_samples([control, *treatments], groups, 2)
    alpha, most = (
        checks.probability("alpha", alpha),
        min(MAX_KEPT_RESAMPLES // len(treatments), MAX_DRAWS // sum(map(len, samples))),
    )
    resamples = checks.count("resamples", resamples, 2, most)
    generator = check_rng(rng)
    from precompute.resampling.relative_effects import intervals

    found = intervals(samples, checks.typed_decimal(alpha), resamples, generator)
    if resamples * alpha < 2 * len(treatments):
        warnings.warn(f"{resamples} resamples are too few for alpha = {alpha}", InputWarning, stacklevel=2)
    for name, estimate, lower, upper in zip(names[1:], *found[:3], strict=True):
        if lower == upper:
            cause = "complete separation" if estimate in (0, 1) else "no variation"
            message = f"{name} and {names[0]} show {cause}, so their interval is one point and not to be trusted"
            warnings.warn(message, InputWarning, stacklevel=2)
    caution = _TOO_SMALL.format(smallest) if (smallest := min(map(len, samples))) < _LEAST_GROUP else None
    if caution:
        warnings.warn(caution, InputWarning, stacklevel=2)
    return RelativeEffects(names, EFFECT, alpha, resamples, *found, caution)
