"""Barnard's CSM orders, from the store or computed. A store holds no p-value or critical value of this test."""

from functools import cache
from typing import TYPE_CHECKING, Any

from lookup.catalog.rows import Rows
from precompute.datasets.csm_orders import CSM_ORDERS
from precompute.model import sides
from precompute.model.csm import OrderKey
from precompute.model.design import Design
from precompute.model.options import Options

if TYPE_CHECKING:
    from precompute.exact.csm_order import Order, Orders


@cache
def _engine() -> Any:
    from precompute.exact import csm_order  # loads NumPy

    return csm_order


def order_of(rows: Rows, options: Options, design: Design) -> tuple["Order", str]:
    """Return the order that this test takes, and its source."""
    key = OrderKey(sides.computed_direction(options.alternative), design)
    row, source = rows.get(CSM_ORDERS, key)
    return _engine().unpacked(key, row), source


def orders_by_design(rows: Rows, options: Options) -> "Orders | None":
    """Return a function from a design to its order, or None if the test has another statistic."""
    if not options.is_csm:
        return None
    return lambda design: order_of(rows, options, design)[0]
