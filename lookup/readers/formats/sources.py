"""From a file's bytes to grids of cells. The content decides the format, not the name."""

import hashlib
import os
import re
import sys
from collections.abc import Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import tee
from pathlib import Path

from lookup.groups import doubts
from lookup.groups.questions import Question
from lookup.readers.formats import frames, sas, text, workbooks
from lookup.readers.formats.columns import Body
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
    # Each answer to a question is tried on the same file.
    fingerprint: "Fingerprint | None" = field(default=None, repr=False, compare=False)
    sheets: dict[str | None, list[Grid]] = field(default_factory=dict, repr=False, compare=False)
    bodies: dict[Hashable, Body] = field(default_factory=dict, repr=False, compare=False)

    def forget(self) -> None:
        self.bodies = {}
        self.fingerprint = None
        self.sheets = {}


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
    if not isinstance(source, InMemory):
        return None
    source.fingerprint = source.fingerprint or Fingerprint(source.name, source.content)
    return source.fingerprint


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the source's name before the message of any error."""
    try:
        yield
    except Question as question:
        question.problem = f"{name}: {question.problem}"
        raise
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise


@contextmanager
def held(source: object) -> Iterator[object]:
    """Keep a file in memory, with what has been made of it, while it is read again and again."""
    with naming(name_of(source)):
        file = loaded(source)
    try:
        yield file
    finally:
        if isinstance(file, InMemory):
            file.forget()


def is_file(source: object) -> bool:
    return isinstance(source, InMemory | str | os.PathLike)


def is_folder(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).is_dir()


def name_of(source: object) -> str:
    if isinstance(source, InMemory):
        return source.name
    if not isinstance(source, str | os.PathLike):
        return "the table"
    return "standard input" if source == "-" else str(source)


def grids(source: object, options: ReadOptions) -> list[Grid]:
    """`source` is a path, "-" for standard input, or a file or a table in memory."""
    content = content_of(source)
    if options.encoding is not None and (content is None or content.startswith((b"PAR1", *workbooks.SIGNATURES))):
        doubts.warn("--encoding has no effect: it is not a text file", name_of(source))
    if content is not None and content.startswith(workbooks.SIGNATURES):
        return _sheets(source.sheets if isinstance(source, InMemory) else {}, content, options.sheet)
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


def _sheets(parsed: dict[str | None, list[Grid]], content: bytes, wanted: str | None) -> list[Grid]:
    """Parse a workbook once, and return grids whose rows start at the top."""
    if wanted not in parsed:
        parsed[wanted] = workbooks.sheets(content, wanted)
    copies = [tee(grid.rows) for grid in parsed[wanted]]
    parsed[wanted] = [grid._replace(rows=kept) for grid, (kept, _) in zip(parsed[wanted], copies, strict=True)]
    return [grid._replace(rows=rows) for grid, (_, rows) in zip(parsed[wanted], copies, strict=True)]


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
