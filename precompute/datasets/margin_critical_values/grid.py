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
    measure: Measures = MEASURES[:1]
    alpha: Probabilities = (DEFAULT_ALPHA,)

    def tests(self) -> list[tuple[Options, Margin]]:
        if not self.margin:
            raise InputError("margin is missing: give the null values, such as -0.1")
        if len(self.measure) > 1:
            raise InputError("a margin belongs to one measure: give each its own [[grid]] table")
        tests = [(options, Margin(self.measure[0], value)) for options in self.options() for value in self.margin]
        for options, margin in tests:
            check_margin(margin.value, margin.measure, options)
        return tests

    def grids(self) -> list[Grid]:
        """A margin that says "equal" is the test without one, and is stored as that."""
        alphas, tests = axis("alpha", self.alpha), self.tests()
        plain = [options.unmirrored() for options, margin in tests if margin.is_equality]
        own = [(*options[:2], *margin) for options, margin in tests if not margin.is_equality]
        grids = [self._grid(plain, alphas, workload.check_computable, CRITICAL_VALUES)] if plain else []
        names = MARGIN_CRITICAL_VALUES.key_names[:4]
        return grids + ([Grid(self.stored, (Axis(names, own), *self.design_axes()[0], alphas))] if own else [])

    def printed(self) -> Iterable[Any]:
        tests = self.tests()
        for options, margin in tests:  # a table lists the margins together, so all must be of this kind
            if margin.is_equality:
                check_margin(0.5, margin.measure, options)
        return (MarginKey(*test, design, alpha) for design, alpha, test in product(self.designs(), self.alpha, tests))
