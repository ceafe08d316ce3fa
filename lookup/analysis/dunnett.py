"""Dunnett's procedures from t statistics, and their constants."""

import math
from collections.abc import Sequence
from typing import Any

from lookup.analysis.counts import group_names
from lookup.catalog.catalog import Catalog, rows_of
from precompute.model import checks
from precompute.model.dunnett import DEFAULT_RHO, MAX_TREATMENTS, DunnettKey, check_dunnett, check_sizes
from precompute.model.errors import InputError
from precompute.model.normal_results import AtLeast, Dunnett, DunnettConstants
from precompute.model.options import DEFAULT_ALPHA
from precompute.store.dunnett import DUNNETT_CONSTANTS
from precompute.store.layout import StorePath


def dunnett_constants(
    k: int,
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Sequence[int] | None = None,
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
    key = check_dunnett(
        k, df=df, rho=rho, trials=trials, alpha=alpha, alternative=alternative, procedure=procedure, r=r, order=order
    )
    row, source = rows_of(store).get(DUNNETT_CONSTANTS, key.unmirrored())
    values = tuple(0.0 - value if key.alternative == "less" else value for value in row.constants)
    return DunnettConstants(**_echo(key, trials, order), error=row.error, k=key.k, values=values, source=source)


def _echo(key: DunnettKey, trials: object, order: str) -> dict[str, Any]:
    named = {name: getattr(key, name) for name in ("df", "alpha", "alternative", "procedure", "level_guaranteed")}
    sizes = None if trials is None else check_sizes(trials, key.k)
    return {**named, "rho": None if key.trials else key.rho, "trials": sizes, "r": key.r or None, "order": order}


def check_statistics(t: object, alternative: object) -> tuple[tuple[float, ...], list[float]]:
    """The statistics, and their scores: the larger, the more extreme."""
    statistics = tuple(checks.number("t", value) for value in checks.sequence("t", t))
    if not 1 <= len(statistics) <= MAX_TREATMENTS:
        raise InputError(f"t must list 1 to {MAX_TREATMENTS} statistics, got {len(statistics)}")
    return statistics, [
        abs(value) if alternative == "two-sided" else -value if alternative == "less" else value for value in statistics
    ]


def dunnett(
    t: Sequence[float],
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Sequence[int] | None = None,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
    procedure: str = "step-down",
    r: int | None = None,
    order: str = "observed",
    groups: Sequence[str] | None = None,
) -> Dunnett:
    """Adjusted p-values and decisions from each treatment's t statistic against the control.

    `trials` and `groups` are in the order of `t`, after the control. See `dunnett_constants` for the options.
    """
    statistics, scores = check_statistics(t, alternative)
    k, names = len(scores), group_names(groups, len(scores) + 1)
    sizes = None if trials is None else check_sizes(trials, k)
    # Among tied statistics the smaller arm comes first, so the input's order does not matter.
    ascending = sorted(range(k), key=lambda arm: (scores[arm], sizes[arm + 1] if sizes else 0))
    ordered = sizes and [sizes[0], *(sizes[arm + 1] for arm in ascending)]
    key = check_dunnett(
        k, df=df, rho=rho, trials=ordered, alpha=alpha, alternative=alternative, procedure=procedure, r=r, order=order
    )
    from precompute.normal import constants, pvalues  # load scipy

    family = constants.family_of(key)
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


def at_least(
    q: int,
    t: Sequence[float],
    *,
    df: float = math.inf,
    rho: float = DEFAULT_RHO,
    trials: Sequence[int] | None = None,
    alpha: float = DEFAULT_ALPHA,
    alternative: str = "two-sided",
) -> AtLeast:
    """Test whether at least q of the k treatments differ from the control: the first step of SUDP(k + 1 − q).

    Unequal arms are taken in the least favourable order, so the level holds.
    """
    statistics, scores = check_statistics(t, alternative)
    k = len(scores)
    q = checks.count("q", q, 1, k)
    key = check_dunnett(
        k,
        df=df,
        rho=rho,
        trials=trials,
        alpha=alpha,
        alternative=alternative,
        procedure="step-down",
        r=None,
        order="least-favourable",
    )
    from precompute.normal import constants, pvalues  # load scipy

    family, score = constants.family_of(key), sorted(scores)[k - q]
    pvalue, error = pvalues.maximum_pvalue(family._replace(rhos=family.rhos[: k + 1 - q]), score)
    return AtLeast(
        q, k, key.alpha, key.alternative, statistics[scores.index(score)], pvalue, pvalue <= key.alpha, error
    )


def min_test(
    t: Sequence[float], *, df: float = math.inf, alpha: float = DEFAULT_ALPHA, alternative: str = "two-sided"
) -> AtLeast:
    """Laska and Meisner's MIN test that all treatments differ from the control. No correlation enters it."""
    return at_least(len(check_statistics(t, alternative)[0]), t, df=df, alpha=alpha, alternative=alternative)
