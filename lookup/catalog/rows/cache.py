"""Single-key lookups, in bounded memory.

A query for one row costs milliseconds. Reading a small file whole costs no more, and a large one about as much as eight
queries. So a process asks large files for its first few rows one by one, and from then on keeps them whole too. Once
files have filled the cache, a further one is read only when its own queries have cost as much as that would.
"""

import os
import threading
from collections import Counter, defaultdict
from collections.abc import Hashable
from operator import itemgetter
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from lookup.catalog.rows.small_file import SmallFile, cell_bytes
from precompute.store import engine
from precompute.store.backends.base import UnreachableError
from precompute.store.dataset import Dataset, Values, quoted
from precompute.store.extent import Extent
from precompute.store.reader import Checked, Extents, StoreReader

FILES_BYTES = 80 << 20
ANSWERS_BYTES = 16 << 20
QUERIES_A_FILE = 8
SMALL_VALUES = 30_000  # in all columns of a small file
_QUERIES_FOR_ANOTHER_FILE = 4  # what its first query counts for
_ANSWER_BYTES = 1_000

_Name = TypeVar("_Name", bound=Hashable)
_Kept = TypeVar("_Kept")


class WholeFile(Protocol):
    """A file's rows in memory, where they take `size` bytes."""

    size: int

    def find(self, key: Values) -> Values | None: ...


class _Guard:
    """A lock that a forked child does not inherit in the held state."""

    def __init__(self) -> None:
        self.renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.renew)

    def renew(self) -> None:
        self.lock = threading.Lock()


_guard = _Guard()


class _Bounded(Generic[_Name, _Kept]):
    """Forgets its oldest entries to stay within so many bytes. Change it only under the guard's lock."""

    def __init__(self, most_bytes: int) -> None:
        self.entries: dict[_Name, _Kept] = {}
        self.most_bytes = most_bytes
        self.has_overflowed = False
        self._sizes: dict[_Name, int] = {}
        self._size = 0

    def keep(self, name: _Name, entry: _Kept, size: int) -> None:
        self.forget(name)
        while self.entries and self._size + size > self.most_bytes:
            self.forget(next(iter(self.entries)))
            self.has_overflowed = True
        self.entries[name] = entry
        self._sizes[name] = size
        self._size += size

    def forget(self, name: _Name) -> None:
        self.entries.pop(name, None)
        self._size -= self._sizes.pop(name, 0)


class _File(NamedTuple):
    dataset: Dataset
    partition: Values
    name: str


class _Answer(NamedTuple):
    """The best row that some files have for one key. Others may yet hold it, or one that reaches further."""

    files: frozenset[str]
    row: Any
    reach: float
    size: int


_UNASKED = _Answer(frozenset(), None, 0.0, _ANSWER_BYTES)


class RowCache:
    """Stored rows never change, so a hit needs no look at the disk. A miss checks for new and mended files."""

    def __init__(self, reader: StoreReader) -> None:
        self._reader = reader
        self._answers: _Bounded[Values, _Answer] = _Bounded(ANSWERS_BYTES)
        self._files: _Bounded[_File, WholeFile] = _Bounded(FILES_BYTES)
        self._files_by_partition: dict[tuple[Dataset, Values], dict[str, WholeFile]] = {}
        self._queries = 0
        self._queries_by_file: Counter[_File] = Counter()
        self._never_whole: set[_File] = set()
        self._damaged: dict[_File, Values] = {}  # with the revision that could not be used

    def find(self, dataset: Dataset, key: Values, *, latest: bool = False, held: bool = False) -> Any:
        """Return the dataset's row for these key columns, or None.

        With `latest`, look for new files first. With `held`, look in memory alone, which never waits.
        """
        answer = self._answers.entries.get((dataset, key), _UNASKED)
        row = answer.row or self._from_whole_files(dataset, key)
        if held or (row is not None and not latest):
            return row
        try:
            if self._unread(dataset, key, answer, self._reader.extents(dataset, _partition(dataset, key), recent=True)):
                return self._read(dataset, key, answer).row or row
        except UnreachableError as error:
            self._reader.note_outage(dataset, _partition(dataset, key), error)
        return row

    def _from_whole_files(self, dataset: Dataset, key: Values) -> Any:
        files = self._files_by_partition.get((dataset, _partition(dataset, key)))
        if not files:
            return None
        for name, file in files.items():
            if cells := file.find(key):
                if dataset.dense:
                    return dataset.row_from_columns(cells)
                # Other rows may be long lists, which are slow to make again.
                return self._remember(dataset, key, _improved(dataset, _UNASKED, name, cells)).row
        return None

    def _unread(self, dataset: Dataset, key: Values, answer: _Answer, extents: Extents) -> list[str]:
        """Return the files that can hold the key and are new to the answer, but for those that are still damaged."""
        if not extents:
            return []
        partition = _partition(dataset, key)
        reach = dataset.key_names.index(dataset.reach) if dataset.reach else len(key)
        unread = []
        for name, extent in extents.items():
            if name not in answer.files and (extent is None or extent.may_hold(key, reach)):
                revision = self._damaged.get(_File(dataset, partition, name))
                if revision is None or revision != self._reader.revision(dataset, partition, name):
                    unread.append(name)
        return unread

    def _read(self, dataset: Dataset, key: Values, before: _Answer) -> _Answer:
        """Return the answer once the unread files have been searched too."""
        partition = _partition(dataset, key)
        revisions: dict[str, Values] = {}
        listed: Extents = {}

        def choose(extents: Extents) -> list[str]:
            listed.clear()
            listed.update(extents)
            unread = self._unread(dataset, key, before, extents)
            for name in unread:  # before they are checked, or a file that is mended in between would stay unread
                revisions[name] = self._reader.revision(dataset, partition, name)
            return unread

        def search(files: list[Checked]) -> _Answer:
            answer = before._replace(files=before.files.intersection(listed))
            for name, path, verdict in files:
                file = _File(dataset, partition, name)
                if verdict.damage:
                    self._damaged[file] = revisions[name]
                    continue
                self._damaged.pop(file, None)
                cells = self._search(file, path, listed, key) if verdict.usable else None
                answer = _improved(dataset, answer, name, cells)
            return answer

        return self._remember(dataset, key, self._reader.read(dataset, partition, search, choose))

    def _search(self, file: _File, path: Path, listed: Extents, key: Values) -> Values | None:
        whole = self._files.entries.get(file)
        if whole is None and self._is_worth_reading_whole(file, listed[file.name]):
            whole = self._read_whole(file, path, listed[file.name])
            if whole is not None:
                self._keep_whole(file, whole, listed)
        if whole is not None:
            return whole.find(key)
        # One analysis stays in one file, so a process that turns to others is likely to go on for long.
        is_another_file = bool(self._queries_by_file) and file not in self._queries_by_file
        self._queries += _QUERIES_FOR_ANOTHER_FILE if is_another_file else 1
        self._queries_by_file[file] += 1
        return _query(file.dataset, path, key)

    def _is_worth_reading_whole(self, file: _File, extent: Extent | None) -> bool:
        if file in self._never_whole:
            return False
        if self._files.has_overflowed:
            return self._queries_by_file[file] >= QUERIES_A_FILE
        return _is_small(extent) or self._queries >= QUERIES_A_FILE

    def _read_whole(self, file: _File, path: Path, extent: Extent | None) -> WholeFile | None:
        """Return None if the file is too large for the cache, or is not sorted."""
        if path.stat().st_size <= self._files.most_bytes:
            whole = _in_memory(file, path, extent)
            if whole is not None and whole.size <= self._files.most_bytes:
                return whole
        self._never_whole.add(file)
        return None

    def _keep_whole(self, file: _File, whole: WholeFile, listed: Extents) -> None:
        dataset, partition, _ = file
        with _guard.lock:
            self._queries_by_file.pop(file, None)
            for merged_away in self._files_by_partition.get((dataset, partition), {}).keys() - listed.keys():
                self._files.forget(_File(dataset, partition, merged_away))
            self._files.keep(file, whole, whole.size)
            # Made anew, as other threads read it without the lock.
            by_partition: dict[tuple[Dataset, Values], dict[str, WholeFile]] = defaultdict(dict)
            for each, rows in self._files.entries.items():
                by_partition[each.dataset, each.partition][each.name] = rows
            self._files_by_partition = by_partition

    def _remember(self, dataset: Dataset, key: Values, answer: _Answer) -> _Answer:
        with _guard.lock:
            self._answers.keep((dataset, key), answer, answer.size)
        return answer


def _partition(dataset: Dataset, key: Values) -> Values:
    return key[: len(dataset.partition)]


def _is_small(extent: Extent | None) -> bool:
    return extent is not None and extent.values <= SMALL_VALUES


def _in_memory(file: _File, path: Path, extent: Extent | None) -> WholeFile | None:
    """Return a file's rows, or None if it is large and not sorted."""
    if _is_small(extent):
        return SmallFile(file.dataset, path)
    from lookup.catalog.rows.large_file import LargeFile, UnsortedError  # loads NumPy

    try:
        return LargeFile(file.dataset, file.partition, path, extent)
    except UnsortedError:
        return None


def _improved(dataset: Dataset, answer: _Answer, file: str, cells: Values | None) -> _Answer:
    """Return the answer with what one more file has for the key, in the columns `found_names`."""
    files = answer.files | {file}
    if cells is None:
        return answer._replace(files=files)
    reach = cells[-1] if dataset.reach else 0.0
    if reach < answer.reach:
        return answer._replace(files=files)
    results = cells[: len(dataset.results)]
    return _Answer(files, dataset.row_from_columns(results), reach, _ANSWER_BYTES + cell_bytes(results))


def _query(dataset: Dataset, path: Path, key: Values) -> Values | None:
    """Return the key's cells in the columns `found_names`, or None."""
    wanted = {name: value for name, value in zip(dataset.key_names, key, strict=True) if name != dataset.reach}
    conditions = " AND ".join(f'"{name}" = ?' for name in wanted)
    query = f"SELECT {quoted(dataset.found_names)} FROM {engine.scan([path])} WHERE {conditions}"
    rows: list[Values] = engine.cursor().execute(query, list(wanted.values())).fetchall()
    if not rows:
        return None
    return max(rows, key=itemgetter(-1)) if dataset.reach else rows[0]
