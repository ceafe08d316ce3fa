"""Many keys at once: a DuckDB join for each group of keys, and one computation for all misses."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lookup.catalog.rows import Rows
from precompute.store import engine, writer
from precompute.store.backends.base import UnreachableError
from precompute.store.dataset import Dataset, Values
from precompute.store.extent import Extent
from precompute.store.reader import Checked, Extents, StoreReader, usable


class KeyGroup(NamedTuple):
    """Keys of one partition. Columns that they share filter the scan, which is faster than joining on them."""

    shared: dict[str, object]
    varying: pa.Table  # with the column `place`: each key's row in the answer


def join(rows: Rows, dataset: Dataset, groups: Iterable[KeyGroup], length: int) -> tuple[pa.Table, np.ndarray]:
    """The result columns by place, and which of the rows were stored."""
    groups = list(groups)
    parts = []
    offset = 0
    source_row = np.full(length, -1)
    for group in groups:
        if (found := _found(rows.reader, dataset, group)) is not None:
            source_row[found["place"].to_numpy()] = offset + np.arange(len(found))
            parts.append(found.drop_columns("place").cast(writer.arrow_schema(dataset.results)))
            offset += len(found)
    stored = source_row >= 0
    for group in groups if rows.on_miss == "compute" else ():
        absent = group._replace(varying=group.varying.filter(~stored[group.varying["place"].to_numpy()]))
        if len(absent.varying) and (columns := _computed_by_columns(dataset, absent)):
            source_row[columns[0]] = offset + columns[1]
            parts.append(columns[2])
            offset += len(columns[2])
    missing: dict[tuple[object, ...], list[int]] = {}
    for shared, varying in groups:
        for key in varying.filter(source_row[varying["place"].to_numpy()] < 0).to_pylist():
            missing.setdefault(tuple(map((shared | key).get, dataset.key_names)), []).append(key["place"])
    keys = sorted(missing)
    computed = rows.missed(dataset, [dataset.key_from_columns(key) for key in keys]) if keys else []
    for row, key in enumerate(keys, offset):
        source_row[missing[key]] = row
    return pa.concat_tables([*parts, writer.to_table(dataset.results, computed)]).take(source_row), stored


def _computed_by_columns(dataset: Dataset, group: KeyGroup) -> tuple[np.ndarray, np.ndarray, pa.Table] | None:
    """The keys' places, their rows in the table, and the table. Sorted keys share work, and equal ones a row."""
    names = [name for name in dataset.key_names if name not in group.shared]
    varying = group.varying.sort_by([(name, "ascending") for name in names])
    columns = [varying[name].to_numpy() for name in names]
    is_new = np.append(True, np.logical_or.reduce([column[1:] != column[:-1] for column in columns]))
    keys = varying.filter(is_new)
    for name, value in group.shared.items():
        keys = keys.append_column(name, pa.repeat(value, len(keys)))
    results = dataset.compute_columns(keys.select(dataset.key_names)) if dataset.compute_columns else None
    return None if results is None else (varying["place"].to_numpy(), np.cumsum(is_new) - 1, results)


def _found(reader: StoreReader, dataset: Dataset, group: KeyGroup) -> pa.Table | None:
    partition = tuple(group.shared[name] for name in dataset.partition)
    try:
        if len(group.varying) and reader.extents(dataset, partition, recent=True):
            return reader.read(dataset, partition, partial(_stored, dataset, group), partial(_holders, dataset, group))
    except UnreachableError as error:
        reader.note_outage(dataset, partition, error)
    return None


def _holders(dataset: Dataset, group: KeyGroup, extents: Extents) -> list[str]:
    """The files that can hold a key of the group."""
    spans: dict[str, Values] = {name: (value, value) for name, value in group.shared.items()}
    spans |= {name: tuple(pc.min_max(group.varying[name]).as_py().values()) for name in group.varying.column_names}
    lowest, highest = zip(*map(spans.__getitem__, dataset.key_names), strict=True)

    def may_hold(extent: Extent) -> bool:
        keys = group.varying
        for name, least, most, low, high in zip(dataset.key_names, lowest, highest, *extent[:2], strict=True):
            if most < low or high < least:
                return False
            if least < low or high < most:
                keys = keys.filter(pc.and_(pc.greater_equal(keys[name], low), pc.less_equal(keys[name], high)))
        if len(keys) and lowest < extent.first:
            keys = keys.filter(not_past(keys, extent.first, pc.greater))
        if len(keys) and highest > extent.last:
            keys = keys.filter(not_past(keys, extent.last, pc.less))
        return len(keys) > 0

    def not_past(keys: pa.Table, end: Values, inside: Callable[..., pa.Array]) -> pa.Array:
        """In a dictionary's order: the first column that differs from the end decides."""
        verdicts = pa.repeat(True, len(keys))
        for name, value in reversed(list(zip(dataset.key_names, end, strict=True))):
            column = group.shared[name] if name in group.shared else keys[name]
            verdicts = pc.if_else(pc.equal(column, value), verdicts, inside(column, value))
        return verdicts

    return [name for name, extent in extents.items() if extent is None or may_hold(extent)]


def _stored(dataset: Dataset, group: KeyGroup, files: list[Checked]) -> pa.Table:
    results = ", ".join(f'stored."{name}"' for name in dataset.result_names)
    joined = ", ".join(f'"{name}"' for name in group.varying.column_names if name != "place")
    filters = " AND ".join(f'stored."{name}" = ?' for name in group.shared)
    source = engine.scan_or_empty(dataset, usable(files))
    query = f"SELECT place, {results} FROM {source} AS stored JOIN keys USING ({joined}) WHERE {filters}"
    with engine.registered("keys", group.varying):
        return engine.cursor().sql(query, params=list(group.shared.values())).to_arrow_table()
