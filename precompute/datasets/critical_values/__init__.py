"""The critical values of the many-to-one tests. `p_values` shares their key and its measures of work."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from precompute.datasets.columns import (
    ALPHA_COLUMN,
    CRITICAL_COLUMNS,
    DESIGN_COLUMNS,
    METHOD_COLUMNS,
    critical_invariants,
    null_critical_results,
)
from precompute.model import workload
from precompute.model.errors import LimitError
from precompute.model.records import CriticalRow, Key
from precompute.store.dataset import Column, Dataset, Ordered

if TYPE_CHECKING:
    import pyarrow as pa

KEY_COLUMNS = (
    Column("statistic", "VARCHAR", "pooled, unpooled, difference, total-pooled or fisher."),
    *METHOD_COLUMNS,
    *DESIGN_COLUMNS,
)

# SQL over a key. The sign turns a statistic into a score, of which the larger is the more extreme.
SIGN = "(CASE statistic WHEN 'fisher' THEN -1 ELSE 1 END)"
_TREATED = "(CASE arms WHEN '' THEN n * k ELSE list_sum(string_split(arms, ';')::INTEGER[]) END)::DOUBLE"
SUBJECTS = f"(n0 + {_TREATED})"
# The measures of work: the subjects of the arms, with equal arms counted once; the outcomes of such an arm and the
# control; those outcomes at each total of the other arms; and whether the fast path serves the test.
DISTINCT = f"(CASE arms WHEN '' THEN n ELSE {_TREATED} END)"
PAIRS = f"((n0 + 1.0) * ({DISTINCT} + 1))"
ENTRIES = f"({PAIRS} * ({_TREATED} * (1 - 1 / k) + 1))"
FACTORED = "(method = 'sup' AND bound = 'convex' AND statistic IN ('pooled', 'unpooled', 'difference'))"
SLOW_BOUND = "(CASE bound WHEN 'convex' THEN 1 ELSE 30 END)"


def other_bound(key: Key) -> Key:
    """Return the key with the other proof of the supremum, or the same key if that proof is beyond its limit."""
    options = key.options.other_bound()
    try:
        workload.check_computable(options, key.design)
    except LimitError:
        return key
    return key._replace(options=options)


def _compute(keys: Iterable[Key]) -> Iterator[CriticalRow]:
    from precompute.exact.many_to_one import critical_rows  # a hit must not load the mathematics

    return critical_rows(keys)


def _compute_columns(keys: "pa.Table") -> "pa.Table | None":
    from precompute.datasets.critical_values.columnar import critical_table

    return critical_table(keys)


CRITICAL_VALUES = Dataset(
    name="critical_values",
    description="Critical values of the exact many-to-one tests, with their certified sizes.",
    keys=(*KEY_COLUMNS, ALPHA_COLUMN),
    results=CRITICAL_COLUMNS,
    partition=("statistic", "alternative", "method"),
    key_from_columns=Key.from_columns,
    row_from_columns=CriticalRow._make,
    compute=_compute,
    compute_columns=_compute_columns,
    seconds=f"""CASE WHEN {FACTORED} THEN 2e-6 + 1.5e-8 * pow(n0 + {DISTINCT}, 1.2) * (2 + sqrt(k))
        ELSE 2e-3 + 2e-7 * {PAIRS} + 2e-8 * {ENTRIES} + CASE method WHEN 'sup' THEN 2e-6 WHEN 'e+m' THEN
        1e-10 * {ENTRIES} ELSE 3e-4 END * {SUBJECTS} * {SLOW_BOUND}
        + CASE WHEN alternative = 'central' THEN 1e-9 * {ENTRIES} * {SUBJECTS} ELSE 0 END END""",
    size=f"CASE method WHEN 'sup' THEN 36 ELSE 36 + 1.5 * {SUBJECTS} END",
    invariants=critical_invariants(SIGN, SUBJECTS),
    second_opinion=other_bound,
    orders=(
        Ordered("k", f"{SIGN} * below", "method = 'sup' AND statistic <> 'total-pooled' AND arms = ''"),
        Ordered("alpha", f"-{SIGN} * below", "method = 'sup'"),
    ),
    dense=("n0", "n"),
    null_results=null_critical_results,
    unstable=frozenset({"pi"}),
)
