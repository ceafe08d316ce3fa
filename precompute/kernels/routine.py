"""A function that can run interpreted or compiled, and how either form finds the functions that it calls."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import CodeType
from typing import Any

from precompute.kernels.forking import linking

Names = dict[str, Any]


@dataclass(eq=False, repr=False)
class Routine:
    function: Any
    options: Mapping[str, object] | None = None  # numba's
    definition: Callable[..., Any] | str | None = None  # in LLVM's terms, compiled in place of the function
    plain: Callable[..., Any] | None = None  # interpreted in its place
    choose: Callable[[type], Callable[..., Any]] | None = None  # see `by_type`

    def __repr__(self) -> str:
        return f"<{self.function.__module__}.{self.function.__qualname__}>"


@cache
def chosen(choose: Callable[[type], Callable[..., Any]], kind: Any) -> Routine:
    return Routine(choose(kind))


class Forms:
    """One form of each routine. `build` makes it on a copy of its globals, where callees get that form too."""

    def __init__(self, build: Callable[[Routine, Names], Any]) -> None:
        self._build = build
        self._linked: dict[Routine, Any] = {}

    def __call__(self, routine: Routine) -> Any:
        if routine not in self._linked:
            with linking:
                new: dict[Routine, Any] = {}
                self._link(routine, new)
                self._linked |= new  # all or none, for other threads and for Ctrl-C
        return self._linked[routine]

    def _link(self, routine: Routine, new: dict[Routine, Any]) -> Any:
        if routine in self._linked:
            return self._linked[routine]
        if routine not in new:
            names = dict(getattr(routine.function, "__globals__", {}))
            new[routine] = self._build(routine, names)
            for name in names_in(routine.function.__code__) if routine.definition is None else ():
                if isinstance(names.get(name), Routine):
                    names[name] = self._link(names[name], new)
        return new[routine]


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)
