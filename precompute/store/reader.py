"""Reading a store that other processes may be writing or compacting."""

import os
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from precompute.model.errors import StoreError, StoreWarning
from precompute.store import layout
from precompute.store.dataset import Dataset, Values
from precompute.store.inspection import Verdict, first_line, inspect

_Answer = TypeVar("_Answer")
_ATTEMPTS = 20


@lru_cache(maxsize=1024)
def _folder_name(root: Path, dataset: Dataset, partition: Values) -> str:
    return str(layout.partition_folder(root, dataset, partition))


class StoreReader:
    """Hands queries only files whose hash, version and columns it has checked."""

    def __init__(self, root: Path, *, warn: bool = True) -> None:
        self.root, self._warn = root, warn
        self._verdicts: dict[str, dict[str, tuple[Values, Verdict]]] = {}

    def listing(self, dataset: Dataset, partition: Values) -> frozenset[str]:
        folder = _folder_name(self.root, dataset, partition)
        try:
            return frozenset([name for name in os.listdir(folder) if name.endswith(layout.DATA_SUFFIX)])  # noqa: PTH208
        except (FileNotFoundError, NotADirectoryError):
            return frozenset()
        except OSError as error:
            self._passed_over(f"cannot list {folder}: {error.strerror}")
            return frozenset()

    def verdicts(self, dataset: Dataset, partition: Values) -> dict[Path, Verdict]:
        """Each file is inspected before its first use, and again whenever it has changed on disk."""
        folder = _folder_name(self.root, dataset, partition)
        known = dict(self._verdicts.get(folder, {}))
        for _ in range(_ATTEMPTS):
            names = sorted(self.listing(dataset, partition))
            try:
                for name in names:
                    known[name] = self._checked(dataset, Path(folder, name), known.get(name))
            except FileNotFoundError:
                continue  # compaction removes parts only after the merged file is there
            self._verdicts[folder] = {name: known[name] for name in names}
            return {Path(folder, name): known[name][1] for name in names}
        raise StoreError(f"the files in {folder} keep disappearing while they are read")

    def files(self, dataset: Dataset, partitions: Iterable[Values]) -> list[Path]:
        return [
            file
            for partition in partitions
            for file, verdict in self.verdicts(dataset, partition).items()
            if verdict.usable
        ]

    def read(self, dataset: Dataset, partitions: list[Values], query: Callable[[list[Path]], _Answer]) -> _Answer:
        """Run a DuckDB query on the usable files, and again if one was replaced meanwhile."""
        import duckdb

        files = self.files(dataset, partitions)
        for _ in range(_ATTEMPTS):
            try:
                return query(files)
            except (duckdb.Error, FileNotFoundError) as error:
                failure, tried, files = error, files, self.files(dataset, partitions)
                if files == tried:
                    break
        raise StoreError(f"cannot read {self.root / dataset.name}: {first_line(failure)}") from failure

    def _checked(self, dataset: Dataset, file: Path, known: tuple[Values, Verdict] | None) -> tuple[Values, Verdict]:
        signature: Values = ()
        try:
            status = file.stat()
            signature = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if known and known[0] == signature:
                return known
            verdict = inspect(dataset, file)
        except OSError as error:
            if isinstance(error, FileNotFoundError) and not file.is_symlink():
                raise
            verdict = Verdict(f"it cannot be read ({error.strerror})")
        if verdict.damage:
            self._passed_over(f"ignoring {file}: {verdict.damage}; `exactcrit store verify --repair` sets it aside")
        return signature, verdict

    def _passed_over(self, message: str) -> None:
        if self._warn:
            warnings.warn(message, StoreWarning, stacklevel=2)
