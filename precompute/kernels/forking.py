"""A fork waits until no thread compiles. The child would otherwise inherit locks that no thread of its own releases."""

import logging  # noqa: F401 (its own hook must be older than ours, and so run later: a thread that compiles may log)
import os
import threading
from contextlib import AbstractContextManager, ExitStack
from typing import Any

compiling = threading.RLock()  # held to import numba, and to compile or load a kernel
linking = threading.RLock()  # held briefly, to prepare either form of a routine
numbas_locks: list[AbstractContextManager[Any]] = []  # once it is loaded; a user's own functions take them too
_held: list[ExitStack] = []


def _before_fork() -> None:
    with ExitStack() as held:
        held.enter_context(compiling)
        for lock in (*numbas_locks, linking):
            held.enter_context(lock)
        _held.append(held.pop_all())


def _after_fork() -> None:
    _held.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)
