"""Barnard's CSM order: its key and its row, and the designs and the work of a closed test."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from precompute.model.design import Design

FIRST_CHARACTER = 32  # the first that prints, so that most moves take one byte


class OrderKey(NamedTuple):
    alternative: str  # greater or two-sided
    design: Design

    @classmethod
    def from_columns(cls, values: tuple[Any, ...]) -> "OrderKey":
        return cls(values[0], Design._make(values[1:]))

    def columns(self) -> tuple[object, ...]:
        return (self.alternative, *self.design)


class OrderRow(NamedTuple):
    """A character a cell: FIRST_CHARACTER plus its move. Text takes far less room than a list of integers."""

    moves: str


def count_sub_designs(design: Design) -> int:
    """Return the number of `sub_designs`, without listing them."""
    return math.prod(copies + 1 for copies in design.copies.values()) - 1


@lru_cache(maxsize=64)
def sub_designs(design: Design) -> tuple[Design, ...]:
    """Return the distinct designs of the sets of arms. The closed test needs the order of each."""
    found = []
    for numbers in product(*(range(copies + 1) for copies in design.copies.values())):
        sizes = [n for n, number in zip(design.copies, numbers, strict=True) for _ in range(number)]
        if sizes:
            found.append(Design.from_sizes(design.n0, sizes))
    return tuple(found)


def search_work(designs: Iterable[Design]) -> int:
    """Return the work of these orders. Each cell that goes in changes the corners of every arm size."""
    return sum(design.n0 * sum(design.copies) * len(design.copies) for design in designs)
