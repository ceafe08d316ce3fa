"""Dunnett's procedures from t statistics, and their constants."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from lookup.analysis.results import Columns, GroupResult, columns_of_tests
from lookup.catalog.catalog import StoreChoice, rows_of
from lookup.groups.counts import group_names
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, labelled, match_arms, match_groups
from lookup.guarantees import Guarantee
from lookup.methods import MEASUREMENT_TESTS
from lookup.options import checked, choice, number
from lookup.results import Plottable, Result
from precompute.datasets.dunnett_constants import DUNNETT_CONSTANTS
from precompute.datasets.dunnett_constants.key import (
    DEFAULT_RHO,
    DUNNETT_ALTERNATIVES,
    DUNNETT_PROCEDURES,
    ORDERS,
    DunnettKey,
    check_dunnett,
    check_level,
    check_sizes,
)
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TREATMENTS
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.sides import extremeness

NormalAlpha = Annotated[float, number("The significance level.", "P", check=check_level)]
DunnettAlternative = Annotated[str, choice(DUNNETT_ALTERNATIVES)]
DunnettProcedure = Annotated[str, choice(DUNNETT_PROCEDURES)]
FirstStep = Annotated[int | None, number("Where step-up-down starts; k + 1 - q tests for at least q of k.", "R")]
Order = Annotated[str, choice(ORDERS).only_with("procedure", "step-down", "step-up", "step-up-down")]

_STEPPING_UP = (
    "stepping up in the observed order of unequal groups is not proven, and can exceed alpha slightly; the "
    "least-favourable order keeps it"
)


class DunnettSpecification(NamedTuple):
    alpha: float
    alternative: str
    procedure: str = "step-down"
    r: int | None = None
    order: str = "observed"
    variances: str = "equal"

    def key(self, k: int, df: float, rho: float, trials: object) -> DunnettKey:
        return check_dunnett(k, df, rho, trials, self.alpha, self.alternative, self.procedure, self.r, self.order)


@dataclass(frozen=True)
class _Procedure(Result, Plottable):
    """`rho` is None for unequal arms. `error` estimates the largest quadrature error."""

    df: float
    rho: float | None
    trials: tuple[int, ...] | None
    alpha: float
    alternative: str
    procedure: str
    r: int | None
    order: str
    level_guaranteed: bool
    error: float


def _procedure_fields(key: DunnettKey, trials: tuple[int, ...] | None, order: str) -> dict[str, Any]:
    return {
        "df": key.df,
        "rho": None if key.trials else key.rho,
        "trials": trials,
        "alpha": key.alpha,
        "alternative": key.alternative,
        "procedure": key.procedure,
        "r": key.r or None,
        "order": order,
        "level_guaranteed": key.level_guaranteed,
    }


def _guarantee(level_guaranteed: bool) -> Guarantee:
    guarantee = MEASUREMENT_TESTS["dunnett"].guarantee
    return guarantee if level_guaranteed else guarantee.withdrawn(_STEPPING_UP)


@dataclass(frozen=True)
class DunnettConstants(_Procedure):
    """The result of `dunnett_constants`.

    Attributes
    ----------
    values : tuple of float
        The m-th is the critical value of the m-th least extreme statistic. For "less" they are negative.
    error : float
        An estimate of the largest error of the numerical integration.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    source : str
        "store" or "computed".
    k, df, rho, trials, alpha, alternative, procedure, r, order
        The design and the options in force.

    Examples
    --------
    >>> round(exactcrit.dunnett_constants(2).values[-1], 3)
    2.212
    """

    k: int
    values: tuple[float, ...]
    source: str

    @property
    def guarantee(self) -> Guarantee:
        return _guarantee(self.level_guaranteed)


@checked
def dunnett_constants(
    k: int,
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Vector[int] | None = None,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: DunnettAlternative = "two-sided",
    procedure: DunnettProcedure = "step-down",
    r: FirstStep = None,
    order: Order = "observed",
    store: StoreChoice = None,
) -> DunnettConstants:
    """Look up the critical values of Dunnett's test, which are good to 1e-6, or compute them.

    Parameters
    ----------
    k : int
        The number of treatments.
    df : float
        The degrees of freedom of the variance. They are never derived from the groups' sizes.
    rho : float
        The correlation of any two comparisons, which is 0.5 if all groups have one size.
    trials : sequence of int, optional
        The size of each group, with the control first, in place of `rho`.
    order
        For "observed", list unequal groups from the least to the most extreme statistic. Liu's "least-favourable"
        constants hold in any order.

    Returns
    -------
    DunnettConstants
        A constant for each step.

    Examples
    --------
    >>> [round(c, 3) for c in exactcrit.dunnett_constants(3, df=20, alternative="greater").values]
    [1.725, 2.027, 2.192]
    """
    given_sizes = None
    if trials is not None:
        _, matched = match_groups({"trials": trials}, None, None)
        given_sizes = matched["trials"]
    key = DunnettSpecification(alpha, alternative, procedure, r, order).key(k, df, rho, given_sizes)
    sizes = None if given_sizes is None else check_sizes(given_sizes, key.k)
    row, source = rows_of(store).get(DUNNETT_CONSTANTS, key.unmirrored())
    values = as_asked(row.constants, alternative)
    return DunnettConstants(
        **_procedure_fields(key, sizes, order), error=row.error, k=key.k, values=values, source=source
    )


def as_asked(constants: Sequence[float], alternative: str) -> tuple[float, ...]:
    """Return constants of the upper tail with the sign that the alternative needs."""
    if alternative == "less":
        return tuple(0.0 - constant for constant in constants)  # negating would give -0
    return tuple(constants)


def check_statistics(t: object) -> tuple[float, ...]:
    statistics = tuple(checks.number("t", value) for value in labelled("t", t).items)
    if not 1 <= len(statistics) <= MAX_TREATMENTS:
        raise InputError(f"t must list 1 to {MAX_TREATMENTS} statistics, got {len(statistics)}")
    return statistics


@dataclass(frozen=True)
class Dunnett(_Procedure, GroupResult):
    """The result of Dunnett's test. Its tests have an item for each treatment, in the order given.

    Attributes
    ----------
    statistics : tuple of float
        The t statistics. With unequal variances they are Welch's.
    adjusted_pvalues, raw_pvalues : tuple of float
        The p-values with and without the adjustment for several groups.
    reject : tuple of bool
        Whether each adjusted p-value is at most alpha.
    estimates : tuple of float or None
        The differences from the control's mean, if the test had data.
    lower, upper : tuple of float or None
        Their simultaneous confidence bounds, for the single-step test.
    groups, trials, means, sds
        The data, with the control first, as far as they were given.
    df, dfs
        The degrees of freedom of the pooled variance, and with unequal variances those of each statistic.
    error : float
        An estimate of the largest error of the numerical integration.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    guarantee, caution
        The `Guarantee` of the error rate, and any doubt about the data in words.
    reading, title
        The `Reading` of a table, if the data came from one, and the report's heading.
    rho, alpha, alternative, procedure, r, order, variances
        The options in force.

    Examples
    --------
    >>> result = exactcrit.dunnett_summary([31.4, 27.6], [2.2, 2.4], [12, 8], procedure="single-step")
    >>> round(result.lower[0], 2), round(result.upper[0], 2)
    (-5.99, -1.61)
    """

    groups: tuple[str, ...]
    statistics: tuple[float, ...]
    raw_pvalues: tuple[float, ...]
    adjusted_pvalues: tuple[float, ...]
    reject: tuple[bool, ...]
    estimates: tuple[float, ...] | None = None
    lower: tuple[float, ...] | None = None
    upper: tuple[float, ...] | None = None
    reading: Reading | None = field(default=None, kw_only=True, compare=False, repr=False)
    means: tuple[float, ...] | None = None
    sds: tuple[float, ...] | None = None
    caution: str | None = field(default=None, kw_only=True)
    guarantee: Guarantee | None = field(default=None, kw_only=True)
    title: str | None = field(default=None, kw_only=True)
    variances: str = field(default="equal", kw_only=True)
    dfs: tuple[float, ...] | None = field(default=None, kw_only=True)

    def _columns(self) -> Columns:
        return {
            "trials": self.trials,
            "estimate": self.estimates,
            "lower": self.lower,
            "upper": self.upper,
            **columns_of_tests(self.statistics, self.raw_pvalues, self.adjusted_pvalues, self.reject),
            "mean": self.means,
            "sd": self.sds,
            "df": self.dfs,
        }


@checked
def dunnett(
    t: Vector[float],
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Vector[int] | None = None,
    alpha: NormalAlpha = DEFAULT_ALPHA,
    alternative: DunnettAlternative = "two-sided",
    procedure: DunnettProcedure = "step-down",
    r: FirstStep = None,
    order: Order = "observed",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
) -> Dunnett:
    """Adjust each treatment's t statistic against the control by Dunnett's test.

    Parameters
    ----------
    t : sequence of float, mapping or Series
        Each treatment's t statistic against the control.
    df : float
        The degrees of freedom of the variance. They are never derived from the groups' sizes.
    rho : float
        The correlation of any two comparisons, which is 0.5 if all groups have one size.
    trials : sequence of int, optional
        The size of each group, with the control first, in place of `rho`.
    groups : sequence of str, optional
        The name of the control, and then those of the treatments in the order of `t`.
    control : str, optional
        The name of the control, where mappings or Series name the groups.
    order
        With "observed", the correlations of unequal groups are taken in the order of the statistics. Liu's
        "least-favourable" order keeps the level also when stepping up.

    Returns
    -------
    Dunnett
        The adjusted p-values and the decisions.

    See Also
    --------
    dunnett_summary : The same from means and standard deviations.
    dunnett_samples : The same from the measurements.

    References
    ----------
    Tamhane and Dunnett (1999), Stepwise multiple test procedures with biometric applications.

    Examples
    --------
    >>> result = exactcrit.dunnett([2.2, 1.5, 2.7], df=36, alternative="greater")
    >>> [round(p, 3) for p in result.adjusted_pvalues]
    [0.031, 0.071, 0.014]
    """
    given_t, given_sizes, given_names = match_arms("t", t, trials, groups, control)
    statistics = check_statistics(given_t)
    names = group_names(given_names, len(statistics) + 1)
    sizes = None if given_sizes is None else check_sizes(given_sizes, len(statistics))
    specification = DunnettSpecification(alpha, alternative, procedure, r, order)
    return judge_statistics(specification, names, statistics, df=df, rho=rho, trials=sizes)


def judge_statistics(
    specification: DunnettSpecification,
    groups: tuple[str, ...],
    statistics: tuple[float, ...],
    *,
    df: float,
    rho: float = DEFAULT_RHO,
    trials: tuple[int, ...] | None,
) -> Dunnett:
    """The core of `dunnett`."""
    scores = [extremeness(t, specification.alternative) for t in statistics]
    k = len(scores)
    # Among tied statistics the smaller arm comes first, so the input's order does not matter.
    ascending = sorted(range(k), key=lambda arm: (scores[arm], trials[arm + 1] if trials else 0))
    sizes_by_step = trials and [trials[0], *(trials[arm + 1] for arm in ascending)]
    key = specification.key(k, df, rho, sizes_by_step)
    from precompute.datasets.dunnett_constants.compute import family_of  # loads scipy
    from precompute.normal import pvalues

    family = family_of(key)
    if key.procedure == "single-step":
        found = [pvalues.maximum_pvalue(family, score) for score in scores]
    else:
        by_step = pvalues.stepwise_pvalues(family, sorted(scores), key.start, key.every_subset)
        found = [by_step[ascending.index(arm)] for arm in range(k)]
    adjusted, errors = zip(*found, strict=True)
    return Dunnett(
        **_procedure_fields(key, trials, specification.order),
        error=max(errors),
        groups=groups,
        statistics=statistics,
        raw_pvalues=tuple(pvalues.raw_pvalue(family, score) for score in scores),
        adjusted_pvalues=adjusted,
        reject=tuple(pvalue <= key.alpha for pvalue in adjusted),
        guarantee=_guarantee(key.level_guaranteed),
    )
