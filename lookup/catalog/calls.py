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
    """Look up the exact critical value for comparing treated groups with a control, or compute it.

    Parameters
    ----------
    n0 : int
        The number of subjects in the control.
    n : int or sequence of int
        The number in each treated group, or one number for each of them.
    k : int
        The number of treated groups.
    margin
        It goes with "greater" or "less". The statistic "pooled" is then the score of Farrington and Manning.

    Returns
    -------
    CriticalValue
        The threshold and its true error rate.

    See Also
    --------
    critical_values : Many designs at once.
    table : A table to print.

    Examples
    --------
    With 40 controls and three groups of 20, a group is significant if its z is at least 2.28.

    >>> found = exactcrit.critical_value(40, 20, k=3, alternative="greater")
    >>> found.threshold, round(found.size, 4)
    (2.28, 0.0481)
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
    """Look up the exact p-value of a statistic that you already have, or compute it.

    If you have the counts, `many_to_one` is safer, because a rounded statistic can have too small a p-value.

    Parameters
    ----------
    t : float
        The statistic of the most extreme treated group, with all its digits. A value that the design cannot attain
        stands for the next more extreme one.
    n0 : int
        The number of subjects in the control.
    n : int or sequence of int
        The number in each treated group, or one number for each of them.
    k : int
        The number of treated groups.

    Returns
    -------
    PValue
        The p-value, with a caution where rounding could matter.

    Examples
    --------
    >>> round(exactcrit.p_value(2.5, 40, 20, k=3).pvalue, 4)
    0.037
    """
    options, null = check_test(statistic, alternative, method, beta, bound, margin, measure)
    return pvalues.look_up(rows_of(store), options, n0, n, k, t, total, null)


def critical_values(keys: Any, *, store: StorePath | Catalog = None) -> "pa.Table":
    """Look up a critical value for each row of a table.

    Parameters
    ----------
    keys : Arrow table, DataFrame or dict of columns
        The columns are named after the arguments of `critical_value`. An option without a column takes its default, and
        n0 takes the value of n. Other columns are ignored, unless they look like a misspelling.

    Returns
    -------
    pyarrow.Table
        The rows in the same order, with a column for each field of `CriticalValue`.

    Examples
    --------
    >>> exactcrit.critical_values({"n0": 40, "n": [10, 20, 30], "k": 3})["threshold"].to_pylist()
    [2.42, 2.391, 2.39]
    """
    return catalog_for(store).critical_values(keys)


def p_values(keys: Any, *, store: StorePath | Catalog = None) -> "pa.Table":
    """Look up a p-value for each row of a table.

    Parameters
    ----------
    keys : Arrow table, DataFrame or dict of columns
        The columns are named after the arguments of `p_value`, and are read as in `critical_values`.

    Returns
    -------
    pyarrow.Table
        The rows in the same order, with the p-values and their bounds.

    Examples
    --------
    >>> found = exactcrit.p_values({"t": [2.0, 2.5], "n0": 40, "n": 20, "k": 3})
    >>> [round(p, 4) for p in found["pvalue"].to_pylist()]
    [0.1456, 0.037]
    """
    return catalog_for(store).p_values(keys)
