"""Barnard's CSM test of one design: its order, and the p-values, critical values and regions that follow from it.

The cells go in by *steps*, from 1. A cell's p-value is the supremum of the region up to its step, and is enclosed
when it is asked for. Nothing here trusts the search: every order that `replay` accepts gives a valid test.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from precompute.exact.arithmetic.binomial_rows import exact_row
from precompute.exact.arithmetic.lane_weights import workspace
from precompute.exact.csm.corners import replay
from precompute.exact.csm.grid import new_grid
from precompute.exact.csm.regions import fill_edges, supremum_at
from precompute.exact.csm.search import find_moves
from precompute.exact.supremum.sturm import size_at_most
from precompute.exact.tabulated.methods import MAX_EXACT_SUBJECTS
from precompute.kernels.lanes import Integers
from precompute.model import checks, sides, workload
from precompute.model.csm import FIRST_CHARACTER, OrderKey, OrderRow
from precompute.model.design import Design
from precompute.model.errors import StoreError
from precompute.model.progress import interruptible
from precompute.model.records import IMPOSSIBLE, CriticalRow, Enclosure
from precompute.model.rounding import SNAP, decimal_between

_CERTAIN = Enclosure(1.0, 1.0, 0.0)
_LONG_SEARCH = 100_000  # cells; a larger order is searched where Ctrl-C can stop it
_SMALL_ORDER = 20_000  # cells


def _groups(design: Design) -> tuple[Integers, Integers]:
    """Return the control's size with each distinct arm size, and the number of arms of each."""
    copies = design.copies
    return np.array([design.n0, *copies], np.int64), np.array([*copies.values()], np.int64)


class Order:
    """The order for `greater` or `two-sided`. Step 0 is the empty region, and the step after the last holds all."""

    def __init__(self, key: OrderKey, row: OrderRow) -> None:
        self.design = key.design
        self._two_sided = key.alternative == "two-sided"
        self._groups, self._copies = _groups(key.design)
        self._first_rows = {n: arm * (key.design.n0 + 1) for arm, n in enumerate(key.design.copies)}
        moves = np.frombuffer(row.moves.encode("utf-32-le"), "<i4") - np.int32(FIRST_CHARACTER)
        self._steps, self.last_step = replay(self._groups, self._two_sided, moves)
        if self.last_step < 1:
            raise StoreError(f"the stored order of {key.design} is damaged; run exactcrit verify --repair")
        self.last_rejecting = lru_cache(maxsize=16)(self._last_rejecting)

    def step_of(self, direction: str, x0: int, x: int, n: int) -> int:
        """Return the step of x successes of n against x0 in the control. `less` looks at the failures."""
        step = self.last_step + 1
        if direction != "less":
            step = min(step, self._steps.item(self._first_rows[n] + x0, x))
        if direction != "greater":
            step = min(step, self._steps.item(self._first_rows[n] + self.design.n0 - x0, n - x))
        return step

    def pvalue(self, step: int) -> Enclosure:
        """Enclose the p-value of this step's cells."""
        return self._supremum(step, self._two_sided)

    def size(self, step: int, alternative: str) -> Enclosure:
        """Enclose the size of the test that rejects up to this step. For `central` it does so in both directions."""
        return self._supremum(step, sides.tail_count(alternative) == 2)

    def _supremum(self, step: int, two_sided: bool) -> Enclosure:
        if step == 0:
            return IMPOSSIBLE
        if step > self.last_step:
            return _CERTAIN
        return Enclosure(*supremum_at(self._steps, self._groups, self._copies, two_sided, step, *workspace()))

    def edges(self, step: int) -> dict[int, Integers]:
        """Return the least count that the staircase holds up to this step, by arm size and control count."""
        found = np.empty((len(self._copies), self.design.n0 + 1), np.int64)
        fill_edges(self._groups, self._steps, step, found.reshape(-1))
        return dict(zip(self._first_rows, found, strict=True))

    def rejects(self, step: int, alpha: Fraction) -> bool:
        """Return whether the step's p-value is proven to be at most alpha."""
        verdict = self.pvalue(step).at_most(alpha)
        if verdict is not None:
            return verdict
        if step > self.last_step or self.design.subjects > MAX_EXACT_SUBJECTS:
            return False
        return size_at_most(self._rejecting_sequences(step), alpha)

    def _rejecting_sequences(self, step: int) -> list[int]:
        """Count the sequences of all subjects' results that the region holds, by their total of successes."""
        n0 = self.design.n0
        edges = self.edges(step)
        rejecting = np.array(exact_row(self.design.subjects), object)
        for x0, ways in enumerate(exact_row(n0)):
            passing = np.array([ways], object)
            for n in self.design.sizes:
                counts = np.array(exact_row(n), object)
                counts[edges[n][x0] :] = 0
                if self._two_sided:
                    counts[: n + 1 - edges[n][n0 - x0]] = 0
                passing = np.convolve(passing, counts)
            rejecting[x0 : x0 + len(passing)] -= passing
        return list(rejecting)

    def _last_rejecting(self, alpha: Fraction) -> int:
        """Return the last step whose p-value is proven to be at most alpha."""
        return self._last_with(lambda step: self.rejects(step, alpha))

    def last_within(self, statistic: float) -> int:
        """Return the last step whose p-value may be at most this one."""
        return self._last_with(lambda step: self.pvalue(step).lower <= statistic * (1 + SNAP))

    def _last_with(self, holds: Callable[[int], bool]) -> int:
        """Return the last step at which a condition on the p-value holds, or 0. P-values never fall along an order."""
        return bisect_left(range(1, self.last_step + 2), True, key=lambda step: not holds(step))

    def rule_edges(self, alpha: Fraction, alternative: str, threshold: float | None = None) -> dict[int, Integers]:
        """Return the `edges` of the test at alpha, or at the user's own threshold. For `less`, they count failures."""
        if threshold is not None:
            return self.edges(self.last_within(threshold))
        return self.edges(self.last_rejecting(sides.level_per_direction(alpha, alternative)))

    def critical_row(self, alpha: float, alternative: str) -> CriticalRow:
        """Return the rule at alpha. Its statistics are p-values; for `central`, one-sided ones."""
        step = self.last_rejecting(sides.level_per_direction(checks.typed_decimal(alpha), alternative))
        beyond = self.pvalue(step + 1)
        if step == 0:
            return CriticalRow(None, beyond.upper, None, 0.0, 0.0, None, None)
        value = self.pvalue(step).upper
        threshold = value
        if value < beyond.lower:
            threshold = -decimal_between(-beyond.lower, -value)
        size = self.size(step, alternative)
        return CriticalRow(value, beyond.upper, threshold, size.lower, min(size.upper, alpha), size.pi, None)


Orders = Callable[[Design], Order]


def _search(key: OrderKey) -> OrderRow:
    def find() -> OrderRow:
        _, abandoned = workspace()
        moves = find_moves(*_groups(key.design), key.alternative == "two-sided", new_grid(key.design), abandoned)
        return OrderRow((moves + FIRST_CHARACTER).astype("<i4").tobytes().decode("utf-32-le"))

    return interruptible(find, long=workload.pair_cells(key.design) > _LONG_SEARCH)


class _Memory:
    """The orders last searched and last unpacked. A study or a simulation asks for the same ones again and again."""

    def __init__(self, orders: int) -> None:
        self.search = lru_cache(maxsize=orders)(_search)
        self.unpack = lru_cache(maxsize=orders)(Order)


_SMALL_ORDERS = _Memory(512)
_LARGE_ORDERS = _Memory(20)


def _memory_of(key: OrderKey) -> _Memory:
    return _SMALL_ORDERS if workload.pair_cells(key.design) <= _SMALL_ORDER else _LARGE_ORDERS


def forget_orders() -> None:
    """Empty this process's memory of orders, so that the next is searched or unpacked anew."""
    for memory in (_SMALL_ORDERS, _LARGE_ORDERS):
        memory.search.cache_clear()
        memory.unpack.cache_clear()


def order_rows(keys: Iterable[OrderKey]) -> Iterator[OrderRow]:
    """Yield each key's order, as it is stored."""
    for key in keys:
        yield _memory_of(key).search(key)


def unpacked(key: OrderKey, row: OrderRow) -> Order:
    """Return the order of a row. A computed row takes this way too, so it gives the same bits as a stored one."""
    return _memory_of(key).unpack(key, row)
