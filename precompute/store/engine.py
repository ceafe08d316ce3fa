"""DuckDB, set up to be safe across threads and forks and to read exactly the files it is given."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from precompute.store.dataset import Dataset

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def connect() -> "DuckDBPyConnection":
    import duckdb

    spill = Path(tempfile.gettempdir()) / f"exactcrit-{os.urandom(8).hex()}"
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "enable_external_file_cache": False,
            "temp_directory": str(spill),
        }
    )
    return _quiet(connection)


def _quiet(connection: "DuckDBPyConnection") -> "DuckDBPyConnection":
    return connection.execute("SET enable_progress_bar = false")


class _Shared:
    """One database a process, and one cursor a thread: a shared cursor mixes up results."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.database: DuckDBPyConnection | None = None
        self.cursors: dict[threading.Thread, DuckDBPyConnection] = {}


_shared = _Shared()


def cursor() -> "DuckDBPyConnection":
    shared = _shared
    thread = threading.current_thread()
    with shared.lock:
        if thread not in shared.cursors:
            shared.database = shared.database or connect()
            shared.cursors = {owner: kept for owner, kept in shared.cursors.items() if owner.is_alive()}
            shared.cursors[thread] = _quiet(shared.database.cursor())
        return shared.cursors[thread]


def _abandon_inherited() -> None:
    """A forked child lacks the database's threads, so using or even closing it would hang. Leak it."""
    global _shared
    if _shared.database is not None:
        import ctypes

        import duckdb

        inherited: list[object] = [_shared]
        if duckdb.__version__.startswith("1."):  # it opens a database of its own at import, and closes it at exit
            inherited.append(duckdb.default_connection())
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))
    _shared = _Shared()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_abandon_inherited)


@contextmanager
def registered(name: str, table: object) -> Iterator[None]:
    """Make an Arrow table visible to this thread's queries."""
    import duckdb

    connection = cursor()
    connection.register(name, table)
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # refused after a query that Ctrl-C cut short; the next table replaces this one
            connection.unregister(name)


def scan(files: Sequence[Path], *, with_file: bool = False) -> str:
    """SQL for these files. DuckDB takes a path as a pattern, and a folder like n=7 as a column."""
    names = ", ".join("'" + _literal_pattern(str(file)).replace("'", "''") + "'" for file in files)
    return f"read_parquet([{names}], hive_partitioning = false, filename = {with_file})"


def _literal_pattern(path: str) -> str:
    return re.sub(r"[*?\[]", r"[\g<0>]", path)


def scan_or_empty(dataset: Dataset, files: Sequence[Path]) -> str:
    if files:
        return scan(files)
    columns = ", ".join(f'NULL::{column.type} AS "{column.name}"' for column in dataset.columns)
    return f"(SELECT {columns} LIMIT 0)"
