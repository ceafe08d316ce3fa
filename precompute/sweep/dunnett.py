"""Grids of normal-theory constants in a job file."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from precompute.model import dunnett
from precompute.model.dunnett import (
    DEFAULT_RHO,
    DUNNETT_ALTERNATIVES,
    DUNNETT_PROCEDURES,
    MAX_TREATMENTS,
    ORDERS,
    DunnettKey,
)
from precompute.model.errors import InputError
from precompute.model.options import DEFAULT_ALPHA
from precompute.store.dunnett import DUNNETT_CONSTANTS
from precompute.sweep import fields
from precompute.sweep.grid import Axis, Grid, axis
from precompute.sweep.many_to_one import SizeLists

Treatments = Annotated[list[int] | None, fields.counts(MAX_TREATMENTS), fields.counts_schema(MAX_TREATMENTS)]


class DunnettSpec(fields.GridSpec):
    """Dunnett's constants, for k treatments with a common rho or for whole `trials` lists. An r above k is skipped."""

    dataset: Literal["dunnett_constants"]
    k: Treatments = None
    trials: SizeLists = None
    rho: Annotated[Sequence[float], fields.numbers(dunnett.check_rho), fields.NUMBERS_SCHEMA] = (DEFAULT_RHO,)
    df: Annotated[Sequence[float], fields.numbers_or_ranges(dunnett.check_df), fields.NUMBERS_SCHEMA] = Field(
        default_factory=lambda: [math.inf]
    )
    alpha: Annotated[Sequence[float], fields.numbers(dunnett.check_level), fields.NUMBERS_SCHEMA] = (DEFAULT_ALPHA,)
    alternative: Annotated[
        Sequence[str], fields.words(DUNNETT_ALTERNATIVES), fields.words_schema(DUNNETT_ALTERNATIVES)
    ] = ("two-sided",)
    procedure: Annotated[Sequence[str], fields.words(DUNNETT_PROCEDURES), fields.words_schema(DUNNETT_PROCEDURES)] = (
        "step-down",
    )
    r: Treatments = None
    order: Annotated[Sequence[str], fields.words(ORDERS), fields.words_schema(ORDERS)] = ("observed",)

    def shapes(self) -> list[DunnettKey]:
        """Every key at one df and alpha."""
        if bool(self.k) == bool(self.trials):
            raise InputError("a grid of Dunnett's constants needs either k or trials")
        if bool(self.r) != ("step-up-down" in self.procedure):
            raise InputError("r goes with procedure step-up-down, and step-up-down needs r")
        designs = [(len(sizes) - 1, sizes) for sizes in self.trials] if self.trials else product(self.k or [], [None])
        keys = [
            dunnett.check_dunnett(
                k,
                df=math.inf,
                rho=rho,
                trials=sizes,
                alpha=DEFAULT_ALPHA,
                alternative=alternative,
                procedure=procedure,
                r=r,
                order=order,
            )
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
