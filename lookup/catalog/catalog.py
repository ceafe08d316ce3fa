"""The catalog: every lookup on one store."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any

from lookup.catalog import critical, pvalues
from lookup.catalog.critical import CriticalValue
from lookup.catalog.pvalues import PValue
from lookup.catalog.rows import ON_MISS, Rows
from lookup.options import STORE, Beta, Bound, Checker, Measure
from precompute.model import checks
from precompute.model.design import check_design
from precompute.model.margins import Margin, check_margin
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, Options, check_options
from precompute.store.layout import Root, StorePath, store_name, store_root

if TYPE_CHECKING:
    import pyarrow as pa


def _declared(beta: Beta = DEFAULT_BETA, bound: Bound = "convex", measure: Measure = "difference") -> None:
    """The options of a lookup that can be without effect."""


_DECLARED = Checker(_declared)


def check_test(
    statistic: str, alternative: str, method: str, beta: float, bound: str, margin: float | None, measure: str
) -> tuple[Options, Margin | None]:
    """Check a lookup's options by the remembered checks of a job file: `checked` would add a tenth to a hit."""
    options = check_options(statistic, alternative, method, beta, bound)
    null = check_margin(margin, measure, options)
    if beta != DEFAULT_BETA or bound != "convex" or measure != "difference":
        _DECLARED.warn_of_idle({"method": method, "beta": beta, "bound": bound, "margin": margin, "measure": measure})
    return options, null


class Catalog:
    """Lookups on one store, which may be empty, absent or read-only.

    Every function that looks values up takes a catalog as its `store`. A catalog may be shared by threads, used after a
    fork and sent to Dask workers, and it sees rows that are added later.

    Parameters
    ----------
    path : path or URL, optional
        The store; else $EXACTCRIT_STORE, else your data folder.
    on_miss : {'compute', 'save', 'error'}, default 'compute'
        What becomes of a value that the store lacks: it is computed, or computed and kept, or `NotStoredError` is
        raised.

    Examples
    --------
    >>> catalog = exactcrit.Catalog("store", on_miss="save")
    >>> catalog.critical_value(12, 9).source, catalog.critical_value(12, 9).source
    ('computed', 'store')
    >>> catalog.sql("SELECT n0, n FROM critical_values WHERE alpha = ?", [0.05]).to_pylist()
    [{'n0': 12, 'n': 9}]
    """

    def __init__(self, path: StorePath = None, *, on_miss: str = "compute") -> None:
        self._rows = Rows(store_root(path), checks.choice("on_miss", on_miss, ON_MISS))

    @property
    def path(self) -> Root:
        """A `Path`, or a URL as text."""
        return self._rows.reader.root

    @property
    def on_miss(self) -> str:
        """What becomes of a value that the store lacks."""
        return self._rows.on_miss

    def __repr__(self) -> str:
        return f"Catalog({str(self.path)!r}, on_miss={self.on_miss!r})"

    def __getstate__(self) -> tuple[Root, str]:
        return self.path, self.on_miss

    def __setstate__(self, state: tuple[Root, str]) -> None:
        self._rows = Rows(*state)

    def critical_value(
        self,
        n0: int,
        n: int | Sequence[int],
        k: int = 1,
        *,
        alpha: float = DEFAULT_ALPHA,
        statistic: str = "pooled",
        alternative: str = "two-sided",
        method: str = "sup",
        beta: float = DEFAULT_BETA,
        bound: str = "convex",
        margin: float | None = None,
        measure: str = "difference",
    ) -> CriticalValue:
        """Call `exactcrit.critical_value` on this store."""
        options, null = check_test(statistic, alternative, method, beta, bound, margin, measure)
        return critical.look_up(self._rows, options, check_design(n0, n, k), n, alpha, null)

    def p_value(
        self,
        t: float,
        n0: int,
        n: int | Sequence[int],
        k: int = 1,
        *,
        statistic: str = "pooled",
        alternative: str = "two-sided",
        method: str = "sup",
        total: int | None = None,
        beta: float = DEFAULT_BETA,
        bound: str = "convex",
        margin: float | None = None,
        measure: str = "difference",
    ) -> PValue:
        """Call `exactcrit.p_value` on this store."""
        options, null = check_test(statistic, alternative, method, beta, bound, margin, measure)
        return pvalues.look_up(self._rows, options, n0, n, k, t, total, null)

    def critical_values(self, keys: Any) -> "pa.Table":
        """Call `exactcrit.critical_values` on this store."""
        from lookup.catalog.batch.critical_values import critical_values

        return critical_values(self._rows, keys)

    def p_values(self, keys: Any) -> "pa.Table":
        """Call `exactcrit.p_values` on this store."""
        from lookup.catalog.batch.p_values import p_values

        return p_values(self._rows, keys)

    def sql(self, query: str, parameters: Sequence[object] | None = None) -> "pa.Table":
        """Run DuckDB SQL, with a view of each dataset's checked files, one row a key; see data_catalog.md."""
        from lookup.catalog.rows.sql import run_sql
        from precompute.datasets.registry import DATASETS

        return run_sql(self._rows.reader, DATASETS.values(), query, parameters)


_shared_catalog = lru_cache(maxsize=4)(Catalog)


StoreChoice = Annotated[StorePath | Catalog, STORE]


def catalog_for(store: "StorePath | Catalog") -> Catalog:
    """Calls with the same store share one catalog, and so its cache."""
    return store if isinstance(store, Catalog) else _shared_catalog(store_name(store))


def rows_of(store: "StorePath | Catalog") -> Rows:
    return catalog_for(store)._rows
