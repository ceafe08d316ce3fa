"""A store behind a URL that fsspec knows."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from precompute.store.atomic import temporary_name
from precompute.store.backends.base import Store, UnreachableError
from precompute.store.backends.connection import Connection
from precompute.store.backends.copies import Copies, private_folder
from precompute.store.backends.drivers import may_pass
from precompute.store.dataset import Values

# These show an object whole or not at all, and have no folders: asking for one could create a bucket.
_OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "oci", "oss")
_PAGE = 1_000
_RECENT_SECONDS = 1.0
_REQUESTS_AT_ONCE = 8
# For the time limits of requests whose size is unknown.
LISTING_BYTES = 1_500_000
_FILE_BYTES = 50_000_000


class _NoRoomError(UnreachableError):
    """For a local copy."""


class RemoteStore(Store):
    root: str
    _last_write = 0.0  # by this process, to any store

    def __init__(self, url: str, *, patient: bool) -> None:
        self.root = url
        self._connection = Connection(url, patient=patient)
        self._copies = Copies()
        self._listings: dict[str, tuple[float, list[str]]] = {}
        self.takes_threads = self._connection.protocol in _OBJECT_STORES  # other drivers have one connection

    def shown(self, name: str) -> str:
        return f"{self.root}/{name}"

    def names(self, folder: str, *, recent: bool = False) -> list[str]:
        now = time.monotonic()
        listed, before = self._listings.get(folder, (0.0, []))
        if recent and listed > max(now - _RECENT_SECONDS, RemoteStore._last_write):
            return before
        names = self._list(folder)
        if len(names) >= _PAGE:  # a merge between two pages could hide both its parts and its result
            names = list({*names, *self._list(folder)})
        if names != before or not listed:
            self._copies.forget_origin(self.shown(folder), set(names))
        self._listings[folder] = now, names
        return names

    def _path(self, root: str, name: str) -> str:
        return f"{root}/{name}"

    def _list(self, folder: str) -> list[str]:
        def listed(system: Any, root: str) -> list[str]:
            path = self._path(root, folder).rstrip("/")
            entries = (entry.rstrip("/") for entry in system.ls(path, detail=False))
            return [entry.rpartition("/")[2] for entry in entries if entry != path]

        with suppress(FileNotFoundError):
            return self._connection.ask(listed, LISTING_BYTES)
        return []

    def copied(self, folder: str) -> list[str]:
        return self._copies.taken_from(self.shown(folder))

    def hurry(self) -> None:
        self._connection.patient = False

    def walk(self, folder: str) -> list[str]:
        def found(system: Any, root: str) -> list[str]:
            paths = system.find(self._path(root, folder))
            return [path.lstrip("/")[len(root.lstrip("/")) :].lstrip("/") for path in paths]

        with suppress(FileNotFoundError):
            return self._connection.ask(found, _FILE_BYTES)
        return []

    def tails(self, files: Sequence[str], size: int) -> list[bytes]:
        found = {file: self._copies.tail(file, size) for file in files}
        if wanted := [file for file, tail in found.items() if not tail]:
            fetched = dict(zip(wanted, self.each(partial(self._tail, size), wanted, _REQUESTS_AT_ONCE), strict=True))
            self._copies.keep_tails(fetched)
            found |= fetched
        return list(found.values())

    def _tail(self, size: int, file: str) -> bytes:
        def read(system: Any, root: str) -> bytes:
            try:
                return bytes(system.cat_file(self._path(root, file), start=-size))
            except Exception as error:
                if may_pass(error):
                    raise
                return b""

        return self._connection.ask(read, _FILE_BYTES)

    @contextmanager
    def opened(self, files: Sequence[str], *, keep: bool = False) -> Iterator[list[Path]]:
        """In a folder of the query's own, so that no other process can take a file from under it."""
        for parents in ([self._copies.folder], []):  # the system's temporary folder, if the cache's disk is full
            with private_folder(*parents) as folder:
                try:
                    paths = list(self.each(partial(self._fetched, folder, keep), files, _REQUESTS_AT_ONCE))
                except _NoRoomError:
                    if parents:
                        continue
                    raise
                finally:
                    if keep:
                        self._copies.trim()
                yield paths
                return

    def _fetched(self, folder: Path, keep: bool, file: str) -> Path:
        origin, _, name = self.shown(file).rpartition("/")
        path = folder / name
        if not (keep and self._copies.lend(path)):
            content = self._connection.ask(lambda system, root: system.cat_file(self._path(root, file)), _FILE_BYTES)
            try:
                self._copies.write(path, content)
            except OSError as error:
                raise _NoRoomError(f"cannot copy {self.shown(file)} to {folder}: {error.strerror}") from error
        if keep:
            self._copies.keep(path, origin)
        return path

    def signature(self, status: os.stat_result) -> Values:
        return status.st_ino, status.st_size, status.st_mtime_ns  # lending a copy changes its ctime

    def is_sound(self, path: Path) -> bool:
        return self._copies.is_sound(path)  # which has hashed it already, if it is kept

    def exists(self, file: str) -> bool:
        return bool(self._connection.ask(lambda system, root: system.exists(self._path(root, file))))

    def modified(self, file: str) -> float:
        def asked(system: Any, root: str) -> float:
            with suppress(NotImplementedError):
                return float(system.modified(self._path(root, file)).timestamp())
            return time.time()

        return self._connection.ask(asked)

    def write(self, file: str, content: bytes) -> None:
        try:
            self._connection.ask(lambda system, root: self._put(system, self._path(root, file), content), len(content))
        except FileNotFoundError:
            raise self._unwritable("its bucket or folder does not exist") from None
        except UnreachableError as error:
            raise self._unwritable(error.cause) from None
        finally:
            RemoteStore._last_write = time.monotonic()

    def _put(self, system: Any, path: str, content: bytes) -> None:
        if self._connection.protocol in _OBJECT_STORES:
            system.pipe_file(path, content)
        elif not (system.exists(path) and system.cat_file(path) == content):  # a move may copy, and stop halfway
            folder = path.rpartition("/")[0]
            system.makedirs(folder, exist_ok=True)
            system.pipe_file(temporary := f"{folder}/{temporary_name()}", content)
            system.mv(temporary, path)

    def move(self, file: str, target: str) -> None:
        try:
            with self.opened([file]) as [path]:  # a driver's own move takes names as patterns
                self.write(target, path.read_bytes())
        except FileNotFoundError:
            return
        if not self.remove(file):
            raise self._unwritable(f"{file} may not be removed")

    def remove(self, file: str) -> bool:
        def removed(system: Any, root: str) -> bool:
            try:
                system.rm_file(self._path(root, file))
            except (FileNotFoundError, PermissionError) as error:
                return isinstance(error, FileNotFoundError)
            return True

        return self._connection.ask(removed)

    def remove_all(self, files: Iterable[str]) -> None:
        list(self.each(self.remove, files, _REQUESTS_AT_ONCE))
