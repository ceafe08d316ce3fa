"""Grids of Jonckheere's critical values in a job file."""

from collections.abc import Iterable
from itertools import product
from typing import Any, Literal

from precompute.datasets.jonckheere_critical_values import JONCKHEERE_CRITICAL_VALUES, JonckheereKey
from precompute.datasets.jonckheere_critical_values.listing import JonckheereTest, listing
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ARMS, MAX_TREND_DESIGNS, MAX_UNTIED_WORK
from precompute.model.options import DEFAULT_ALPHA
from precompute.model.rank_design import untied_work
from precompute.model.wording import listed
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives, Arms, Probabilities, SizeLists, Sizes
from precompute.sweep.grid import Grid, axis


class JonckheereSpec(fields.GridSpec):
    """Jonckheere's critical values: a first group of n0 (default n) and k more of n, or whole `trials` lists.

    The default k of 1 gives Wilcoxon's test.
    """

    stored = JONCKHEERE_CRITICAL_VALUES
    lister = staticmethod(listing)

    dataset: Literal["jonckheere_critical_values"]
    n0: Sizes = None
    n: Sizes = None
    k: Arms = None
    trials: SizeLists = None
    alpha: Probabilities = (DEFAULT_ALPHA,)
    alternative: Alternatives = ("two-sided",)

    def designs(self) -> list[tuple[int, ...]]:
        """Return the size of each group, for every design of the grid."""
        if self.trials and not (self.n or self.n0 or self.k):
            designs = self.trials
        elif self.n and not self.trials:
            arm_counts = self.k or [1]
            count = fields.count_size_pairs(self.n0, self.n) * len(arm_counts)
            checks.count("the number of designs", count, 0, MAX_TREND_DESIGNS)
            designs = [(n0,) + (n,) * k for n0, n in fields.size_pairs(self.n0, self.n) for k in arm_counts]
        else:
            raise InputError("a grid of Jonckheere's critical values needs either trials, or n with any n0 and k")
        for sizes in designs:
            _check_limits(sizes)
        return designs

    def grids(self) -> list[Grid]:
        keys = [
            JonckheereKey.from_sizes(alternative, sizes, DEFAULT_ALPHA)
            for alternative, sizes in product(self.alternative, self.designs())
        ]
        alternatives = axis("alternative", [key.alternative for key in keys])
        trials = axis("trials", [key.trials for key in keys])
        return [Grid(JONCKHEERE_CRITICAL_VALUES, (alternatives, trials, axis("alpha", self.alpha)))]

    def printed(self) -> Iterable[Any]:
        combinations = product(self.designs(), self.alpha, self.alternative)
        return (JonckheereTest(alternative, sizes, alpha) for sizes, alpha, alternative in combinations)


def _check_limits(sizes: tuple[int, ...]) -> None:
    checks.count("the number of groups", len(sizes), 2, MAX_ARMS + 1)
    additions = untied_work(sizes)
    if additions > MAX_UNTIED_WORK:
        raise InputError(
            f"groups of {listed(sizes)} take {additions:,} additions to count, beyond the limit of {MAX_UNTIED_WORK:,}"
        )
