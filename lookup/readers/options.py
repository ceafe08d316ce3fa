"""What a user can tell the reader."""

from collections.abc import Mapping
from typing import NamedTuple


class ReadOptions(NamedTuple):
    columns: Mapping[str, str]  # role -> the user's heading
    encoding: str | None
    sheet: str | None
    decimal: str | None
