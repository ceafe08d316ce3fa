"""Checking a whole store: hashes, invariants, and a sample against the second proof."""

import os
import random
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from precompute.model.errors import StoreError
from precompute.model.serialisable import Serialisable
from precompute.store import engine, layout
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset, Values, quoted
from precompute.store.inspection import WRONG_HASH
from precompute.store.reader import Checked, StoreReader, usable
from precompute.store.rules import Findings, agree, broken_rules

Blame = list[tuple[str, str]]  # a file within the store, and the cause


@dataclass(frozen=True)
class Problem(Serialisable):
    file: str
    cause: str

    def __str__(self) -> str:
        return f"{self.file}: {self.cause}"


@dataclass(frozen=True)
class Verification(Serialisable):
    store: str
    ok: bool
    files: int
    sampled: int
    problems: tuple[Problem, ...]
    set_aside: int
    litter: tuple[str, ...] = ()


class _CheckedPartition(NamedTuple):
    files: int
    rows: int
    blame: Blame


def verify(store: Store, datasets: Collection[Dataset], *, repair: bool, sample: int) -> Verification:
    _check_is_store(store, datasets)
    reader = StoreReader(store, warn=lambda message: None)
    blame: Blame = []
    litter: list[str] = []
    rows: dict[tuple[Dataset, Values], int] = {}
    files = 0
    for dataset in datasets:
        folders = {layout.partition_folder(dataset, each): each for each in store.partitions(dataset)}
        for folder, partition in folders.items():
            store.names(folder)  # a reader would pass over a folder that it may not list
            checked = reader.read(dataset, partition, partial(_check, dataset, partition))
            files += checked.files
            rows[dataset, partition] = checked.rows
            blame += checked.blame
        for file in sorted(file for file in store.walk(dataset.name) if file.endswith(layout.DATA_SUFFIX)):
            folder, _, name = file.rpartition("/")
            if layout.is_litter(name) or "/." in folder:
                litter.append(store.shown(file))
            elif folder not in folders:
                blame.append((file, "it lies outside every partition"))
    shares = _sample_shares(rows, sample)
    for (dataset, partition), share in shares.items():
        blame += reader.read(dataset, partition, partial(_recompute, dataset, partition, share))
    problems = tuple(Problem(store.shown(file), cause) for file, cause in dict.fromkeys(blame))
    return Verification(
        store=str(store.root),
        ok=not problems,
        files=files,
        sampled=sum(shares.values()),
        problems=problems,
        set_aside=_set_aside(store, blame) if repair else 0,
        litter=tuple(litter),
    )


def _set_aside(store: Store, blame: Blame) -> int:
    """Keep the blamed files under names that no reader takes for data, and return their number."""
    files = sorted({file for file, cause in blame if not _is_mended(store, file, cause)})
    for file in files:
        store.move(file, f"{layout.QUARANTINE}/{file.removesuffix(layout.DATA_SUFFIX)}.{os.urandom(4).hex()}.damaged")
    return len(files)


def _is_mended(store: Store, file: str, cause: str) -> bool:
    """Since it was checked, a sweep or a merge may have written the same file again, and removed its parts."""
    if cause != WRONG_HASH:
        return False
    try:
        with store.opened([file]) as [path]:
            return layout.matches_its_name(path)
    except FileNotFoundError:  # another repair was quicker
        return False


def _check_is_store(store: Store, datasets: Collection[Dataset]) -> None:
    """Else a mistyped path, or a disk that is not mounted, would pass."""
    names = store.names("")
    expected = [dataset.name for dataset in datasets]
    if not {*expected, layout.QUARANTINE} & set(names):
        cause = f"it has none of the folders {', '.join(expected)}" if names else "it is absent or empty"
        raise StoreError(f"{store.root} is not a store: {cause}")


def _check(dataset: Dataset, partition: Values, checked: list[Checked]) -> _CheckedPartition:
    files = usable(checked)
    [(rows,)] = engine.cursor().execute(f"SELECT count(*) FROM {engine.scan_or_empty(dataset, files)}").fetchall()
    damaged = [(file.path, file.verdict.damage) for file in checked if file.verdict.damage]
    findings = damaged + broken_rules(dataset, partition, files)
    return _CheckedPartition(len(checked), rows, _in_store(dataset, partition, findings))


def _in_store(dataset: Dataset, partition: Values, findings: Findings) -> Blame:
    return [(f"{layout.partition_folder(dataset, partition)}/{path.name}", cause) for path, cause in findings]


def _sample_shares(rows: dict[tuple[Dataset, Values], int], sample: int) -> dict[tuple[Dataset, Values], int]:
    """How many of a uniform sample fall in each partition."""
    total = sum(rows.values())
    drawn = random.sample(list(rows), min(sample, total), counts=list(rows.values())) if total else []
    return Counter(drawn)


def _recompute(dataset: Dataset, partition: Values, count: int, checked: list[Checked]) -> Blame:
    if not usable(checked):  # another repair has set them aside
        return []
    columns = quoted(dataset.key_names + dataset.result_names)
    source = engine.scan(usable(checked), with_file=True)
    query = f"SELECT filename, {columns} FROM {source} ORDER BY random() LIMIT {count}"
    findings = []
    width = len(dataset.keys)
    for file, *row in engine.cursor().execute(query).fetchall():
        key = dataset.key_from_columns(tuple(row[:width]))
        [expected] = dataset.compute([dataset.second_opinion(key)])
        if not agree(dataset, tuple(row[width:]), expected):
            findings.append((Path(file), f"a fresh computation disagrees with the row for {dataset.describe(key)}"))
    return _in_store(dataset, partition, findings)
