"""Compilation of the kernels, cached once an installation where that is possible."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from precompute.kernels.cache import KernelCache, writable_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])
_jit: Any = numba.njit
_overload: Any = extending.overload

# What `interpreter` runs in place of the functions that have no Python source of their own.
PLAIN_FORMS: dict[Any, Callable[..., Any]] = {}


def kernel(function: _Function, **options: object) -> _Function:
    """Compile with IEEE arithmetic as written: no fastmath, so the rounding analysis holds."""
    dispatcher = _jit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache, load_or_compile = KernelCache(function), dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with global_compiler_lock, dispatcher._cache.one_at_a_time():
            return load_or_compile(signature)

    dispatcher.compile = compile_once
    return cast(_Function, dispatcher)


def hot_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing and returns no array, so it can do without counting references."""
    return kernel(function, _nrt=False)


def inlined(function: _Function, **options: object) -> _Function:
    """Compile a helper that only kernels call. Its code is cached as part of theirs."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, _jit(error_model="numpy", **options)(function))


def hot_inlined(function: _Function) -> _Function:
    """The same for a helper that allocates nothing and returns no array."""
    return inlined(function, _nrt=False)


def by_type(choose: Callable[[type], Callable[..., Any]]) -> Callable[[_Function], _Function]:
    """Let kernels call the function that `choose` gives for the class of their first argument, a named tuple."""

    def register(name: _Function) -> _Function:
        @wraps(choose(tuple))  # numba asks for the parameters of the implementations
        def implementation(first: Any, *others: Any) -> Callable[..., Any]:
            return choose(first.instance_class)

        _overload(name, jit_options={"forceinline": True, "_nrt": False})(implementation)
        PLAIN_FORMS[name] = choose(tuple)
        return name

    return register


def intrinsic(definition: Callable[..., Any], plain: Callable[..., Any]) -> Any:
    """A function written in LLVM's terms, and in Python's. The caller states its type."""
    compiled = extending.intrinsic(definition)
    PLAIN_FORMS[compiled] = plain
    return compiled


class _Announcer(event.Listener):
    """Explains the pause when the first of our kernels is compiled."""

    announced = False

    def on_start(self, happening: Any) -> None:
        if self.announced or not happening.data["dispatcher"].py_func.__module__.startswith("precompute."):
            return
        self.announced = True
        when = "once for this installation" if writable_folder() else "in each process: no cache is writable"
        logging.getLogger("exactcrit").warning("exactcrit: compiling kernels, %s (some seconds)", when)

    def on_end(self, happening: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Announcer())
