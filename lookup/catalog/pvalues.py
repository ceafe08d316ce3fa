"""P-values for any alternative, from those of `greater` and `two-sided`."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from lookup.catalog import rounding, tails
from lookup.catalog.critical import NamedTest, named_test
from lookup.catalog.rows import COMPUTED, STORED, Rows
from lookup.results import defer, margin_fields
from precompute.model import checks, workload
from precompute.model.design import Design, check_design
from precompute.model.errors import InputError, InputWarning
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import Options
from precompute.model.records import Enclosure, Query
from precompute.model.rounding import LEAST_DOUBLE, SNAP
from precompute.model.sides import level_per_direction, over_directions
from precompute.model.statistics import greatest_score, unattainable

if TYPE_CHECKING:
    from precompute.exact.margins import MarginTest


@dataclass(frozen=True)
class PValue(NamedTest):
    """The result of `p_value`.

    Attributes
    ----------
    pvalue, lower : float
        The method's p-value lies between `lower` and `pvalue`.
    pi : float or None
        The common rate at which it is reached.
    caution : str or None
        It says so if `t` seems rounded, and the statistic before rounding could have a larger p-value.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    source : str
        "store" or "computed".
    t, total, n0, n, k, statistic, alternative, method, beta, bound, margin, measure
        The question that was asked.

    Examples
    --------
    >>> found = exactcrit.p_value(2.5, 40, 20, k=3)
    >>> round(found.lower, 7), round(found.pvalue, 7)
    (0.0370073, 0.0370073)
    """

    t: float
    total: int | None
    pvalue: float
    lower: float
    pi: float | None
    source: str
    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)
    caution: str | None = field(default=None, kw_only=True)


defer(PValue, "caution")  # it takes a second p-value, which most callers never read


class Observation(NamedTuple):
    """All that a p-value depends on. `statistics` has the most extreme one in each direction of the alternative."""

    options: Options
    design: Design
    total: int | None
    statistics: dict[str, float]
    margin: Margin | None = None


def look_up(
    rows: Rows, options: Options, n0: object, n: object, k: object, t: object, total: object, margin: Margin | None
) -> PValue:
    design = check_design(n0, n, k, workload.largest_group(options))
    observation = check_observation(options, design, t, total, margin)
    (lower, upper, pi), source = _answer_one(rows, observation)
    [statistic, *_] = observation.statistics.values()
    caution: Any = None
    if rounding.seems_rounded(statistic):
        caution = partial(caution_of_rounding, rows, observation, upper)
    result = PValue(
        *named_test(options, design, n),
        t=statistic,
        total=observation.total,
        pvalue=upper,
        lower=lower,
        pi=pi,
        source=source,
        caution=caution,
        **margin_fields(margin),
    )
    if caution and rounding.deserves_a_warning(statistic) and result.caution:
        warnings.warn(result.caution, InputWarning, stacklevel=3)
    return result


def caution_of_rounding(rows: Rows, observation: Observation, pvalue: float) -> str | None:
    options, design, total, statistics, margin = observation

    def pvalue_of(t: float) -> float:
        enclosure, _ = _answer_one(rows, check_observation(options, design, t, total, margin))
        return enclosure.upper

    [t, *_] = statistics.values()
    return rounding.caution_of_rounding(t, pvalue, options, pvalue_of)


def check_observation(options: Options, design: Design, t: object, total: object, margin: Margin | None) -> Observation:
    observation = _observation(options, design, t, total, margin)
    if not options.by_total:
        return observation
    for query in _queries(observation):
        greatest = greatest_score(query.options, design, query.total or 0)
        if query.score > greatest + SNAP * abs(greatest):
            raise unattainable(query.score)
    return observation


def _observation(options: Options, design: Design, t: object, total: object, margin: Margin | None) -> Observation:
    t = checks.number("t", t)
    fisher = options.statistic == "fisher"
    if fisher and not 0 < t <= 1:
        raise InputError(f"for fisher, t is Fisher's p-value and must lie in (0, 1], got {t}")
    if options.is_csm and not 0 < t <= 1:
        raise InputError(f"for csm, t is a p-value in Barnard's order and must lie in (0, 1], got {t}")
    if total is not None:
        total = checks.count("total", total, 0, design.subjects)
    elif options.method != "sup":
        raise InputError(f"method {options.method} needs total, the number of successes in all groups together")
    if options.alternative != "central":
        return Observation(options, design, total, {options.alternative: t}, margin)
    if options.method == "sup":
        return Observation(options, design, total, {"less" if t < 0 else "greater": t})
    if fisher or design.k > 1:
        raise InputError(
            f"central with method {options.method} needs a statistic for each direction, which one t does not "
            "give for fisher or several arms; use many_to_one"
        )
    return Observation(options, design, total, {"greater": t, "less": t})


def answer(rows: Rows, observations: Sequence[Observation]) -> list[tails.Answer]:
    """P-values with a margin are always computed: a store holds their critical values, not their tails."""
    if len(observations) == 1:
        return [_answer_one(rows, observations[0])]
    answers = iter(tails.answer(rows, [query for each in observations if not each.margin for query in _queries(each)]))
    with_margin = cache(lambda options, margin, design, score: _margin_test(options, margin, design).pvalue(score))
    return [
        (with_margin(each.options, each.margin, each.design, _score(each)), COMPUTED)
        if each.margin
        else _combined(each, [next(answers) for _ in each.statistics])
        for each in observations
    ]


def _answer_one(rows: Rows, observation: Observation) -> tails.Answer:
    if observation.margin:
        return _margin_test(observation.options, observation.margin, observation.design).pvalue(
            _score(observation)
        ), COMPUTED
    queries = _queries(observation)
    if observation.options.alternative in ("two-sided", "greater"):
        return tails.answer_one(rows, queries[0])
    if len(queries) == 1:
        return _combined(observation, [tails.answer_one(rows, queries[0])])
    return _combined(observation, tails.answer(rows, queries))


def decisive_pvalue(rows: Rows, observation: Observation, alpha: float) -> tuple[float, str]:
    """Return `decisive_bound` at one level, as a float that is never 0, and its source."""
    pvalue, source = _answer_one(rows, observation)
    if pvalue.lower <= alpha <= pvalue.upper:
        return float(decisive_bound(observation, pvalue, [checks.typed_decimal(alpha)])), source
    return pvalue.upper or LEAST_DOUBLE, source


def _score(observation: Observation) -> float:
    return observation.options.sign * observation.statistics[observation.options.alternative]


def _margin_test(options: Options, margin: Margin, design: Design) -> "MarginTest":
    from precompute.exact.margins import MarginTest  # loads NumPy

    return MarginTest(options, margin, design)


def _is_proven(observation: Observation, level: Fraction) -> bool:
    from precompute.exact.many_to_one import proven_at_most  # loads NumPy

    if observation.margin:
        return _margin_test(observation.options, observation.margin, observation.design).rejects(
            _score(observation), level
        )
    level = level_per_direction(level, observation.options.alternative)
    return any(proven_at_most(query, level) for query in _queries(observation))


def decisive_bound(observation: Observation, pvalue: Enclosure, levels: Iterable[Fraction]) -> Fraction:
    """Return an upper bound on the p-value that is at most one of the ascending levels only if the p-value is."""
    return bound_at_levels(pvalue, levels, partial(_is_proven, observation))


def bound_at_levels(pvalue: Enclosure, levels: Iterable[Fraction], is_proven: Callable[[Fraction], bool]) -> Fraction:
    """Return `decisive_bound`. `is_proven` says whether the p-value is at most a level inside its enclosure."""
    upper = Fraction(pvalue.upper)
    for level in levels:
        if pvalue.lower <= float(level) <= pvalue.upper:
            if is_proven(level):
                return level
            upper = max(upper, Fraction(math.nextafter(float(level), 1.0)))
    return upper


def _queries(observation: Observation) -> list[Query]:
    options, design, total, statistics, _ = observation
    stored = options.one_direction()
    subjects = design.subjects
    return [Query(stored, design, *options.directed(side, t, total, subjects)) for side, t in statistics.items()]


def _combined(observation: Observation, answers: list[tails.Answer]) -> tails.Answer:
    pvalues = {side: pvalue for side, (pvalue, _) in zip(observation.statistics, answers, strict=True)}
    all_stored = all(source == STORED for _, source in answers)
    return combine(observation.options, pvalues), STORED if all_stored else COMPUTED


def combine(options: Options, by_direction: dict[str, Enclosure]) -> Enclosure:
    """The alternative's p-value from those that `Options.directed` asked for."""
    if options.alternative in ("two-sided", "greater"):
        return by_direction[options.alternative]
    direction = min(by_direction, key=lambda side: by_direction[side].upper)
    lower = min(pvalue.lower for pvalue in by_direction.values())
    _, upper, pi = by_direction[direction]
    if direction == "less" and pi is not None:
        pi = 1 - pi
    return Enclosure(over_directions(lower, options.alternative), over_directions(upper, options.alternative), pi)
