"""The tests of the sets of arms by Barnard's CSM order. Each set is judged by the order of its own design."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from lookup.analysis.adjustments import ADJUSTMENTS, Arms
from lookup.analysis.rates.intersections import Hypothesis, Intersections
from lookup.analysis.specification import Specification
from lookup.catalog.orders import order_of
from lookup.catalog.pvalues import bound_at_levels, combine
from lookup.catalog.rows import Rows
from lookup.groups.counts import Counts
from precompute.model import checks, workload
from precompute.model.csm import sub_designs
from precompute.model.design import Design
from precompute.model.progress import counted
from precompute.model.records import Enclosure
from precompute.model.sides import level_per_direction

if TYPE_CHECKING:
    from precompute.exact.csm_order import Order


class CsmIntersections(Intersections):
    """Arms are compared by their steps in an order, which are whole numbers. Only the p-values needed are enclosed."""

    def __init__(self, counts: Counts, specification: Specification, rows: Rows) -> None:
        self.counts = counts
        self.options = specification.options
        self.margin = None
        self.arms = tuple(range(len(counts.trials) - 1))
        self._rows = rows
        self._is_pairwise = specification.procedure in ADJUSTMENTS
        self._orders: dict[Design, tuple[Order, str]] = {}
        self._pvalues: dict[tuple[Design, int], Enclosure] = {}
        self._all_arms = self._design(self.arms)
        if self._is_pairwise:
            for arm in self.arms:
                workload.check_order(self._design((arm,)))
        elif specification.procedure == "single-step":
            workload.check_order(self._all_arms)
        else:
            workload.check_orders_of_closure(self._all_arms)

    def _order(self, design: Design) -> "Order":
        if design not in self._orders:
            self._orders[design] = order_of(self._rows, self.options, design)
        return self._orders[design][0]

    def _step(self, design: Design, arm: int) -> int:
        """Return the arm's step in a design's order. For `central` it is the earlier of the two directions'."""
        successes = self.counts.successes
        n = self.counts.trials[arm + 1]
        return self._order(design).step_of(self.options.alternative, successes[0], successes[arm + 1], n)

    def _pvalue(self, design: Design, step: int) -> Enclosure:
        """Enclose a step's p-value, which for `central` is one-sided."""
        if (design, step) not in self._pvalues:
            self._pvalues[design, step] = self._order(design).pvalue(step)
        return self._pvalues[design, step]

    @property
    def statistics(self) -> tuple[float, ...]:
        """Each arm's p-value in the order of all arms; or in that of its pair, if the procedure adjusts pairs."""
        found = []
        for arm in self.arms:
            design = self._design((arm,)) if self._is_pairwise else self._all_arms
            found.append(self._pvalue(design, self._step(design, arm)).upper)
        return tuple(found)

    def _upper_bound(self, design: Design, step: int, levels: Sequence[Fraction]) -> Fraction:
        options = self.options
        order = self._order(design)
        pvalue = combine(options, {options.directions[0]: self._pvalue(design, step)})
        return bound_at_levels(
            pvalue, levels, lambda level: order.rejects(step, level_per_direction(level, options.alternative))
        )

    def upper_bounds(
        self, rows: Rows, hypotheses: Iterable[Hypothesis], levels: Sequence[Fraction]
    ) -> tuple[list[Fraction], set[str]]:
        bounds = []
        for arms, at_arm in hypotheses:
            design = self._design(arms)
            step = min(self._step(design, arm) for arm in (arms if at_arm is None else [at_arm]))
            bounds.append(self._upper_bound(design, step, levels))
        return bounds, {source for _, source in self._orders.values()}

    def pvalue_of_only_arm(self, rows: Rows, alpha: float) -> tuple[float, str]:
        design = self._all_arms
        bound = self._upper_bound(design, self._step(design, 0), [checks.typed_decimal(alpha)])
        return float(bound), self._orders[design][1]

    def closure_sets(self) -> list[Arms]:
        """Return, for each arm and each design of a set that holds it, the set with the largest p-value.

        Another order may rank the arms otherwise, and a further arm can even lower a p-value. So no design is left out.
        """
        sets: dict[Arms, None] = {}
        with counted(sub_designs(self._all_arms), "sets of arms") as designs:
            for design in designs:
                sets.update(dict.fromkeys(self._least_extreme_sets(design)))
        return list(sets)

    def _least_extreme_sets(self, design: Design) -> list[Arms]:
        """Return the least extreme set with this design, and that set with each other arm swapped in."""
        sizes = self.counts.trials[1:]
        chosen: list[int] = []
        swaps = []
        for n, copies in design.copies.items():
            alike = [arm for arm in self.arms if sizes[arm] == n]
            alike.sort(key=lambda arm: self._step(design, arm), reverse=True)
            chosen += alike[:copies]
            swaps += [(alike[copies - 1], other) for other in alike[copies:]]
        sets = [set(chosen), *({*chosen, other} - {own} for own, other in swaps)]
        return [tuple(sorted(arms)) for arms in sets]
