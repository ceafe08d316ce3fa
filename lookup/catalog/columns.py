"""The columns of a batch. Each distinct value is checked once, by the same code as in a single call."""

from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from precompute.model import checks
from precompute.model.errors import InputError


class BadRowError(InputError):
    """Says which row of a batch was refused, counting from 0."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row = row
        self.cause = cause

    def __str__(self) -> str:
        return f"row {self.row} (counting from 0): {self.cause}"


class Factor(NamedTuple):
    """Row i holds values[codes[i]]."""

    codes: np.ndarray
    values: list[Any]

    def checked(self, check: Callable[[Any], Any]) -> "Factor":
        results = []
        for code, value in enumerate(self.values):
            try:
                results.append(check(value))
            except InputError as error:
                raise BadRowError(int(np.argmax(self.codes == code)), str(error)) from None
        return Factor(self.codes, results)

    def column(self, kind: pa.DataType, pick: Callable[[Any], Any] = lambda value: value) -> pa.Array:
        values = pa.array([pick(value) for value in self.values], kind)
        return pa.repeat(values[0], len(self.codes)) if len(values) == 1 else values.take(self.codes)

    def select(self, rows: np.ndarray) -> "Factor":
        """Of these rows, with only the values that they hold."""
        occurring, codes = np.unique(self.codes[rows], return_inverse=True)
        return Factor(codes, [self.values[code] for code in occurring.tolist()])

    def holds(self, condition: Callable[[Any], bool]) -> np.ndarray:
        return np.array([condition(value) for value in self.values], bool)[self.codes]  # type: ignore[no-any-return]

    def rows(self) -> list[Any]:
        return [self.values[code] for code in self.codes.tolist()]


def combine(*factors: Factor) -> Factor:
    """The tuples of values that occur."""
    codes = factors[0].codes
    values = [(value,) for value in factors[0].values]
    for factor in factors[1:]:
        width = len(factor.values)
        occurring: Any = range(len(values))
        if width > 1:
            codes, occurring = _encode(pa.array(codes.astype(np.int64) * width + factor.codes))
        values = [(*values[code // width], factor.values[code % width]) for code in occurring]
    return Factor(codes, values)


class Columns:
    """An Arrow table, a DataFrame or a dictionary of columns, in which one value may stand for a column."""

    def __init__(self, keys: Any, known: tuple[str, ...]) -> None:
        # pandas goes by column: Arrow would refuse or coerce one of mixed types.
        if isinstance(keys, Mapping) or hasattr(keys, "iloc"):
            pairs = list(keys.items())
        elif hasattr(keys, "__arrow_c_stream__"):
            table = pa.table(keys)
            pairs = list(zip(table.column_names, table.columns, strict=True))
        else:
            raise InputError(f"keys must be an Arrow table, a DataFrame or a dict of columns, got {checks.shown(keys)}")
        self._columns = {name: list(column) if isinstance(column, Iterator) else column for name, column in pairs}
        if len(self._columns) < len(pairs):
            raise InputError(f"a column is repeated among {', '.join(str(name) for name, _ in pairs)}")
        for name in self._columns.keys() - set(known):
            if near := get_close_matches(str(name).lower().strip(), known, n=1, cutoff=0.79):
                raise InputError(f"unknown column {checks.shown(name)} (did you mean {near[0]}?)")
        lengths = {name: len(column) for name, column in self._columns.items() if _is_column(column)}
        if len(set(lengths.values())) > 1:
            raise InputError(f"the columns differ in length: {lengths}")
        self.length = max(lengths.values(), default=1)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def required(self, name: str) -> Factor:
        if name not in self:
            raise InputError(f"the column {name} is missing; found {', '.join(map(str, self._columns)) or 'none'}")
        return self.optional(name, None)

    def numbers(self, name: str) -> np.ndarray:
        """A required column whose values mostly differ, so that plain doubles are not checked one by one."""
        column = self._columns.get(name)
        kind = getattr(column, "type", getattr(column, "dtype", None))
        if (
            str(kind) in ("double", "float64")
            and _is_column(column)
            and not np.isnan(values := np.asarray(column)).any()
        ):
            return values
        checked = self.required(name).checked(partial(checks.number, name))
        return np.asarray(np.array(checked.values, float)[checked.codes])

    def optional(self, name: str, default: object) -> Factor:
        column = self._columns.get(name, default)
        if not _is_column(column):
            return Factor(np.zeros(self.length, np.int32), [column] if self.length else [])
        kind = getattr(column, "dtype", None)
        if kind is not None and kind != np.dtype(object) and getattr(column, "ndim", 1) == 1:
            column = pa.array(column, from_pandas=False) if isinstance(column, np.ndarray) else pa.array(column)
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        if isinstance(column, pa.Array):
            if pa.types.is_dictionary(column.type):
                labels = column.dictionary  # polars has string views, from which Arrow cannot take
                column = (labels.cast(pa.string()) if labels.type == pa.string_view() else labels).take(column.indices)
            if not pa.types.is_nested(column.type):
                return Factor(*_encode(column))
            column = column.to_pylist()
        return _from_objects(column)


def _is_column(column: object) -> bool:
    return hasattr(column, "__len__") and not isinstance(column, str | bytes) and getattr(column, "ndim", 1) > 0


def _encode(column: pa.Array) -> tuple[np.ndarray, list[Any]]:
    encoded = column.dictionary_encode(null_encoding="encode")
    distinct = encoded.dictionary
    values = list(distinct.to_numpy(zero_copy_only=False)) if distinct.type == pa.float32() else distinct.to_pylist()
    return encoded.indices.to_numpy(), values


def _from_objects(column: Any) -> Factor:
    codes = []
    values: list[object] = []
    seen: dict[object, int] = {}
    for value in column:
        if type(value).__name__ == "NAType":  # pandas' missing value, which cannot be compared
            value = None
        # With the type, so that True is not taken for 1.
        identity = (
            (type(value), value) if isinstance(value, int | float | str) else repr(checks.as_list(value) or value)
        )
        if identity not in seen:
            seen[identity] = len(values)
            values.append(value)
        codes.append(seen[identity])
    return Factor(np.array(codes, np.int32), values)
