"""Compiled kernels on disk: a file a kernel, checked by its hash, and named after all the sources of its family.

numba's own cache misses a change in a helper's file, trusts damaged files, makes paths too long for Windows, and
cannot be read where it cannot be written.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import locket
import numba
import platformdirs
from numba.core import compiler, config, serialize
from numba.core.registry import cpu_target

_PACKAGE = Path(__file__).resolve().parents[1]
_LONGEST_PATH, _LONGEST_NAME = 259, 40  # Windows, unless it is told otherwise
_WAIT_SECONDS = 120
_MODEL_FILES = ("rounding.py", "fisher.py")  # kernels hold their constants
_settings: Any = config


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def family_digest(family: str) -> str:
    """Of all that the kernels in one folder of `precompute` can be made of."""
    sources = [source for folder in ("kernels", family) for source in sorted((_PACKAGE / folder).rglob("*.py"))]
    return _digest(b"".join(map(Path.read_bytes, [*sources, *(_PACKAGE / "model" / name for name in _MODEL_FILES)])))


@cache
def folders() -> list[Path]:
    """Where kernels may be: $NUMBA_CACHE_DIR, else beside the package; then the user's cache."""
    versions = cpu_target.target_context.codegen().magic_tuple(), numba.__version__, sys.version_info[:2]
    roots = _settings.CACHE_DIR or _PACKAGE / "__pycache__", platformdirs.user_cache_dir("exactcrit")
    paths = (Path(root).absolute() / f"kernels-{_digest(repr(versions).encode())}" for root in roots)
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
    """Of one kernel, with the methods that numba's dispatcher calls."""

    cache_path = None

    def __init__(self, function: Any) -> None:
        family = function.__module__.removeprefix("precompute.").partition(".")[0]
        self._name = _digest(f"{family_digest(family)}.{function.__module__}.{function.__qualname__}".encode())

    @property
    def exists(self) -> bool:
        with suppress(OSError):
            return any(any(folder.glob(f"{self._name}-*.nbc")) for folder in folders())
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in folders():
            with suppress(OSError):
                content = (folder / self._file(signature)).read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:  # a damaged one is compiled again
                    context.refresh()
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (folder := writable_folder()) is None or compiled.library.has_dynamic_globals:
            return
        content, temporary = serialize.dumps(compiled._reduce()), folder / f"{os.urandom(8).hex()}.tmp"
        with suppress(OSError):  # a full disk costs the next process some seconds, no more
            try:
                temporary.write_bytes(hashlib.sha256(content).digest() + content)
                temporary.replace(folder / self._file(signature))
            finally:
                temporary.unlink(missing_ok=True)

    @contextmanager
    def one_at_a_time(self) -> Iterator[None]:
        """One process compiles, while the others wait and then load. Without locks, each compiles for itself."""
        with ExitStack() as held:
            if not self.exists and (folder := writable_folder()):
                with suppress(OSError, locket.LockError):
                    held.enter_context(locket.lock_file(str(folder / f"{self._name}.lock"), timeout=_WAIT_SECONDS))
            yield

    def _file(self, signature: Any) -> str:
        return f"{self._name}-{_digest(str(signature).encode())}.nbc"
