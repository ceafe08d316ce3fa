"""Errors and warnings whose messages are meant for users."""


class ExactcritError(Exception):
    """Base of every error that exactcrit raises on purpose."""


class InputError(ExactcritError, ValueError):
    """The input is invalid, or beyond a stated limit. It is also a ValueError.

    Examples
    --------
    >>> try:
    ...     exactcrit.critical_value(20, 20, alpha=5)
    ... except exactcrit.InputError as error:
    ...     print(error)
    alpha must lie strictly between 0 and 1, got 5; for 5% write 0.05
    """


class LimitError(InputError):
    """The input is valid, but the work that it needs is beyond a stated limit. Another method may take it."""


class StoreError(ExactcritError):
    """The store cannot be read or written."""


class NotStoredError(StoreError, LookupError):
    """A catalog with on_miss="error" does not hold the value."""


class SweepError(ExactcritError):
    """The cluster cannot be reached or used. What was committed is intact."""


class MissingExtraError(ExactcritError, ImportError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(f'{purpose} needs the {extra} extra: in a clone of exactcrit, run pip install ".[{extra}]"')


class InputWarning(UserWarning):
    """The input was read or analysed in a way that the user should know of."""


class StoreWarning(UserWarning):
    """A stored file was passed over, or a result could not be kept. The answer is still right."""
