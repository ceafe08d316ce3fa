"""Tests that at least some of the treatments, or all, differ from the control."""

import math
from dataclasses import dataclass

from lookup.analysis.means.dunnett import DunnettAlternative, DunnettSpecification, NormalAlpha, check_statistics
from lookup.groups.vectors import Vector, match_arms
from lookup.guarantees import Guarantee
from lookup.methods import MEASUREMENT_TESTS
from lookup.options import checked
from lookup.results import Result
from precompute.datasets.dunnett_constants.key import DEFAULT_RHO
from precompute.model import checks
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.sides import extremeness


@dataclass(frozen=True)
class AtLeast(Result):
    """The test that at least q of k treatments differ from the control; `statistic` is the q-th most extreme."""

    q: int
    k: int
    alpha: float
    alternative: str
    statistic: float
    pvalue: float
    reject: bool
    error: float

    @property
    def guarantee(self) -> Guarantee:
        return MEASUREMENT_TESTS["dunnett"].guarantee


@checked
def at_least(
    q: int,
    t: Vector[float],
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Vector[int] | None = None,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: DunnettAlternative = "two-sided",
    control: str | float | None = None,
) -> AtLeast:
    """Test whether at least q of the k treatments differ from the control: the first step of SUDP(k + 1 − q).

    Unequal arms are taken in the least favourable order, so the level holds.
    """
    given_t, sizes, _ = match_arms("t", t, trials, None, control)
    statistics = check_statistics(given_t)
    k = len(statistics)
    q = checks.count("q", q, 1, k)
    key = DunnettSpecification(alpha, alternative, order="least-favourable").key(k, df, rho, sizes)
    from precompute.datasets.dunnett_constants.compute import family_of  # loads scipy
    from precompute.normal import pvalues

    scores = [extremeness(statistic, alternative) for statistic in statistics]
    score = sorted(scores)[k - q]
    family = family_of(key)
    pvalue, error = pvalues.maximum_pvalue(family._replace(rhos=family.rhos[: k + 1 - q]), score)
    return AtLeast(
        q=q,
        k=k,
        alpha=alpha,
        alternative=alternative,
        statistic=statistics[scores.index(score)],
        pvalue=pvalue,
        reject=pvalue <= alpha,
        error=error,
    )


def min_test(
    t: Vector[float],
    *,
    df: float = math.inf,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: DunnettAlternative = "two-sided",
) -> AtLeast:
    """Laska and Meisner's MIN test that all treatments differ from the control. No correlation enters it."""
    statistics = check_statistics(t)
    return at_least(len(statistics), statistics, df=df, alpha=alpha, alternative=alternative)
