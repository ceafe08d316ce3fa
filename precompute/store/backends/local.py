"""A store in a folder."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from precompute.store.atomic import replace_atomically
from precompute.store.backends.base import Store
from precompute.store.dataset import Values


class LocalStore(Store):
    root: Path

    def __init__(self, root: Path) -> None:
        self.root = root

    def shown(self, name: str) -> str:
        return str(self.root / name)

    def names(self, folder: str, *, recent: bool = False) -> list[str]:
        try:
            return os.listdir(f"{self.root}/{folder}")  # noqa: PTH208 (every miss comes here)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def walk(self, folder: str) -> list[str]:
        return [
            Path(parent, name).relative_to(self.root).as_posix()
            for parent, _, names in os.walk(self.root / folder)
            for name in names
        ]

    def tails(self, files: Sequence[str], size: int) -> list[bytes]:
        return [self._tail(file, size) for file in files]

    def _tail(self, file: str, size: int) -> bytes:
        try:
            with open(f"{self.root}/{file}", "rb", buffering=0) as stream:  # noqa: PTH123
                stream.seek(max(0, stream.seek(0, os.SEEK_END) - size))
                return stream.read(size)
        except OSError:
            return b""

    def opened(self, files: Sequence[str], *, keep: bool = False) -> AbstractContextManager[list[Path]]:
        return nullcontext([self.root / file for file in files])

    def signature(self, status: os.stat_result) -> Values:
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def revision(self, file: str) -> Values:
        with suppress(OSError):
            return *super().revision(file), *self.signature((self.root / file).stat())
        return super().revision(file)

    def exists(self, file: str) -> bool:
        return (self.root / file).exists()

    def modified(self, file: str) -> float:
        return (self.root / file).stat().st_mtime

    def write(self, file: str, content: bytes) -> None:
        path = self.root / file
        with self._writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                replace_atomically(path, content)
            except PermissionError:  # Windows replaces no file that is open
                with suppress(OSError):
                    if path.read_bytes() == content:
                        return
                raise

    def move(self, file: str, target: str) -> None:
        with self._writing():
            (self.root / target).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                (self.root / file).rename(self.root / target)

    def remove(self, file: str) -> bool:
        with self._writing():
            try:
                (self.root / file).unlink(missing_ok=True)
            except PermissionError:
                return False
        return True

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._unwritable(error.strerror) from error
