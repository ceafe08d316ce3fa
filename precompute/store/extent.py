"""The range of a file's keys, noted in its footer so that the file can be passed over unread.

The note is read without the file's hash, so it has a checksum of its own, over the file's end from there on. That
also voids a note which another program has carried into a file with other rows.
"""

import zlib
from typing import NamedTuple

from precompute.model.versions import FORMAT_VERSION
from precompute.store.dataset import Dataset, Values

# Parquet puts such notes after its list of row groups, so these last bytes hold it.
TAIL_BYTES = 8_192
_UNSEALED = "00000000"
_PARSERS = {"VARCHAR": str, "INTEGER": int, "DOUBLE": float}


class Extent(NamedTuple):
    low: Values  # of each key column
    high: Values
    first: Values  # of the keys, as a dictionary would order them
    last: Values
    values: int  # in all columns and lists: the measure of a merge's memory

    def as_note(self, dataset: Dataset) -> str:
        """For a file that is then `sealed`."""
        fields = "\t".join(map(str, (*self.low, *self.high, *self.first, *self.last, self.values)))
        return f"{_opening(dataset)}{_UNSEALED}{fields}\n"

    def may_hold(self, key: Values, reach: int) -> bool:
        """Whatever the key has from the column `reach` on."""
        return self.first[:reach] <= key[:reach] <= self.last[:reach] and all(
            low <= value <= high for low, value, high in zip(self.low, key[:reach], self.high, strict=False)
        )


def sealed(dataset: Dataset, content: bytes) -> bytes:
    before, opening, rest = content.rpartition((_opening(dataset) + _UNSEALED).encode())
    return b"".join([before, opening[: -len(_UNSEALED)], _checksum(rest), rest])


def noted_extent(dataset: Dataset, tail: bytes) -> Extent | None:
    """None, if the file may hold anything: it has no note, is of another format, or is damaged."""
    _, found, note = tail[-TAIL_BYTES:].rpartition(_opening(dataset).encode())
    checksum = note[: len(_UNSEALED)]
    rest = note[len(_UNSEALED) :]
    if not found or checksum != _checksum(rest):
        return None
    *fields, values = rest.partition(b"\n")[0].decode().split("\t")
    parsers = [_PARSERS[column.type] for column in dataset.keys] * 4
    width = len(dataset.keys)
    if len(fields) != len(parsers):  # a key holds a tab or a line break
        return None
    keys = tuple(parse(field) for parse, field in zip(parsers, fields, strict=True))
    return Extent(keys[:width], keys[width : 2 * width], keys[2 * width : -width], keys[-width:], int(values))


def _opening(dataset: Dataset) -> str:
    return f"keys of {dataset.name}, format {FORMAT_VERSION}, CRC-32 "


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)
