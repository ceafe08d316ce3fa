"""A kernel's own source, run by Python with NumPy arrays for lanes. The arithmetic is the same, to the last bit.

Where Python raises an error, as at the logarithm of 0 or when one of NumPy's integers overflows, and at a function that
`rewriting` does not know, the call is left to the compiler.

One difference goes unnoticed. An integer that is an argument, a constant or a loop's counter is Python's own, and grows
where a compiled one wraps around at 64 bits: `float(a * a)` at a = 2**32 is 2**64 here, and 0 once compiled. So a
kernel's author must keep every integer within 64 bits.
"""

import threading
import time
from collections.abc import Callable
from itertools import cycle
from types import FunctionType
from typing import Any

import numpy as np

from precompute.kernels.budget import budget
from precompute.kernels.rewriting import OPERATIONS, rewritten
from precompute.kernels.routine import Forms, Names, Routine, chosen
from precompute.model.progress import abandoned_flag

_MOST_BYTES = 1 << 26  # of the arguments, which are copied
_PASSES = 256  # through any loops, between two looks at the clock
_thread = threading.local()


class Declined(Exception):
    """The call is for the compiled form. Its arguments are as they were."""


class Stopwatch:
    """Charges this thread's time to the budget."""

    def __init__(self, limit: float) -> None:
        self.limit, _thread.watch = limit, self
        self._started = self._charged = time.thread_time()

    def charge(self) -> None:
        before = self._charged
        self._charged = time.thread_time()
        budget.spent += self._charged - before

    def stop(self) -> float:
        self.charge()
        _thread.watch = None
        return self._charged - self._started


def interpret(routine: Routine, /, *arguments: Any, **keywords: Any) -> Any:
    with np.errstate(all="ignore", over="raise"):  # compiled code widens a narrow integer, where NumPy overflows
        return _each_leaf(_as_python, interpreted(routine)(*arguments, **keywords))


def attempt(routine: Routine, arguments: tuple[Any, ...], keywords: Names) -> Any:
    """Interpret on copies of the arrays, whose changes are handed over only once the call has ended in time."""
    originals: list[np.ndarray] = []
    given = arguments, tuple(keywords.values())
    _each_leaf(lambda leaf: originals.append(leaf) if isinstance(leaf, np.ndarray) else None, given)
    if sum(array.nbytes for array in originals) > _MOST_BYTES:
        raise Declined
    before = [array.copy() for array in originals]
    after = [array.copy() for array in before]
    copies = iter(after)
    arguments, values = _each_leaf(lambda leaf: next(copies) if isinstance(leaf, np.ndarray) else leaf, given)
    try:
        result = interpret(routine, *arguments, **dict(zip(keywords, values, strict=True)))
    except InterruptedError:
        raise
    except Exception as error:  # the compiled form gives the answer, or the same error
        raise Declined from error
    changes = [(array, new, _bits(old) != _bits(new)) for array, old, new in zip(originals, before, after, strict=True)]
    changes = [change for change in changes if change[2].any()]
    if any(sum(np.may_share_memory(array, other) for other in originals) > 1 for array, _, _ in changes):
        raise Declined  # a copy has not seen what was written to its twin
    for array, new, changed in changes:
        np.copyto(array, new, where=changed)  # other threads may be filling the rest
    return result


def _bits(array: np.ndarray) -> np.ndarray:
    return array.view(f"u{array.itemsize}" if array.itemsize in (1, 2, 4, 8) else f"V{array.itemsize}")


def _each_leaf(change: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple | list):
        return change(value)
    return getattr(value, "_make", type(value))([_each_leaf(change, each) for each in value])


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _look_at_the_clock() -> None:
    if abandoned_flag()[0]:
        raise InterruptedError
    if watch := getattr(_thread, "watch", None):
        watch.charge()
        if budget.spent > watch.limit:
            raise Declined


def _unsure() -> None:
    if getattr(_thread, "watch", None):  # else there is no compiler to turn to
        raise Declined


_SUPPORT = OPERATIONS | {"__look__": _look_at_the_clock, "__passes__": cycle(range(_PASSES)), "__unsure__": _unsure}


def _build(routine: Routine, names: Names) -> Any:
    function = routine.function
    choose = routine.choose
    if routine.plain is not None:
        return routine.plain
    if choose is not None:
        return lambda first, *others: interpreted(chosen(choose, first.__class__))(first, *others)
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    names |= _SUPPORT | {name: cell.cell_contents for name, cell in cells}
    return FunctionType(rewritten(function), names, function.__name__, function.__defaults__)


interpreted = Forms(_build)
