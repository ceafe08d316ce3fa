"""Margins: a null hypothesis that puts an arm's rate at a distance from the control's, or at a multiple of it."""

import math
from typing import NamedTuple

from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_DIFFERENCE_MARGIN, MAX_RATIO_MARGIN
from precompute.model.options import Options

MEASURES = ("difference", "ratio")
MARGIN_STATISTICS = ("pooled", "difference")


class Margin(NamedTuple):
    """The null value of treatment − control, or of treatment / control."""

    measure: str
    value: float

    @property
    def is_equality(self) -> bool:
        return self.value == _equality(self.measure)

    @property
    def control_rates(self) -> tuple[float, float]:
        """The ends of the null boundary."""
        if self.measure == "ratio":
            return 0.0, min(1 / self.value, 1.0)
        return max(-self.value, 0.0), min(1 - self.value, 1.0)

    def arm_rate(self, control: float) -> float:
        """Return the arm's rate on the null boundary. Beyond the boundary's ends it is outside [0, 1]."""
        return control * self.value if self.measure == "ratio" else control + self.value

    def hypothesis(self, alternative: str, arm: str = "an arm") -> str:
        """Return the hypothesis in words, so that a wrong sign is seen."""
        shown, null = ("above", "at most") if alternative == "greater" else ("below", "at least")
        if self.measure == "ratio":
            bound = f"{self.value:.10g} times the control's"
        else:
            bound = f"the control's {'minus' if self.value < 0 else 'plus'} {abs(self.value):.10g}"
        good = "good" if alternative == "greater" else "bad"
        claim = f"Rejecting shows that {arm}'s rate is {shown} {bound} (null: {null} that)"
        return f"{claim}: {self.kind(alternative)}, if successes are {good}."

    def kind(self, alternative: str) -> str:
        """Return the usual name of the claim."""
        if self.is_equality:
            return "superiority"
        return "non-inferiority" if self._is_eased(alternative) else "superiority by a margin"

    def _is_eased(self, alternative: str) -> bool:
        """Return whether the margin lets an arm pass that is somewhat worse than the control."""
        is_below_equality = self.value < _equality(self.measure)
        return is_below_equality if alternative == "greater" else not is_below_equality

    def conclusion(self, alternative: str, arm: str, control: str, *, reject: bool) -> str:
        claim = "non-inferior to" if self._is_eased(alternative) else "superior, by more than the margin, to"
        return f"{arm} is {'' if reject else 'not '}shown to be {claim} {control}."

    def __str__(self) -> str:
        return f"{self.measure} margin {self.value:.10g}"


def _equality(measure: object) -> int:
    """Return the value of the measure when the two rates are equal."""
    return 1 if measure == "ratio" else 0


def names_a_margin(margin: object, measure: object) -> bool:
    """Return whether unchecked arguments ask for a null hypothesis other than that of equal rates."""
    return margin not in (None, _equality(measure))


def check_margin(margin: object, measure: object, options: Options) -> Margin | None:
    """Return the margin, or None if there is none or it says that the rates are equal."""
    if margin is None and measure == "difference":
        return None
    measure = checks.choice("measure", measure, MEASURES)
    if margin is None:
        return None
    checked = Margin(measure, _in_range(checks.finite("margin", margin), measure))
    if checked.is_equality:
        return None
    if options.alternative not in ("greater", "less"):
        raise InputError(
            f"a margin needs alternative greater or less, got {options.alternative}; "
            "for non-inferiority, take greater if successes are good, and less if they are bad"
        )
    if (options.method, options.bound) != ("sup", "convex"):
        other = f"method {options.method}" if options.method != "sup" else f"bound {options.bound}"
        raise InputError(f"{other} takes no margin; use method sup with bound convex")
    check_statistic(options.statistic, measure, "a margin")
    return checked


def check_statistic(statistic: str, measure: str, subject: str) -> None:
    valid = MARGIN_STATISTICS[:1] if measure == "ratio" else MARGIN_STATISTICS
    if statistic not in valid:
        raise InputError(f"{subject} for a {measure} takes statistic {' or '.join(valid)}, got {statistic}")


def _in_range(value: float, measure: str) -> float:
    if measure == "ratio" and not 1 / MAX_RATIO_MARGIN <= value <= MAX_RATIO_MARGIN:
        hint = "; it is the ratio itself, such as 0.8" if value <= 0 else ""
        limits = f"{1 / MAX_RATIO_MARGIN:g} and {MAX_RATIO_MARGIN:g}"
        raise InputError(f"the margin of a ratio must lie between {limits}, got {value:.10g}{hint}")
    if measure == "difference" and abs(value) > MAX_DIFFERENCE_MARGIN:
        hint = f"; for {value:g} percentage points write {value / 100:g}" if 1 <= abs(value) < 100 else ""
        hint += ", or give measure ratio" if 1 <= value <= 5 else ""
        limits = f"-{MAX_DIFFERENCE_MARGIN} and {MAX_DIFFERENCE_MARGIN}"
        raise InputError(f"the margin of a difference must lie between {limits}, got {value:.10g}{hint}")
    return value


def estimate(measure: str, x0: int, n0: int, x: int, n: int) -> float:
    """Return the observed measure. A ratio is infinite if only the arm has successes, and NaN if neither has."""
    if measure == "difference":
        return (x * n0 - x0 * n) / (n0 * n)
    if x0 == 0:
        return math.inf if x else math.nan
    return x * n0 / (x0 * n)
