"""The compiled form of a routine, by numba's public interface."""

import pkgutil
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper, wraps
from types import FunctionType
from typing import Any

import numba
from numba import extending

from precompute.kernels import numba_internals
from precompute.kernels.compiler import Kernel
from precompute.kernels.routine import Forms, Names, Routine, chosen

_jit: Any = numba.njit
_overload: Any = extending.overload


def is_disabled() -> bool:
    """By NUMBA_DISABLE_JIT."""
    return bool(getattr(numba.config, "DISABLE_JIT", False))


def finish_importing(arguments: list[Any]) -> None:
    """numba imports further modules when it first meets a type, which is before it compiles."""
    for argument in arguments:
        with suppress(ValueError):  # the call itself will name a type that numba does not know
            numba.typeof(argument)


def _build(routine: Routine, names: Names) -> Any:
    function = routine.function
    definition = routine.definition
    choose = routine.choose
    if definition is not None:
        return extending.intrinsic(pkgutil.resolve_name(definition) if isinstance(definition, str) else definition)
    linked = FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)
    update_wrapper(linked, function)
    if routine.options is None:
        return linked
    options = numba_internals.known_options({"error_model": "numpy", "no_cfunc_wrapper": True, **routine.options})
    if choose is not None:

        @wraps(choose(tuple))  # numba asks for the parameters of the implementations
        def implementation(first: Any, *others: Any) -> Callable[..., Any]:
            form: Callable[..., Any] = compiled(chosen(choose, first.instance_class))
            return form

        _overload(linked, jit_options=options)(implementation)
        return linked
    dispatcher = _jit(**options)(linked)
    if isinstance(routine, Kernel):
        numba_internals.attach(routine.cache, dispatcher)
    return dispatcher


compiled = Forms(_build)


def uncached(function: Callable[..., Any]) -> Any:
    """numba's dispatcher for a function that calls routines. Its machine code can be inspected, unlike a kernel's."""
    return compiled(Routine(function, {}))
