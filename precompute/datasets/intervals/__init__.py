"""The confidence intervals of all tables of a two-group design."""

from collections.abc import Iterable, Iterator

from precompute.datasets.columns import MEASURE_COLUMN, same_key
from precompute.model.records import IntervalKey, IntervalRow
from precompute.store.dataset import Column, Dataset

# SQL over a row.
_TABLES = "((n0 + 1.0) * (n + 1))"
_LEAST = "CASE measure WHEN 'ratio' THEN 0 ELSE -1 END"
_MOST = "CASE measure WHEN 'ratio' THEN 'inf'::DOUBLE ELSE 1 END"
# Above this level an interval may lie beside its estimate, and a central one may even be empty.
_USUAL = "alpha <= 0.2"
# The two observed rates of table i, and whether its interval holds their difference or ratio.
_CONTROL = "((i // (n + 1)) / n0)"
_ARM = "((i % (n + 1)) / n)"
_HOLDS = f"""CASE measure WHEN 'ratio' THEN lower[i + 1] * {_CONTROL} <= {_ARM}
    AND (isinf(upper[i + 1]) OR {_ARM} <= upper[i + 1] * {_CONTROL})
    ELSE {_ARM} - {_CONTROL} BETWEEN lower[i + 1] AND upper[i + 1] END"""


def _compute(keys: Iterable[IntervalKey]) -> Iterator[IntervalRow]:
    from precompute.exact.intervals import interval_rows  # a hit must not load the mathematics

    return interval_rows(keys)


INTERVALS = Dataset(
    name="intervals",
    description="Exact unconditional confidence intervals of all tables of a control and one arm.",
    keys=(
        Column("statistic", "VARCHAR", "pooled (the score) or difference (Santner and Snell)."),
        Column("alternative", "VARCHAR", "central or two-sided; a one-sided bound is an end of central at 2·alpha."),
        MEASURE_COLUMN,
        Column("n0", "INTEGER", "Size of the control group."),
        Column("n", "INTEGER", "Size of the arm."),
        Column("alpha", "DOUBLE", "One minus the confidence of one interval; alpha / k for k simultaneous ones."),
    ),
    results=(
        Column("lower", "DOUBLE[]", "Lower limits; that of x0 and x successes is item x0·(n + 1) + x, from 0."),
        Column("upper", "DOUBLE[]", "Upper limits, in the same order; a ratio's may be infinite."),
    ),
    partition=("statistic", "alternative", "measure"),
    key_from_columns=IntervalKey._make,
    row_from_columns=IntervalRow._make,
    compute=_compute,
    seconds=f"{_TABLES} * (1e-4 + 1e-5 * (n0 + n)) * CASE alternative WHEN 'central' THEN 1 ELSE 1.6 END",
    tolerance=5e-8,  # a limit lies somewhere in the walk's last step
    resolution=3e-8,
    size=f"100 + 12 * {_TABLES}",
    invariants={
        "a limit for each table": f"len(lower) = {_TABLES} AND len(upper) = len(lower)",
        "limits within the measure's range": f"list_min(lower) = {_LEAST} AND list_max(upper) = {_MOST}",
        "each interval holds its estimate": f"NOT {_USUAL} OR "
        f"list_bool_and(list_transform(range(len(lower)), lambda i: {_HOLDS}))",
    },
    second_opinion=same_key,
)
