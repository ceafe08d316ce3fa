"""The lookups as functions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from lookup.catalog import critical, pvalues
from lookup.catalog.catalog import Catalog, StoreChoice, catalog_for, check_test, rows_of
from lookup.catalog.critical import CriticalValue
from lookup.catalog.pvalues import PValue
from lookup.options import (
    Alpha,
    Alternative,
    Beta,
    Bound,
    Measure,
    Method,
    NullValue,
    Statistic,
    number,
)
from precompute.model.design import check_design
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA
from precompute.store.layout import StorePath

if TYPE_CHECKING:
    import pyarrow as pa


def critical_value(
    n0: int,
    n: int | Sequence[int],
    k: int = 1,
    *,
    alpha: Alpha = DEFAULT_ALPHA,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: Method = "sup",
    beta: Beta = DEFAULT_BETA,
    bound: Bound = "convex",
    margin: NullValue = None,
    measure: Measure = "difference",
    store: StoreChoice = None,
) -> CriticalValue:
    """The exact critical value for k arms of n subjects, or of one size each, against a control of n0.

    statistic: pooled, unpooled, difference, total-pooled, fisher or csm (Barnard's order). The last two are p-values.
    alternative: two-sided, greater (treatment above control), less or central.
    method: sup, conditional, estimated, berger-boos (with `beta`) or e+m.
    bound: convex or suissa-shuster, the two proofs of a supremum.
    margin: the null value of `measure`, the difference or the ratio of an arm's rate and the control's, such as
        -0.1 or 0.8. It goes with greater or less; pooled is then the score of Farrington and Manning.
    store: a folder or a `Catalog`; else $EXACTCRIT_STORE, else the user's data folder. What it lacks is computed.
    """
    options, null = check_test(statistic, alternative, method, beta, bound, margin, measure)
    return critical.look_up(rows_of(store), options, check_design(n0, n, k), n, alpha, null)


def p_value(
    t: float,
    n0: int,
    n: int | Sequence[int],
    k: int = 1,
    *,
    statistic: Statistic = "pooled",
    alternative: Alternative = "two-sided",
    method: Method = "sup",
    total: Annotated[int | None, number("Successes in all groups; needed unless the method is sup.", "S")] = None,
    beta: Beta = DEFAULT_BETA,
    bound: Bound = "convex",
    margin: NullValue = None,
    measure: Measure = "difference",
    store: StoreChoice = None,
) -> PValue:
    """The exact p-value of t, the most extreme arm's statistic. Options are those of `critical_value`.

    Give t in full: one within rounding error of an attainable value is that value, and any other stands
    for the next more extreme one. The result's `caution` says so where rounding could matter. Methods other
    than `sup` need `total`, the successes in all groups.
    """
    options, null = check_test(statistic, alternative, method, beta, bound, margin, measure)
    return pvalues.look_up(rows_of(store), options, n0, n, k, t, total, null)


def critical_values(keys: Any, *, store: StorePath | Catalog = None) -> "pa.Table":
    """`critical_value` for each row of an Arrow table, a DataFrame or a dict of columns.

    Columns are named after the arguments; an option without a column takes its default, and n0 that of n.
    Other columns are ignored, unless they look like a misspelling. The answer has a column a field.
    """
    return catalog_for(store).critical_values(keys)


def p_values(keys: Any, *, store: StorePath | Catalog = None) -> "pa.Table":
    """`p_value` for each row; see `critical_values`."""
    return catalog_for(store).p_values(keys)
