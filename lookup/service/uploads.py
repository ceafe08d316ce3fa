"""From a request's body to fields and files, in memory alone, and the bound on a file once it is unpacked."""

import io
import re
import sys
import zipfile
import zlib
from typing import Any, NamedTuple

from python_multipart import FormParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from lookup.readers.formats.sources import InMemory
from lookup.service.calls import Pairs
from lookup.service.work import Limits, Refusal
from precompute.model.errors import InputError
from precompute.model.limits import MAX_FILE_BYTES, MAX_ZIP_MEMBERS
from precompute.model.wording import printable

UNNAMED = "data"
_LONGEST_NAME = 200
_BYTES_A_CELL = 8
_DEEPEST_ZIP = 2  # a workbook in a study's zip


class Body(NamedTuple):
    content_type: str
    content: bytes


class Form(NamedTuple):
    """Reading a text takes it out, so that `pairs` are the rest: the command's options."""

    texts: list[tuple[str, bytes]]
    files: dict[str, InMemory]

    def take(self, key: str) -> list[bytes]:
        taken = [value for name, value in self.texts if name == key]
        self.texts[:] = [(name, value) for name, value in self.texts if name != key]
        return taken

    def words(self, key: str) -> list[str]:
        return list(map(_text, self.take(key)))

    def text(self, key: str) -> str:
        return "".join(self.words(key)[-1:])

    def pairs(self) -> Pairs:
        return [(name, _text(value)) for name, value in self.texts]


def form_of(body: Body) -> Form:
    """A body that is no multipart form is the file itself, which is easier to send from SAS and Excel."""
    kind, details = parse_options_header(body.content_type)
    if kind != b"multipart/form-data":
        return Form([], {"file": InMemory(UNNAMED, body.content)} if body.content else {})
    fields: list[Any] = []
    files: list[Any] = []
    ended: list[bool] = []
    try:
        never_on_disk = {"MAX_MEMORY_FILE_SIZE": sys.maxsize}
        callbacks = fields.append, files.append, lambda: ended.append(True)
        parser = FormParser(kind.decode(), *callbacks, boundary=details.get(b"boundary"), config=never_on_disk)
        parser.write(body.content)
        parser.finalize()
    except FormParserError as error:
        raise InputError(f"the form cannot be read: {error}") from None
    if not ended:
        raise InputError("the form was cut short")
    form = Form([(_text(each.field_name), each.value or b"") for each in fields], {})
    for each in files:
        key, content = _text(each.field_name), each.file_object.getvalue()
        if key in form.files:
            raise InputError(f"the form has several files as {key!r}; send one at a time")
        if content or each.file_name:  # a browser sends an empty part where no file was chosen
            form.files[key] = named(_text(each.file_name), content)
    return form


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


def named(name: str, content: bytes) -> InMemory:
    return InMemory(printable(re.split(r"[/\\]", name)[-1])[-_LONGEST_NAME:] or UNNAMED, content)


def check_size(file: InMemory, limits: Limits) -> None:
    """What a format hides from this, such as a sheet's far cell, meets the worker's limit on memory."""
    if len(file.content) > limits.upload_bytes:
        raise Refusal(413, f"{file.name} is beyond the limit of {limits.upload_bytes >> 20} MiB for an upload")
    try:
        size = _unpacked(file.content, MAX_FILE_BYTES, _DEEPEST_ZIP)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{file.name} is a damaged or locked zip file or workbook ({error})") from None
    if size > MAX_FILE_BYTES:
        limit = f"{MAX_FILE_BYTES >> 20} MiB and {MAX_ZIP_MEMBERS:,} files"
        raise Refusal(413, f"{file.name}, once unpacked, is beyond the limit of {limit}")


def _unpacked(content: bytes, room: int, depth: int) -> int:
    """Its size, or anything above `room` as soon as that is passed."""
    if content.startswith(b"PAR1"):
        return _parquet_size(content)
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return len(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if not depth or len(members) > MAX_ZIP_MEMBERS or sum(each.file_size for each in members) > room:
            return room + 1
        size = 0
        for member in members:
            with archive.open(member) as stream:  # one that understates its size fails its checksum here
                size += _unpacked(stream.read(member.file_size + 1), room - size, depth - 1)
            if size > room:
                break
        return size


def _parquet_size(content: bytes) -> int:
    """Runs and dictionaries hold any number of cells in a few bytes, so the cells count too."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.read_metadata(pa.BufferReader(content))
    except (pa.ArrowException, OSError):
        return len(content)  # the reader says what is wrong with it
    chunks = [file.row_group(i).column(j) for i in range(file.num_row_groups) for j in range(file.num_columns)]
    return sum(max(each.total_uncompressed_size, _BYTES_A_CELL * each.num_values) for each in chunks)
