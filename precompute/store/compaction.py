"""Keeping a store's files few: on demand, after a sweep, and along with saves."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from precompute.model.serialisable import Serialisable
from precompute.store import layout, merging
from precompute.store.atomic import TEMPORARY_SUFFIX
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import Extent
from precompute.store.reader import StoreReader

# A younger file may belong to a live writer, or to a live sweep.
_ABANDONED_SECONDS = {TEMPORARY_SUFFIX: 3_600, layout.PROBE_SUFFIX: 30 * 86_400}
# Merged files shrink where their parts overlapped, and may then be merged again.
ROUNDS = 3
_FILES_A_TIER = 32


@dataclass(frozen=True)
class Compaction(Serialisable):
    store: str
    files_before: int
    files_after: int


class Compactor:
    """Proposes the merges of one partition. No file is proposed twice: what stayed once is damaged, or held open."""

    def __init__(self, reader: StoreReader, dataset: Dataset, partition: Values) -> None:
        self._reader = reader
        self._dataset = dataset
        self._partition = partition
        self._proposed: set[str] = set()
        self._unnoted: dict[str, Extent] = {}

    def merges(self, *, add_notes: bool = False) -> list[list[str]]:
        """With `add_notes`, a lone file without its extent is written again too."""
        runs = merging.neighbours(self._candidates())
        return self._propose(run for run in runs if len(run) > 1 or (add_notes and run[0] in self._unnoted))

    def crowded_merges(self) -> list[list[str]]:
        """Of small files alike in size, once they are many. So a row is written again only a few times in all."""
        tiers: dict[int, dict[str, Extent]] = defaultdict(dict)
        for name, extent in self._candidates().items():
            if extent.values * _FILES_A_TIER <= merging.MERGED_VALUES:
                tiers[int(math.log(extent.values, _FILES_A_TIER))][name] = extent
        crowded = (tier for tier in tiers.values() if len(tier) >= _FILES_A_TIER)
        return self._propose(run for tier in crowded for run in merging.neighbours(tier) if len(run) > 1)

    def run(self, merges: Iterable[list[str]]) -> None:
        folder = layout.partition_folder(self._dataset, self._partition)
        for names in merges:
            if merged := merging.merge(self._reader, self._dataset, self._partition, names):
                merging.replace(self._reader.store, folder, *merged)

    def _candidates(self) -> dict[str, Extent]:
        extents = self._reader.extents(self._dataset, self._partition)
        self._proposed &= extents.keys()
        new = {name for name, noted in extents.items() if not noted} - self._proposed - self._unnoted.keys()
        self._unnoted |= merging.measured(self._reader, self._dataset, self._partition, new)
        self._proposed |= new - self._unnoted.keys()
        known = ((name, noted or self._unnoted.get(name)) for name, noted in extents.items())
        return {name: extent for name, extent in known if extent and name not in self._proposed}

    def _propose(self, runs: Iterator[list[str]]) -> list[list[str]]:
        merges = list(runs)
        self._proposed.update(*merges)
        return merges


def compact(store: Store, datasets: Iterable[Dataset]) -> Compaction:
    """Damaged and retired files are left as they are."""
    reader = StoreReader(store)
    before = after = 0
    for dataset in datasets:
        for partition in store.partitions(dataset):
            before += len(reader.listing(dataset, partition))
            compactor = Compactor(reader, dataset, partition)
            for _ in range(ROUNDS):
                compactor.run(compactor.merges(add_notes=True))
            remove_leftovers(store, layout.partition_folder(dataset, partition))
            after += len(reader.listing(dataset, partition))
    remove_leftovers(store, "")
    return Compaction(str(store.root), before, after)


def remove_leftovers(store: Store, folder: str) -> None:
    with suppress(OSError):
        for name in store.names(folder):
            file = f"{folder}/{name}".lstrip("/")
            age = _ABANDONED_SECONDS.get(name[name.rfind(".") :])
            with suppress(OSError):
                if age and name.startswith(".") and time.time() - store.modified(file) > age:
                    store.remove(file)
