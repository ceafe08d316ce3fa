"""Helpers that several test modules share."""

import csv
import ctypes
import hashlib
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

ROOT = Path(__file__).parent.parent
EXACTCRIT = [sys.executable, "-m", "lookup.cli"]


def reference(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as stream:
        return list(csv.DictReader(stream))


def integers(text):
    return [int(part) for part in text.split(";")]


def floats(text):
    return [float(part) for part in text.split(";")]


def workbook(hidden=(), **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet_files(store):
    return sorted(Path(store).rglob("*.parquet"))


def stored_rows(store):
    """Every row, read without exactcrit; duplicates count once."""
    rows = (row for file in parquet_files(store) for row in pq.ParquetFile(file).read().to_pylist())
    return {repr(row) for row in rows}


def forge(file, keep=False, **columns):
    """Change columns of a stored file, and give it the name that its new hash asks for."""
    table = pq.ParquetFile(file).read()
    for name, change in columns.items():
        values = pa.array([change(value) for value in table[name].to_pylist()], table[name].type)
        table = table.set_column(table.column_names.index(name), name, values)
    if not keep:
        file.unlink()
    return write_by_hash(file.parent, table)


def write_by_hash(folder, table):
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    file = folder / f"{hashlib.sha256(sink.getvalue()).hexdigest()}.parquet"
    file.write_bytes(sink.getvalue())
    return file


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


_LIBC = ctypes.CDLL(None)


def obey_permissions():
    """For `preexec_fn`: root ignores file modes unless it gives up that capability."""
    if os.geteuid() == 0:
        drop_from_bounding_set, override_file_modes = 24, 1
        assert _LIBC.prctl(drop_from_bounding_set, override_file_modes, 0, 0, 0) == 0


def make_read_only(folder):
    for path in [Path(folder), *Path(folder).rglob("*")]:
        path.chmod(0o555 if path.is_dir() else 0o444)
