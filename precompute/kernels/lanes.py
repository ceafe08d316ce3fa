"""Eight doubles as one value in compiled code.

The kernels evaluate eight success rates at once. Spelling the vectors out makes that independent of
the compiler's vectoriser, and gives each lane the same IEEE result on every processor.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from precompute.kernels.compiler import inlined, intrinsic

WIDTH = 8

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]


class Lanes(Protocol):
    """Elementwise arithmetic, for the type checker."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...
    def __truediv__(self, other: "Lanes") -> "Lanes": ...


# Interpreted, lanes are an array of eight, or one number that stands for eight equal ones.
def _load(array: Floats, row: int) -> Floats:
    start = row * WIDTH
    return array.ravel()[start : start + WIDTH].copy()


def _store(array: Floats, row: int, lanes: Floats) -> None:
    start = row * WIDTH
    array.ravel()[start : start + WIDTH] = lanes


def _lane(lanes: Floats, index: int) -> Any:
    return lanes[index] if lanes.ndim else lanes


_CODE = "precompute.kernels.lane_code"

# `load` and `store` see a contiguous array as rows of eight.
load: Callable[[Floats, int], Lanes] = intrinsic(f"{_CODE}:load", _load)
store: Callable[[Floats, int, Lanes], None] = intrinsic(f"{_CODE}:store", _store)
splat: Callable[[float], Lanes] = intrinsic(f"{_CODE}:splat", np.float64)
counting: Callable[[], Lanes] = intrinsic(f"{_CODE}:counting", lambda: np.arange(WIDTH, dtype=np.float64))
lane: Callable[[Lanes, int], float] = intrinsic(f"{_CODE}:lane", _lane)


def _item(array: NDArray[Any], index: int) -> Any:
    """Unsigned, to spare the test for a negative index."""
    return array[np.uint64(index)]


item = inlined(_item, plain=operator.getitem)
