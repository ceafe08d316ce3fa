"""The critical values of the many-to-one tests with a margin."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from precompute.datasets.columns import (
    ALPHA_COLUMN,
    DESIGN_COLUMNS,
    MEASURE_COLUMN,
    SIZE_COLUMN,
    rule_invariants,
    same_key,
)
from precompute.datasets.critical_values import DISTINCT
from precompute.model.records import CriticalRow, MarginKey
from precompute.store.dataset import Column, Dataset, Ordered

_SIGN = "(CASE alternative WHEN 'less' THEN -1 ELSE 1 END)"


class MarginRow(NamedTuple):
    """A `CriticalRow` without `by_total`: a test with a margin has one threshold."""

    value: float | None
    below: float | None
    threshold: float | None
    size: float
    size_upper: float
    pi: float | None

    @property
    def as_critical(self) -> CriticalRow:
        return CriticalRow(self.value, self.below, self.threshold, self.size, self.size_upper, self.pi, by_total=None)


def _compute(keys: Iterable[MarginKey]) -> Iterator[MarginRow]:
    from precompute.exact.margins import critical_rows  # a hit must not load the mathematics

    for row in critical_rows(keys):
        yield MarginRow(row.value, row.below, row.threshold, row.size, row.size_upper, row.pi)


MARGIN_CRITICAL_VALUES = Dataset(
    name="margin_critical_values",
    description="Critical values of the exact many-to-one tests with a margin, with their certified sizes.",
    keys=(
        Column("statistic", "VARCHAR", "pooled (the score) or difference (the raw difference)."),
        Column("alternative", "VARCHAR", "greater or less."),
        MEASURE_COLUMN,
        Column("margin", "DOUBLE", "The null value of the measure."),
        *DESIGN_COLUMNS,
        ALPHA_COLUMN,
    ),
    results=(
        Column("value", "DOUBLE", "Least extreme attainable statistic that rejects; NULL if none does."),
        Column("below", "DOUBLE", "Most extreme attainable statistic that does not."),
        Column("threshold", "DOUBLE", "A short decimal strictly between below and value; NULL with value."),
        SIZE_COLUMN,
        Column("size_upper", "DOUBLE", "Upper end; at most alpha."),
        Column("pi", "DOUBLE", "The control's rate at which the size peaks; NULL if nothing rejects."),
    ),
    partition=("statistic", "alternative", "measure"),
    key_from_columns=MarginKey.from_columns,
    row_from_columns=MarginRow._make,
    compute=_compute,
    seconds=f"2e-4 + 5e-6 * (n0 + {DISTINCT})",
    size="40",
    invariants={
        "size <= size_upper <= alpha": "0 <= size AND size <= size_upper AND size_upper <= alpha",
        **rule_invariants(_SIGN),
    },
    second_opinion=same_key,
    orders=(Ordered("alpha", f"-{_SIGN} * below", "true"), Ordered("k", f"{_SIGN} * below", "arms = ''")),
    dense=("n0", "n"),
    unstable=frozenset({"pi"}),
)
