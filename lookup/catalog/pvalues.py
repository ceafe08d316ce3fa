"""P-values for any alternative, from those of `greater` and `two-sided`."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from lookup.catalog import tails
from lookup.catalog.rows import COMPUTED, STORED, Rows
from precompute.model import checks
from precompute.model.design import Design
from precompute.model.errors import InputError
from precompute.model.options import Options
from precompute.model.records import Enclosure, Query
from precompute.model.rounding import ZERO


class Request(NamedTuple):
    """The most extreme statistic in each direction that the alternative looks in."""

    options: Options
    design: Design
    total: int | None
    statistics: dict[str, float]


def check_request(options: Options, design: Design, t: object, total: object) -> Request:
    t = checks.number("t", t)
    fisher = options.statistic == "fisher"
    if fisher and not 0 < t <= 1:
        raise InputError(f"for fisher, t is Fisher's p-value and must lie in (0, 1], got {t}")
    if total is not None:
        total = checks.count("total", total, 0, design.subjects)
    elif options.method != "sup":
        raise InputError(f"method {options.method} needs total, the number of successes in all groups together")
    if options.alternative != "central":
        return Request(options, design, total, {options.alternative: t})
    if options.method == "sup":
        return Request(options, design, total, {"less" if t < 0 else "greater": t})
    if fisher or design.k > 1:
        raise InputError(
            f"central with method {options.method} needs a statistic for each direction, which one t does not "
            "give for fisher or several arms; use many_to_one"
        )
    return Request(options, design, total, {"greater": t, "less": t})


def answer(rows: Rows, requests: Sequence[Request]) -> list[tails.Answer]:
    answers = iter(tails.answer(rows, [query for request in requests for query in _queries(request)]))
    return [_combined(request, [next(answers) for _ in request.statistics]) for request in requests]


def settled(request: Request, pvalue: Enclosure, levels: Iterable[Fraction]) -> Fraction:
    """An upper bound on the p-value that is at most one of the ascending levels only if the p-value is."""
    upper = Fraction(pvalue.upper)
    for level in levels:
        if pvalue.lower <= float(level) <= pvalue.upper:
            from precompute.exact.many_to_one import proven_at_most  # loads numba

            share = level / 2 if request.options.alternative == "central" else level
            if any(proven_at_most(query, share) for query in _queries(request)):
                return level
            upper = max(upper, Fraction(math.nextafter(float(level), 1.0)))
    return upper


def _queries(request: Request) -> list[Query]:
    return [_query(request, *directed) for directed in request.statistics.items()]


def _query(request: Request, direction: str, t: float) -> Query:
    options, design, total, _ = request
    if options.statistic == "fisher":
        score = -t
    else:
        score = 0.0 if abs(t) < ZERO else abs(t) if direction == "two-sided" else -t if direction == "less" else t
    if total is not None and direction == "less":
        total = design.subjects - total
    return Query(options.one_direction(), design, score, None if options.method == "sup" else total)


def _combined(request: Request, answers: list[tails.Answer]) -> tails.Answer:
    if request.options.alternative in ("two-sided", "greater"):
        return answers[0]
    pvalues = dict(zip(request.statistics, (pvalue for pvalue, _ in answers), strict=True))
    direction = min(pvalues, key=lambda name: pvalues[name].upper)
    factor = 2 if request.options.alternative == "central" else 1
    lower, (_, upper, pi) = min(pvalue.lower for pvalue in pvalues.values()), pvalues[direction]
    pi = 1 - pi if direction == "less" and pi is not None else pi
    source = STORED if all(source == STORED for _, source in answers) else COMPUTED
    return Enclosure(min(factor * lower, 1.0), min(factor * upper, 1.0), pi), source
