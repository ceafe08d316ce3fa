"""Reading a store that other processes may be writing or compacting."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from precompute.model.errors import StoreError, StoreWarning
from precompute.store import layout
from precompute.store.backends.base import Store, UnreachableError
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import TAIL_BYTES, Extent, noted_extent
from precompute.store.inspection import Verdict, first_line, inspect

_Answer = TypeVar("_Answer")
ATTEMPTS = 20

Extents = dict[str, Extent | None]  # by file name


class Checked(NamedTuple):
    name: str
    path: Path  # on a local disk, while the file is in use
    verdict: Verdict


def usable(files: Iterable[Checked]) -> list[Path]:
    return [file.path for file in files if file.verdict.usable]


def passed_over(message: str) -> None:
    warnings.warn(message, StoreWarning, stacklevel=2)


class StoreReader:
    """Hands queries only files whose hash, version and columns it has checked.

    `warn` is told of what is passed over. With `keep`, copies of remote files are kept for later, and `extents`
    falls back on them while the store cannot be reached.
    """

    def __init__(self, store: Store, *, warn: Callable[[str], object] = passed_over, keep: bool = False) -> None:
        self.store = store
        self.root = store.root
        self._warn = warn
        self._keep = keep
        self._extents: dict[str, tuple[list[str], Extents]] = {}
        self._verdicts: dict[str, dict[str, tuple[Values, Verdict]]] = {}
        self.outages: dict[str, str] = {}  # by folder: why its last lookup may have missed rows that are stored

    def listing(self, dataset: Dataset, partition: Values) -> list[str]:
        return sorted(filter(layout.is_data, self._entries(layout.partition_folder(dataset, partition))))

    def extents(self, dataset: Dataset, partition: Values, *, recent: bool = False) -> Extents:
        """Of every file in the partition; each is read once."""
        folder = layout.partition_folder(dataset, partition)
        try:
            extents = self._extents_of(dataset, folder, self._entries(folder, recent))
        except UnreachableError as error:
            if not self._keep:
                raise
            self.note_outage(dataset, partition, error)
            return self._extents_of(dataset, folder, self.store.copied(folder))
        self.outages.pop(folder, None)
        return extents

    def revision(self, dataset: Dataset, partition: Values, name: str) -> Values:
        return self.store.revision(f"{layout.partition_folder(dataset, partition)}/{name}")

    def note_outage(self, dataset: Dataset, partition: Values, error: UnreachableError) -> None:
        self.outages[layout.partition_folder(dataset, partition)] = str(error)
        self._warn(str(error))

    def _extents_of(self, dataset: Dataset, folder: str, entries: list[str]) -> Extents:
        known_entries, known = self._extents.get(folder) or ([], {})
        if entries == known_entries:
            return known
        new = [name for name in entries if name not in known and layout.is_data(name)]
        tails = self.store.tails([f"{folder}/{name}" for name in new], TAIL_BYTES)
        known = known | {name: noted_extent(dataset, tail) for name, tail in zip(new, tails, strict=True)}
        extents = {name: known[name] for name in sorted(entries) if name in known}
        self._extents[folder] = entries, extents
        self._verdicts[folder] = {
            name: v for name, v in dict(self._verdicts.get(folder, {})).items() if name in extents
        }
        return extents

    @contextmanager
    def checked(self, dataset: Dataset, partition: Values, names: list[str]) -> Iterator[list[Checked]]:
        """Each is inspected before its first use, and again when it has changed. Raises FileNotFoundError."""
        folder = layout.partition_folder(dataset, partition)
        with self.store.opened([f"{folder}/{name}" for name in names], keep=self._keep) as paths:
            yield [
                Checked(name, path, self._verdict(dataset, folder, name, path))
                for name, path in zip(names, paths, strict=True)
            ]

    def read(
        self,
        dataset: Dataset,
        partition: Values,
        query: Callable[[list[Checked]], _Answer],
        choose: Callable[[Extents], list[str]] | None = None,
    ) -> _Answer:
        """Run a DuckDB query on all files or the chosen ones, and again if one was replaced meanwhile."""
        import duckdb

        failed_on = None
        for _ in range(ATTEMPTS):
            names = choose(self.extents(dataset, partition)) if choose else self.listing(dataset, partition)
            try:
                with self.checked(dataset, partition, names) as files:
                    return query(files)
            except FileNotFoundError:  # compaction removes parts only after the merged file is there
                cause = "its files keep disappearing"
            except duckdb.Error as error:
                cause = first_line(error)
                if names == failed_on:
                    break
                failed_on = names
        raise self._unreadable(dataset, partition, cause)

    @contextmanager
    def once(self, dataset: Dataset, partition: Values) -> Iterator[None]:
        """For a query of certain files, which is given up if one of them is gone."""
        import duckdb

        try:
            with suppress(FileNotFoundError, duckdb.IOException):
                yield
        except duckdb.Error as error:
            raise self._unreadable(dataset, partition, first_line(error)) from error

    def _unreadable(self, dataset: Dataset, partition: Values, cause: str) -> StoreError:
        return StoreError(f"cannot read {self.store.shown(layout.partition_folder(dataset, partition))}: {cause}")

    def _entries(self, folder: str, recent: bool = False) -> list[str]:
        try:
            return self.store.names(folder, recent=recent)
        except OSError as error:
            self._warn(f"cannot list {self.store.shown(folder)}: {error.strerror}")
            return []

    def _verdict(self, dataset: Dataset, folder: str, name: str, path: Path) -> Verdict:
        verdicts = self._verdicts.setdefault(folder, {})
        shown = self.store.shown(f"{folder}/{name}")
        signature: Values = ()
        try:
            signature = self.store.signature(path.stat())
            if (known := verdicts.get(name)) and known[0] == signature:
                return known[1]
            verdict = inspect(self.store, dataset, path, shown)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and not path.is_symlink():
                raise
            verdict = Verdict(f"it cannot be read ({error.strerror})")
            if not isinstance(error, PermissionError):
                signature = ()  # the fault may pass while the file stays the same
        if verdict.damage:
            self._warn(f"ignoring {shown}: {verdict.damage}; `exactcrit store verify --repair` sets it aside")
        verdicts[name] = signature, verdict
        return verdict
