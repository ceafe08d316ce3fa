"""The rank tests of one finding, without the warnings and checks of a single analysis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lookup.analysis.ranks import cautions, procedures
from precompute.model import checks
from precompute.model.rounding import as_pvalue
from precompute.permutation.pooled import Pooled
from precompute.permutation.pvalues import Request

_TREND_EFFORT = 0.25  # every row has a trend, so its splits are drawn sooner than in a single analysis
Samples = Sequence[Sequence[float]]


class RankPlan(NamedTuple):
    """Each test draws from the same seed, so a finding's result does not depend on the others."""

    alpha: float
    alternative: str
    method: str = "permutation"
    resamples: int = 100_000
    seed: int = 0

    def request(self, alternative: str | None = None, effort: float = 1.0) -> Request:
        rng = np.random.default_rng(self.seed) if self.method == "permutation" else None
        return Request(alternative or self.alternative, self.resamples, rng, effort)


class Compared(NamedTuple):
    """An item for each group but the control."""

    raw_pvalues: Sequence[float]
    adjusted_pvalues: Sequence[float]
    reject: Sequence[bool]
    drawn: bool = False
    remark: str | None = None
    caution: str | None = None


class RankTrend(NamedTuple):
    direction: float
    pvalue: float
    reject: bool
    drawn: bool


def compared(test: str, samples: Samples, plan: RankPlan) -> Compared:
    asymptotic, level = plan.method == "asymptotic" or test == "dunn", checks.typed_decimal(plan.alpha)
    found = procedures.PROCEDURES[test](samples, plan.request(), asymptotic)
    reject = [pvalue <= level for pvalue in found.adjusted_pvalues]
    hopeless = not any(reject) and cautions.too_small(test, tuple(map(len, samples)), plan.request(), level, asymptotic)
    return Compared(
        list(map(as_pvalue, found.raw_pvalues)),
        list(map(as_pvalue, found.adjusted_pvalues)),
        reject,
        drawn=not (asymptotic or all(found.exact)),
        remark="These groups are too small for the rank test ever to reject." if hopeless else None,
    )


def rank_trend(samples: Samples, plan: RankPlan, alternative: str | None = None) -> RankTrend:
    """Jonckheere's test of all the groups."""
    pooled, asymptotic = Pooled.of(samples), plan.method == "asymptotic"
    _, found = procedures.count_test(pooled, plan.request(alternative, _TREND_EFFORT), asymptotic)
    reject = found.value <= checks.typed_decimal(plan.alpha)
    return RankTrend(
        float(np.sign(pooled.concordance)), as_pvalue(found.value), reject, not (asymptotic or found.exact)
    )


def series_of(sizes: Sequence[int], scores: Sequence[float | None]) -> list[int]:
    """The control and the groups above its dose that have data, rising; none if two share a dose."""
    if not sizes[0] or (lowest := scores[0]) is None:
        return []
    dosed = sorted(
        (score, group) for group, score in enumerate(scores) if sizes[group] and score is not None and score > lowest
    )
    return [0, *(group for _, group in dosed)] if dosed and len({score for score, _ in dosed}) == len(dosed) else []
