"""Ties that rounding has broken. In a computed change, 10.6 − 10.3 and 5.4 − 5.1 are both 0.3, but not in binary."""

import math
from collections.abc import Sequence

import numpy as np

Samples = Sequence[Sequence[float]]

_WIDEST_TOLERANCE = 1e-9  # relative
_CHANCE = 1e-4  # that two of the different values of a data set lie within the tolerance
_MOST_TYPED_DIGITS = 12
_CAUTION = "Values that differ only by a computer's rounding, such as {!r} and {!r}, were taken as tied."


def with_restored_ties(samples: Samples) -> tuple[Samples, str | None]:
    """Return the samples with one value for each run of nearly equal ones, and a caution if there is such a run."""
    values = np.unique(np.concatenate(samples))
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return samples, None
    with np.errstate(over="ignore"):
        gaps = np.diff(values)
    spread = float(values[-1]) - float(values[0])
    tolerance = min(_WIDEST_TOLERANCE, _CHANCE / len(values) ** 2)
    replacement: dict[float, float] = {}
    example = None
    for place in np.flatnonzero(gaps <= tolerance * spread).tolist():
        lower, higher = values[place : place + 2].tolist()
        if _differ_by_rounding(lower, higher, tolerance):
            replacement[higher] = replacement.get(lower, lower)
            example = example or (lower, higher)
    if example is None:
        return samples, None
    return [[replacement.get(value, value) for value in sample] for sample in samples], _CAUTION.format(*example)


def _differ_by_rounding(lower: float, higher: float, tolerance: float) -> bool:
    """Judge two values whose gap is negligible beside the range of all."""
    if _could_be_typed(lower) and _could_be_typed(higher):
        return False
    if _is_left_by_cancelling(lower) and _is_left_by_cancelling(higher):
        return True
    return higher - lower <= tolerance * max(abs(lower), abs(higher))


def _could_be_typed(value: float) -> bool:
    return float(f"{value:.{_MOST_TYPED_DIGITS}g}") == value


def _is_left_by_cancelling(value: float) -> bool:
    """A difference that should be 0 is a few units in the last place of its terms, so it has few significant bits."""
    mantissa, _ = math.frexp(value)
    return abs(value) < _WIDEST_TOLERANCE and (mantissa * 16).is_integer()
