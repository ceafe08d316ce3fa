"""From a file's bytes to grids of cells. The content decides the format, not the name."""

import hashlib
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from lookup.readers.formats import frames, sas, text, workbooks
from lookup.readers.formats.grid import Grid
from lookup.readers.options import ReadOptions
from precompute.model.errors import InputError
from precompute.model.limits import MAX_FILE_BYTES

_COMPRESSED = {
    rb"\x1f\x8b": "gzip, as R's data files also are",
    rb"BZh\d1AY": "bzip2",
    rb"\xfd7zXZ": "xz",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"7z\xbc\xaf": "7-Zip",
}
_OTHER_KINDS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "an image",
    rb"\$FL[23]": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"RD[XAB]\d\n|X\n\0\0": "an R data file",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"ARROW1|FEA1": "a Feather file",
    rb"SQLite format 3|.{8}DUCK[^ -~]": "a database",
    rb"\x89HDF": "an HDF5 file",
}


@dataclass
class InMemory:
    """A file that is on no disk, such as an upload. Messages call it by `name`."""

    name: str
    content: bytes = field(repr=False)
    roles: tuple[str, ...] = ()  # those that the reader looked for in it, which a form can then offer


class Fingerprint:
    """A file's name and its SHA-256, which a thread computes while the file is parsed."""

    def __init__(self, name: str, content: bytes) -> None:
        self.file = Path(name).name
        pool = ThreadPoolExecutor(1)
        self._hash = pool.submit(hashlib.sha256, content)
        pool.shutdown(wait=False)

    @property
    def sha256(self) -> dict[str, str]:
        return {self.file: self._hash.result().hexdigest()}


def loaded(source: object) -> object:
    """Returns a file as an `InMemory`, so that it is read once, and a table as it is."""
    if isinstance(source, str | os.PathLike):
        return InMemory(name_of(source), _read_bytes(source))
    return source


def fingerprint_of(source: object) -> Fingerprint | None:
    """Returns the fingerprint of a loaded file, and None for a table."""
    return Fingerprint(source.name, source.content) if isinstance(source, InMemory) else None


def is_file(source: object) -> bool:
    return isinstance(source, InMemory | str | os.PathLike)


def name_of(source: object) -> str:
    if isinstance(source, InMemory):
        return source.name
    if not isinstance(source, str | os.PathLike):
        return "the table"
    return "standard input" if source == "-" else str(source)


def grids(source: object, options: ReadOptions) -> list[Grid]:
    """`source` is a path, "-" for standard input, or a file or a table in memory."""
    content = content_of(source)
    if content is not None and content.startswith(workbooks.SIGNATURES):
        return workbooks.sheets(content, options.sheet)
    if options.sheet is not None:
        raise InputError(f"it is not a workbook, so it has no sheet {options.sheet!r}")
    if content is None:
        return [frames.frame_grid(source)]
    if content.startswith(b"PAR1"):
        return [frames.parquet_grid(content)]
    if content.startswith(sas.SIGNATURES):
        return [sas.sas_grid(content, options.encoding)]
    for signature, packer in _COMPRESSED.items():
        if re.match(signature, content):
            raise InputError(f"it is a binary file, compressed with {packer}; unpack it, or save the data as CSV")
    for signature, kind in _OTHER_KINDS.items():
        if re.match(signature, content, re.DOTALL):
            raise InputError(f"it is {kind}, {text.BINARY}")
    return text.splittings(content, options.encoding)


def content_of(source: object) -> bytes | None:
    """A file's bytes; None for a table."""
    if isinstance(source, InMemory):
        return source.content
    return _read_bytes(source) if isinstance(source, str | os.PathLike) else None


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with Path(path).open("rb") as stream:
                content = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        advice = " (for a SEND folder, give analyze study --domain)" * Path(path).is_dir()
        raise InputError(f"cannot read it: {error.strerror}{advice}") from error
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"it is beyond the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content
