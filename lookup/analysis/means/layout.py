"""A one-way layout, from each group's mean, standard deviation and size, and whether its variances are equal."""

import math
import statistics
from dataclasses import replace
from typing import NamedTuple

from lookup.groups.counts import check_trials
from lookup.groups.vectors import match_groups
from lookup.guarantees import Guarantee
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TREATMENTS
from precompute.model.wording import figure

_VARIANCE_LEVEL = 0.01  # of Bartlett's test
_LEAST_SD_RATIO = 2  # a smaller difference hardly moves the error rate, however significant it is
_ADDITIVE = "the blocks, or whatever else the residual variance leaves out, add the same to every group"
_UNEQUAL_VARIANCES = (
    "The variances clearly differ: the SD runs from {} to {} (Bartlett's p is under {}). This test assumes one "
    "variance, so a false finding can be far more likely than alpha. Dunnett's test with unequal variances allows "
    "for that."
)


class Contrast(NamedTuple):
    estimate: float
    standard_error: float

    @property
    def t(self) -> float:
        return self.estimate / self.standard_error


class Layout(NamedTuple):
    """The control comes first. `sd` is pooled over all groups, with `df` degrees of freedom.

    If it `is_residual`, it is that of a model with further effects, such as blocks, which the groups' `sds` include.
    """

    groups: tuple[str, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]
    trials: tuple[int, ...]
    sd: float
    df: int
    is_residual: bool = False

    def contrast(self, low: range, high: range) -> Contrast:
        """Return the pooled mean of the groups `high` less that of the groups `low`."""
        n_low = sum(self.trials[group] for group in low)
        n_high = sum(self.trials[group] for group in high)
        estimate = self._above_control(high) - self._above_control(low)
        return Contrast(estimate, self.sd * math.sqrt(1 / n_low + 1 / n_high))

    def _above_control(self, groups: range) -> float:
        """Subtracting the control's mean first keeps the digits of large means."""
        gaps = [self.means[group] - self.means[0] for group in groups]
        return statistics.fmean(gaps, [self.trials[group] for group in groups])

    def pairwise(self) -> list[Contrast]:
        return [self.contrast(range(1), range(arm, arm + 1)) for arm in range(1, len(self.means))]


def check_layout(
    means: object,
    sds: object,
    trials: object,
    groups: object,
    control: object,
    *,
    ranked: bool = False,
    residual: object = None,
) -> Layout:
    """Return the layout, matched by name. `ranked` says that the groups are needed in order of dose."""
    groups, columns = match_groups({"means": means, "sds": sds, "trials": trials}, groups, control, ranked=ranked)
    names, sizes = check_trials(columns["trials"], groups)
    checked_means = tuple(checks.finite("a mean", mean) for mean in columns["means"])
    checked_sds = tuple(checks.finite("a standard deviation", sd) for sd in columns["sds"])
    checks.count("the number of treatments", len(sizes) - 1, 1, MAX_TREATMENTS)
    if min(checked_sds) < 0:
        raise InputError(f"a standard deviation cannot be negative, got {min(checked_sds)}")
    if residual is not None:
        return Layout(names, checked_means, checked_sds, sizes, *_check_residual(residual), is_residual=True)
    df = sum(sizes) - len(sizes)
    if df < 1:
        raise InputError("every group has one value, so df is 0 and the variance cannot be estimated")
    pooled_sd = math.hypot(*(sd * math.sqrt((n - 1) / df) for sd, n in zip(checked_sds, sizes, strict=True)))
    if pooled_sd == 0:
        raise InputError("the variance within the groups is zero, so there is no t statistic")
    return Layout(names, checked_means, checked_sds, sizes, pooled_sd, df)


def _check_residual(residual: object) -> tuple[float, int]:
    given = checks.sequence("residual", residual)
    if len(given) != 2:
        raise InputError(f"residual must be an SD and its degrees of freedom, got {checks.shown(residual)}")
    if given[0] == 0:
        raise InputError("the residual variance is zero, so there is no t statistic")
    return checks.positive("the residual SD", given[0]), checks.count("the residual's df", given[1], 1, 2**53)


def check_variances(layout: Layout, guarantee: Guarantee) -> tuple[Guarantee, str | None]:
    """Return the guarantee of a test that assumes one variance: withdrawn, with a caution, if they clearly differ."""
    if layout.is_residual:  # the groups' own SDs then say nothing of it
        return replace(guarantee, assumptions=(*guarantee.assumptions, _ADDITIVE)), None
    estimated = [group for group, n in enumerate(layout.trials) if n > 1]
    least = min(estimated, key=layout.sds.__getitem__)
    greatest = max(estimated, key=layout.sds.__getitem__)
    if layout.sds[greatest] < _LEAST_SD_RATIO * layout.sds[least]:
        return guarantee, None
    if (
        _bartlett_pvalue([layout.sds[g] for g in estimated], [layout.trials[g] - 1 for g in estimated])
        > _VARIANCE_LEVEL
    ):
        return guarantee, None
    ends = [f"{figure(layout.sds[group], 3)} in {layout.groups[group]}" for group in (least, greatest)]
    return guarantee.withdrawn("the variances differ"), _UNEQUAL_VARIANCES.format(*ends, _VARIANCE_LEVEL)


def _bartlett_pvalue(sds: list[float], dfs: list[int]) -> float:
    """Bartlett (1937), from summaries, which scipy's does not take."""
    from scipy.special import chdtrc

    # A few rounded values can be equal by chance, so an SD of 0 counts for a tenth of the largest.
    variances = [max(sd / max(sds), 1e-100) ** 2 if sd else 0.1**2 for sd in sds]
    total_df = sum(dfs)
    pooled = statistics.fmean(variances, dfs)
    statistic = math.fsum(df * math.log(pooled / variance) for df, variance in zip(dfs, variances, strict=True))
    if len(dfs) == 1 or statistic <= 0:
        return 1.0
    correction = 1 + (sum(1 / df for df in dfs) - 1 / total_df) / (3 * (len(dfs) - 1))
    return float(chdtrc(len(dfs) - 1, statistic / correction))
