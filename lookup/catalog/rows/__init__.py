"""Rows of any dataset: from the store, or else as the catalog's `on_miss` says."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from lookup.catalog.rows.cache import RowCache
from precompute.model.errors import NotStoredError, StoreError, StoreWarning
from precompute.model.progress import counted
from precompute.store.backends import store_at
from precompute.store.backends.base import UnreachableError
from precompute.store.dataset import Dataset, Keyed, Values
from precompute.store.layout import Root, partition_folder
from precompute.store.reader import StoreReader

if TYPE_CHECKING:
    from precompute.store.compaction import Compactor

STORED = "store"
COMPUTED = "computed"
ON_MISS = ("compute", "save", "error")


def warn_unsaved(error: Exception) -> None:
    warnings.warn(f"the result was not saved: {error}", StoreWarning, stacklevel=3)


class Rows:
    def __init__(self, root: Root, on_miss: str) -> None:
        self.on_miss = on_miss
        self.reader = StoreReader(store_at(root), keep=True)
        self.find = RowCache(self.reader).find
        self._compactors: dict[tuple[Dataset, Values], Compactor] = {}

    def get(self, dataset: Dataset, key: Keyed) -> tuple[Any, str]:
        """The row and its source."""
        row = self.find(dataset, key.columns())
        return (self.missed(dataset, [key])[0], COMPUTED) if row is None else (row, STORED)

    def get_all(self, dataset: Dataset, keys: Sequence[Keyed]) -> list[Any]:
        """The rows alone. The missing ones are computed together, since neighbours share their work."""
        rows = {key: self.find(dataset, key.columns()) for key in keys}
        if missing := sorted((key for key, row in rows.items() if row is None), key=lambda key: key.columns()):
            rows.update(zip(missing, self.missed(dataset, missing), strict=True))
        return [rows[key] for key in keys]

    def may_hold(self, dataset: Dataset, partition: Values) -> bool:
        try:
            return bool(self.reader.extents(dataset, partition, recent=True))
        except UnreachableError:  # the lookups warn of it
            return True

    def missed(self, dataset: Dataset, keys: Sequence[Keyed]) -> list[Any]:
        self.allow_miss(dataset, keys)
        with counted(dataset.compute(keys), "constants", len(keys)) as computed:
            rows = list(computed)
        if self.on_miss == "save":
            self._save(dataset, keys, rows)
        return rows

    def allow_miss(self, dataset: Dataset, keys: Sequence[Keyed]) -> None:
        if keys and self.on_miss == "error":
            for partition in {key.columns()[: len(dataset.partition)] for key in keys}:
                if outage := self.reader.outages.get(partition_folder(dataset, partition)):
                    raise StoreError(outage)  # it may well have the row
            others = f" (nor {len(keys) - 1:,} more)" if len(keys) > 1 else ""
            raise NotStoredError(f"{self.reader.root} has no {dataset.name} for {dataset.describe(keys[0])}{others}")

    def _save(self, dataset: Dataset, keys: Sequence[Keyed], rows: Sequence[Values]) -> None:
        from precompute.store import writer  # loads pyarrow

        partitions: dict[Values, dict[Values, Values]] = defaultdict(dict)
        for key, row in zip(keys, rows, strict=True):
            partitions[key.columns()[: len(dataset.partition)]][key.columns()] = row
        try:
            for partition, new in partitions.items():
                tables = (
                    writer.to_table(dataset.keys, list(new)),
                    writer.to_table(dataset.results, list(new.values())),
                )
                writer.commit(self.reader.store, partition_folder(dataset, partition), writer.encode(dataset, *tables))
                self._tidy(dataset, partition)
        except StoreError as error:
            warn_unsaved(error)

    def _tidy(self, dataset: Dataset, partition: Values) -> None:
        """A file a save would make every later miss slower."""
        from precompute.store.compaction import Compactor

        # Taken out while in use, so that threads never share one.
        compactor = self._compactors.pop((dataset, partition), None) or Compactor(self.reader, dataset, partition)
        with suppress(StoreError):  # the rows are saved all the same
            compactor.run(compactor.crowded_merges())
        self._compactors[dataset, partition] = compactor
