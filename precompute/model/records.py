"""What the mathematics takes and gives: the keys and rows of the datasets."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from precompute.model.design import Design
from precompute.model.margins import Margin
from precompute.model.options import PVALUE_STATISTICS, Options

# Neighbouring keys of a sweep share these parts.
_options, _design = lru_cache(maxsize=16)(Options._make), lru_cache(maxsize=16)(Design._make)


class Key(NamedTuple):
    """`level` is alpha for a critical value, and the cut-off for a tail."""

    options: Options
    design: Design
    level: float

    @classmethod
    def from_columns(cls, values: tuple[Any, ...]) -> "Key":
        return cls(_options(values[:5]), _design(values[5:9]), values[9])

    def columns(self) -> tuple[object, ...]:
        return (*self.options, *self.design, self.level)


class Enclosure(NamedTuple):
    """A probability proven to lie in [lower, upper], and the success rate at which it is reached."""

    lower: float
    upper: float
    pi: float | None

    def at_most(self, alpha: Fraction) -> bool | None:
        """None if alpha is too near to tell."""
        level = float(alpha)
        return True if self.upper < level else False if self.lower > level else None


IMPOSSIBLE = Enclosure(0.0, 0.0, None)


# A rejection rule: one threshold, or one for each total number of successes. None never rejects.
Rule = float | Sequence[float | None] | None


class CriticalRow(NamedTuple):
    value: float | None
    below: float | None
    threshold: float | None
    size: float
    size_upper: float
    pi: float | None
    by_total: Sequence[float | None] | None


class TailRow(NamedTuple):
    """Parallel lists: totals ascending (None for `sup`), and within a total the least extreme t first."""

    total: Sequence[int] | None
    t: Sequence[float]
    pvalue: Sequence[float]
    lower: Sequence[float]
    pi: Sequence[float | None]


class Query(NamedTuple):
    """A p-value to find, for `greater` or `two-sided`. The total is None for `sup`."""

    options: Options
    design: Design
    score: float
    total: int | None


def as_asked(row: CriticalRow, options: Options) -> CriticalRow:
    """For `less`, mirror the row of `greater`: statistics change sign, and rates and totals turn round."""
    if options.alternative != "less":
        return row if row.by_total is None else row._replace(by_total=tuple(row.by_total))

    def turned(statistic: float | None) -> float | None:
        return statistic if statistic is None or options.statistic in PVALUE_STATISTICS else 0.0 - statistic

    pi = None if row.pi is None else 1 - row.pi
    by_total = None if row.by_total is None else tuple(map(turned, reversed(row.by_total)))
    return CriticalRow(
        turned(row.value), turned(row.below), turned(row.threshold), row.size, row.size_upper, pi, by_total
    )


class MarginKey(NamedTuple):
    """A critical value with a margin. `less` is no mirror image of a ratio's `greater`, so it has its own rows."""

    options: Options
    margin: Margin
    design: Design
    level: float

    @classmethod
    def from_columns(cls, values: tuple[Any, ...]) -> "MarginKey":
        return cls(_options((*values[:2], "sup", 0.0, "convex")), Margin(*values[2:4]), _design(values[4:8]), values[8])

    def columns(self) -> tuple[object, ...]:
        return (*self.options[:2], *self.margin, *self.design, self.level)


class IntervalKey(NamedTuple):
    """The intervals of all tables of two groups. A one-sided bound is an end of `central` at twice the level."""

    statistic: str
    alternative: str  # central or two-sided
    measure: str
    n0: int
    n: int
    alpha: float

    def columns(self) -> tuple[object, ...]:
        return tuple(self)


class IntervalRow(NamedTuple):
    """The table (x0, x) is at place x0·(n + 1) + x."""

    lower: Sequence[float]
    upper: Sequence[float]
