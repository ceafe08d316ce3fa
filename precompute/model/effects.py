"""The result for relative effects."""

from dataclasses import dataclass

from precompute.model.summary import Plottable, Result, Summary

EFFECT = "P(control > treatment) + P(tie) / 2"


@dataclass(frozen=True)
class RelativeEffects(Result, Plottable):
    """`groups` starts with the control. Each interval has the level 1 − `adjusted_alpha` by itself.

    `coverage` is the share of resamples inside all the intervals at once.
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

    def _summary(self) -> Summary:
        table = [["group", "effect", "lower", "upper", "treatment tends to be"]]
        for name, *row in zip(self.groups[1:], self.estimates, self.lower, self.upper, strict=True):
            tendency = "lower" if row[1] > 0.5 else "higher" if row[2] < 0.5 else "not shown"
            table.append([name, *(f"{value:.4f}" for value in row), tendency])
        notes = [
            f"Control: {self.groups[0]}. Effect: {self.effect}; above 0.5 the control tends to larger values.",
            f"Adjusted alpha: {self.adjusted_alpha:.4g}, from {self.resamples:,} resamples.",
            "This bootstrap is approximate, and somewhat liberal.",
        ]
        return Summary(f"Relative effects with simultaneous {100 * (1 - self.alpha):g}% intervals", table, notes)
