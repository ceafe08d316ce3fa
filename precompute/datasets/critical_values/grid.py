"""Grids of many-to-one designs in a job file."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, product
from typing import Annotated, Any, Literal, NamedTuple

from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.critical_values.listing import listing
from precompute.datasets.csm_orders import CSM_ORDERS
from precompute.model import sides, workload
from precompute.model.design import Design, check_design
from precompute.model.errors import InputError
from precompute.model.options import (
    ALL_STATISTICS,
    ALTERNATIVES,
    BOUNDS,
    DEFAULT_ALPHA,
    DEFAULT_BETA,
    METHODS,
    Options,
    check_options,
)
from precompute.model.records import Key
from precompute.model.wording import choices
from precompute.store.dataset import Dataset
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives, Arms, Bounds, Flag, Probabilities, SizeLists, Sizes
from precompute.sweep.grid import Axis, Grid, axis


class DesignAxes(NamedTuple):
    axes: list[Axis]
    largest: list[Design]  # if these are within the limits, so is every design on the axes


def size_axes(n0: Sequence[int] | None, n: Sequence[int]) -> list[Axis]:
    """Return the axes of the control's size and the arms'. Without n0 the two are equal, and so on one axis."""
    if n0:
        return [axis("n0", n0), axis("n", n)]
    return [Axis(("n0", "n"), [(size, size) for size in n])]


def unused_beta(methods: Sequence[str]) -> dict[str, str]:
    """Return the `unused_keys` of a grid with these methods."""
    if "berger-boos" in methods:
        return {}
    return {"beta": "it is the penalty of method berger-boos"}


class DesignsSpec(fields.GridSpec):
    """The keys that name many-to-one designs. Their lists of sizes ascend."""

    n0: Sizes = None
    n: Sizes = None
    k: Arms = None
    arms: SizeLists = None

    def design_axes(self) -> DesignAxes:
        if self.arms:
            return self._unequal_arms(self.arms)
        if not self.n:
            raise InputError("n is missing: give the arm sizes, such as 5:30")
        arm_counts = self.k or [1]
        control_sizes = self.n0 or self.n
        axes = [*size_axes(self.n0, self.n), axis("k", arm_counts), axis("arms", [""])]
        largest = Design(n0=control_sizes[-1], n=self.n[-1], k=arm_counts[-1], arms="")
        return DesignAxes(axes, [largest])

    def _unequal_arms(self, arms: list[tuple[int, ...]]) -> DesignAxes:
        if self.n or self.k or not self.n0:
            raise InputError("arms lists each arm's size: give it with n0, and without n or k")
        largest = list(dict.fromkeys(check_design(self.n0[-1], sizes, 1) for sizes in arms))
        arms_axis = Axis(("n", "k", "arms"), [(design.n, design.k, design.arms) for design in largest])
        return DesignAxes([axis("n0", self.n0), arms_axis], largest)

    def designs(self) -> list[Design]:
        """Return every design of the grid."""
        values = [each.values for each in self.design_axes().axes]
        return [Design._make(chain(*parts)) for parts in product(*values)]

    def _grid_of_orders(self, alternatives: Iterable[str]) -> Grid:
        """Return the grid of Barnard's orders that serve these alternatives, at every design."""
        axes, largest = self.design_axes()
        for design in largest:
            workload.check_order(design)
        stored = list(dict.fromkeys(map(sides.computed_direction, alternatives)))
        return Grid(CSM_ORDERS, (axis("alternative", stored), *axes))


class ManyToOneSpec(DesignsSpec):
    """The keys that every grid of many-to-one tests has."""

    statistic: Annotated[Sequence[str], fields.words(ALL_STATISTICS)] = ("pooled",)
    alternative: Alternatives = ("two-sided",)
    method: Annotated[Sequence[str], fields.words(METHODS)] = ("sup",)
    beta: Probabilities = (DEFAULT_BETA,)
    bound: Bounds = ("convex",)

    def options(self) -> list[Options]:
        """Return each distinct test that the options name."""
        combinations = product(self.statistic, self.alternative, self.method, self.beta, self.bound)
        return list(dict.fromkeys(check_options(*combination) for combination in combinations))

    def unused_keys(self) -> dict[str, str]:
        return unused_beta(self.method)

    def _grids(
        self, dataset: Dataset, tests: list[Options], levels: Axis, check_limits: Callable[[Options, Design], None]
    ) -> list[Grid]:
        """Return the `_grid` of these tests. For statistic csm it is that of its orders, which serve every level."""
        grids = []
        if with_formula := [options for options in tests if not options.is_csm]:
            grids.append(self._grid(dataset, with_formula, levels, check_limits))
        if with_order := [options.alternative for options in tests if options.is_csm]:
            grids.append(self._grid_of_orders(with_order))
        return grids

    def _grid(
        self, dataset: Dataset, tests: list[Options], levels: Axis, check_limits: Callable[[Options, Design], None]
    ) -> Grid:
        """Return the grid of these tests, as they are stored, at every design and level."""
        axes, largest = self.design_axes()
        for options, design in product(tests, largest):
            check_limits(options, design)
        tests_axis = Axis(Options._fields, list(dict.fromkeys(tests)))
        return Grid(dataset, (tests_axis, *axes, levels))


class CriticalValuesSpec(ManyToOneSpec):
    """Critical values of the many-to-one tests. Without n0, n0 = n; `arms` lists designs with unequal arms."""

    stored = CRITICAL_VALUES
    lister = staticmethod(listing)
    flags = (
        Flag("n0", "Control sizes, such as 10:20,30:50:10,100 (default: n0 = n).", "RANGES"),
        Flag("n", "Arm sizes.", "RANGES"),
        Flag("k", "Numbers of arms (default 1).", "RANGES"),
        Flag("arms", "Unequal arms in place of n and k; repeatable.", "N,N,...", repeatable=True),
        Flag("alpha", "Levels, such as 0.01,0.05 (default 0.05).", "P,..."),
        Flag("statistic", choices(ALL_STATISTICS)),
        Flag("alternative", choices(ALTERNATIVES)),
        Flag("method", choices((*METHODS, "asymptotic (trend)"))),
        Flag("beta", "The penalty of berger-boos (default 0.001).", "P"),
        Flag("bound", choices(BOUNDS)),
    )

    dataset: Literal["critical_values"] = "critical_values"
    alpha: Probabilities = (DEFAULT_ALPHA,)

    def grids(self) -> list[Grid]:
        tests = [options.unmirrored() for options in self.options()]
        return self._grids(CRITICAL_VALUES, tests, axis("alpha", self.alpha), workload.check_computable)

    def printed(self) -> Iterable[Any]:
        combinations = product(self.designs(), self.alpha, self.options())
        return (Key(options, design, alpha) for design, alpha, options in combinations)
