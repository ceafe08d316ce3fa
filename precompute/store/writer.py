"""Turning rows into a Parquet file, and making it visible in one atomic step."""

import hashlib
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from precompute.model.errors import StoreError
from precompute.model.versions import FORMAT_VERSION, NUMERICS_VERSION
from precompute.store import layout
from precompute.store.atomic import replace_atomically
from precompute.store.dataset import Column, Dataset, Values

_SCALARS = {"VARCHAR": pa.string(), "INTEGER": pa.int32(), "DOUBLE": pa.float64()}
# A lookup decodes whole row groups, so they are kept small.
_ROW_GROUP_BYTES = 2 << 20


def arrow_schema(columns: Sequence[Column]) -> pa.Schema:
    def arrow_type(name: str) -> pa.DataType:
        return pa.list_(_SCALARS[name[:-2]]) if name.endswith("[]") else _SCALARS[name]

    return pa.schema([(column.name, arrow_type(column.type)) for column in columns])


def to_table(columns: Sequence[Column], rows: Sequence[Values]) -> pa.Table:
    schema = arrow_schema(columns)
    return pa.table(list(zip(*rows, strict=True)), schema=schema) if rows else schema.empty_table()


def to_rows(table: pa.Table) -> Iterator[Values]:
    return zip(*(column.to_pylist() for column in table.columns), strict=True)


def encode(dataset: Dataset, keys: pa.Table, results: pa.Table) -> bytes:
    """Equal rows give equal bytes, whatever their order."""
    versions = [pa.repeat(pa.scalar(version, pa.int32()), len(keys)) for version in (FORMAT_VERSION, NUMERICS_VERSION)]
    table = pa.table([*keys.columns, *results.columns, *versions], schema=arrow_schema(dataset.columns))
    if varying := [name for name in dataset.sort_order if len(table[name].unique()) > 1]:
        table = table.sort_by([(name, "ascending") for name in varying])
    sink = pa.BufferOutputStream()
    rows_a_group = max(1, _ROW_GROUP_BYTES * len(table) // table.nbytes)
    repetitive = [name for name in table.column_names if name not in dataset.result_names]
    pq.write_table(table, sink, compression="zstd", use_dictionary=repetitive, row_group_size=rows_a_group)
    return bytes(sink.getvalue())


def commit(root: Path, dataset: Dataset, partition: Values, content: bytes) -> Path:
    """A reader sees the whole file or none of it. Its name is its hash, so writing it twice is harmless."""
    folder = layout.partition_folder(root, dataset, partition)
    file = folder / (hashlib.sha256(content).hexdigest() + layout.DATA_SUFFIX)
    with writing_to(root):
        folder.mkdir(parents=True, exist_ok=True)
        replace_atomically(file, content)
    return file


def check_writable(root: Path) -> None:
    with writing_to(root):
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()


@contextmanager
def writing_to(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot write to the store {root}: {error.strerror}; what it holds is intact") from error
