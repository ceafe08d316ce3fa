"""One critical value, from the user's arguments to the result."""

from collections.abc import Sequence
from typing import cast

from lookup.catalog.rows import Rows
from precompute.model import checks, limits
from precompute.model.design import Design
from precompute.model.options import Options
from precompute.model.records import CriticalRow, Key
from precompute.model.results import CriticalValue
from precompute.store.many_to_one import CRITICAL_VALUES

Echo = tuple[int, int | tuple[int, ...], int, str, str, str, float | None, str, bool]


def look_up(rows: Rows, options: Options, design: Design, n: object, alpha: object) -> CriticalValue:
    alpha = checks.probability("alpha", alpha)
    limits.check_computable(options, design)
    row, source = rows.get(CRITICAL_VALUES, Key(options.unmirrored(), design, alpha))
    return CriticalValue(*echo(options, design, n), alpha, *as_asked(row, options), source)


def echo(options: Options, design: Design, n: object) -> Echo:
    """The fields that every result repeats; unequal arms stay in the order given."""
    sizes = tuple(map(int, cast(Sequence[int], n))) if design.arms else design.n
    statistic, alternative, method, beta, bound = options
    return (
        design.n0,
        sizes,
        design.k,
        statistic,
        alternative,
        method,
        beta or None,
        bound,
        options.level_guaranteed,
    )


def as_asked(row: CriticalRow, options: Options) -> CriticalRow:
    """For `less`, mirror the row of `greater`: statistics change sign, and rates and totals turn round."""
    if options.alternative != "less":
        return row if row.by_total is None else row._replace(by_total=tuple(row.by_total))

    def turned(statistic: float | None) -> float | None:
        return statistic if statistic is None or options.statistic == "fisher" else 0.0 - statistic

    pi = None if row.pi is None else 1 - row.pi
    by_total = None if row.by_total is None else tuple(map(turned, reversed(row.by_total)))
    return CriticalRow(
        turned(row.value), turned(row.below), turned(row.threshold), row.size, row.size_upper, pi, by_total
    )
