"""Validation of single values."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, TypeVar

from precompute.model.errors import InputError

_Checked = TypeVar("_Checked")
_HALF = ("float16", "halffloat")


def shown(value: object) -> str:
    """A value for a one-line message."""
    text = " ".join((str(value) if isinstance(value, Real | Decimal) else repr(value)).split())
    return text if len(text) <= 60 else text[:57] + "..."


def number(name: str, value: object) -> float:
    """A real number, possibly infinite, as the decimal that the user typed."""
    if type(value) is float:
        result = value
    elif isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} must be a number, got {shown(value)}")
    elif isinstance(value, Integral | Fraction):
        result = float(Decimal(int(value.numerator)) / int(value.denominator))  # too large gives inf
    else:
        result = float(str(value))  # through text, so that a float32 0.05 stays 0.05
    if math.isnan(result):
        raise InputError(f"{name} must be a number, got nan")
    return result


def count(name: str, value: object, least: int, most: int) -> int:
    """A whole number within limits. Whole floats count; booleans do not."""
    if type(value) is int:
        result = value
    elif isinstance(value, bool) or not isinstance(value, Real | Decimal) or not _is_whole(value):
        raise InputError(f"{name} must be a whole number, got {shown(value)}")
    else:
        result = int(math.floor(value))  # noqa: RUF046 (NumPy's floor is no int)
    if result < least:
        raise InputError(f"{name} must be at least {least}, got {shown(value)}")
    if result > most:
        raise InputError(f"{name} must be at most {most:,}, got {shown(value)}")
    return result


def _is_whole(value: Real | Decimal) -> bool:
    return isinstance(value, Integral) or (math.isfinite(value) and value == math.floor(value))


def probability(name: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    result = number(name, value)
    if 0 < result < 1:
        return result
    hint = f"; for {result:g}% write {result / 100:g}" if 1 <= result < 100 else ""
    raise InputError(f"{name} must lie strictly between 0 and 1, got {shown(value)}{hint}")


def rate(name: str, value: object) -> float:
    """A number from 0 to 1."""
    result = number(name, value)
    if not 0 <= result <= 1:
        raise InputError(f"{name} must lie between 0 and 1, got {shown(value)}")
    return result


def finite(name: str, value: object) -> float:
    result = number(name, value)
    if math.isinf(result):
        raise InputError(f"{name} must be finite, got {shown(value)}")
    return result


def positive(name: str, value: object) -> float:
    result = finite(name, value)
    if result <= 0:
        raise InputError(f"{name} must be above 0, got {shown(value)}")
    return result


def boolean(name: str, value: object) -> bool:
    """True or False; 1 and 0 count, as do NumPy's booleans. None stands for False."""
    if value is not None and value not in (True, False):
        raise InputError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def choice(name: str, value: object, valid: Sequence[str]) -> str:
    """One of the valid options, as a plain string."""
    if isinstance(value, str) and value in valid:
        return valid[valid.index(value)]
    raise InputError(f"unknown {name} {shown(value)}; choose from {', '.join(valid)}")


def as_list(value: object) -> list[object] | None:
    """The items of a list, array, series, generator or table of one column; None for anything else."""
    if (columns := table_columns(value)) is not None:
        return as_list(columns[0]) if len(columns) == 1 else None
    if str(getattr(value, "dtype", getattr(value, "type", ""))).lower() in _HALF and hasattr(value, "to_numpy"):
        return list(value.to_numpy())  # its scalars print as the decimals that were typed
    if hasattr(value, "to_pylist"):  # Arrow would yield its own scalars
        return list(value.to_pylist())
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        return None
    return None if getattr(value, "ndim", 1) == 0 else list(value)


def table_columns(value: Any) -> list[Any] | None:
    """Of a pandas, polars or Arrow table. Iterating over one would give its labels, or its columns."""
    if not hasattr(type(value), "columns"):
        return None
    if hasattr(value, "iloc"):
        return [column for _, column in value.items()]
    return list(value.get_columns() if hasattr(value, "get_columns") else value.columns)


def sequence(name: str, value: object) -> list[object]:
    items = as_list(value)
    if items is None and (columns := table_columns(value)) is not None:
        raise InputError(f"{name} must be a list, got a table of {len(columns)} columns; give one of them")
    if items is None:
        raise InputError(f"{name} must be a list, got {shown(value)}")
    return items


@lru_cache(maxsize=256)
def typed_decimal(value: float) -> Fraction:
    """The decimal that a float was typed as: 0.05 is 1/20."""
    return Fraction(repr(value))


def remembered(check: Callable[..., _Checked]) -> Callable[..., _Checked]:
    """For a check of options, which a loop would repeat with the same values."""
    cached = lru_cache(maxsize=64, typed=True)(check)

    def run(*values: object) -> _Checked:
        try:
            return cached(*values)
        except TypeError:  # a list, for instance: let the check name it
            return check(*values)

    return run
