"""Tests that at least some of the treatments, or all, differ from the control."""

import math
from dataclasses import dataclass

from lookup.analysis.means.dunnett import check_statistics
from lookup.groups.vectors import Vector, match_arms
from lookup.printing.summary import Result, Summary, yes_or_no
from precompute.datasets.dunnett_constants.key import DEFAULT_RHO, check_dunnett
from precompute.model import checks
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import figure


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

    def _summary(self) -> Summary:
        title = f"At least {self.q} of {self.k} treatments differ ({self.alternative})"
        title += ": the MIN test" if self.q == self.k else ""
        table = [
            ["t", "p", f"shown at alpha = {self.alpha}"],
            [figure(self.statistic), figure(self.pvalue), yes_or_no(self.reject)],
        ]
        return Summary(title, table)


def at_least(
    q: int,
    t: Vector[float],
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Vector[int] | None = None,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    control: str | float | None = None,
) -> AtLeast:
    """Test whether at least q of the k treatments differ from the control: the first step of SUDP(k + 1 − q).

    Unequal arms are taken in the least favourable order, so the level holds.
    """
    by_arm, by_group, _ = match_arms("t", t, trials, None, control)
    statistics, scores = check_statistics(by_arm, alternative)
    k = len(scores)
    q = checks.count("q", q, 1, k)
    key = check_dunnett(k, df, rho, by_group, alpha, alternative, "step-down", None, "least-favourable")
    from precompute.datasets.dunnett_constants.compute import family_of  # loads scipy
    from precompute.normal import pvalues

    family, score = family_of(key), sorted(scores)[k - q]
    pvalue, error = pvalues.maximum_pvalue(family._replace(rhos=family.rhos[: k + 1 - q]), score)
    return AtLeast(
        q, k, key.alpha, key.alternative, statistics[scores.index(score)], pvalue, pvalue <= key.alpha, error
    )


def min_test(
    t: Vector[float], *, df: float = math.inf, alpha: float = DEFAULT_ALPHA, alternative: str = "two-sided"
) -> AtLeast:
    """Laska and Meisner's MIN test that all treatments differ from the control. No correlation enters it."""
    statistics, _ = check_statistics(t, alternative)
    return at_least(len(statistics), statistics, df=df, alpha=alpha, alternative=alternative)
