"""All that we use of numba's private parts. Where they differ, kernels are compiled without our cache.

Only our own dispatchers are touched, so a user's numba code runs as it would without us.
"""

import logging
import pickle
import pkgutil
from functools import cache
from typing import Any

import numba

from precompute.kernels import forking
from precompute.kernels.cache import KernelCache, writable_folder

PARTS = {
    "lock": "numba.core.compiler_lock:global_compiler_lock",
    "target": "numba.core.registry:cpu_target",
    "options": "numba.core.cpu:CPUTargetOptions",
    "rebuild": "numba.core.compiler:CompileResult._rebuild",
    "reduce": "numba.core.compiler:CompileResult._reduce",
    "runtime": "numba.core.runtime:rtsys.initialize",
    "dumps": "numba.core.serialize:dumps",
}
TUNING_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline")  # for speed alone
_log = logging.getLogger("exactcrit")
faults: list[object] = []  # once there is one, our cache is left alone


def _part(name: str) -> Any:
    return pkgutil.resolve_name(PARTS[name])


def _do_without(cause: object) -> None:
    if not faults:
        message = (
            "exactcrit: numba %s differs from the versions that we know (%s); kernels are compiled in each process"
        )
        _log.warning(message, numba.__version__, cause)
    faults.append(cause)


@cache
def _announce() -> None:
    when = "once for this installation" if writable_folder() else "in each process: no cache is writable"
    _log.warning("exactcrit: compiling kernels, %s (some seconds)", when)


def known_options(options: dict[str, object]) -> dict[str, object]:
    try:
        known = dir(_part("options"))
    except (ImportError, AttributeError):
        known = []
    return {name: value for name, value in options.items() if name in known or name not in TUNING_OPTIONS}


def attach(files: KernelCache, dispatcher: Any) -> None:
    """Let the dispatcher load from these files, and save to them."""
    try:
        lock = _part("lock")
        if lock not in forking.numbas_locks:
            forking.numbas_locks.append(lock)
        theirs = dispatcher._cache
        load_or_compile = dispatcher.compile
        ours = _Adapter(files, repr((_part("target").target_context.codegen().magic_tuple(), numba.__version__)))

        def compile_once(signature: Any, *others: Any, **keywords: Any) -> Any:
            cause = None
            if not faults:
                try:
                    dispatcher._cache = ours
                    with forking.compiling, lock, files.one_at_a_time(ours.variant(signature)):
                        entry = load_or_compile(signature, *others, **keywords)
                    if not ours.was_asked:
                        _do_without("it asks no cache")
                    return entry
                except numba.NumbaError:  # of the kernel's own
                    raise
                except Exception as error:
                    cause = error
            dispatcher._cache = theirs
            entry = load_or_compile(signature, *others, **keywords)
            _do_without(cause)
            return entry

        dispatcher.compile = compile_once
    except Exception as error:
        _do_without(error)


class _Adapter:
    """The methods that a dispatcher calls on its cache."""

    cache_path = None

    def __init__(self, files: KernelCache, machine: str) -> None:
        self._files = files
        self._machine = machine
        self.was_asked = False

    def variant(self, signature: Any) -> str:
        return f"{self._machine} {signature}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        self.was_asked = True
        if (content := self._files.load(self.variant(signature))) is None:
            _announce()
            return None
        # numba's own cache calls `context.refresh()`, which also imports all that it takes to compile.
        _part("runtime")(context)
        return _part("rebuild")(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:
            self._files.save(self.variant(signature), _part("dumps")(_part("reduce")(compiled)))
