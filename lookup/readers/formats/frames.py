"""Sources whose columns have types: Parquet, and the tables of pandas, polars and Arrow."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lookup.readers.formats.columns import Body, Codes, Column, listed_column
from lookup.readers.formats.grid import Grid, headed
from precompute.model import checks
from precompute.model.errors import InputError


def parquet_grid(content: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return frame_grid(pq.ParquetFile(pa.BufferReader(content)).read())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged Parquet file: {error}") from error


def frame_grid(frame: Any) -> Grid:
    """Rows are numbered from 1. A column is converted only if it is used."""
    headings, columns = _columns(frame)
    if len(lengths := {len(column) for column in columns}) > 1:
        raise InputError(f"its columns differ in length, from {min(lengths)} to {max(lengths)}")
    numbers = np.arange(1, max(lengths, default=0) + 1)
    return headed(headings, Body(numbers, len(columns), lambda place, rows: _column(columns[place], rows)))


def _columns(frame: Any) -> tuple[list[object], list[Any]]:
    if isinstance(frame, Mapping):
        return list(frame), [checks.sequence(f"the column {name}", values) for name, values in frame.items()]
    if hasattr(frame, "iloc") and frame.ndim == 2:  # a groupby leaves the groups in the index
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
    elif hasattr(frame, "collect"):  # a lazy frame of polars
        frame = frame.collect()
    elif not hasattr(frame, "get_columns") and hasattr(frame, "__arrow_c_stream__") and not hasattr(frame, "dtype"):
        import pyarrow as pa

        frame = frame if isinstance(frame, pa.Table | pa.ChunkedArray) else pa.table(frame)
    if (columns := checks.table_columns(frame)) is None:
        raise InputError(f"data must be a path, or a pandas, polars or Arrow table; got {checks.shown(frame)}")
    return list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns), columns


def _column(values: Any, rows: Codes | None) -> Column:
    if isinstance(values, list):
        return listed_column(values, rows)
    import pyarrow as pa

    from lookup.readers.formats.arrow_columns import arrow_column

    if not hasattr(values, "iloc"):
        column = arrow_column(values.to_arrow() if hasattr(values, "to_arrow") else values, rows)
        if hasattr(values, "to_arrow"):  # of polars's two kinds, only an Enum has an order that someone chose
            column.levels = tuple(values.dtype.categories) if type(values.dtype).__name__ == "Enum" else ()
        return column
    try:
        return arrow_column(pa.array(values, from_pandas=True), rows)
    except (pa.ArrowException, OverflowError):  # objects of several types
        return listed_column(
            [None if absent else cell for cell, absent in zip(values, values.isna(), strict=True)], rows
        )
