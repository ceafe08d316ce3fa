"""Local copies of remote files. They are named by their hash, so none goes stale and all stores share them."""

import errno
import hashlib
import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from precompute.model.checks import shown
from precompute.model.errors import InputError
from precompute.store.atomic import temporary_name
from precompute.store.backends.base import UnreachableError
from precompute.store.layout import DATA_SUFFIX, matches_its_name

DEFAULT_MEGABYTES = 1_000
_TAIL_SUFFIX = ".tail"
_ORIGIN_SUFFIX = ".origin"  # of an empty file, which says that a copy is of a certain remote folder
_ABANDONED_SECONDS = 86_400


class Copies:
    """Where the folder cannot be written, nothing is kept."""

    def __init__(self) -> None:
        # A folder of our own even within the user's choice, since old files in it are removed.
        self.folder = Path(os.environ.get("EXACTCRIT_CACHE") or platformdirs.user_cache_dir("exactcrit"), "copies")
        self.folder = self.folder.expanduser().absolute()
        self._most_bytes = 1e6 * _megabytes()
        self._sound: dict[str, tuple[int, int, int]] = {}

    def lend(self, path: Path) -> bool:
        """Put the copy of that name at `path`, if there is a sound one."""
        copy = self.folder / path.name
        with suppress(OSError):
            _link(copy, path)
            if self.is_sound(path):
                with suppress(OSError):
                    os.utime(copy, ns=(time.time_ns(), copy.stat().st_mtime_ns))
                return True
            copy.unlink()
        path.unlink(missing_ok=True)
        return False

    def keep(self, path: Path, origin: str) -> None:
        """`origin` is the URL of its remote folder."""
        with suppress(OSError):
            if self.is_sound(path):
                if not (copy := self.folder / path.name).exists():
                    self._with_room(lambda: _link(path, copy))
                (self.folder / (path.name + _mark_of(origin))).touch()

    def keep_content(self, name: str, content: bytes) -> None:
        with suppress(OSError), private_folder(self.folder) as folder:
            self.write(folder / name, content)
            _link(folder / name, self.folder / name)

    def taken_from(self, origin: str) -> list[str]:
        """The names of the sound copies of a remote folder's files."""
        names = []
        mark = _mark_of(origin)
        for entry in self.folder.glob(f"*{mark}"):
            with suppress(OSError):
                if self.is_sound(copy := entry.with_name(entry.name.removesuffix(mark))):
                    names.append(copy.name)
        return names

    def forget_origin(self, origin: str, present: Collection[str]) -> None:
        """Of the copies whose files have left that remote folder: a repair may have set them aside."""
        mark = _mark_of(origin)
        with suppress(OSError):
            for entry in self.folder.glob(f"*{mark}"):
                if entry.name.removesuffix(mark) not in present:
                    entry.unlink(missing_ok=True)

    def tail(self, file: str, size: int) -> bytes:
        with suppress(OSError):
            return self._tail_file(file).read_bytes()
        with suppress(OSError):
            return (self.folder / file.rpartition("/")[2]).read_bytes()[-size:]
        return b""

    def keep_tails(self, tails: Mapping[str, bytes]) -> None:
        """A tail that is cut short or damaged can only have a file read needlessly, or passed over."""
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            for file, tail in tails.items():
                if tail:
                    self.write(self._tail_file(file), tail)
        self.trim()

    def write(self, path: Path, content: bytes) -> None:
        if self.folder in path.parents:
            self._with_room(lambda: path.write_bytes(content))
        else:
            path.write_bytes(content)

    def _with_room(self, write: Callable[[], object]) -> None:
        """While the disk is full, half of what is kept goes."""
        kept = math.inf
        while True:
            try:
                write()
                return
            except OSError as error:
                before = kept
                kept = self.trim(0.5) if error.errno in (errno.ENOSPC, errno.EDQUOT) else kept
                if kept >= before:
                    raise

    def trim(self, share: float = 1.0) -> int:
        """Down to the bound and to that share, the least recently used first; and what killed processes left.

        Gives the bytes that stay.
        """
        kept = []
        for entry in self.folder.glob("*"):
            with suppress(OSError):
                status = entry.stat()
                if entry.suffix in (DATA_SUFFIX, _TAIL_SUFFIX):
                    kept.append((entry.suffix == _TAIL_SUFFIX, status.st_atime_ns, status.st_size, entry))
                elif entry.suffix == _ORIGIN_SUFFIX:
                    if not entry.with_suffix("").with_suffix("").exists():
                        entry.unlink()
                elif time.time() - status.st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(entry)
        total = sum(size for *_, size, _ in kept)
        most = min(self._most_bytes, share * total)
        for *_, size, entry in sorted(kept):
            if total <= most:
                break
            with suppress(OSError):
                entry.unlink(missing_ok=True)
                total -= size
        return total

    def _tail_file(self, file: str) -> Path:
        return self.folder / (file.rpartition("/")[2] + _TAIL_SUFFIX)

    def is_sound(self, path: Path) -> bool:
        status = path.stat()
        signature = status.st_ino, status.st_size, status.st_mtime_ns
        if self._sound.get(path.name) != signature:
            if not matches_its_name(path):
                return False
            self._sound[path.name] = signature
        return True


@contextmanager
def private_folder(*parents: Path) -> Iterator[Path]:
    """In the first of these that takes it, or among the system's. tempfile's own hang on Windows if refused."""
    for parent in (*parents, Path(tempfile.gettempdir())):
        folder = parent / temporary_name()
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True)
            break
    else:
        raise UnreachableError(f"cannot make a folder for local copies in {parent}")
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _mark_of(origin: str) -> str:
    return f".{hashlib.sha256(origin.encode(errors='replace')).hexdigest()[:16]}{_ORIGIN_SUFFIX}"


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except (FileNotFoundError, FileExistsError):
        raise
    except OSError:  # not every disk has links
        try:
            shutil.copy2(source, target)
        except OSError:
            target.unlink(missing_ok=True)
            raise


def _megabytes() -> float:
    text = os.environ.get("EXACTCRIT_CACHE_MB") or DEFAULT_MEGABYTES
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise InputError(f"EXACTCRIT_CACHE_MB must be a number of megabytes, got {shown(text)}")
