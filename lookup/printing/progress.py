"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import TYPE_CHECKING

from precompute.model.progress import watched_by

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BETWEEN_LINES = 30
_QUIET_SECONDS = 1.0


class _Bar:
    """Appears after a delay, also while the work is silent. Quick commands never import rich."""

    def __init__(self, after: float, *, transient: bool) -> None:
        self._transient, self._lock, self._closed = transient, threading.Lock(), False
        self._state: tuple[float | None, str] = None, "computing"
        self._display: Progress | None = None
        self._timer = threading.Timer(after, self._start)
        self._timer.daemon = True
        self._timer.start()

    def show(self, share: float | None, text: str) -> None:
        self._state = share, text
        if self._display:
            self._display.update(self._display.task_ids[0], total=1.0, completed=share, description=text)

    def close(self) -> None:
        self._timer.cancel()
        with self._lock:
            self._closed = True
            if self._display:
                self._display.stop()

    def _start(self) -> None:
        with self._lock:
            if self._closed:
                return
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(20), TextColumn("{task.description}"), TextColumn("({task.elapsed:.0f} s)")
            display = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, transient=self._transient)
            share, text = self._state
            display.add_task(text, total=None if share is None else 1.0, completed=share or 0)  # type: ignore[arg-type]
            display.start()
            self._display = display


_open_bar: ContextVar[_Bar | None] = ContextVar("bar", default=None)


@contextmanager
def _live_bar(after: float, *, transient: bool) -> Iterator[_Bar]:
    """Work within other work takes over its bar."""
    if bar := _open_bar.get():
        yield bar
        return
    token = _open_bar.set(bar := _Bar(after, transient=transient))
    try:
        yield bar
    finally:
        bar.close()
        _open_bar.reset(token)


@contextmanager
def while_waiting() -> Iterator[None]:
    """On a terminal, show whatever the computations report, or at least that they go on."""
    if not sys.stderr.isatty():
        yield
        return
    with (
        _live_bar(_QUIET_SECONDS, transient=True) as bar,
        watched_by(lambda done, total, noun: bar.show(done / total, f"{done:,}/{total:,} {noun}")),
    ):
        yield


@contextmanager
def progress_bar(noun: str, *, shown: bool, after: float = 0) -> Iterator[Callable[[int, int, float], None]]:
    """Gives a function of (done, in all, share of the work done). It shows nothing for the first `after` seconds."""
    first: tuple[float, float] | None = None
    started, printed = time.monotonic(), -float("inf")

    def described(done: int, total: int, share: float) -> str:
        nonlocal first
        now, left = time.monotonic(), "-:--:--"
        if share and first is None:  # starting and compiling are no guide to the rest
            first = now, share
        if done == total:
            left = "0:00:00"
        elif first and share > first[1] + 1e-6:
            left = str(timedelta(seconds=round((now - first[0]) * max(1 - share, 0) / (share - first[1]))))
        return f"{share:4.0%}  {done:,}/{total:,} {noun}  {left} left"

    def log(done: int, total: int, share: float) -> None:
        nonlocal printed
        text, now = described(done, total, share), time.monotonic()
        if shown and now - started >= after and (done == total or now - printed > _SECONDS_BETWEEN_LINES):
            print(text, file=sys.stderr, flush=True)
            printed = now

    with watched_by(None):
        if shown and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            with _live_bar(after, transient=False) as bar:
                yield lambda done, total, share: bar.show(share, described(done, total, share))
        else:
            yield log
