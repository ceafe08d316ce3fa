"""Numbers and users' text as they stand in a message or a sentence."""

import math
from collections.abc import Sequence

_SIZE_UNITS = ("B", "kB", "MB", "GB", "TB")


def printable(text: str) -> str:
    """Return users' text on one line, without the control characters that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else " " for each in text)


def figure(value: float | None, digits: int = 6) -> str:
    """Return a number with this many significant digits, or a dash for None."""
    return "-" if value is None else f"{value:.{digits}g}"


def decimal(value: float | None) -> str:
    """Return every digit of a threshold: rounding one would change the test."""
    if value is None or math.isinf(value):
        return figure(value)
    return repr(value).removesuffix(".0")


def listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.10g}" for value in values)


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def file_size(size: float) -> str:
    thousands = int(math.log10(max(size, 1)) // 3)
    unit = min(thousands, len(_SIZE_UNITS) - 1)
    return f"{size / 1000**unit:.3g} {_SIZE_UNITS[unit]}"


def choices(valid: Sequence[str]) -> str:
    """Return the choices of an option for its help. The first is the default."""
    return f"{valid[0]} (default), {', '.join(valid[1:])}."
