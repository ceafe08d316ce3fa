"""P-values in one direction: read from a stored tail, or computed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from typing import Any

from lookup.catalog.orders import order_of
from lookup.catalog.rows import COMPUTED, STORED, Rows, warn_unsaved
from precompute.datasets.p_values import P_VALUES
from precompute.model import workload
from precompute.model.errors import LimitError
from precompute.model.options import DEFAULT_CUTOFF, Options
from precompute.model.records import IMPOSSIBLE, Enclosure, Key, Query, TailRow
from precompute.model.rounding import NOISE, SNAP, locate

Answer = tuple[Enclosure, str]


def answer(rows: Rows, queries: Sequence[Query]) -> list[Answer]:
    """Each query's p-value and its source."""
    for query in queries:
        workload.check_pvalue(query.options, query.design)
    found: dict[Query, Answer] = {}
    missing = []
    for query in dict.fromkeys(queries):
        if query.options.is_csm:
            found[query] = _from_order(rows, query)
        elif (stored := _stored(rows, query)) is None:
            missing.append(query)
        else:
            found[query] = stored, STORED
    if missing:
        found.update(_computed(rows, sorted(missing, key=lambda query: query[:2])))
    return [found[query] for query in queries]


def answer_one(rows: Rows, query: Query) -> Answer:
    workload.check_pvalue(query.options, query.design)
    if query.options.is_csm:
        return _from_order(rows, query)
    if (stored := _stored(rows, query)) is not None:
        return stored, STORED
    if rows.on_miss == "compute" and query.options.has_staircase:
        return _engine().pvalue(query), COMPUTED
    return _computed(rows, [query])[query]


def _from_order(rows: Rows, query: Query) -> Answer:
    """The statistic is a p-value itself, and stands for the largest attainable one that is no larger."""
    order, source = order_of(rows, query.options, query.design)
    return order.pvalue(order.last_within(-query.score)), source


def has_none(rows: Rows, options: Options) -> bool:
    """Whether every p-value of this test will simply be computed."""
    return rows.on_miss == "compute" and not rows.may_hold(P_VALUES, options[: len(P_VALUES.partition)])


@cache
def _engine() -> Any:
    from precompute.exact import many_to_one  # loads NumPy

    return many_to_one


def _stored(rows: Rows, query: Query) -> Enclosure | None:
    key = (*query.options, *query.design, 0.0)
    tail = rows.find(P_VALUES, key)
    if tail is None:
        return None
    return _read(tail, query) or _read(rows.find(P_VALUES, key, latest=True) or tail, query)


def _read(tail: TailRow, query: Query) -> Enclosure | None:
    start = 0
    stop = len(tail.t)
    if tail.total is not None and query.total is not None:
        start = bisect_left(tail.total, query.total)
        stop = bisect_right(tail.total, query.total)
    sign = query.options.sign
    # Short of the tail's end, a level that is not stored may lie between; unless the p-value is already 1.
    if query.score + NOISE * abs(query.score) < sign * tail.t[start] and tail.lower[start] < 1:
        return None
    index = locate(tail.t, query.score, sign, start, stop)
    if index == stop:
        return IMPOSSIBLE if query.total is None else None
    # These methods also weigh the levels of other totals, so a t between two stored ones has its own p-value.
    if query.options.method not in ("sup", "conditional") and not math.isclose(
        sign * tail.t[index], query.score, rel_tol=SNAP
    ):
        return None
    return Enclosure(tail.lower[index], tail.pvalue[index], tail.pi[index])


def _computed(rows: Rows, queries: list[Query]) -> dict[Query, Answer]:
    if rows.on_miss == "error":
        rows.allow_miss(P_VALUES, [Key(query.options, query.design, 0.0) for query in queries])
    found = {query: (pvalue, COMPUTED) for query, pvalue in zip(queries, _engine().pvalues(queries), strict=True)}
    if rows.on_miss == "save":
        _save_tails(rows, found)
    return found


def _save_tails(rows: Rows, found: dict[Query, Answer]) -> None:
    """The store keeps whole tails: down to the usual cut-off, or all the way if a p-value lay beyond it."""
    cutoffs: dict[Key, float] = {}
    for query, (pvalue, _) in found.items():
        key = Key(query.options, query.design, 0.0)
        cutoffs[key] = max(cutoffs.get(key, 0.0), DEFAULT_CUTOFF if pvalue.upper <= DEFAULT_CUTOFF else 1.0)
    for key, cutoff in cutoffs.items():
        try:
            workload.check_tail(key.options, key.design)
        except LimitError as error:
            warn_unsaved(error)
        else:
            rows.missed(P_VALUES, [key._replace(level=cutoff)])
