"""Turning rows into a Parquet file, and making it visible in one atomic step."""

import hashlib
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from precompute.model.versions import FORMAT_VERSION, NUMERICS_VERSION
from precompute.store.backends.base import Store
from precompute.store.dataset import Column, Dataset, Values
from precompute.store.extent import Extent, sealed
from precompute.store.layout import DATA_SUFFIX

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
    """Equal rows give equal bytes, whatever their order, but only with one version of pyarrow."""
    versions = [pa.repeat(pa.scalar(version, pa.int32()), len(keys)) for version in (FORMAT_VERSION, NUMERICS_VERSION)]
    table = pa.table([*keys.columns, *results.columns, *versions], schema=arrow_schema(dataset.columns))
    extent = _extent(dataset, table)
    varying = {name for name, low, high in zip(dataset.key_names, extent.low, extent.high, strict=True) if low != high}
    if varying:
        table = _sorted(dataset, table, varying)
    sink = pa.BufferOutputStream()
    repetitive = [name for name in table.column_names if name not in dataset.result_names]
    with pq.ParquetWriter(sink, table.schema, compression="zstd", use_dictionary=repetitive) as file:
        file.write_table(table, row_group_size=max(1, _ROW_GROUP_BYTES * len(table) // table.nbytes))
        file.add_key_value_metadata({"exactcrit": extent.as_note(dataset)})
    return sealed(dataset, sink.getvalue().to_pybytes())


def _sorted(dataset: Dataset, table: pa.Table, varying_keys: set[str]) -> pa.Table:
    """Return the table in the dataset's order. The other keys and the versions are the same in all rows, and stay."""
    order = pc.sort_indices(table, [(name, "ascending") for name in dataset.sort_order if name in varying_keys])
    moved = {*varying_keys, *dataset.result_names}
    columns = [table[name].take(order) if name in moved else table[name] for name in table.column_names]
    return pa.table(columns, schema=table.schema)


def _extent(dataset: Dataset, table: pa.Table) -> Extent:
    keys = table.select(dataset.key_names)
    low, high = zip(*(pc.min_max(column).as_py().values() for column in keys.columns), strict=True)

    def end(extreme: Callable[[pa.ChunkedArray], pa.Scalar]) -> Values:
        tied = keys
        for name, least, most in zip(dataset.key_names, low, high, strict=True):
            if least != most:
                tied = tied.filter(pc.equal(tied[name], extreme(tied[name])))
        return next(to_rows(tied[:1]))

    lengths = [pc.list_value_length(column) for column in table.columns if pa.types.is_list(column.type)]
    values = len(table) * (table.num_columns - len(lengths))
    values += sum(pc.sum(pc.max_element_wise(length, 1)).as_py() for length in lengths)
    return Extent(low, high, end(pc.min), end(pc.max), values)


def name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest() + DATA_SUFFIX


def commit(store: Store, folder: str, content: bytes) -> str:
    """A reader sees the whole file or none of it. Its name is its hash, so writing it twice is harmless."""
    name = name_of(content)
    store.write(f"{folder}/{name}", content)
    return name
