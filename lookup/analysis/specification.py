"""The checked options of an analysis of rates, or of its plan. They travel as one frozen value."""

from typing import NamedTuple

from precompute.model.margins import Margin
from precompute.model.options import Options, check_fit


class Specification(NamedTuple):
    """An analysis reads the fields that it has options for."""

    alpha: float
    options: Options
    procedure: str = "step-down"
    test: str = "barnard"  # of a pair
    margin: Margin | None = None
    measure: str = "difference"  # of an interval
    simultaneous: bool = True

    @property
    def alternative(self) -> str:
        return self.options.alternative


def options_of_test(statistic: str, alternative: str, method: str, beta: float = 0.0, bound: str = "convex") -> Options:
    """Return the options of checked values. Only berger-boos keeps its beta, so that equal tests have equal options."""
    if method != "berger-boos":
        beta = 0.0
    options = Options(statistic, alternative, method, beta, bound)
    check_fit(options)
    return options
