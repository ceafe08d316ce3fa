"""A one-way layout with a common variance, from each group's mean, standard deviation and size."""

import math
import statistics
from typing import NamedTuple

from lookup.groups.counts import check_trials
from lookup.groups.vectors import match_groups
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TREATMENTS


class Layout(NamedTuple):
    """`sd` is pooled over all groups."""

    groups: tuple[str, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]
    trials: tuple[int, ...]
    sd: float
    df: int

    def contrast(self, low: range, high: range) -> tuple[float, float]:
        """The pooled mean of the groups `high` less that of `low`, and its standard error."""
        n_low, n_high = (sum(self.trials[group] for group in side) for side in (low, high))
        mean_low, mean_high = (
            statistics.fmean([self.means[g] - self.means[0] for g in side], [self.trials[g] for g in side])
            for side in (low, high)
        )
        return mean_high - mean_low, self.sd * math.sqrt(1 / n_low + 1 / n_high)

    def pairwise(self) -> list[tuple[float, float]]:
        return [self.contrast(range(1), range(arm, arm + 1)) for arm in range(1, len(self.means))]


def check_layout(
    means: object, sds: object, trials: object, groups: object, control: object, *, ranked: bool = False
) -> Layout:
    groups, columns = match_groups({"means": means, "sds": sds, "trials": trials}, groups, control, ranked=ranked)
    names, sizes = check_trials(columns["trials"], groups)
    centres = tuple(checks.finite("a mean", mean) for mean in columns["means"])
    spreads = tuple(checks.finite("a standard deviation", sd) for sd in columns["sds"])
    checks.count("the number of treatments", len(sizes) - 1, 1, MAX_TREATMENTS)
    if min(spreads) < 0:
        raise InputError(f"a standard deviation cannot be negative, got {min(spreads)}")
    if (df := sum(sizes) - len(sizes)) < 1:
        raise InputError("every group has one value, so df is 0 and the variance cannot be estimated")
    sd = math.hypot(*(sd * math.sqrt((n - 1) / df) for sd, n in zip(spreads, sizes, strict=True)))
    if sd == 0:
        raise InputError("the variance within the groups is zero, so there is no t statistic")
    return Layout(names, centres, spreads, sizes, sd, df)
