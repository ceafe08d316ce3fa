"""Which files to merge, and one merge.

Files are ordered by (distinct rows, has a note of its extent, name). All three follow from the bytes, and so from
the name: every process sees one order, at all times. A part is removed only after a file has been committed that
holds all its rows and is strictly greater. So of all the files that ever held a row, the greatest is never removed,
whatever the mergers have listed, however they encode, and wherever they stop.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from precompute.store import engine, writer
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import Extent, noted_extent
from precompute.store.reader import StoreReader, usable
from precompute.store.rules import broken_rules

# Bounds the memory of a merge. A file's size would not: regular grids compress many times better than others.
MERGED_VALUES = 5_000_000
_MOST_PARTS = 256  # each costs milliseconds, and a sweep waits for its last merge


class Merged(NamedTuple):
    content: bytes
    parts: list[str]  # each is that file itself, or a lesser one whose rows it holds


def packed(files: Iterable[tuple[str, int]]) -> Iterator[list[str]]:
    """Runs of these names, in their order, whose values fit one file."""
    run: list[str] = []
    total = 0
    for name, values in files:
        if run and (total + values > MERGED_VALUES or len(run) == _MOST_PARTS):
            yield run
            run = []
            total = 0
        run.append(name)
        total += values
    if run:
        yield run


def neighbours(extents: Mapping[str, Extent]) -> Iterator[list[str]]:
    """Only neighbours are merged, so that few files can hold any one key."""
    return packed((name, extents[name].values) for name in sorted(extents, key=lambda name: extents[name].first))


def measured(reader: StoreReader, dataset: Dataset, partition: Values, names: Iterable[str]) -> dict[str, Extent]:
    """For usable files without a note, what Parquet's own statistics say."""
    found = {}
    for name in names:
        with suppress(FileNotFoundError), reader.checked(dataset, partition, [name]) as files:
            if usable(files) and (extent := _from_statistics(dataset, files[0].path)):
                found[name] = extent
    return found


def _from_statistics(dataset: Dataset, file: Path) -> Extent | None:
    with file.open("rb") as stream:
        footer = pq.read_metadata(stream)
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    values = sum(int(group.column(index).num_values) for group in groups for index in range(group.num_columns))
    columns = [[group.column(index).statistics for group in groups] for index in range(len(dataset.keys))]
    if not all(each is not None and each.has_min_max for column in columns for each in column):
        return None
    low = tuple(min(each.min for each in column) for column in columns)
    high = tuple(max(each.max for each in column) for column in columns)
    return Extent(low, high, low, high, values)


def merge(
    reader: StoreReader, dataset: Dataset, partition: Values, names: list[str], *, fresh: bool = False
) -> Merged | None:
    """None if there is nothing to do, or another process was quicker.

    A file that `verify` would blame is left alone, or a repair would set good rows aside with it. `fresh` files
    were just computed by one sweep, so their rows need no check and hold no duplicate.
    """
    with reader.once(dataset, partition), reader.checked(dataset, partition, names) as files:
        parts = usable(files)
        if not fresh:
            blamed = dict(broken_rules(dataset, partition, parts))
            parts = [part for part in parts if part not in blamed]
        if len(parts) >= min(2, len(names)):
            query = f"SELECT {'' if fresh else 'DISTINCT'} * FROM {engine.scan(parts)}"
            table = engine.cursor().sql(query).to_arrow_table()
            content = writer.encode(dataset, table.select(dataset.key_names), table.select(dataset.result_names))
            return Merged(_greatest(dataset, content, parts), [part.name for part in parts])
    return None


def _greatest(dataset: Dataset, merged: bytes, parts: list[Path]) -> bytes:
    """Of a merged file and its parts. A part can be the greatest only if it holds every row too."""
    whole = noted_extent(dataset, merged)
    distinct_rows = cache(_distinct_rows)

    def holds_every_row(part: Path) -> bool:
        own = noted_extent(dataset, part.read_bytes())
        if own and whole and (own.first, own.last) != (whole.first, whole.last):  # spares the counting
            return False
        return distinct_rows(part) == distinct_rows(*parts)

    rivals = [merged, *(part.read_bytes() for part in parts if holds_every_row(part))]
    return max(rivals, key=lambda content: (noted_extent(dataset, content) is not None, writer.name_of(content)))


def _distinct_rows(*files: Path) -> int:
    query = f"SELECT count(*) FROM (SELECT DISTINCT * FROM {engine.scan(files)})"
    return int(engine.cursor().execute(query).fetchall()[0][0])


def replace(store: Store, folder: str, content: bytes, parts: Iterable[str]) -> str:
    """The only removal of rows' files but a repair. A part that may not be removed stays, as a harmless duplicate.

    The file is written even if its name is there: the store's copy may be damaged, or set aside.
    """
    name = writer.commit(store, folder, content)
    store.remove_all(f"{folder}/{part}" for part in parts if part != name)
    return name
