"""Critical values for a sweep: columns in and out of the kernel, with no Python object a row."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from precompute.datasets.columns import CRITICAL_COLUMNS
from precompute.exact import many_to_one
from precompute.model.records import Key
from precompute.store import writer


def critical_table(keys: pa.Table) -> pa.Table | None:
    """Return the results of these keys; None unless all have equal arms and one test that the kernel serves whole."""
    options = Key.from_columns(next(writer.to_rows(keys[:1]))).options
    if not options.factored or options.alternative == "central":
        return None
    if not _all_have(keys, {**options._asdict(), "arms": ""}):
        return None

    n0, n, k, alphas = (keys[name].to_numpy() for name in ("n0", "n", "k", "alpha"))
    results, ties = many_to_one.critical_columns(options, n0, n, k, alphas)
    if len(ties):  # floats cannot decide these keys, so they are computed one by one
        tied_keys = map(Key.from_columns, writer.to_rows(keys.take(ties)))
        without_by_total = [row[:-1] for row in many_to_one.critical_rows(tied_keys)]
        results[ties] = np.array(without_by_total, np.float64)

    schema = writer.arrow_schema(CRITICAL_COLUMNS)
    columns = [pa.array(np.ascontiguousarray(column), from_pandas=True) for column in results.T]  # NaN becomes NULL
    by_total = pa.nulls(len(keys), schema.field("by_total").type)
    return pa.table([*columns, by_total], schema=schema)


def _all_have(keys: pa.Table, values: Mapping[str, object]) -> bool:
    """Return whether every key has these values in these columns."""
    return all(pc.all(pc.equal(keys[name], value)).as_py() for name, value in values.items())
