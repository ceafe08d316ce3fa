"""What every result has. A result holds data only; `lookup.presentation` prints and draws it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypedDict

from precompute.model.margins import MEASURES, Margin
from precompute.model.serialisable import Serialisable


def _presentation() -> ModuleType:
    """Return the one module above the results that they call. It loads when something is first printed or drawn."""
    from lookup import presentation

    return presentation


@dataclass(frozen=True)
class Result(Serialisable):
    def render(self, format: str = "terminal") -> str | bytes:
        """Return the result as terminal, markdown, csv, json, latex or html (text), or as pdf or word (bytes)."""
        content: str | bytes = _presentation().render(self, format)
        return content

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the file whole or not at all, and never over the data. Without `format`, its suffix decides."""
        _presentation().save(self, path, format)

    def __str__(self) -> str:
        return str(self.render()).removesuffix("\n")

    def _repr_html_(self) -> str:
        return str(_presentation().notebook_html(self))

    def _records(self) -> Sequence[Mapping[str, Any]]:
        """Return the rows of the CSV form, at full precision."""
        fields = self.to_dict()
        return [{name: value for name, value in fields.items() if name not in ("reading", "guarantee", "title")}]

    def _input_paths(self) -> Sequence[str]:
        """Return the files that the result was read from, which `save` must not replace."""
        return ()


class Plottable:
    def plot(self, ax: Any = None, *, kind: str | None = None) -> Any:
        """Draw on matplotlib axes, new ones by default, and return them. Needs the plot extra."""
        return _presentation().plot(self, ax, kind)


class WithMargin:
    """`margin` is None where the null hypothesis is that of equal rates. With one, `pi` is the control's rate."""

    margin: float | None
    measure: str

    @property
    def _margin(self) -> Margin | None:
        if self.margin is None:
            return None
        return Margin(self.measure, self.margin)


class MarginFields(TypedDict):
    margin: float | None
    measure: str


def margin_fields(margin: Margin | None) -> MarginFields:
    if margin is None:
        return {"margin": None, "measure": MEASURES[0]}
    return {"margin": margin.value, "measure": margin.measure}


class _DeferredField:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, result: object, owner: type | None = None) -> Any:
        if result is None:
            return self
        held = vars(result)
        if callable(held[self._name]):
            held[self._name] = held[self._name]()
        return held[self._name]

    def __set__(self, result: object, value: object) -> None:
        vars(result)[self._name] = value


def defer(kind: type, *names: str) -> None:
    """Let these fields of a dataclass be given as functions without arguments, which run when they are first read."""
    for name in names:
        setattr(kind, name, _DeferredField(name))
    kind.__getstate__ = _computed_fields  # type: ignore[assignment, method-assign]


def _computed_fields(result: object) -> dict[str, Any]:
    """Return what a pickle holds: the values of the fields, and no function."""
    return {name: getattr(result, name) for name in vars(result)}
