"""Grids of interval designs in a job file."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal

from precompute.datasets.critical_values.grid import size_axes
from precompute.datasets.intervals import INTERVALS
from precompute.datasets.intervals.listing import IntervalTable, listing
from precompute.datasets.margin_critical_values.grid import Measures
from precompute.model.errors import InputError
from precompute.model.intervals import INTERVAL_ALTERNATIVES, check_kind, check_level, check_storable, stored_level
from precompute.model.limits import MAX_TABLE
from precompute.model.margins import MARGIN_STATISTICS
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.records import IntervalKey
from precompute.sweep import fields
from precompute.sweep.fields import Arms, Sizes
from precompute.sweep.grid import Axis, Grid, axis


class IntervalsSpec(fields.GridSpec):
    """The intervals of all tables of n0 (default n) against n. With k, those that hold for k arms at once."""

    stored = INTERVALS
    lister = staticmethod(listing)

    dataset: Literal["intervals"]
    n0: Sizes = None
    n: Sizes = None
    k: Arms = None
    measure: Measures = ("difference",)
    statistic: Annotated[Sequence[str], fields.words(MARGIN_STATISTICS)] = ("pooled",)
    alternative: Annotated[Sequence[str], fields.words(INTERVAL_ALTERNATIVES)] = ("central",)
    alpha: Annotated[Sequence[float], fields.numbers(check_level)] = (DEFAULT_ALPHA,)

    def _kinds(self) -> list[tuple[str, str, str]]:
        """Return each combination of statistic, alternative and measure."""
        return [check_kind(*each) for each in product(self.statistic, self.alternative, self.measure)]

    def grids(self) -> list[Grid]:
        """Return a grid for each partition, since each has stored levels of its own."""
        if not self.n:
            raise InputError("n is missing: give the arm sizes, such as 5:30")
        largest_n = self.n[-1]
        largest_n0 = (self.n0 or self.n)[-1]
        levels_by_partition: dict[tuple[str, str, str], list[float]] = {}
        for (statistic, alternative, measure), alpha, k in product(self._kinds(), self.alpha, self.k or [1]):
            stored_alternative, level = stored_level(alternative, alpha, k)
            partition = (statistic, stored_alternative, measure)
            check_storable(IntervalKey(*partition, n0=largest_n0, n=largest_n, alpha=level))
            levels_by_partition.setdefault(partition, []).append(level)
        sizes = size_axes(self.n0, self.n)
        return [
            Grid(INTERVALS, (Axis(INTERVALS.partition, [partition]), *sizes, axis("alpha", levels)))
            for partition, levels in levels_by_partition.items()
        ]

    def printed(self) -> Iterable[Any]:
        designs = fields.size_pairs(self.n0, self.n or [])
        tables = [
            IntervalTable(*kind, n0=n0, n=n, alpha=alpha, k=k)
            for kind, alpha, k, (n0, n) in product(self._kinds(), self.alpha, self.k or [1], designs)
        ]
        count = sum((table.n0 + 1) * (table.n + 1) for table in tables)
        if count > MAX_TABLE:
            raise InputError(f"the grid has {count:,} intervals, beyond the limit of {MAX_TABLE:,} for one table")
        return tables
