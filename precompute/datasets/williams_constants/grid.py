"""Grids of Williams's constants in a job file."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any, Literal

from pydantic import Field

from precompute.datasets.normal_theory import DegreesOfFreedom, Levels, Treatments, implied_df_cautions, joined
from precompute.datasets.williams_constants import WILLIAMS_CONSTANTS, check_williams
from precompute.datasets.williams_constants.listing import WilliamsTest, listing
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
    df: DegreesOfFreedom = Field(default_factory=lambda: [math.inf])
    alpha: Levels = (DEFAULT_ALPHA,)

    def _designs(self) -> list[WilliamsTest]:
        """Return each distinct design, at one df and one alpha."""
        if bool(self.k) == bool(self.trials):
            raise InputError("a grid of Williams's constants needs either k or trials")
        designs = []
        for k, sizes in product(self.k or (None,), self.trials or (None,)):
            key, _ = check_williams(k=k, df=math.inf, trials=sizes, alpha=DEFAULT_ALPHA)
            designs.append(WilliamsTest(key, trials=joined(sizes)))
        return list(dict.fromkeys(designs))

    def grids(self) -> list[Grid]:
        stored = dict.fromkeys((key.k, key.trials) for key, _ in self._designs())
        designs = Axis(("k", "trials"), list(stored))
        axes = (axis("alternative", ["greater"]), axis("alpha", self.alpha), axis("df", self.df), designs)
        return [Grid(WILLIAMS_CONSTANTS, axes)]

    def printed(self) -> Iterable[Any]:
        for alpha, df, design in product(self.alpha, self.df, self._designs()):
            yield WilliamsTest(design.key._replace(df=df, alpha=alpha), design.trials)

    def cautions(self) -> list[str]:
        return implied_df_cautions(self, self.trials)
