"""The dictionary form that results and their parts share."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Serialisable:
    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain Python values."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}


def _plain(value: object) -> object:
    if isinstance(value, Serialisable):
        return value.to_dict()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value
