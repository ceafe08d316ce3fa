"""The dataset of the tests of pairs."""

from collections.abc import Iterable, Iterator

from precompute.datasets.columns import (
    ALPHA_COLUMN,
    CRITICAL_COLUMNS,
    METHOD_COLUMNS,
    critical_invariants,
    null_critical_results,
)
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.pairs import PairedKey
from precompute.model.records import CriticalRow
from precompute.store.dataset import Column, Dataset, Ordered

_OWN_MEANINGS = {
    "method": "sup, conditional (McNemar's exact test), estimated, berger-boos or e+m.",
    "pi": "The rate of discordant pairs at which the size peaks; NULL if nothing rejects.",
    "by_total": "Unless sup: the threshold for 0 … N discordant pairs, NULL where none rejects.",
}
_SECONDS = """1e-3 + CASE
    WHEN method = 'sup' AND bound = 'convex' AND margin = 0 THEN 3e-6 * pairs
    WHEN margin <> 0 THEN 1e-6 * pow(pairs, 1.5)
    ELSE 5e-4 * pairs + 5e-7 * pairs * pairs END"""


def _reworded(columns: Iterable[Column]) -> tuple[Column, ...]:
    return tuple(column._replace(meaning=_OWN_MEANINGS.get(column.name, column.meaning)) for column in columns)


def _compute(keys: Iterable[PairedKey]) -> Iterator[CriticalRow]:
    from precompute.exact.paired import critical_rows  # a hit must not load the mathematics

    return critical_rows(keys)


def _second_opinion(key: PairedKey) -> PairedKey:
    """Return the key with the other proof, which takes no margin and needs a table."""
    if key.test.margin or key.pairs > MAX_TABULATED_SUBJECTS:
        return key
    return key._replace(test=key.test._replace(options=key.test.options.other_bound()))


PAIRED_CRITICAL_VALUES = Dataset(
    name="paired_critical_values",
    description="Critical values of the exact tests of paired rates, with their certified sizes.",
    keys=(
        *_reworded(METHOD_COLUMNS),
        Column("margin", "DOUBLE", "The null value of treatment − control; 0 for equal rates."),
        Column("pairs", "INTEGER", "Number of pairs, the concordant ones included."),
        ALPHA_COLUMN,
    ),
    results=_reworded(CRITICAL_COLUMNS),
    partition=("alternative", "method"),
    key_from_columns=PairedKey.from_columns,
    row_from_columns=CriticalRow._make,
    compute=_compute,
    seconds=_SECONDS,
    size="CASE WHEN method = 'sup' THEN 40 ELSE 40 + 1.5 * pairs END",
    invariants=critical_invariants("1", "pairs"),
    second_opinion=_second_opinion,
    orders=(Ordered("alpha", "-below", "below IS NOT NULL"),),
    dense=("pairs",),
    null_results=null_critical_results,
    unstable=frozenset({"pi"}),
)
