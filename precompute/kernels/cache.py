"""Compiled kernels on disk: a file a kernel, checked by its hash, and named after all that it is made of.

numba's own cache misses a change in a helper's file, trusts damaged files, makes paths too long for Windows, and
cannot be read where it cannot be written.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import locket
import platformdirs

from precompute.kernels.routine import Routine, names_in

_PACKAGE = Path(__file__).resolve().parents[1]
_LONGEST_PATH, _LONGEST_NAME = 259, 40  # Windows, unless it is told otherwise
_WAIT_SECONDS = 120
_NO_PART_OF_THE_CODE = ("budget", "cache", "forking", "interpreter", "rewriting", "threads")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _file_digest(file: str | Path) -> str:
    return _digest(Path(file).read_bytes())


@cache
def family_digest(family: str) -> str:
    """Of the sources in one folder of `precompute`, and of those that compile them."""
    shared = [file for file in (_PACKAGE / "kernels").glob("*.py") if file.stem not in _NO_PART_OF_THE_CODE]
    return _digest("".join(map(_file_digest, sorted([*shared, *(_PACKAGE / family).rglob("*.py")]))).encode())


def _reached(value: Any, seen: set[Any]) -> Iterator[str]:
    """The constants and the files of ours that compiled code takes in, from whichever folder."""
    if isinstance(value, Routine):
        yield from _reached(value.choose or value.function, seen)
    elif isinstance(value, Number | tuple):
        yield repr(value)
    elif isinstance(value, FunctionType | ModuleType) and value not in seen:
        seen.add(value)
        names = value.__globals__ if isinstance(value, FunctionType) else vars(value)
        if names.get("__name__", "").startswith("precompute."):
            yield _file_digest(names["__file__"])
        for name in names_in(value.__code__) if isinstance(value, FunctionType) else ():
            yield from _reached(names.get(name), seen)


@cache
def folders() -> list[Path]:
    """Where kernels may be: $NUMBA_CACHE_DIR, else beside the package; then the user's cache."""
    roots = os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "__pycache__", platformdirs.user_cache_dir("exactcrit")
    paths = (Path(root).absolute() / f"kernels-{sys.implementation.cache_tag}" for root in roots)
    return [path for path in paths if len(str(path)) + _LONGEST_NAME <= _LONGEST_PATH]


@cache
def writable_folder() -> Path | None:
    """Not probed with `tempfile`, which on Windows tries new names for ever in a read-only folder."""
    for folder in folders():
        probe = folder / f"{os.urandom(8).hex()}.probe"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe.write_bytes(b"")
            probe.unlink()
            return folder
    return None


class KernelCache:
    """Of one kernel. A `variant` names all else that its code depends on: types, processor and compiler."""

    def __init__(self, function: Any) -> None:
        family = function.__module__.removeprefix("precompute.").partition(".")[0]
        reached: set[Any] = set()
        parts = family_digest(family), function.__module__, function.__qualname__, *_reached(function, reached)
        self._name = _digest(repr(parts).encode())
        self.functions = sum(isinstance(each, FunctionType) for each in reached)  # that its code is made of

    @property
    def exists(self) -> bool:
        """In any variant."""
        with suppress(OSError):
            return any(any(folder.glob(f"{self._name}-*.nbc")) for folder in folders())
        return False

    def load(self, variant: str) -> bytes | None:
        for folder in folders():
            with suppress(OSError):
                content = (folder / self._file(variant)).read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:  # a damaged one is compiled again
                    return content[32:]
        return None

    def save(self, variant: str, content: bytes) -> None:
        if (folder := writable_folder()) is None:
            return
        temporary = folder / f"{os.urandom(8).hex()}.tmp"
        with suppress(OSError):  # a full disk costs the next process some seconds, no more
            try:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
                temporary.replace(folder / self._file(variant))
            finally:
                temporary.unlink(missing_ok=True)

    @contextmanager
    def one_at_a_time(self, variant: str) -> Iterator[None]:
        """One process compiles, while the others wait and then load. Without locks, each compiles for itself."""
        with ExitStack() as held:
            if self.load(variant) is None and (folder := writable_folder()):
                lock = (folder / self._file(variant)).with_suffix(".lock")
                with suppress(OSError, locket.LockError):
                    held.enter_context(locket.lock_file(str(lock), timeout=_WAIT_SECONDS))
            yield

    @property
    def interpreted_seconds(self) -> int:
        """Kept as a byte a second, so that processes can add to it at once."""
        for folder in folders():
            with suppress(OSError):
                return (folder / f"{self._name}.seconds").stat().st_size
        return 0

    def note_interpreted(self, seconds: int) -> None:
        if folder := writable_folder():
            with suppress(OSError), (folder / f"{self._name}.seconds").open("ab") as tally:
                tally.write(b"." * seconds)

    def _file(self, variant: str) -> str:
        return f"{self._name}-{_digest(variant.encode())}.nbc"
