"""Delimited text: its encoding, its delimiter and its quotes."""

import codecs
import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from lookup.groups import doubts
from lookup.readers.formats.columns import Body
from lookup.readers.formats.grid import Grid, Row, Unreadable
from precompute.model.errors import InputError

BINARY = "a binary file that is not CSV, TSV, Parquet, Excel or SAS; save the data as one of these"
BULK_FROM = 1 << 18  # bytes; in less text, importing Arrow takes longer than it saves

_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_CONTROL_BYTE = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")


def splittings(content: bytes, encoding: str | None) -> list[Grid]:
    text = _as_utf8(content, encoding).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in text:
        raise InputError(f"it holds NUL bytes, so it is {BINARY}")
    declared = re.match(rb'"?sep=(.[\x80-\xbf]*)"?[\r\n]', text, re.IGNORECASE)  # Excel's own hint
    if declared:
        text = text[declared.end() - 1 :]
    delimiters = declared[1].decode() if declared else _DELIMITERS + " "
    return [Grid(_rows(text, each), partial(_in_bulk, text, each), delimiter=each) for each in delimiters]


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Most long files are plain ASCII, which Arrow then reads without a copy."""
    if encoding is None and content.isascii() and not _CONTROL_BYTE.search(content[:4096]):
        return content
    return _decode(content, encoding).encode(errors="replace")


def _decode(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and encoding is None and _CONTROL_BYTE.search(content[:4096].rstrip(b"\x1a\0")):
        return _unmarked(content)
    try:
        return content.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp1250") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        problem = f"row {line} is not valid {error.encoding}"
    # Digits are the same in every code page, so only names can come out wrong.
    if encoding is None and marked is None and _looks_western(content):
        doubts.warn(f"{problem}; read as Windows-1252 (if names look wrong, give --encoding)")
        return content.decode("cp1252")
    raise InputError(f"{problem}; give its code page with --encoding, or save it as UTF-8")


def _unmarked(content: bytes) -> str:
    """With control bytes, it is UTF-16 without its mark, UTF-8 with a stray one, or no text at all."""
    start = content[:200]
    encoding = "utf-8"
    if 3 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"it is {BINARY}") from None
    if 20 * len(_CONTROL_BYTE.findall(text[:4096].rstrip("\x1a\0").encode())) > len(text[:4096]):
        raise InputError(f"it is {BINARY}")
    return text


def _looks_western(content: bytes) -> bool:
    """Accents come singly or in pairs, unlike other scripts; and nothing in it is UTF-8."""
    other_script = re.search(rb"[\x80-\x9f\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content)
    return other_script is None and content.decode(errors="ignore").isascii()


def _rows(text: bytes, delimiter: str) -> Iterator[Row]:
    lines = (line[0].decode() for line in _LINE.finditer(text))
    if delimiter == " ":  # as in R, any white space
        lines = (line.replace("\t", " ") for line in lines)
    else:  # spaces after a closing quote are padding, which the strict reader would refuse
        padding = re.compile(rf'(?<=")(?<!"") +(?=[{re.escape(delimiter)}\r\n]|\Z)')
        lines = (padding.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        number = reader.line_num + 1
        try:
            yield number, list(next(reader))
        except StopIteration:
            return
        except csv.Error as error:
            yield number, [Unreadable(f"row {number} has a stray or unclosed quote ({error})")]


def _in_bulk(text: bytes, delimiter: str, header: Row) -> Body | None:
    """Arrow splits a long text if each line is one full row with orderly quotes, so that it agrees with `_rows`."""
    if len(text) < BULK_FROM or delimiter not in _DELIMITERS:
        return None
    import pyarrow as pa
    import pyarrow.csv

    from lookup.readers.formats.arrow_columns import arrow_body

    number, headings = header
    start = next(islice(_LINE.finditer(text), number - 1, None)).start()
    content = memoryview(text)[start:]
    if text.find(b'"', start) >= 0 and not _quotes_are_orderly(content, delimiter):
        return None
    names = [str(place) for place in range(len(headings))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return arrow_body(table, number + 1)


def _quotes_are_orderly(content: memoryview, delimiter: str) -> bool:
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc

    ends = pa.py_buffer(np.array([0, len(content)], np.int64))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, ends, pa.py_buffer(content)])
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"{delimiter}\r\n]*)'
    return bool(pc.match_substring_regex(whole, rf"^{cell}(?:[{delimiter}\r\n]{cell})*$")[0].as_py())
