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
    """The result of `at_least` and `min_test`: do at least q of k treatments differ from the control?

    Attributes
    ----------
    statistic : float
        The q-th most extreme t statistic.
    pvalue, reject
        The p-value, and whether it is at most alpha.
    error : float
        An estimate of the largest error of the numerical integration.
    q, k, alpha, alternative
        The question that was asked.

    Examples
    --------
    >>> result = exactcrit.at_least(2, [2.2, 1.5, 2.7], alternative="greater")
    >>> result.statistic, result.reject
    (2.2, True)
    """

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
    """Test whether at least q of the treatments differ from the control.

    This is the first step of the step-up-down procedure with r = k + 1 − q. Unequal groups are taken in the least
    favourable order, so the level holds.

    Parameters
    ----------
    q : int
        How many treatments must differ.
    t : sequence of float, mapping or Series
        Each treatment's t statistic against the control.
    df : float
        The degrees of freedom of the variance. They are never derived from the groups' sizes.
    rho : float
        The correlation of any two comparisons, which is 0.5 if all groups have one size.
    trials : sequence of int, optional
        The size of each group, with the control first, in place of `rho`.
    control : str, optional
        The name of the control, where mappings or Series name the groups.

    Returns
    -------
    AtLeast
        One p-value and its decision.

    Examples
    --------
    >>> exactcrit.at_least(3, [2.2, 1.5, 2.7, 2.05], df=31, alternative="greater").reject
    True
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
    """Test whether all treatments differ from the control, by Laska and Meisner's MIN test.

    Parameters
    ----------
    t : sequence of float, mapping or Series
        Each treatment's t statistic against the control.
    df : float
        The degrees of freedom of the variance.

    Returns
    -------
    AtLeast
        The p-value of the least extreme statistic. No correlation enters it.

    Examples
    --------
    >>> round(exactcrit.min_test([2.2, 1.9, 2.7], df=31, alternative="greater").pvalue, 4)
    0.0334
    """
    statistics = check_statistics(t)
    return at_least(len(statistics), statistics, df=df, alpha=alpha, alternative=alternative)
