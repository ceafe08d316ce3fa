"""A kernel's own source, run by Python with NumPy arrays for lanes. The arithmetic is the same, to the last bit.

A small analysis takes less time this way than compiling does, or even than loading compiled code.
"""

import time
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
from numba.core.dispatcher import Dispatcher

from precompute.kernels.compiler import PLAIN_FORMS
from precompute.model.progress import interpreter_budget

_Result = TypeVar("_Result")


def interpreted(function: Any) -> Any:
    """Functions that it calls are looked up in a copy of its module, where they are interpreted too."""
    source = function.py_func if isinstance(function, Dispatcher) else PLAIN_FORMS.get(function, function)
    if not isinstance(source, FunctionType):
        return source
    names = _MODULES.get(source.__module__) or _copy_module(source)
    return FunctionType(source.__code__, names, source.__name__, source.__defaults__, source.__closure__)


_MODULES: dict[str, dict[str, Any]] = {}


def _copy_module(function: FunctionType) -> dict[str, Any]:
    names = _MODULES[function.__module__] = {**function.__globals__, "float": np.float64}  # which divides by zero
    for name, value in function.__globals__.items():
        if isinstance(value, Dispatcher) or (callable(value) and value.__hash__ is not None and value in PLAIN_FORMS):
            names[name] = interpreted(value)
    return names


@cache
def _is_uncompiled(kernel: Any) -> bool:
    return not kernel._cache.exists


def without_compiling(kernel: Callable[..., _Result], *arguments: object) -> _Result:
    """Interpret the kernel while the process has some of its budget left and nothing compiled to load."""
    if interpreter_budget.seconds <= 0 or not _is_uncompiled(kernel):
        return kernel(*arguments)
    started = time.monotonic()
    with np.errstate(all="ignore"):
        result: _Result = interpreted(kernel)(*arguments)
    interpreter_budget.seconds -= time.monotonic() - started
    return result
