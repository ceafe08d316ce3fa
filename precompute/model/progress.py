"""Long work: it reports to whoever watches, and lets Ctrl-C through. Nothing here knows a terminal."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

_Item = TypeVar("_Item")
Watcher = Callable[[int, int, str], None]  # done, in all, and what is counted

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_abandoned: ContextVar[bytearray | None] = ContextVar("abandoned", default=None)
_NEVER = bytearray(1)


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def counted(items: Iterable[_Item], noun: str, count: int = 0) -> Iterator[Iterable[_Item]]:
    """The items; `count` is for those that have no length. Only the outermost of several steps reports."""
    watcher, total = _watcher.get(), len(items) if isinstance(items, Sized) else count

    def each() -> Iterator[_Item]:
        for done, item in enumerate(items, 1):
            if abandoned_flag()[0]:
                raise InterruptedError
            yield item
            if watcher:
                watcher(done, total, noun)

    with watched_by(None if total > 1 else watcher):
        yield each() if total > 1 else items


def abandoned_flag() -> bytearray:
    """One byte, set once nobody waits for the present work. Kernels that can run for minutes read it."""
    return _abandoned.get() or _NEVER


@contextmanager
def abandoned_at_exit() -> Iterator[None]:
    """Tell the threads that have a copy of this context when it ends, unless outer work will do so."""
    if _abandoned.get() is not None:
        yield
        return
    flag = bytearray(1)
    token = _abandoned.set(flag)
    try:
        yield
    finally:
        flag[0] = 1
        _abandoned.reset(token)


def interruptible(work: Callable[[], _Item], *, long: bool = True) -> _Item:
    """Python hears Ctrl-C only between its own steps, so long compiled work runs in a thread while this one waits."""
    if not long or threading.current_thread() is not threading.main_thread():
        return work()
    results: list[_Item] = []
    errors: list[BaseException] = []
    flag, finished = bytearray(1), threading.Event()

    def run() -> None:
        _abandoned.set(flag)
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finished.set()

    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    try:
        while not finished.wait(0.2):  # on Windows a wait without an end is deaf
            pass
    finally:
        flag[0] = 1
    if errors:
        raise errors[0]
    return results[0]
