"""The dataset of the trend tests."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from precompute.datasets.columns import (
    ALPHA_COLUMN,
    CRITICAL_COLUMNS,
    METHOD_COLUMNS,
    critical_invariants,
    null_critical_results,
)
from precompute.model.options import Options
from precompute.model.records import CriticalRow
from precompute.model.trend import TrendDesign
from precompute.store.dataset import Column, Dataset, Ordered

# SQL over a key.
_SIZES = "string_split(trials, ';')::DOUBLE[]"
_SUBJECTS = f"list_sum({_SIZES})"
_ENTRIES = f"""least(list_product({_SIZES}),
    CASE WHEN contains(scores, '.') THEN 1e18
    ELSE 0.2 * {_SUBJECTS} * {_SUBJECTS} * list_max(string_split(scores, ';')::DOUBLE[]) END)"""


class TrendKey(NamedTuple):
    options: Options
    design: TrendDesign
    level: float

    @classmethod
    def from_columns(cls, values: tuple[Any, ...]) -> "TrendKey":
        alternative, method, beta, bound, trials, scores, alpha = values
        return cls(Options("trend", alternative, method, beta, bound), TrendDesign(trials, scores), alpha)

    def columns(self) -> tuple[object, ...]:
        options = self.options
        return (options.alternative, options.method, options.beta, options.bound, *self.design, self.level)


def _compute(keys: Iterable[TrendKey]) -> Iterator[CriticalRow]:
    from precompute.exact.trend import critical_rows  # a hit must not load the mathematics

    for (options, design), group in groupby(keys, lambda key: (key.options, key.design)):
        yield from critical_rows(options, design, [key.level for key in group])


TREND_CRITICAL_VALUES = Dataset(
    name="trend_critical_values",
    description="Critical values of the Cochran-Armitage trend tests, with their certified sizes.",
    keys=(
        *METHOD_COLUMNS,
        Column("trials", "VARCHAR", "The group sizes, like 20;20;20."),
        Column("scores", "VARCHAR", "The groups' scores as coprime whole numbers from 0; computed ones as they are."),
        ALPHA_COLUMN,
    ),
    results=CRITICAL_COLUMNS,
    partition=("alternative", "method"),
    key_from_columns=TrendKey.from_columns,
    row_from_columns=CriticalRow._make,
    compute=_compute,
    seconds=f"1e-3 + 1e-6 * {_ENTRIES} + CASE WHEN method IN ('sup', 'e+m') THEN 1e-4 ELSE 5e-4 END * {_SUBJECTS}",
    size=f"CASE WHEN method IN ('sup', 'asymptotic') THEN 40 ELSE 40 + 1.5 * {_SUBJECTS} END",
    invariants=critical_invariants("1", _SUBJECTS),
    second_opinion=lambda key: key._replace(options=key.options.other_bound()),
    orders=(Ordered("alpha", "-below", "below IS NOT NULL"),),
    null_results=null_critical_results,
    unstable=frozenset({"pi"}),
)
