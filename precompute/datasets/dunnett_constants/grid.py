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
    DunnettKey,
    check_df,
    check_dunnett,
    check_level,
    check_rho,
)
from precompute.datasets.dunnett_constants.listing import listing
from precompute.model.errors import InputError
from precompute.model.limits import MAX_TREATMENTS
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.wording import choices
from precompute.sweep import fields
from precompute.sweep.fields import Flag, SizeLists
from precompute.sweep.grid import Axis, Grid, axis

Treatments = Annotated[list[int] | None, fields.counts(MAX_TREATMENTS)]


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
    df: Annotated[Sequence[float], fields.numbers_or_ranges(check_df)] = Field(default_factory=lambda: [math.inf])
    alpha: Annotated[Sequence[float], fields.numbers(check_level)] = (DEFAULT_ALPHA,)
    alternative: Annotated[Sequence[str], fields.words(DUNNETT_ALTERNATIVES)] = ("two-sided",)
    procedure: Annotated[Sequence[str], fields.words(DUNNETT_PROCEDURES)] = ("step-down",)
    r: Treatments = None
    order: Annotated[Sequence[str], fields.words(ORDERS)] = ("observed",)

    def shapes(self) -> list[DunnettKey]:
        """Every key at one df and alpha."""
        if bool(self.k) == bool(self.trials):
            raise InputError("a grid of Dunnett's constants needs either k or trials")
        if bool(self.r) != ("step-up-down" in self.procedure):
            raise InputError("r goes with procedure step-up-down, and step-up-down needs r")
        designs = [(len(sizes) - 1, sizes) for sizes in self.trials] if self.trials else product(self.k or [], [None])
        keys = [
            check_dunnett(k, math.inf, rho, sizes, DEFAULT_ALPHA, alternative, procedure, r, order)
            for (k, sizes), rho, alternative, procedure, order in product(
                designs, self.rho, self.alternative, self.procedure, self.order
            )
            for r in ([r for r in self.r or [] if r <= k] if procedure == "step-up-down" else [None])
        ]
        if not keys:
            raise InputError(f"r must be at most k, got r = {self.r}")
        return list(dict.fromkeys(keys))

    def grids(self) -> list[Grid]:
        by_partition: dict[tuple[str, str], dict[tuple[object, ...], None]] = {}
        for key in map(DunnettKey.unmirrored, self.shapes()):
            by_partition.setdefault(key[:2], {})[key.r, key.k, key.rho, key.trials, key.ordering] = None
        shape, rest = ("r", "k", "rho", "trials", "ordering"), (axis("df", self.df), axis("alpha", self.alpha))
        return [
            Grid(DUNNETT_CONSTANTS, (Axis(DUNNETT_CONSTANTS.partition, [partition]), Axis(shape, list(shapes)), *rest))
            for partition, shapes in by_partition.items()
        ]

    def printed(self) -> Iterable[Any]:
        return (shape._replace(df=df, alpha=alpha) for shape, alpha, df in product(self.shapes(), self.alpha, self.df))
