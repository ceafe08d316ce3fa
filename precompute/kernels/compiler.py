"""The decorators of compiled code. A kernel is interpreted while that is quicker than compiling it.

Both forms give the same bits, provided that a kernel calls its helpers by their global names and keeps every integer
within 64 bits. Nothing checks the latter in full: see `interpreter`.
numba is imported when the first kernel is compiled or loaded.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar, cast

from precompute.kernels.budget import budget
from precompute.kernels.cache import KernelCache
from precompute.kernels.forking import compiling, linking
from precompute.kernels.interpreter import Declined, Stopwatch, attempt, interpret
from precompute.kernels.routine import Routine

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Kernel(Routine):
    """Its `__call__` is a slot that comes to hold the compiled form, so that no Python code lies in between."""

    __slots__ = ("__call__",)
    __call__: Callable[..., Any]

    def __init__(self, function: Any, options: dict[str, object]) -> None:
        super().__init__(function, options)
        self.__call__ = self._before_compiling
        self._seconds = 0.0

    @cached_property
    def cache(self) -> KernelCache:
        return KernelCache(self.function)

    @cached_property
    def _is_cached(self) -> bool:
        return self.cache.exists

    @cached_property
    def _earlier_seconds(self) -> int:
        return self.cache.interpreted_seconds

    def _seconds_left(self) -> float:
        """Return for how much longer this kernel may be interpreted."""
        with linking:  # in Python 3.11 a cached property holds a lock, which a fork must not inherit
            if self._is_cached:
                return budget.before_loading - budget.spent
            return budget.left(self.cache.functions, self._seconds, self._earlier_seconds)

    def _before_compiling(self, *arguments: Any, **keywords: Any) -> Any:
        left = self._seconds_left()
        if left > 0:
            watch = Stopwatch(budget.spent + left)
            try:
                return attempt(self, arguments, keywords)
            except Declined:
                pass
            finally:
                self._note(watch.stop())
        with compiling:
            from precompute.kernels import native

            if native.is_disabled():
                self.__call__ = partial(interpret, self)
            else:
                native.finish_importing([*arguments, *keywords.values()])
                self.__call__ = native.compiled(self)
        return self(*arguments, **keywords)

    def _note(self, seconds: float) -> None:
        """Whole seconds alone count: a process that needs less would lose by loading the kernel."""
        before = self._seconds
        self._seconds += seconds
        if whole := int(self._seconds) - int(before):
            self.cache.note_interpreted(whole)


def kernel(function: _Function, **options: object) -> _Function:
    """Compile with IEEE arithmetic as written: no fastmath, so the rounding analysis holds."""
    return cast(_Function, Kernel(function, {"nogil": True, **options}))


def hot_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing and returns no array, so it can do without counting references."""
    return kernel(function, _nrt=False)


def inlined(function: _Function, plain: Callable[..., Any] | None = None, **options: object) -> _Function:
    """Compile a helper that only kernels call. Its code is cached as part of theirs. `plain` is quicker in Python."""
    options |= {"no_cpython_wrapper": True, "forceinline": True}
    return cast(_Function, Routine(function, options, plain=plain))


def hot_inlined(function: _Function) -> _Function:
    """The same for a helper that allocates nothing and returns no array."""
    return inlined(function, _nrt=False)


def allocating(function: _Function) -> _Function:
    """The same for a helper that does allocate, though a hot routine calls it. numba would take it for hot too."""
    return inlined(function, _nrt=True)


def by_type(choose: Callable[[type], Callable[..., Any]]) -> Callable[[_Function], _Function]:
    """Let kernels call the function that `choose` gives for the class of their first argument, a named tuple."""

    def register(name: _Function) -> _Function:
        return cast(_Function, Routine(name, {"forceinline": True, "_nrt": False}, choose=choose))

    return register


def intrinsic(definition: Callable[..., Any] | str, plain: Callable[..., Any]) -> Any:
    """A function written in LLVM's terms, or the "module:name" of one, and in Python's. The caller states its type."""
    return Routine(plain, definition=definition, plain=plain)
