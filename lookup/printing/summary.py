"""The sentences of a reading."""

from collections.abc import Sequence
from typing import NamedTuple

from lookup.results import Result as Result


class Summary(NamedTuple):
    title: str
    notes: Sequence[str] = ()
