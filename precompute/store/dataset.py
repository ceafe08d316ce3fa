"""What the sweep, the store and the catalog need to know of a kind of constant."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import pyarrow as pa

Values = tuple[Any, ...]


class Keyed(Protocol):
    def columns(self) -> Values: ...


class Column(NamedTuple):
    name: str
    type: str  # as DuckDB spells it
    meaning: str


VERSION_COLUMNS = (
    Column("format_version", "INTEGER", "Version of the store's layout and columns."),
    Column("numerics_version", "INTEGER", "Version of the algorithms; only current rows are served."),
)


class Ordered(NamedTuple):
    """Among rows that meet `where` and differ in `along` alone, `expression` never falls."""

    along: str
    expression: str
    where: str


def _no_columns(partition: Mapping[str, object]) -> Collection[str]:
    return ()


@dataclass(frozen=True, eq=False)
class Dataset:
    """One key record, one result record and one function from keys to results."""

    name: str
    description: str
    keys: tuple[Column, ...]
    results: tuple[Column, ...]
    partition: tuple[str, ...]  # the leading key columns, which name the folders
    key_from_columns: Callable[[Values], Any]
    row_from_columns: Callable[[Values], Any]
    compute: Callable[[Iterable[Any]], Iterator[Any]]  # from keys to rows; no row depends on its neighbours
    seconds: str  # SQL over the key: the estimated time to compute a row
    size: str  # SQL over the key: its estimated bytes on disk
    invariants: Mapping[str, str]  # SQL over a row, by description
    second_opinion: Callable[[Any], Any]  # the key that reaches the same result by another proof
    orders: tuple[Ordered, ...] = ()
    dense: tuple[str, ...] = ()  # small whole-numbered key columns with many values; files are sorted by them last
    reach: str | None = None  # a key column whose larger values also serve every smaller one
    # The results that are NULL in every row of a partition, which is given by its columns' names. They are not read.
    null_results: Callable[[Mapping[str, object]], Collection[str]] = _no_columns
    unstable: frozenset[str] = field(default_factory=frozenset)  # results that two right rows may differ in
    tolerance: float = 2e-8  # relative; two right rows agree within it
    resolution: float = 1e-322  # or within this, absolutely
    # For sweeps: from a table of keys to one of results, to the bit those of `compute`; or None, to leave them to it.
    compute_columns: "Callable[[pa.Table], pa.Table | None] | None" = None

    @cached_property
    def key_names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.keys)

    @cached_property
    def result_names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.results)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.results + VERSION_COLUMNS

    @cached_property
    def sort_order(self) -> tuple[str, ...]:
        """Rows that differ only in their dense columns lie together."""
        return (*(name for name in self.key_names if name not in self.dense), *self.dense)

    @cached_property
    def run_names(self) -> tuple[str, ...]:
        """The key columns that a run of neighbouring rows shares: all but the dense ones and the reach."""
        return tuple(name for name in self.key_names if name not in (*self.dense, self.reach))

    @cached_property
    def found_names(self) -> tuple[str, ...]:
        """The columns that a lookup reads: the results, and then the reach if there is one."""
        return (*self.result_names, self.reach) if self.reach else self.result_names

    def describe(self, key: Keyed) -> str:
        pairs = zip(self.key_names, key.columns(), strict=True)
        return ", ".join(f"{name} = {value}" for name, value in pairs if value)


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
