"""Grids of Williams's constants in a job file."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import Field

from precompute.datasets.dunnett_constants.grid import Treatments
from precompute.datasets.dunnett_constants.key import check_df, check_level
from precompute.datasets.williams_constants import WILLIAMS_CONSTANTS, WilliamsKey, check_williams
from precompute.datasets.williams_constants.listing import listing
from precompute.model.errors import InputError
from precompute.model.options import DEFAULT_ALPHA
from precompute.sweep import fields
from precompute.sweep.grid import Axis, Grid, axis


class WilliamsSpec(fields.GridSpec):
    """Williams's one-sided constants, for k doses of the control's size or for whole `trials` lists."""

    stored = WILLIAMS_CONSTANTS
    lister = staticmethod(listing)

    dataset: Literal["williams_constants"]
    k: Treatments = None
    trials: fields.SizeLists = None
    df: Annotated[Sequence[float], fields.numbers_or_ranges(check_df)] = Field(default_factory=lambda: [math.inf])
    alpha: Annotated[Sequence[float], fields.numbers(check_level)] = (DEFAULT_ALPHA,)

    def shapes(self) -> list[WilliamsKey]:
        """Every key at one df and alpha."""
        if bool(self.k) == bool(self.trials):
            raise InputError("a grid of Williams's constants needs either k or trials")
        designs = product(self.k or (None,), self.trials or (None,))
        return list(dict.fromkeys(check_williams(k, math.inf, sizes, DEFAULT_ALPHA)[0] for k, sizes in designs))

    def grids(self) -> list[Grid]:
        shapes = Axis(("k", "trials"), [(key.k, key.trials) for key in self.shapes()])
        axes = axis("alternative", ["greater"]), axis("alpha", self.alpha), axis("df", self.df), shapes
        return [Grid(WILLIAMS_CONSTANTS, axes)]

    def printed(self) -> Iterable[Any]:
        return (shape._replace(df=df, alpha=alpha) for alpha, df, shape in product(self.alpha, self.df, self.shapes()))
