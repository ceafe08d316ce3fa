"""Arithmetic on whole rows of the grid. The compiler turns each loop into vectors, and the interpreter calls NumPy."""

import operator

import numpy as np

from precompute.kernels.compiler import inlined
from precompute.kernels.lanes import Floats, Integers


def _add(one: Floats, other: Floats, result: Floats) -> None:
    for place in range(len(result)):
        result[place] = one[place] + other[place]


def _subtract(one: Floats, other: Floats, result: Floats) -> None:
    for place in range(len(result)):
        result[place] = one[place] - other[place]


def _multiply(one: Floats, other: Floats, result: Floats) -> None:
    for place in range(len(result)):
        result[place] = one[place] * other[place]


def _add_to(result: Floats, term: Floats) -> None:
    for place in range(len(result)):
        result[place] += term[place]


def _multiply_by(result: Floats, factor: Floats) -> None:
    for place in range(len(result)):
        result[place] *= factor[place]


def _argmax(values: Integers) -> int:
    """Return the first place of the largest value, by two loops without a branch."""
    largest = values[0]
    for place in range(len(values)):
        largest = max(largest, values[place])
    first = len(values)
    for place in range(len(values)):
        first = min(first, place if values[place] == largest else len(values))
    return first


add = inlined(_add, plain=np.add, _nrt=False)
subtract = inlined(_subtract, plain=np.subtract, _nrt=False)
multiply = inlined(_multiply, plain=np.multiply, _nrt=False)
add_to = inlined(_add_to, plain=operator.iadd, _nrt=False)
multiply_by = inlined(_multiply_by, plain=operator.imul, _nrt=False)
argmax = inlined(_argmax, plain=np.argmax, _nrt=False)
