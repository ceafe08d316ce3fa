"""P-values for any alternative, from those of `greater` and `two-sided`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from lookup.catalog import tails
from lookup.catalog.critical import NamedTest, closing_notes, echo
from lookup.catalog.rows import COMPUTED, STORED, Rows
from lookup.printing.summary import Summary
from lookup.with_margin import margin_fields
from precompute.model import checks, workload
from precompute.model.design import Design, check_design
from precompute.model.errors import InputError
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import Options
from precompute.model.records import Enclosure, Query
from precompute.model.rounding import LEAST_DOUBLE, SNAP
from precompute.model.statistics import greatest_score, unattainable
from precompute.model.wording import figure

if TYPE_CHECKING:
    from precompute.exact.margins import MarginTest


@dataclass(frozen=True)
class PValue(NamedTest):
    """The true p-value lies in [lower, pvalue] and is reached at the common rate `pi`."""

    t: float
    total: int | None
    pvalue: float
    lower: float
    pi: float | None
    source: str
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)

    def _summary(self) -> Summary:
        given = "" if self.total is None else f" with {self.total} successes in all"
        title = f"P-value of t = {self.t}{given} for {self._described()}"
        notes = [] if self.pvalue else ["No outcome of this design is as extreme as t."]
        notes += self._hypothesis(self.alternative)
        table = [
            ["pvalue", "lower", "pi"],
            [figure(self.pvalue, 10), figure(self.lower, 10), figure(self.pi, 4)],
        ]
        return Summary(title, table, notes + closing_notes(self.level_guaranteed, self.source))


class Request(NamedTuple):
    """The most extreme statistic in each direction that the alternative looks in."""

    options: Options
    design: Design
    total: int | None
    statistics: dict[str, float]
    margin: Margin | None = None


def look_up(
    rows: Rows, options: Options, n0: object, n: object, k: object, t: object, total: object, margin: Margin | None
) -> PValue:
    design = check_design(n0, n, k, workload.largest_group(options))
    request = Request(*check_request(options, design, t, total)[:-1], margin)
    (lower, upper, pi), source = _answer_one(rows, request)
    [statistic, *_] = request.statistics.values()
    found = statistic, request.total, upper, lower, pi, source
    return PValue(*echo(options, design, n), *found, **margin_fields(margin))


def check_request(options: Options, design: Design, t: object, total: object) -> Request:
    request = _request(options, design, t, total)
    for query in _queries(request) if options.by_total else ():
        greatest = greatest_score(query.options, design, query.total or 0)
        if query.score > greatest + (SNAP * abs(greatest) if greatest else 0.0):
            raise unattainable(query.score)
    return request


def _request(options: Options, design: Design, t: object, total: object) -> Request:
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
    """P-values with a margin are always computed: a store holds their critical values, not their tails."""
    if len(requests) == 1:
        return [_answer_one(rows, requests[0])]
    answers = iter(tails.answer(rows, [query for each in requests if not each.margin for query in _queries(each)]))
    with_margin = cache(lambda options, margin, design, score: _margin_test(options, margin, design).pvalue(score))
    return [
        (with_margin(each.options, each.margin, each.design, _score(each)), COMPUTED)
        if each.margin
        else _combined(each, [next(answers) for _ in each.statistics])
        for each in requests
    ]


def _answer_one(rows: Rows, request: Request) -> tails.Answer:
    if request.margin:
        return _margin_test(request.options, request.margin, request.design).pvalue(_score(request)), COMPUTED
    queries = _queries(request)
    if request.options.alternative in ("two-sided", "greater"):
        return tails.answer_one(rows, queries[0])
    return _combined(
        request, [tails.answer_one(rows, queries[0])] if len(queries) == 1 else tails.answer(rows, queries)
    )


def against(rows: Rows, request: Request, alpha: float) -> tuple[float, str]:
    """`settled` at one level, as a float that is never 0, and its source."""
    pvalue, source = _answer_one(rows, request)
    if pvalue.lower <= alpha <= pvalue.upper:
        return float(settled(request, pvalue, [checks.typed_decimal(alpha)])), source
    return pvalue.upper or LEAST_DOUBLE, source


def _score(request: Request) -> float:
    return request.options.sign * request.statistics[request.options.alternative]


def _margin_test(options: Options, margin: Margin, design: Design) -> "MarginTest":
    from precompute.exact.margins import MarginTest  # loads NumPy

    return MarginTest(options, margin, design)


def _is_proven(request: Request, level: Fraction) -> bool:
    from precompute.exact.many_to_one import proven_at_most  # loads NumPy

    if request.margin:
        return _margin_test(request.options, request.margin, request.design).rejects(_score(request), level)
    return any(proven_at_most(query, level / len(request.options.directions)) for query in _queries(request))


def settled(request: Request, pvalue: Enclosure, levels: Iterable[Fraction]) -> Fraction:
    """An upper bound on the p-value that is at most one of the ascending levels only if the p-value is."""
    upper = Fraction(pvalue.upper)
    for level in levels:
        if pvalue.lower <= float(level) <= pvalue.upper:
            if _is_proven(request, level):
                return level
            upper = max(upper, Fraction(math.nextafter(float(level), 1.0)))
    return upper


def _queries(request: Request) -> list[Query]:
    options, design, total, statistics, _ = request
    stored, subjects = options.one_direction(), design.subjects
    return [Query(stored, design, *options.directed(side, t, total, subjects)) for side, t in statistics.items()]


def _combined(request: Request, answers: list[tails.Answer]) -> tails.Answer:
    pvalues = {side: pvalue for side, (pvalue, _) in zip(request.statistics, answers, strict=True)}
    return combine(request.options, pvalues), STORED if all(source == STORED for _, source in answers) else COMPUTED


def combine(options: Options, by_direction: dict[str, Enclosure]) -> Enclosure:
    """The alternative's p-value from those that `Options.directed` asked for."""
    if options.alternative in ("two-sided", "greater"):
        return by_direction[options.alternative]
    direction = min(by_direction, key=lambda side: by_direction[side].upper)
    lower, (_, upper, pi) = min(pvalue.lower for pvalue in by_direction.values()), by_direction[direction]
    factor = len(options.directions)
    pi = 1 - pi if direction == "less" and pi is not None else pi
    return Enclosure(min(factor * lower, 1.0), min(factor * upper, 1.0), pi)
