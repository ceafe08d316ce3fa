"""Grids of Barnard's orders in a job file."""

from collections.abc import Sequence
from typing import Annotated, Literal

from precompute.datasets.critical_values.grid import DesignsSpec
from precompute.datasets.csm_orders import CSM_ORDERS
from precompute.model.options import CSM
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives
from precompute.sweep.grid import Grid


class CsmOrdersSpec(DesignsSpec):
    """Barnard's CSM orders. The closed test of k equal arms needs those of 1 to k arms."""

    stored = CSM_ORDERS

    dataset: Literal["csm_orders"]
    statistic: Annotated[Sequence[str], fields.words((CSM,))] = (CSM,)
    alternative: Alternatives = ("two-sided",)

    def grids(self) -> list[Grid]:
        return [self._grid_of_orders(self.alternative)]
