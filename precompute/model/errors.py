"""Errors and warnings whose messages are meant for users."""


class ExactcritError(Exception):
    """Base of every error that exactcrit raises on purpose."""


class InputError(ExactcritError, ValueError):
    """The input is invalid, or beyond a stated limit."""


class StoreError(ExactcritError):
    """The store cannot be read or written."""


class NotStoredError(StoreError, LookupError):
    """A catalog with on_miss="error" does not hold the value."""


class SweepError(ExactcritError):
    """The cluster cannot be reached or used. What was committed is intact."""


class StoreWarning(UserWarning):
    """A stored file was passed over, or a result could not be kept. The answer is still right."""
