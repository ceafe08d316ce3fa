"""What a store holds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from precompute.model.serialisable import Serialisable
from precompute.model.versions import FORMAT_VERSION, NUMERICS_VERSION
from precompute.model.wording import plural
from precompute.store import engine
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset, quoted
from precompute.store.inspection import Verdict
from precompute.store.reader import Checked, StoreReader, usable


@dataclass(frozen=True)
class PartitionInfo(Serialisable):
    dataset: str
    partition: str
    rows: int
    files: int
    bytes: int

    def __str__(self) -> str:
        return f"{self.dataset}/{self.partition}: {plural(self.rows, 'row')} in {plural(self.files, 'file')}"


@dataclass(frozen=True)
class StoreInfo(Serialisable):
    """`rows` counts distinct keys in usable files. Retired files were made by other numerics."""

    store: str
    format_version: int
    numerics_version: int
    rows: int
    files: int
    bytes: int
    damaged_files: int
    retired_files: int
    partitions: tuple[PartitionInfo, ...]


def describe(store: Store, datasets: Iterable[Dataset]) -> StoreInfo:
    reader = StoreReader(store)
    found = []
    verdicts = []
    for dataset in datasets:
        for partition in store.partitions(dataset):
            counts, new_verdicts = reader.read(dataset, partition, partial(_measure, dataset))
            found.append(PartitionInfo(dataset.name, "/".join(partition), *counts))
            verdicts += new_verdicts
    rows, files, size = (sum(getattr(part, name) for part in found) for name in ("rows", "files", "bytes"))
    damaged = sum(each.damage is not None for each in verdicts)
    retired = sum(each.retired for each in verdicts)
    return StoreInfo(
        str(store.root), FORMAT_VERSION, NUMERICS_VERSION, rows, files, size, damaged, retired, tuple(found)
    )


def _measure(dataset: Dataset, checked: list[Checked]) -> tuple[tuple[int, int, int], list[Verdict]]:
    files = usable(checked)
    keys = f"SELECT DISTINCT {quoted(dataset.key_names)} FROM {engine.scan_or_empty(dataset, files)}"
    [(rows,)] = engine.cursor().execute(f"SELECT count(*) FROM ({keys})").fetchall()
    return (rows, len(files), sum(file.stat().st_size for file in files)), [file.verdict for file in checked]
