"""Barnard's CSM orders. One serves every p-value, level and power of its design."""

from collections.abc import Iterable, Iterator

from precompute.datasets.columns import DESIGN_COLUMNS, same_key
from precompute.datasets.critical_values import DISTINCT
from precompute.model.csm import OrderKey, OrderRow
from precompute.store.dataset import Column, Dataset

# SQL over a key: the distinct arm sizes, an upper bound on the cells of the staircases, and about how many go in.
_SIZES = "len(list_distinct(string_split(arms, ';')))"
_CELLS = f"(n0 * {DISTINCT})"
_MOVES = f"({_CELLS} * CASE alternative WHEN 'greater' THEN 0.75 ELSE 0.5 END)"


def _compute(keys: Iterable[OrderKey]) -> Iterator[OrderRow]:
    from precompute.exact.csm_order import order_rows  # a sweep's plan must not load the mathematics

    return order_rows(keys)


CSM_ORDERS = Dataset(
    name="csm_orders",
    description="Barnard's CSM order of the outcomes, for a control and any arms.",
    keys=(
        Column("alternative", "VARCHAR", "greater or two-sided; less and central use the order of greater."),
        *DESIGN_COLUMNS,
    ),
    results=(
        Column(
            "moves",
            "VARCHAR",
            "A character a cell, in order. Its code point is 32 + 2·place, plus 1 if the cell is tied with the one "
            "before. The place, from 0, is that among the region's corners, the largest pooled z first.",
        ),
    ),
    partition=("alternative",),
    key_from_columns=OrderKey.from_columns,
    row_from_columns=OrderRow._make,
    compute=_compute,
    seconds=f"2e-3 + {_CELLS} * {_SIZES} * (8e-7 + 5e-8 * k)",
    size=f"20 + 0.7 * {_MOVES}",
    invariants={
        "no more moves than cells": f"length(moves) BETWEEN 1 AND {_CELLS}",
        "the first move starts a step": "unicode(moves) >= 32 AND unicode(moves) % 2 = 0",
    },
    second_opinion=same_key,
)
