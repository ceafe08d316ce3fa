"""Whether a file may be served. DuckDB itself would return wrong values from a flipped bit."""

from pathlib import Path
from typing import NamedTuple

from precompute.model.errors import StoreError
from precompute.model.versions import FORMAT_VERSION, NUMERICS_VERSION, RELEASE
from precompute.store import engine
from precompute.store.backends.base import Store
from precompute.store.dataset import Dataset

WRONG_HASH = "its content does not match the hash in its name"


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
        versions = engine.cursor().execute(f"SELECT DISTINCT format_version, numerics_version FROM {source}").fetchall()
        description = engine.cursor().execute(f"SELECT * FROM {source} LIMIT 0").description
    except duckdb.Error as error:
        file.stat()
        if isinstance(error, duckdb.IOException | duckdb.InterruptException | duckdb.OutOfMemoryException):
            raise StoreError(f"cannot read {shown}: {first_line(error)}") from error
        return Verdict("it is not a Parquet file of exactcrit")
    if not versions or not all(isinstance(version, int) for pair in versions for version in pair):
        return Verdict("it names no version")
    if (newest := max(versions)[0]) > FORMAT_VERSION:
        raise StoreError(
            f"{shown} has format version {newest}, but exactcrit {RELEASE} reads up to format version "
            f"{FORMAT_VERSION}; upgrade exactcrit"
        )
    if [(name, str(kind)) for name, kind, *_ in description] != [column[:2] for column in dataset.columns]:
        return Verdict(f"its columns are not those of {dataset.name}")
    return Verdict(retired=versions != [(FORMAT_VERSION, NUMERICS_VERSION)])


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]
