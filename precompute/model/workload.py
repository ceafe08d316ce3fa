"""The work that a many-to-one design needs, the engine that does it, and the refusal where none can.

There are three engines, each a folder of `precompute.exact`:

- The staircase keeps a region as one edge for each control count. It is the fastest, for the z statistics of a pair.
- The table holds the joint law of the statistic and the total. It serves every method, in small designs.
- Windows weigh one region over the counts that have weight. They serve groups of any size, if events are rare.

Barnard's CSM order has an engine of its own, which searches the order of each design.

Nothing here needs NumPy, so a lookup refuses a design before it loads the mathematics.
"""

import math
from decimal import Decimal
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from precompute.model import csm
from precompute.model.design import Design
from precompute.model.errors import LimitError
from precompute.model.limits import (
    MAX_ARM_SUBSETS,
    MAX_CSM_ARMS,
    MAX_CSM_GROUP,
    MAX_CSM_ORDERS,
    MAX_CSM_WORK,
    MAX_GROUP,
    MAX_REGION_ENTRIES,
    MAX_TABULATED_ENTRIES,
    MAX_TABULATED_SUBJECTS,
    MAX_TAIL_LEVELS,
    MAX_WINDOWED_GROUP,
)
from precompute.model.options import Options

_TERMS_A_PART = 100_000_000  # a fraction of a second
_UNREADABLE = 10**30  # extreme scores can make a size of hundreds of digits


class Engine(Enum):
    STAIRCASE = "staircase"
    TABLE = "table"
    WINDOWS = "windows"
    ORDER = "order"


class Excess(NamedTuple):
    """A measure of some work beside its limit. `what` is the unit, as a refusal words it."""

    size: int
    limit: int
    what: str

    def __str__(self) -> str:
        size = f"{self.size:,}"
        if self.size >= _UNREADABLE:
            size = f"about {Decimal(self.size):.1e}"
        return f"{size} {self.what}, beyond the limit of {self.limit:,}"


def first_excess(*measures: Excess) -> Excess | None:
    """Return the first measure that is beyond its limit, or None if all are within theirs."""
    for measure in measures:
        if measure.size > measure.limit:
            return measure
    return None


def in_parts(count: int, terms_each: float) -> list[slice]:
    """Cut `count` items into slices, so that a kernel returns often enough for Ctrl-C and for progress."""
    step = max(int(_TERMS_A_PART / max(terms_each, 1)), 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


# The size of a design


def pair_cells(design: Design) -> int:
    """Return the number of (control count, arm count) pairs over the distinct arm sizes."""
    return (design.n0 + 1) * sum(n + 1 for n in design.copies)


def table_entries(design: Design) -> int:
    """Return the number of (pair, total) combinations, which is the size of the joint law."""
    treated = design.subjects - design.n0
    return (design.n0 + 1) * sum((n + 1) * (treated - n + 1) for n in design.copies)


def tail_levels(options: Options, design: Design) -> int:
    """Return an upper bound on the length of a whole tail."""
    if options.method == "sup" and options.statistic != "total-pooled":
        return pair_cells(design)
    return table_entries(design)


def table_excess(design: Design, most_entries: int = MAX_TABULATED_ENTRIES) -> Excess | None:
    """Return what makes the design too large for a table, or None if one can hold it."""
    arm_subsets = math.prod(copies + 1 for copies in design.copies.values())
    return first_excess(
        Excess(design.subjects, MAX_TABULATED_SUBJECTS, "subjects"),
        Excess(table_entries(design), most_entries, "table entries"),
        Excess(arm_subsets, MAX_ARM_SUBSETS, "distinct subsets of arms"),
    )


@lru_cache(maxsize=256)
def group_excess(design: Design) -> Excess | None:
    """Return the largest group if it is too large for an engine that visits all of its counts."""
    largest_arm = design.n or max(design.sizes)
    return first_excess(Excess(max(design.n0, largest_arm), MAX_GROUP, "subjects in a group"))


def largest_group(options: Options) -> int:
    """Return the largest group for which this test has a p-value."""
    return MAX_WINDOWED_GROUP if options.is_windowed else MAX_GROUP


# The choice of an engine


@lru_cache(maxsize=256)
def choose_engine(options: Options, design: Design, small_table: int = MAX_TAIL_LEVELS) -> Engine:
    """Return the engine for the p-values of a many-to-one test, or raise `LimitError`.

    The first row that fits the test decides. The z statistics are `pooled`, `unpooled` and `difference`.

    | test                                                       | engine    | while            | beyond that |
    |------------------------------------------------------------|-----------|------------------|-------------|
    | `csm`                                                      | order     | it is in limits  | refused     |
    | `e+m`; `sup` or `berger-boos` with bound `suissa-shuster`  | table     | the table fits   | refused     |
    | `sup` of several arms, with `fisher` or `total-pooled`     | table     | the table fits   | refused     |
    | `sup` with a z statistic                                   | staircase | the groups fit   | refused     |
    | `berger-boos` or `estimated`, with a z and bound `convex`  | staircase | the groups fit   | windows     |
    | `sup` of one arm with `fisher`, which is Boschloo's test   | table     | it is small      | windows (1) |
    | `conditional`; `berger-boos` or `estimated` with `fisher`  | table     | it is small      | windows     |
    | all others                                                 | table     | the table fits   | windows     |

    (1) While the groups fit. With bound `suissa-shuster`, Boschloo's test has this row and the limit of `e+m`.
    Windows also check their own work, which depends on the total.

    With one arm `total-pooled` is `pooled`, and takes its row once no table fits: see `equivalent_options`.
    A table is small up to `small_table` entries. By default that is one whose tail can be stored, so that a stored
    p-value equals a computed one to the last bit.

    Critical values and whole tails need all levels. They come from the staircase for `sup` with a z
    (`Options.factored`), from the order for `csm`, and from the table otherwise: see `check_computable`.
    """
    if options.is_csm:
        check_order(design)
        return Engine.ORDER
    if needs_table(options, design):
        most_entries = MAX_REGION_ENTRIES if has_single_regions(options) else MAX_TABULATED_ENTRIES
        _refuse_beyond(options, design, table_excess(design, most_entries))
        if not is_boschloo(options, design):
            return Engine.TABLE
    elif not options.is_windowed:
        _refuse_beyond(options, design, group_excess(design))
    if equivalent_options(options, design).has_staircase and not group_excess(design):
        return Engine.STAIRCASE
    windows_are_quick = options.method == "conditional" or options.statistic == "fisher"
    most_entries = small_table if windows_are_quick else MAX_TABULATED_ENTRIES
    return Engine.WINDOWS if table_excess(design, most_entries) else Engine.TABLE


def needs_table(options: Options, design: Design) -> bool:
    """Return whether even one p-value needs the joint law of all levels: rows two and three of `choose_engine`."""
    if options.method == "sup" and options.bound == "convex":
        return design.k > 1 and not options.factored
    return not options.is_windowed


def has_single_regions(options: Options) -> bool:
    """Return whether a p-value of the table can be had from one region, without listing the table's entries."""
    return options.method in ("sup", "e+m") and options.statistic != "total-pooled"


def equivalent_options(options: Options, design: Design) -> Options:
    """Return options of the same test that more engines take. With one arm, `total-pooled` is `pooled`."""
    if options.statistic == "total-pooled" and design.k == 1 and table_excess(design):
        return options._replace(statistic="pooled")
    return options


def is_boschloo(options: Options, design: Design) -> bool:
    """Return whether the test is Boschloo's: the supremum, with Fisher's p-value of one arm as the statistic."""
    return options.statistic == "fisher" and options.method == "sup" and design.k == 1


# Refusals


def check_pvalue(options: Options, design: Design) -> None:
    """Raise `LimitError` if no engine gives p-values of this design."""
    choose_engine(options, design)


def check_computable(options: Options, design: Design) -> None:
    """Raise `LimitError` if no engine gives a critical value or a whole tail of this design."""
    if options.is_csm:
        check_order(design)
    elif options.factored:
        _refuse_beyond(options, design, group_excess(design))
    else:
        _refuse_beyond(options, design, table_excess(design))


@lru_cache(maxsize=256)
def check_order(design: Design) -> None:
    """Raise `LimitError` if Barnard's order of this design is beyond a limit."""
    excess = first_excess(
        Excess(max(design.n0, *design.copies), MAX_CSM_GROUP, "subjects in a group"),
        Excess(design.k, MAX_CSM_ARMS, "arms"),
        Excess(csm.search_work([design]), MAX_CSM_WORK, "units of work"),
    )
    if excess:
        raise LimitError(f"{design} has {excess} for statistic csm; use the default statistic, pooled")


@lru_cache(maxsize=256)
def check_orders_of_closure(design: Design) -> None:
    """Raise `LimitError` if the orders of all sets of this design's arms are together beyond a limit."""
    check_order(design)
    excess = first_excess(Excess(csm.count_sub_designs(design), MAX_CSM_ORDERS, "orders"))
    if not excess:
        excess = first_excess(Excess(csm.search_work(csm.sub_designs(design)), MAX_CSM_WORK, "units of work"))
    if excess:
        raise LimitError(f"the closed test of {design} has {excess} for statistic csm; use procedure single-step")


def check_tail(options: Options, design: Design) -> None:
    """Raise `LimitError` if the design's tail of p-values cannot be computed and stored."""
    check_computable(options, design)
    levels = tail_levels(options, design)
    if levels > MAX_TAIL_LEVELS:
        raise LimitError(
            f"the p-value tail of {design} has up to {levels:,} levels, beyond the limit of "
            f"{MAX_TAIL_LEVELS:,} for a stored tail"
        )


def refusal(options: Options, design: Design, excess: Excess | str) -> LimitError:
    """Return the error for a design beyond a limit. It names a test that takes the design."""
    if group_excess(design):
        other = "Fisher's test (procedure holm with test fisher) takes it"
        if not options.is_windowed:
            other += ", and so do methods conditional and berger-boos if events are rare"
    else:
        other = "the defaults (statistic pooled, method sup, bound convex) take it"
    test = f"statistic {options.statistic}, method {options.method} and bound {options.bound}"
    return LimitError(f"{design} has {excess} for {test}; {other}")


def _refuse_beyond(options: Options, design: Design, excess: Excess | None) -> None:
    if excess:
        raise refusal(options, design, excess)
