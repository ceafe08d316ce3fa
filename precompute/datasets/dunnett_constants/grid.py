"""Grids of normal-theory constants in a job file."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import Field

from precompute.datasets.dunnett_constants import DUNNETT_CONSTANTS
from precompute.datasets.dunnett_constants.key import (
    DEFAULT_RHO,
    DUNNETT_ALTERNATIVES,
    DUNNETT_PROCEDURES,
    ORDERS,
    check_dunnett,
    check_rho,
)
from precompute.datasets.dunnett_constants.listing import DunnettTest, listing
from precompute.datasets.normal_theory import DegreesOfFreedom, Levels, Treatments, implied_df_cautions, joined
from precompute.model.errors import InputError
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import choices, listed
from precompute.store.dataset import Values
from precompute.sweep import fields
from precompute.sweep.fields import Flag, SizeLists
from precompute.sweep.grid import Axis, Grid, axis


class DunnettSpec(fields.GridSpec):
    """Dunnett's constants, for k treatments with a common rho or for whole `trials` lists. An r above k is skipped."""

    stored = DUNNETT_CONSTANTS
    lister = staticmethod(listing)
    flags = (
        Flag("df", "Dunnett, Williams: degrees of freedom, such as 5:30,inf (default inf).", "RANGES"),
        Flag("rho", "Dunnett: common correlations (default 0.5).", "R,..."),
        Flag("procedure", f"Dunnett: {choices(DUNNETT_PROCEDURES)}"),
        Flag("r", "Dunnett: where step-up-down starts.", "RANGES"),
        Flag("order", f"Dunnett: {choices(ORDERS)}"),
    )

    dataset: Literal["dunnett_constants"]
    k: Treatments = None
    trials: SizeLists = None
    rho: Annotated[Sequence[float], fields.numbers(check_rho)] = (DEFAULT_RHO,)
    df: DegreesOfFreedom = Field(default_factory=lambda: [math.inf])
    alpha: Levels = (DEFAULT_ALPHA,)
    alternative: Annotated[Sequence[str], fields.words(DUNNETT_ALTERNATIVES)] = ("two-sided",)
    procedure: Annotated[Sequence[str], fields.words(DUNNETT_PROCEDURES)] = ("step-down",)
    r: Treatments = None
    order: Annotated[Sequence[str], fields.words(ORDERS)] = ("observed",)

    def _tests(self) -> list[DunnettTest]:
        """Return each distinct test, at one df and one alpha."""
        if bool(self.k) == bool(self.trials):
            raise InputError("a grid of Dunnett's constants needs either k or trials")
        if bool(self.r) != ("step-up-down" in self.procedure):
            raise InputError("r goes with procedure step-up-down, and step-up-down needs r")
        tests = []
        combinations = product(self._designs(), self.rho, self.alternative, self.procedure, self.order)
        for (k, sizes), rho, alternative, procedure, order in combinations:
            for r in self._starts(procedure, k):
                key = check_dunnett(
                    k=k,
                    df=math.inf,
                    rho=rho,
                    trials=sizes,
                    alpha=DEFAULT_ALPHA,
                    alternative=alternative,
                    procedure=procedure,
                    r=r,
                    order=order,
                )
                tests.append(DunnettTest(key, trials=key.trials or joined(sizes)))
        if not tests:
            raise InputError(f"r must be at most k, got r = {self.r}")
        return list(dict.fromkeys(tests))

    def _designs(self) -> list[tuple[int, tuple[int, ...] | None]]:
        """Return each k, with the groups' sizes if those were given."""
        if self.trials:
            return [(len(sizes) - 1, sizes) for sizes in self.trials]
        return [(k, None) for k in self.k or []]

    def _starts(self, procedure: str, k: int) -> Sequence[int | None]:
        """Return the values of r that apply to this procedure with k treatments."""
        if procedure != "step-up-down":
            return [None]
        return [r for r in self.r or [] if r <= k]

    def grids(self) -> list[Grid]:
        """Return a grid for each partition, since each has designs of its own."""
        designs_by_partition: dict[Values, list[Values]] = {}
        for key, _ in self._tests():
            partition = (key.unmirrored().alternative, key.procedure)
            designs_by_partition.setdefault(partition, []).append((key.r, key.k, key.rho, key.trials, key.ordering))
        grids = []
        for partition, designs in designs_by_partition.items():
            partition_axis = Axis(DUNNETT_CONSTANTS.partition, [partition])
            designs_axis = Axis(("r", "k", "rho", "trials", "ordering"), list(dict.fromkeys(designs)))
            axes = (partition_axis, designs_axis, axis("df", self.df), axis("alpha", self.alpha))
            grids.append(Grid(DUNNETT_CONSTANTS, axes))
        return grids

    def printed(self) -> Iterable[Any]:
        for test, alpha, df in product(self._tests(), self.alpha, self.df):
            yield DunnettTest(test.key._replace(df=df, alpha=alpha), test.trials)

    def unused_keys(self) -> dict[str, str]:
        unused = {}
        if self.trials:
            unused["rho"] = "the sizes in trials fix the correlations"
        if not any(key.trials and key.procedure != "single-step" for key, _ in self._tests()):
            unused["order"] = "it is for stepwise procedures with treatments of unequal sizes, which trials lists"
        return unused

    def cautions(self) -> list[str]:
        cautions = implied_df_cautions(self, self.trials)
        largest_k = max(k for k, _ in self._designs())
        skipped = [r for r in self.r or [] if r > largest_k]
        if skipped:
            cautions.append(f"r = {listed(skipped)} has no effect: r is at most k, and the largest k is {largest_k}")
        return cautions
