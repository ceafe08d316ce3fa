"""A doubt about the data is a warning, and is noted too, so that it reaches the printed report.

Where someone can answer, a doubt that has answers is a question instead.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from lookup.groups.questions import Question
from precompute.model.errors import InputWarning

_Value = TypeVar("_Value")
_NOTED: ContextVar[list[str] | None] = ContextVar("doubts", default=None)
_IS_ASKING = ContextVar("asking", default=False)
_IS_TRIAL = ContextVar("trial", default=False)


def warn(doubt: str, source: str | None = None) -> None:
    if _IS_TRIAL.get():
        return
    noted = _NOTED.get()
    if noted is not None and doubt not in noted:
        noted.append(doubt)
    warnings.warn(doubt if source is None else f"{source}: {doubt}", InputWarning, stacklevel=3)


def offer(question: Question) -> None:
    """Raise the question if someone can answer it. One of its answers must be what happens otherwise."""
    if _IS_ASKING.get():
        raise question


@contextmanager
def _setting(variable: ContextVar[_Value], value: _Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Unlike `warnings.catch_warnings`, this hears its own thread alone, and whatever the filters are."""
    noted: list[str] = []
    with _setting(_NOTED, noted):
        yield noted


@contextmanager
def asking() -> Iterator[None]:
    """Say that someone can answer, as on the page or in a terminal."""
    with _setting(_IS_ASKING, True):
        yield


@contextmanager
def trying(*, asks: bool = True) -> Iterator[None]:
    """Try an answer, and warn of nothing. `asks` says that doubts are raised as questions."""
    with _setting(_IS_ASKING, asks), _setting(_IS_TRIAL, True):
        yield


def for_print(doubt: str) -> str:
    """A reader of the report has no use for the advice on options."""
    first, *rest = (clause.partition(", but --")[0] for clause in doubt.split("; "))
    return f"Caution: {'; '.join([first, *(clause for clause in rest if '--' not in clause)]).removesuffix('.')}."
