"""Dunnett's procedures from t statistics, and their constants."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from lookup.analysis.results import GroupResult, group_table
from lookup.catalog.catalog import Catalog, rows_of
from lookup.groups.counts import group_names
from lookup.groups.reading import Reading
from lookup.groups.vectors import Vector, labelled, match_arms, match_groups
from lookup.plottable import Plottable
from lookup.printing.summary import Result, Summary
from precompute.datasets.dunnett_constants import DUNNETT_CONSTANTS
from precompute.datasets.dunnett_constants.key import DEFAULT_RHO, NOT_PROVEN, DunnettKey, check_dunnett, check_sizes
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TREATMENTS
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import listed
from precompute.store.layout import StorePath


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

    def _setting(self) -> str:
        design = (
            f"rho = {self.rho:.6g}"
            if self.rho is not None
            else f"groups of {listed(self.trials or ())}, {self.order} order"
        )
        name = f"{self.procedure} (r = {self.r})" if self.r else self.procedure
        return f"{name}, {self.alternative}, alpha = {self.alpha}, df = {self.df:g}, {design}"

    def _caveat(self) -> list[str]:
        return [] if self.level_guaranteed else [NOT_PROVEN]


@dataclass(frozen=True)
class DunnettConstants(_Procedure):
    """`values` are c_1 … c_k: c_m is for the m-th least extreme statistic. For `less` they are negative."""

    k: int
    values: tuple[float, ...]
    source: str

    def _summary(self) -> Summary:
        table = [["m", "constant"], *([str(m), f"{value:.6f}"] for m, value in enumerate(self.values, 1))]
        notes = [f"Estimated error: {self.error:.0e}. Source: {self.source}.", *self._caveat()]
        return Summary(f"Dunnett's constants: {self._setting()}", table, notes)


def dunnett_constants(
    k: int,
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Vector[int] | None = None,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    procedure: str = "step-down",
    r: int | None = None,
    order: str = "observed",
    store: StorePath | Catalog = None,
) -> DunnettConstants:
    """The constants c_1 … c_k for k treatments against a control, good to 1e-6.

    procedure: single-step, step-down, step-up or step-up-down (with `r`).
    trials: group sizes, control first, in place of `rho`; `df` is not derived from them.
    order: for unequal arms, "observed" (list them from the least to the most extreme statistic) or
        "least-favourable" (Liu's constants, which hold in any order).
    """
    sizes = None if trials is None else match_groups({"trials": trials}, None, None)[1]["trials"]
    key = check_dunnett(k, df, rho, sizes, alpha, alternative, procedure, r, order)
    row, source = rows_of(store).get(DUNNETT_CONSTANTS, key.unmirrored())
    values = tuple(0.0 - value if key.alternative == "less" else value for value in row.constants)
    return DunnettConstants(**_echo(key, sizes, order), error=row.error, k=key.k, values=values, source=source)


def _echo(key: DunnettKey, trials: object, order: str) -> dict[str, Any]:
    named = {name: getattr(key, name) for name in ("df", "alpha", "alternative", "procedure", "level_guaranteed")}
    sizes = None if trials is None else check_sizes(trials, key.k)
    return {**named, "rho": None if key.trials else key.rho, "trials": sizes, "r": key.r or None, "order": order}


def check_statistics(t: object, alternative: object) -> tuple[tuple[float, ...], list[float]]:
    """The statistics, and their scores: the larger, the more extreme."""
    statistics = tuple(checks.number("t", value) for value in labelled("t", t).items)
    if not 1 <= len(statistics) <= MAX_TREATMENTS:
        raise InputError(f"t must list 1 to {MAX_TREATMENTS} statistics, got {len(statistics)}")
    return statistics, [
        abs(value) if alternative == "two-sided" else -value if alternative == "less" else value for value in statistics
    ]


@dataclass(frozen=True)
class Dunnett(_Procedure, GroupResult):
    """`groups` starts with the control; the other sequences have one item a treatment, in the order given.

    From data, `estimates` are the differences from the control's mean, and the single-step test has
    simultaneous confidence bounds `lower` and `upper`. `means` and `sds` start with the control's.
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

    def _summary(self) -> Summary:
        data = {"n": self.means and self.trials, "mean": self.means, "SD": self.sds}
        named = {"difference": self.estimates, "lower": self.lower, "upper": self.upper, "t": self.statistics}
        tests = {"raw p": self.raw_pvalues, "adjusted p": self.adjusted_pvalues, "reject": self.reject}
        table = group_table(self.groups, {**data, **named, **tests})
        notes = [f"Control: {self.groups[0]}. A positive t means a mean above the control's.", *self._caveat()]
        return Summary(f"Dunnett's test: {self._setting()}", table, notes)


def dunnett(
    t: Vector[float],
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Vector[int] | None = None,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    procedure: str = "step-down",
    r: int | None = None,
    order: str = "observed",
    groups: Iterable[str] | None = None,
    control: str | float | None = None,
) -> Dunnett:
    """Adjusted p-values and decisions from each treatment's t statistic against the control.

    `trials` and `groups` are in the order of `t`, after the control; Series and mappings are matched by name, and
    `control` is the control's. See `dunnett_constants` for the options.
    """
    by_arm, by_group, given_names = match_arms("t", t, trials, groups, control)
    statistics, scores = check_statistics(by_arm, alternative)
    k, names = len(scores), group_names(given_names, len(scores) + 1)
    sizes = None if by_group is None else check_sizes(by_group, k)
    # Among tied statistics the smaller arm comes first, so the input's order does not matter.
    ascending = sorted(range(k), key=lambda arm: (scores[arm], sizes[arm + 1] if sizes else 0))
    ordered = sizes and [sizes[0], *(sizes[arm + 1] for arm in ascending)]
    key = check_dunnett(k, df, rho, ordered, alpha, alternative, procedure, r, order)
    from precompute.datasets.dunnett_constants.compute import family_of  # loads scipy
    from precompute.normal import pvalues

    family = family_of(key)
    if key.procedure == "single-step":
        found = [pvalues.maximum_pvalue(family, score) for score in scores]
    else:
        by_step = pvalues.stepwise_pvalues(family, sorted(scores), key.start, key.every_subset)
        found = [by_step[ascending.index(arm)] for arm in range(k)]
    return Dunnett(
        **_echo(key, sizes, order),
        error=max(error for _, error in found),
        groups=names,
        statistics=statistics,
        raw_pvalues=tuple(pvalues.raw_pvalue(family, score) for score in scores),
        adjusted_pvalues=tuple(pvalue for pvalue, _ in found),
        reject=tuple(pvalue <= key.alpha for pvalue, _ in found),
    )
