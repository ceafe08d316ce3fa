"""Grids of many-to-one designs in a job file."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, product
from typing import Annotated, Any, Literal

from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.critical_values.listing import listing
from precompute.model import workload
from precompute.model.design import Design, check_design
from precompute.model.errors import InputError
from precompute.model.options import (
    ALTERNATIVES,
    BOUNDS,
    DEFAULT_ALPHA,
    DEFAULT_BETA,
    METHODS,
    STATISTICS,
    Options,
    check_options,
)
from precompute.model.records import Key
from precompute.model.wording import choices
from precompute.store.dataset import Dataset
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives, Arms, Bounds, Flag, Probabilities, SizeLists, Sizes
from precompute.sweep.grid import Axis, Grid, axis


class ManyToOneSpec(fields.GridSpec):
    n0: Sizes = None
    n: Sizes = None
    k: Arms = None
    arms: SizeLists = None
    statistic: Annotated[Sequence[str], fields.words(STATISTICS)] = ("pooled",)
    alternative: Alternatives = ("two-sided",)
    method: Annotated[Sequence[str], fields.words(METHODS)] = ("sup",)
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
        self,
        stored: list[Options],
        level: Axis,
        check: Callable[[Options, Design], None],
        dataset: Dataset | None = None,
    ) -> Grid:
        axes, largest = self.design_axes()
        for options, design in product(stored, largest):
            check(options, design)
        return Grid(dataset or self.stored, (Axis(Options._fields, list(dict.fromkeys(stored))), *axes, level))


class CriticalValuesSpec(ManyToOneSpec):
    """Critical values of the many-to-one tests. Without n0, n0 = n; `arms` lists designs with unequal arms."""

    stored = CRITICAL_VALUES
    lister = staticmethod(listing)
    flags = (
        Flag("n0", "Control sizes, such as 10:20,30:50:10,100 (default: n0 = n).", "RANGES"),
        Flag("n", "Arm sizes.", "RANGES"),
        Flag("k", "Numbers of arms (default 1).", "RANGES"),
        Flag("arms", "Unequal arms in place of n and k; repeatable.", "N,N,...", True),
        Flag("alpha", "Levels, such as 0.01,0.05 (default 0.05).", "P,..."),
        Flag("statistic", choices(STATISTICS)),
        Flag("alternative", choices(ALTERNATIVES)),
        Flag("method", choices((*METHODS, "asymptotic (trend)"))),
        Flag("beta", "The penalty of berger-boos (default 0.001).", "P"),
        Flag("bound", choices(BOUNDS)),
    )

    dataset: Literal["critical_values"] = "critical_values"
    alpha: Probabilities = (DEFAULT_ALPHA,)

    def grids(self) -> list[Grid]:
        stored = [options.unmirrored() for options in self.options()]
        return [self._grid(stored, axis("alpha", self.alpha), workload.check_computable)]

    def printed(self) -> Iterable[Any]:
        combinations = product(self.designs(), self.alpha, self.options())
        return (Key(options, design, alpha) for design, alpha, options in combinations)
