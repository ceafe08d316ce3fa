"""Grids of many-to-one designs with margins in a job file."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal

from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.critical_values.grid import ManyToOneSpec
from precompute.datasets.margin_critical_values import MARGIN_CRITICAL_VALUES
from precompute.datasets.margin_critical_values.listing import listing
from precompute.model import checks, workload
from precompute.model.errors import InputError
from precompute.model.margins import MEASURES, Margin, check_margin
from precompute.model.options import DEFAULT_ALPHA, Options
from precompute.model.records import MarginKey
from precompute.model.wording import choices
from precompute.sweep import fields
from precompute.sweep.fields import Flag, Probabilities
from precompute.sweep.grid import Axis, Grid, axis

Measures = Annotated[Sequence[str], fields.words(MEASURES)]
_ANY_MARGIN = 0.5  # valid for both measures, and equality for neither


class MarginSpec(ManyToOneSpec):
    """Critical values of the many-to-one tests with a margin. A grid with `margin` need not name this dataset."""

    stored = MARGIN_CRITICAL_VALUES
    lister = staticmethod(listing)
    chosen_by = "margin"
    flags = (
        Flag("margin", "Null values of the measure, such as -0.1,-0.15.", "X,..."),
        Flag("measure", choices(MEASURES)),
    )

    dataset: Literal["margin_critical_values", "critical_values"] = "margin_critical_values"
    margin: Annotated[Sequence[float] | None, fields.numbers(checks.finite)] = None
    measure: Measures = ("difference",)
    alpha: Probabilities = (DEFAULT_ALPHA,)

    def tests(self) -> list[tuple[Options, Margin]]:
        """Return each test with each margin."""
        if not self.margin:
            raise InputError("margin is missing: give the null values, such as -0.1")
        if len(self.measure) > 1:
            raise InputError("a margin belongs to one measure: give each its own [[grid]] table")
        tests = [(options, Margin(self.measure[0], value)) for options in self.options() for value in self.margin]
        for options, margin in tests:
            check_margin(margin.value, margin.measure, options)
        return tests

    def grids(self) -> list[Grid]:
        """Return up to two grids: a margin that says "equal" is the test without one, and is stored as that."""
        without_margin = []
        with_margin = []
        for options, margin in self.tests():
            if margin.is_equality:
                without_margin.append(options.unmirrored())
            else:
                with_margin.append((options.statistic, options.alternative, margin.measure, margin.value))

        levels = axis("alpha", self.alpha)
        grids = []
        if without_margin:
            grids += self._grids(CRITICAL_VALUES, without_margin, levels, workload.check_computable)
        if with_margin:
            tests_axis = Axis(("statistic", "alternative", "measure", "margin"), with_margin)
            grids.append(Grid(MARGIN_CRITICAL_VALUES, (tests_axis, *self.design_axes().axes, levels)))
        return grids

    def printed(self) -> Iterable[Any]:
        tests = self.tests()
        for options, margin in tests:
            if margin.is_equality:  # a table lists it among the others, so its test must be one that takes a margin
                check_margin(_ANY_MARGIN, margin.measure, options)
        combinations = product(self.designs(), self.alpha, tests)
        return (MarginKey(options, margin, design, alpha) for design, alpha, (options, margin) in combinations)
