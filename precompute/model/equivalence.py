"""Equivalence: an arm's rate lies between two margins, which is shown by a one-sided test at each."""

from typing import NamedTuple

from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.margins import Margin, check_margin
from precompute.model.options import Options

_ABOVE = Options("pooled", "greater", "sup", 0.0, "convex")
_BELOW = Options("pooled", "less", "sup", 0.0, "convex")


class Margins(NamedTuple):
    """The ends of the range of treatment − control, or of treatment / control, that counts as equivalent."""

    measure: str
    low: float
    high: float

    @property
    def tests(self) -> tuple[tuple[Options, Margin], tuple[Options, Margin]]:
        """The test that the measure is above the lower margin, and the test that it is below the upper one."""
        return (_ABOVE, Margin(self.measure, self.low)), (_BELOW, Margin(self.measure, self.high))

    def __str__(self) -> str:
        return f"{self.measure} between {self.low:.10g} and {self.high:.10g}"


def check_margins(name: str, margins: object, measure: str) -> Margins:
    """Return the margins that were given under this name. They must enclose no effect, the lower first."""
    no_effect = 1 if measure == "ratio" else 0
    example = "0.8, 1.25" if measure == "ratio" else "-0.2, 0.2"
    items = checks.as_list(margins)
    if items is None or len(items) != 2:
        raise InputError(f"{name} takes two numbers, LOW and HIGH, such as {example}; got {checks.shown(margins)}")
    low, high = (checks.finite(f"each of {name}", item) for item in items)
    given = f"{low:.10g}, {high:.10g}"
    if low > high:
        raise InputError(f"{name} {given} are in the wrong order: the lower margin comes first")
    if not low < no_effect < high:
        hint = f"such as {example}"
        if measure == "difference" and 0 < low < 1 < high:
            hint = "or give measure ratio"
        raise InputError(
            f"{name} {given} do not enclose no effect: for a {measure}, put one on each side of {no_effect}, {hint}"
        )
    checked = Margins(measure, low, high)
    for options, margin in checked.tests:
        check_margin(margin.value, measure, options)
    return checked
