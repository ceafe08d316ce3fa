"""A doubt about the data is a warning, and is noted too, so that it reaches the printed report."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from precompute.model.errors import InputWarning

_NOTED: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def warn(doubt: str, source: str | None = None) -> None:
    if (noted := _NOTED.get()) is not None and doubt not in noted:
        noted.append(doubt)
    warnings.warn(doubt if source is None else f"{source}: {doubt}", InputWarning, stacklevel=3)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Unlike `warnings.catch_warnings`, this hears its own thread alone, and whatever the filters are."""
    noted: list[str] = []
    token = _NOTED.set(noted)
    try:
        yield noted
    finally:
        _NOTED.reset(token)


def for_print(doubt: str) -> str:
    """A reader of the report has no use for the advice on options."""
    first, *rest = (clause.partition(", but --")[0] for clause in doubt.split("; "))
    return f"Caution: {'; '.join([first, *(clause for clause in rest if '--' not in clause)]).removesuffix('.')}."
