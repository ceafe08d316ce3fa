"""Columns that Arrow holds: it finds their distinct cells, and reads the plain ones in bulk.

Arrays cross to NumPy as bare buffers, because Arrow's own conversions import pandas where it is installed.
"""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lookup.readers.formats.cells import text_of
from lookup.readers.formats.columns import Body, Codes, Column, Floats, Mask, listed_column

# ASCII with single spaces, and a digit, which no word for a missing value has.
_REGULAR = r"^([!-~]+ )*[!-~]*[0-9][!-~]*( [!-~]+)*$"
_EXPONENT = r"([eE][+-]?\d+)?$"
_SAMPLE = 4096  # rows
_LONGEST_HASHED = 64  # bytes
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def arrow_body(table: Any, first_row: int) -> Body:
    numbers = np.arange(first_row, first_row + table.num_rows)
    return Body(numbers, table.num_columns, lambda place, rows: arrow_column(table.column(place), rows))


def arrow_column(array: Any, rows: Codes | None) -> Column:
    array = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    column = _column(_simplified(array), rows)
    if pa.types.is_dictionary(array.type) and array.type.ordered:
        levels = (text_of(level) for chunk in array.chunks for level in chunk.dictionary.to_pylist())
        column.levels = tuple(dict.fromkeys(levels))
    return column


def _column(array: Any, rows: Codes | None) -> Column:
    kind = array.type
    if not len(array if rows is None else rows):
        return Column([])
    if not (pa.types.is_integer(kind) or kind in (pa.large_string(), pa.float64(), pa.bool_())):
        return listed_column(array.to_pylist(), rows)
    return ArrowColumn(array if rows is None else _taken(array, rows))


def _taken(array: Any, rows: Codes) -> Any:
    """Return these rows, chunk by chunk. Arrow's own `take` would first copy all the chunks into one."""
    order = np.argsort(rows, kind="stable")
    starts = np.cumsum([0, *map(len, array.chunks)])
    by_chunk = np.split(rows[order], np.searchsorted(rows[order], starts[1:-1]))
    parts = [
        chunk.take(_to_arrow(wanted - start))
        for chunk, wanted, start in zip(array.chunks, by_chunk, starts[:-1], strict=True)
    ]
    return pa.chunked_array([pa.concat_arrays(parts).take(_to_arrow(np.argsort(order, kind="stable")))])


def _simplified(array: Any) -> Any:
    if pa.types.is_dictionary(array.type):
        chunks = [_simplified(chunk.dictionary).take(chunk.indices) for chunk in array.chunks]
        return pa.chunked_array(chunks, None if chunks else pa.null())
    if array.type == pa.float32():  # through text, so that 0.05 stays 0.05
        return array.cast(pa.string()).cast(pa.float64())
    if getattr(array.type, "unit", None) == "ns":  # Python has no nanoseconds
        with suppress(pa.ArrowException):
            return array.cast(pa.timestamp("us", array.type.tz) if pa.types.is_timestamp(array.type) else pa.string())
        return array.cast(pa.large_string())
    return array.cast(pa.large_string()) if array.type in (pa.string(), pa.string_view()) else array


class ArrowColumn(Column):
    def __init__(self, array: Any) -> None:
        self._is_text = array.type == pa.large_string()
        # Among ids and measurements, finding the few equal cells would take longer than all the rest.
        self._listed = len(array) > _SAMPLE and 2 * len(_spread(array).unique()) > _SAMPLE
        if self._listed:
            self._distinct = _trimmed(array.combine_chunks())
            self.codes = np.arange(len(array))
        else:
            untrimmed, codes = _encoded(array)
            self._distinct, merged = _encoded(_trimmed(untrimmed))
            self.codes = codes if len(self._distinct) == len(untrimmed) else merged[codes]
        self.size = len(self._distinct)

    def equal_cells(self) -> Codes:
        return self._equal_cells

    @cached_property
    def _equal_cells(self) -> Codes:
        if not self._listed or (self._is_text and _all_differ(self._distinct)):
            return self.codes
        return _encoded(self._distinct)[1]

    def pick(self, codes: Codes) -> list[object]:
        return list(self._distinct.take(_to_arrow(codes)).to_pylist())

    def irregular(self) -> Codes:
        return self._irregular

    @cached_property
    def _irregular(self) -> Codes:
        if not self._is_text:
            return np.flatnonzero(np.isnan(self.plain_numbers(None)))
        numeric = str(self._distinct[0].as_py())[:1] in "-0123456789" and self._numeric.all()
        return np.flatnonzero(~(self._numeric if numeric else self._matching(_REGULAR)))

    @cached_property
    def _numeric(self) -> Mask:
        """Plain numbers, with either decimal mark."""
        return self._matching(rf"^-?\d+([.,]\d+)?{_EXPONENT}")

    @cached_property
    def _marks(self) -> set[str]:
        """Those that occur anywhere."""
        content = np.frombuffer(self._distinct.buffers()[2] or b"", np.uint8)
        return {mark for mark in ".," if ord(mark) in content}

    def plain_numbers(self, mark: str | None) -> Floats:
        numbers = np.full(self.size, np.nan)
        if self._distinct.type == pa.bool_():
            return numbers
        known = self._numeric if self._is_text else self._mask(self._distinct.is_valid())
        for other in self._marks - {mark} if self._is_text else ():
            known = known & ~self._matching(f"[{other}]")
        plain = self._distinct if known.all() else self._distinct.take(_to_arrow(np.flatnonzero(known)))
        if self._is_text and mark == ",":
            plain = pc.replace_substring(plain, ",", ".")
        numbers[known] = _to_numpy(plain.cast(pa.float64(), safe=False), np.float64)
        return numbers

    def number_forms(self) -> list[object]:
        if not self._is_text:
            return []
        forms = [np.flatnonzero(~self._numeric)]
        for mark in self._marks:  # one cell in which it cannot separate thousands
            decimal = rf"^-?(\d+\{mark}(\d\d?|\d{{4,}})|(0\d*|\d{{4,}})\{mark}\d+){_EXPONENT}"
            early = np.flatnonzero(self._mask(pc.match_substring_regex(self._distinct[:_SAMPLE], decimal)))
            forms.append(early[:1] if len(early) else np.flatnonzero(self._matching(decimal))[:1])
        return self.pick(np.concatenate(forms))

    def _matching(self, pattern: str) -> Mask:
        return self._mask(pc.match_substring_regex(self._distinct, pattern))

    def _mask(self, flags: Any) -> Mask:
        return np.asarray(_to_numpy(pc.and_kleene(flags, flags.is_valid()).cast(pa.uint8()), np.uint8), bool)


def _spread(array: Any) -> Any:
    return _taken(array, np.linspace(0, len(array) - 1, _SAMPLE, dtype=int))


def _trimmed(array: Any) -> Any:
    if array.type != pa.large_string():
        return array
    content = np.frombuffer(array.buffers()[2] or b"", np.uint8)
    has_spaces = content.min(initial=255) <= ord(" ")
    return pc.ascii_trim_whitespace(array) if has_spaces else array


def _encoded(array: Any) -> tuple[Any, Codes]:
    encoded = array.dictionary_encode(null_encoding="encode")
    if isinstance(encoded, pa.ChunkedArray):  # its chunks share one dictionary
        encoded = encoded.combine_chunks()
    return encoded.dictionary, _to_numpy(encoded.indices, np.int32)


def _all_differ(texts: Any) -> bool:
    """True only if they do: sorting their hashes is much quicker than a hash table of a million entries."""
    _, offsets, content = texts.buffers()
    ends = np.frombuffer(offsets, np.int64, len(texts) + 1, texts.offset * 8)
    starts = ends[:-1]
    lengths = np.diff(ends)
    if texts.null_count or not 0 < lengths.max() <= _LONGEST_HASHED:
        return False
    padded = content.to_pybytes() + bytes(_LONGEST_HASHED + 8)
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))  # one from every byte on
    hashes = np.zeros(len(texts), np.uint64)
    for start in range(0, lengths.max(), 8):
        if start:
            hashes ^= hashes >> 29
            hashes *= _ODD
        word = words[start:][starts]
        word &= _FIRST_BYTES.take(lengths - start, mode="clip")
        hashes += word
    hashes.sort()
    return bool((hashes[1:] != hashes[:-1]).all())


def _to_numpy(array: Any, kind: type[np.generic]) -> Any:
    return np.frombuffer(array.buffers()[1] or b"", kind, len(array), array.offset * np.dtype(kind).itemsize)


def _to_arrow(indices: Codes) -> Any:
    return pa.Array.from_buffers(
        pa.int64(), len(indices), [None, pa.py_buffer(np.ascontiguousarray(indices, np.int64))]
    )
