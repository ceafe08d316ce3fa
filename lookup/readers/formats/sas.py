"""SAS transport files and sas7bdat, through pyreadstat."""

import io
import re
from typing import Any

from lookup.groups import doubts
from lookup.readers.formats.frames import frame_grid
from lookup.readers.formats.grid import Grid
from precompute.model.errors import InputError, MissingExtraError

_TRANSPORT = b"HEADER RECORD*******LIB"
SIGNATURES = (_TRANSPORT, bytes(12) + b"\xc2\xea\x81\x60")
_RECORD_BYTES = 80


def sas_grid(content: bytes, encoding: str | None) -> Grid:
    try:
        import pyreadstat
    except ImportError:
        raise MissingExtraError("Reading SAS files", "sas") from None
    read: Any = pyreadstat.read_sas7bdat
    if content.startswith(_TRANSPORT):
        _check_transport(content)
        read = pyreadstat.read_xport

    def columns(encoding: str | None) -> Any:
        return read(io.BytesIO(content), encoding=encoding, output_format="dict", disable_datetime_conversion=True)[0]

    try:
        try:
            return frame_grid(columns(encoding))
        except UnicodeDecodeError:  # a transport file does not say how its text is encoded
            message = "its text is not UTF-8; read as Windows-1252 (if names look wrong, give --encoding)"
            doubts.warn(message)
            return frame_grid(columns("WINDOWS-1252"))
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
        raise InputError(f"it is not a readable SAS file: {error}") from error


def _check_transport(content: bytes) -> None:
    """pyreadstat would return the rows before a cut, and read a second data set as rows of the first."""
    if len(content) % _RECORD_BYTES:
        raise InputError(f"it is a SAS transport file that was cut short, at {len(content):,} bytes")
    if (members := len(re.findall(rb"HEADER RECORD\*{7}MEMB", content))) > 1:
        raise InputError(f"it is a SAS transport file with {members} data sets; save the one you need by itself")
