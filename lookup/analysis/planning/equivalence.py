"""The plan of a test of equivalence, for `power` and `sample_size`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from lookup.analysis.planning.planned import PROCEDURES, Planned, PowerOfArms
from lookup.catalog.critical import rows_by_design
from lookup.options import choice, numbers
from precompute.model import checks
from precompute.model.design import Design
from precompute.model.equivalence import Margins, check_margins
from precompute.model.errors import InputError, LimitError
from precompute.model.limits import MAX_GROUP, MAX_PLANNED_ARMS
from precompute.model.margins import MEASURES
from precompute.model.records import Enclosure

if TYPE_CHECKING:
    from precompute.exact.windowed.rejections import Rejections

EquivalenceRange = Annotated[
    Sequence[float] | None, numbers("Plan to show equivalence within these margins, such as -0.2,0.2.", "LOW,HIGH")
]
PlannedMeasure = Annotated[str, choice(MEASURES).only_with_either("margin", "equivalence")]


@dataclass(frozen=True)
class PlannedEquivalence(Planned):
    """The test of `lookup.equivalence`, which judges several arms by Holm's method."""

    margins: Margins

    @property
    def procedure(self) -> str:
        return "holm"

    def check(self, trials: Sequence[int]) -> None:
        if max(trials) > MAX_GROUP:
            raise LimitError(f"equivalence takes at most {MAX_GROUP:,} subjects a group, got {max(trials):,}")

    def arms(self, trials: Sequence[int], rates: Sequence[float]) -> PowerOfArms:
        self.check(trials)
        from precompute.exact.equivalence_power import EquivalencePower  # loads NumPy

        critical_at = partial(rows_by_design, self.rows)
        return EquivalencePower(self.margins, trials, rates, checks.typed_decimal(self.alpha), critical_at)

    def rejections(self, arms: PowerOfArms) -> "Rejections":
        return arms.step_down()

    def size_and_curve(self, trials: Sequence[int], rates: Sequence[float] = ()) -> tuple[Enclosure, list[float]]:
        """Enclose the size. A false finding needs the one-sided test at the true margin to reject, which bounds it.

        The lower end is the chance of a false finding where that test's own size peaks.
        """
        arm_count = len(trials) - 1
        first_arm = Design.from_sizes(trials[0], trials[1:2])
        lower = 0.0
        upper = 0.0 if arm_count == 1 else self.alpha
        for options, margin in self.margins.tests:
            row = rows_by_design(self.rows, options, margin, self.alpha / arm_count)(first_arm)
            upper = max(upper, row.size_upper)
            for control in [*_spread(*margin.control_rates), *filter(None, [row.pi])]:
                arm = min(max(margin.arm_rate(control), 0.0), 1.0)
                lower = max(lower, self.arms(trials, [control, *[arm] * arm_count]).overall())
        return Enclosure(max(lower * (1 - 1e-9) - 1e-14, 0.0), upper, None), []

    def check_effect(self, rates: Sequence[float], goal: str) -> None:
        """Refuse true rates at which no number of subjects reaches a power."""
        control, *arms = rates
        (_, low), (_, high) = self.margins.tests
        inside = [low.arm_rate(control) + 1e-14 < rate < high.arm_rate(control) - 1e-14 for rate in arms]
        if all(inside) or (goal == "any" and any(inside)):
            return
        which = "not every" if goal == "all" else "no"
        raise InputError(
            f"the power is out of reach at any n: with rates {checks.shown(rates)}, {which} arm has a {self.margins}"
        )

    def result_fields(self) -> dict[str, Any]:
        margins = self.margins
        return super().result_fields() | {"measure": margins.measure, "equivalence": (margins.low, margins.high)}


def _spread(first: float, last: float) -> list[float]:
    """Return a few rates across a boundary. Where groups are small, the two regions overlap only at some of them."""
    return [first + (last - first) * step / 4 for step in range(5)]


def with_equivalence(planned: Planned, equivalence: object, measure: str, groups: int) -> Planned:
    """Return the plan of a test of equivalence if that is asked for. Options of the other tests are then refused."""
    if equivalence is None:
        return planned
    margins = check_margins("equivalence", equivalence, measure)
    options = planned.options
    conflicts = {
        "a trend test": planned.is_trend,
        "margin": planned.margin is not None,
        "threshold": planned.threshold is not None,
        f"statistic {options.statistic}": options.statistic != "pooled",
        f"alternative {options.alternative}": options.alternative != "two-sided",
        f"method {options.method}": options.method != "sup",
    }
    for name, is_given in conflicts.items():
        if is_given:
            raise InputError(f"{name} does not go with equivalence, which is two one-sided exact score tests")
    if groups - 1 > MAX_PLANNED_ARMS:
        raise LimitError(f"planning takes at most {MAX_PLANNED_ARMS} arms with equivalence, got {groups - 1}")
    specification = planned.specification._replace(procedure=PROCEDURES[0])
    return PlannedEquivalence(specification, None, None, planned.rows, margins)
