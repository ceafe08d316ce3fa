"""The dataset of the trend tests."""

from precompute.model.records import CriticalRow
from precompute.model.trend import TrendKey
from precompute.store.dataset import Column, Dataset, Ordered
from precompute.store.many_to_one import ALPHA_COLUMN, CRITICAL_COLUMNS, METHOD_COLUMNS, critical_invariants

_SIZES = "string_split(trials, ';')::DOUBLE[]"
_SUBJECTS = f"list_sum({_SIZES})"
_ENTRIES = f"""least(list_product({_SIZES}),
    0.2 * {_SUBJECTS} * {_SUBJECTS} * list_max(string_split(scores, ';')::DOUBLE[]))"""

TREND_CRITICAL_VALUES = Dataset(
    name="trend_critical_values",
    description="Critical values of the Cochran-Armitage trend tests, with their certified sizes.",
    keys=(
        *METHOD_COLUMNS,
        Column("trials", "VARCHAR", "The group sizes, like 20;20;20."),
        Column("scores", "VARCHAR", "The groups' scores, shifted to start at 0 and scaled to coprime whole numbers."),
        ALPHA_COLUMN,
    ),
    results=CRITICAL_COLUMNS,
    partition=("alternative", "method"),
    key_from_columns=TrendKey.from_columns,
    row_from_columns=CriticalRow._make,
    function="precompute.exact.trend:critical_rows",
    seconds=f"1e-3 + 1e-6 * {_ENTRIES} + CASE WHEN method IN ('sup', 'e+m') THEN 1e-4 ELSE 5e-4 END * {_SUBJECTS}",
    size=f"CASE WHEN method IN ('sup', 'asymptotic') THEN 40 ELSE 40 + 1.5 * {_SUBJECTS} END",
    invariants=critical_invariants("1", _SUBJECTS),
    second_opinion=lambda key: key._replace(options=key.options.other_bound()),
    orders=(Ordered("alpha", "-below", "below IS NOT NULL"),),
    unstable=frozenset({"pi"}),
)
