"""A store behind a URL that fsspec knows."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from precompute.store.atomic import temporary_name
from precompute.store.backends.base import Store, UnreachableError
from precompute.store.backends.connection import Connection
from precompute.store.backends.copies import Copies, private_folder
from precompute.store.dataset import Values

# These show an object whole or not at all, and have no folders: asking for one could create a bucket.
_OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "oci", "oss")
_PAGE = 1_000
_RECENT_SECONDS = 1.0
_REQUESTS_AT_ONCE = 8


class RemoteStore(Store):
    root: str
    _last_write = 0.0  # by this process, to any store

    def __init__(self, url: str) -> None:
        self.root, self._connection, self._copies = url, Connection(url), Copies()
        self._listings: dict[str, tuple[float, list[str]]] = {}
        self.takes_threads = self._connection.protocol in _OBJECT_STORES  # other drivers have one connection

    def shown(self, name: str) -> str:
        return f"{self.root}/{name}"

    def names(self, folder: str, *, recent: bool = False) -> list[str]:
        now = time.monotonic()
        listed, names = self._listings.get(folder, (0.0, []))
        if recent and listed > max(now - _RECENT_SECONDS, RemoteStore._last_write):
            return names
        names = self._list(folder)
        if len(names) >= _PAGE:  # a merge between two pages could hide both its parts and its result
            names = list({*names, *self._list(folder)})
        self._listings[folder] = now, names
        return names

    def _list(self, folder: str) -> list[str]:
        with suppress(FileNotFoundError), self._connection.used() as (system, root):
            path = f"{root}/{folder}".rstrip("/")
            entries = (entry.rstrip("/") for entry in system.ls(path, detail=False))
            return [entry.rpartition("/")[2] for entry in entries if entry != path]
        return []

    def walk(self, folder: str) -> list[str]:
        with suppress(FileNotFoundError), self._connection.used() as (system, root):
            return [path.lstrip("/")[len(root.lstrip("/")) :].lstrip("/") for path in system.find(f"{root}/{folder}")]
        return []

    def tails(self, files: Sequence[str], size: int) -> list[bytes]:
        found = {file: self._copies.tail(file) for file in files}
        if wanted := [file for file, tail in found.items() if not tail]:
            with self._connection.used() as (system, root):
                paths = [f"{root}/{file}" for file in wanted]
                tails = system.cat_ranges(paths, [-size] * len(paths), [None] * len(paths), on_error="return")
            fetched = {file: tail for file, tail in zip(wanted, tails, strict=True) if isinstance(tail, bytes)}
            self._copies.keep_tails(fetched)
            found |= fetched
        return list(found.values())

    @contextmanager
    def opened(self, files: Sequence[str], *, keep: bool = False) -> Iterator[list[Path]]:
        """In a folder of the query's own, so that no other process can take a file from under it."""
        with private_folder(self._copies.folder) as folder:
            paths = [folder / file.rpartition("/")[2] for file in files]
            try:
                self._for_each(partial(self._fetch, keep), files, paths)
            finally:
                if keep:
                    self._copies.trim()
            yield paths

    def _fetch(self, keep: bool, file: str, path: Path) -> None:
        if keep and self._copies.lend(path):
            return
        with self._connection.used() as (system, root):
            content = system.cat_file(f"{root}/{file}")
        try:
            path.write_bytes(content)
        except OSError as error:
            raise UnreachableError(f"cannot copy {self.shown(file)} to {path.parent}: {error.strerror}") from error
        if keep:
            self._copies.keep(path)

    def signature(self, status: os.stat_result) -> Values:
        return status.st_ino, status.st_size, status.st_mtime_ns  # lending a copy changes its ctime

    def is_sound(self, path: Path) -> bool:
        return self._copies.is_sound(path)  # which has hashed it already, if it is kept

    def exists(self, file: str) -> bool:
        with self._connection.used() as (system, root):
            return bool(system.exists(f"{root}/{file}"))

    def modified(self, file: str) -> float:
        with self._connection.used() as (system, root), suppress(NotImplementedError):
            return float(system.modified(f"{root}/{file}").timestamp())
        return time.time()

    def write(self, file: str, content: bytes) -> None:
        with self._writing(file) as (system, path):
            if self._connection.protocol in _OBJECT_STORES:
                system.pipe_file(path, content)
            else:
                temporary = f"{path.rpartition('/')[0]}/{temporary_name()}"
                system.pipe_file(temporary, content)
                system.mv(temporary, path)

    def move(self, file: str, target: str) -> None:
        with self.opened([file]) as [path]:  # a driver's own move takes names as patterns
            self.write(target, path.read_bytes())
        if not self.remove(file):
            raise self._unwritable(f"{file} may not be removed")

    def remove(self, file: str) -> bool:
        with self._connection.used() as (system, root):
            try:
                system.rm_file(f"{root}/{file}")
            except OSError as error:
                if not isinstance(error, FileNotFoundError | PermissionError):
                    raise
                return isinstance(error, FileNotFoundError)
        return True

    def remove_all(self, files: Iterable[str]) -> None:
        self._for_each(self.remove, files)

    def _for_each(self, request: Callable[..., object], *arguments: Iterable[object]) -> None:
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE if self.takes_threads else 1) as pool:
            list(pool.map(request, *arguments))

    @contextmanager
    def _writing(self, file: str) -> Iterator[tuple[Any, str]]:
        try:
            with self._connection.used() as (system, root):
                path = f"{root}/{file}"
                if self._connection.protocol not in _OBJECT_STORES:
                    system.makedirs(path.rpartition("/")[0], exist_ok=True)
                yield system, path
        except FileNotFoundError:
            raise self._unwritable("its bucket or folder does not exist") from None
        except UnreachableError as error:
            raise self._unwritable(error.cause) from None
        finally:
            RemoteStore._last_write = time.monotonic()
