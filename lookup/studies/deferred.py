"""Fields of a result that are computed only when they are read."""

from typing import Any


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, result: object, owner: type | None = None) -> Any:
        if result is None:
            return self
        held = vars(result)
        if callable(value := held[self._name]):
            value = held[self._name] = value()
        return value

    def __set__(self, result: object, value: object) -> None:
        vars(result)[self._name] = value


def defer(kind: type, *names: str) -> None:
    """Let these fields of a dataclass be given as functions without arguments."""
    for name in names:
        setattr(kind, name, _Deferred(name))
