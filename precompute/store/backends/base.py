"""What is asked of the place that holds a store. Files and folders are named within it, with slashes."""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TypeVar

from precompute.model.errors import StoreError
from precompute.store.dataset import Dataset, Values
from precompute.store.layout import Root, matches_its_name, partition_folder

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")
_SECONDS_A_REVISION = 5


class UnreachableError(StoreError):
    """A remote store does not answer, or refuses us."""

    def __init__(self, message: str, cause: str | None = None) -> None:
        super().__init__(message)
        self.cause = cause or message


class Store(ABC):
    root: Root
    takes_threads = True

    @abstractmethod
    def shown(self, name: str) -> str:
        """Its full path or URL."""

    @abstractmethod
    def names(self, folder: str, *, recent: bool = False) -> list[str]:
        """What lies in a folder; nothing, if it is absent. With `recent`, the answer may be a second old."""

    def copied(self, folder: str) -> list[str]:
        """The folder's files of which sound local copies are kept."""
        return []

    def hurry(self) -> None:  # noqa: B027
        """From now on, wait only briefly for a store that fails: the work is over, or interrupted."""

    @abstractmethod
    def walk(self, folder: str) -> list[str]:
        """Every file under a folder."""

    @abstractmethod
    def tails(self, files: Sequence[str], size: int) -> list[bytes]:
        """The last bytes of each; none of one that cannot be read."""

    @abstractmethod
    def opened(self, files: Sequence[str], *, keep: bool = False) -> AbstractContextManager[list[Path]]:
        """The files on a local disk. With `keep`, copies of remote ones are kept and used again."""

    @abstractmethod
    def signature(self, status: os.stat_result) -> Values:
        """What differs once an opened file has changed."""

    def revision(self, file: str) -> Values:
        """What differs once a file may have been mended. Where asking is slow, that is every few seconds."""
        return (time.monotonic() // _SECONDS_A_REVISION,)

    def is_sound(self, path: Path) -> bool:
        """Whether an opened file matches the hash in its name."""
        return matches_its_name(path)

    @abstractmethod
    def exists(self, file: str) -> bool: ...

    @abstractmethod
    def modified(self, file: str) -> float: ...

    @abstractmethod
    def write(self, file: str, content: bytes) -> None:
        """A reader sees all of it or nothing. Raises StoreError."""

    @abstractmethod
    def move(self, file: str, target: str) -> None:
        """A file that another process has moved already is no error. Raises StoreError."""

    @abstractmethod
    def remove(self, file: str) -> bool:
        """False if it is not allowed, as on Windows while another process holds the file open."""

    def remove_all(self, files: Iterable[str]) -> None:
        for file in files:
            self.remove(file)

    def each(self, request: Callable[[_Item], _Answer], items: Iterable[_Item], threads: int) -> Iterator[_Answer]:
        """Several at once, where the store allows that."""
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads if self.takes_threads else 1) as pool:
            try:
                yield from pool.map(request, items)
            except KeyboardInterrupt:
                self.hurry()
                raise

    def partitions(self, dataset: Dataset) -> list[Values]:
        found: list[Values] = [()]
        for column in dataset.partition:
            found = [
                (*outer, name.partition("=")[2])
                for outer in found
                for name in sorted(self.names(partition_folder(dataset, outer)))
                if name.startswith(f"{column}=")
            ]
        return found

    def _unwritable(self, cause: object) -> StoreError:
        return StoreError(f"cannot write to the store {self.root}: {cause}; what it holds is intact")
