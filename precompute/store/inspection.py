"""Whether a file may be served. DuckDB itself would return wrong values from a flipped bit."""

from pathlib import Path
from typing import NamedTuple

from precompute.model.errors import StoreError
from precompute.model.versions import FORMAT_VERSION, NUMERICS_VERSION, RELEASE
from precompute.store import engine
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset

WRONG_HASH = "its content does not match the hash in its name"
# DuckDB takes these from the file's footer, without reading a row.
_VERSIONS = """min(format_version), max(format_version), min(numerics_version), max(numerics_version),
    count(*) = least(count(format_version), count(numerics_version))"""


class Verdict(NamedTuple):
    damage: str | None = None
    retired: bool = False  # sound, but made by other numerics

    @property
    def usable(self) -> bool:
        return self.damage is None and not self.retired


def inspect(store: Store, dataset: Dataset, file: Path, shown: str) -> Verdict:
    """Raises FileNotFoundError if the file is gone, and StoreError if its format is newer."""
    import duckdb

    try:
        if not store.is_sound(file):
            return Verdict(WRONG_HASH)
    except IsADirectoryError:
        return Verdict("it is a folder")
    source = engine.scan([file])
    try:
        [(*versions, all_have_versions)] = engine.cursor().execute(f"SELECT {_VERSIONS} FROM {source}").fetchall()
        description = engine.cursor().execute(f"SELECT * FROM {source} LIMIT 0").description
    except duckdb.Error as error:
        file.stat()
        if isinstance(error, duckdb.IOException | duckdb.InterruptException | duckdb.OutOfMemoryException):
            raise StoreError(f"cannot read {shown}: {first_line(error)}") from error
        return Verdict("it is not a Parquet file of exactcrit")
    if not all_have_versions or not all(isinstance(version, int) for version in versions):
        return Verdict("it names no version")
    oldest, newest, *numerics = versions
    if newest > FORMAT_VERSION:
        raise StoreError(
            f"{shown} has format version {newest}, but exactcrit {RELEASE} reads up to format version "
            f"{FORMAT_VERSION}; upgrade exactcrit"
        )
    if [(name, str(kind)) for name, kind, *_ in description] != [column[:2] for column in dataset.columns]:
        return Verdict(f"its columns are not those of {dataset.name}")
    return Verdict(retired=oldest != FORMAT_VERSION or set(numerics) != {NUMERICS_VERSION})


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]
