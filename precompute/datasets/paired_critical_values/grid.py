"""Grids of paired designs in a job file."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal

from precompute.datasets.critical_values.grid import unused_beta
from precompute.datasets.paired_critical_values import PAIRED_CRITICAL_VALUES
from precompute.datasets.paired_critical_values.listing import PairedConstant, listing
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_PAIRS
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, METHODS
from precompute.model.pairs import PairedKey, PairedTest, paired_test
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives, Bounds, Flag, Probabilities
from precompute.sweep.grid import Axis, Grid, axis

_Pairs = Annotated[list[int] | None, fields.counts(MAX_PAIRS)]


class PairedSpec(fields.GridSpec):
    """Critical values of the tests of pairs. `n` is another name for `pairs`."""

    stored = PAIRED_CRITICAL_VALUES
    lister = staticmethod(listing)
    flags = (Flag("pairs", "Paired tests: the numbers of pairs, such as 10:50,100.", "N,..."),)

    dataset: Literal["paired_critical_values"]
    pairs: _Pairs = None
    n: _Pairs = None
    alpha: Probabilities = (DEFAULT_ALPHA,)
    alternative: Alternatives = ("two-sided",)
    method: Annotated[Sequence[str], fields.words(METHODS)] = ("sup",)
    beta: Probabilities = (DEFAULT_BETA,)
    bound: Bounds = ("convex",)
    margin: Annotated[Sequence[float], fields.numbers(checks.finite)] = (0.0,)

    def tests(self) -> list[PairedTest]:
        """Return each distinct test that the options name."""
        combinations = product(self.alternative, self.method, self.beta, self.margin, self.bound)
        return list(dict.fromkeys(paired_test(*combination) for combination in combinations))

    def sizes(self) -> list[int]:
        """Return the numbers of pairs, ascending."""
        if self.pairs and self.n:
            raise InputError("n is another name for pairs here: give one of them")
        sizes = self.pairs or self.n
        if not sizes:
            raise InputError("pairs is missing: give the numbers of pairs, such as 10:50")
        return sizes

    def unused_keys(self) -> dict[str, str]:
        return unused_beta(self.method)

    def grids(self) -> list[Grid]:
        sizes = self.sizes()
        stored = dict.fromkeys(test.unmirrored() for test in self.tests())
        for test in stored:
            test.check_rule(sizes[-1])
        rows = [(test.alternative, test.method, test.beta, test.bound, margin) for test, margin in stored]
        tests_axis = Axis(("alternative", "method", "beta", "bound", "margin"), rows)
        return [Grid(PAIRED_CRITICAL_VALUES, (tests_axis, axis("pairs", sizes), axis("alpha", self.alpha)))]

    def printed(self) -> Iterable[Any]:
        for test, pairs, alpha in product(self.tests(), self.sizes(), self.alpha):
            key = PairedKey(test.unmirrored(), pairs, alpha)
            yield PairedConstant(key, test.options, alpha, trials=(pairs,), margin=test.null)
