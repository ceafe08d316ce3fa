"""One critical value, from the user's arguments to the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import cast

from lookup.catalog.orders import order_of
from lookup.catalog.rows import Rows
from lookup.guarantees import Guarantee
from lookup.methods import PLAIN_METHODS
from lookup.results import Plottable, Result, WithMargin, margin_fields
from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.margin_critical_values import MARGIN_CRITICAL_VALUES
from precompute.model import checks, workload
from precompute.model.design import Design
from precompute.model.margins import MEASURES, Margin
from precompute.model.options import Options
from precompute.model.records import CriticalRow, Key, MarginKey, as_asked

_NamedTestFields = tuple[int, int | tuple[int, ...], int, str, str, str, float | None, str, bool]


@dataclass(frozen=True)
class NamedTest(WithMargin, Result):
    """The design and the test, which every lookup's result repeats."""

    n0: int
    n: int | tuple[int, ...]
    k: int
    statistic: str
    alternative: str
    method: str
    beta: float | None
    bound: str
    level_guaranteed: bool

    @property
    def trials(self) -> tuple[int, ...]:
        """The size of each group, control first."""
        arms = self.n if isinstance(self.n, tuple) else (self.n,) * self.k
        return (self.n0, *arms)

    @property
    def guarantee(self) -> Guarantee:
        """What is claimed of the error rate, if the arms are judged one by one in a single step."""
        options = Options(self.statistic, self.alternative, self.method, self.beta or 0.0, self.bound)
        return single_step_guarantee(options, self.k)


def single_step_guarantee(options: Options, arms: int) -> Guarantee:
    """Where an arm's test depends on the other arms' counts, its level is proven only if none of them differs."""
    guarantee = PLAIN_METHODS[options.method].guarantee
    if arms > 1 and guarantee.level_guaranteed and not options.arms_factor:
        return Guarantee("weak", guarantee.assumptions)
    return guarantee


def named_test(options: Options, design: Design, n: object) -> _NamedTestFields:
    """Return the fields of `NamedTest`, in order: keywords would slow a hit. Unequal arms keep the order of `n`."""
    sizes = tuple(map(int, cast(Sequence[int], n))) if design.arms else design.n
    statistic, alternative, method, beta, bound = options
    return design.n0, sizes, design.k, statistic, alternative, method, beta or None, bound, options.level_guaranteed


@dataclass(frozen=True)
class CertifiedRule(Result, Plottable):
    alpha: float
    value: float | None
    below: float | None
    threshold: float | None
    size: float
    size_upper: float
    pi: float | None
    by_total: Sequence[float | None] | None
    source: str


@dataclass(frozen=True)
class CriticalValue(CertifiedRule, NamedTest):
    """The result of `critical_value`: a rejection rule, and its true error rate (its size).

    Attributes
    ----------
    threshold : float or None
        The number to print and to compare with: the shortest decimal strictly between `below` and `value`.
    value, below : float or None
        The least extreme attainable statistic that rejects, and the most extreme that does not. `value` is None if no
        outcome rejects.
    by_total : tuple or None
        For methods other than "sup", in place of those three: a threshold for each total number of successes, with None
        where nothing rejects.
    size, size_upper : float
        The true error rate lies between these.
    pi : float or None
        The common rate at which the error rate is largest.
    level_guaranteed : bool
        Whether the error rate is proven to be at most alpha.
    source : str
        "store" or "computed".
    n0, n, k, alpha, statistic, alternative, method, beta, bound, margin, measure
        The design and the options in force.

    Notes
    -----
    A group is significant if its statistic is at least the threshold; for a two-sided test, in absolute value. For the
    alternative "less", and for statistics that are p-values, it must be at most the threshold.

    Examples
    --------
    >>> rule = exactcrit.critical_value(40, 20, k=3, alternative="greater")
    >>> round(rule.below, 4), rule.threshold, round(rule.value, 4)
    (2.2749, 2.28, 2.2967)
    """

    margin: float | None = field(default=None, kw_only=True)
    measure: str = field(default=MEASURES[0], kw_only=True)


def look_up(
    rows: Rows, options: Options, design: Design, n: object, alpha: object, margin: Margin | None
) -> CriticalValue:
    alpha = checks.probability("alpha", alpha)
    if not margin:
        workload.check_computable(options, design)
    row, source = row_as_asked(rows, options, margin, design, alpha)
    return CriticalValue(*named_test(options, design, n), alpha, *row, source, **margin_fields(margin))


def row_as_asked(
    rows: Rows, options: Options, margin: Margin | None, design: Design, alpha: float
) -> tuple[CriticalRow, str]:
    """Return the row, for `less` with its own signs, and its source."""
    if margin:
        row, source = rows.get(MARGIN_CRITICAL_VALUES, MarginKey(options, margin, design, alpha))
        return row.as_critical, source
    if options.is_csm:
        order, source = order_of(rows, options, design)
        return as_asked(order.critical_row(alpha, options.alternative), options), source
    row, source = rows.get(CRITICAL_VALUES, Key(options.unmirrored(), design, alpha))
    return as_asked(row, options), source


def rows_by_design(
    rows: Rows, options: Options, margin: Margin | None, alpha: float
) -> Callable[[Design], CriticalRow]:
    """Return a function from a design to this test's row, which keeps the last one."""
    return lru_cache(maxsize=1)(lambda design: row_as_asked(rows, options, margin, design, alpha)[0])
