"""Grids of many-to-one designs in a job file."""

from collections.abc import Callable, Sequence
from itertools import chain, product
from typing import Annotated, Literal

from precompute.model import checks, limits
from precompute.model.design import MAX_ARMS, MAX_GROUP, Design, check_design, check_group
from precompute.model.errors import InputError
from precompute.model.options import (
    ALTERNATIVES,
    BOUNDS,
    DEFAULT_ALPHA,
    DEFAULT_BETA,
    DEFAULT_CUTOFF,
    METHODS,
    STATISTICS,
    Options,
    check_options,
)
from precompute.store.dataset import Dataset
from precompute.store.many_to_one import CRITICAL_VALUES, P_VALUES
from precompute.sweep import fields
from precompute.sweep.grid import Axis, Grid, axis

Sizes = Annotated[list[int] | None, fields.counts(MAX_GROUP), fields.counts_schema(MAX_GROUP)]
Arms = Annotated[list[int] | None, fields.counts(MAX_ARMS), fields.counts_schema(MAX_ARMS)]
SizeLists = Annotated[list[tuple[int, ...]] | None, fields.vectors(check_group), fields.VECTORS_SCHEMA]
Probabilities = Annotated[Sequence[float], fields.numbers(checks.probability), fields.NUMBERS_SCHEMA]
Alternatives = Annotated[Sequence[str], fields.words(ALTERNATIVES), fields.words_schema(ALTERNATIVES)]
Bounds = Annotated[Sequence[str], fields.words(BOUNDS), fields.words_schema(BOUNDS)]


class _ManyToOneSpec(fields.GridSpec):
    n0: Sizes = None
    n: Sizes = None
    k: Arms = None
    arms: SizeLists = None
    statistic: Annotated[Sequence[str], fields.words(STATISTICS), fields.words_schema(STATISTICS)] = ("pooled",)
    alternative: Alternatives = ("two-sided",)
    method: Annotated[Sequence[str], fields.words(METHODS), fields.words_schema(METHODS)] = ("sup",)
    beta: Probabilities = (DEFAULT_BETA,)
    bound: Bounds = ("convex",)

    def options(self) -> list[Options]:
        combinations = product(self.statistic, self.alternative, self.method, self.beta, self.bound)
        return list(dict.fromkeys(check_options(*combination) for combination in combinations))

    def design_axes(self) -> tuple[list[Axis], list[Design]]:
        """The axes, and the largest designs on them."""
        if self.arms:
            if self.n or self.k or not self.n0:
                raise InputError("arms lists each arm's size: give it with n0, and without n or k")
            largest = list(dict.fromkeys(check_design(self.n0[-1], sizes, 1) for sizes in self.arms))
            return [
                axis("n0", self.n0),
                Axis(("n", "k", "arms"), [design[1:] for design in largest]),
            ], largest
        if not self.n:
            raise InputError("n is missing: give the arm sizes, such as 5:30")
        k = self.k or [1]
        sizes = [axis("n0", self.n0), axis("n", self.n)] if self.n0 else [Axis(("n0", "n"), [(n, n) for n in self.n])]
        return [*sizes, axis("k", k), axis("arms", [""])], [Design((self.n0 or self.n)[-1], self.n[-1], k[-1], "")]

    def designs(self) -> list[Design]:
        return [Design._make(chain(*parts)) for parts in product(*(each.values for each in self.design_axes()[0]))]

    def _grid(
        self, dataset: Dataset, stored: list[Options], level: Axis, check: Callable[[Options, Design], None]
    ) -> Grid:
        axes, largest = self.design_axes()
        for options, design in product(stored, largest):
            check(options, design)
        return Grid(dataset, (Axis(Options._fields, list(dict.fromkeys(stored))), *axes, level))


class CriticalValuesSpec(_ManyToOneSpec):
    """Critical values of the many-to-one tests. Without n0, n0 = n; `arms` lists designs with unequal arms."""

    dataset: Literal["critical_values"] = "critical_values"
    alpha: Probabilities = (DEFAULT_ALPHA,)

    def grids(self) -> list[Grid]:
        stored = [options.unmirrored() for options in self.options()]
        return [self._grid(CRITICAL_VALUES, stored, axis("alpha", self.alpha), limits.check_computable)]


def _check_cutoff(name: str, value: object) -> float:
    return 1.0 if checks.number(name, value) == 1 else checks.probability(name, value)


class PValuesSpec(_ManyToOneSpec):
    """P-value tails of the many-to-one tests, down to `cutoff`."""

    dataset: Literal["p_values"]
    cutoff: Annotated[Sequence[float], fields.numbers(_check_cutoff), fields.NUMBERS_SCHEMA] = (DEFAULT_CUTOFF,)

    def grids(self) -> list[Grid]:
        stored = [options.one_direction() for options in self.options()]
        return [self._grid(P_VALUES, stored, axis("cutoff", [max(self.cutoff)]), limits.check_tail)]
