"""Grids of Jonckheere's critical values in a job file."""

from collections.abc import Iterable
from itertools import product
from typing import Any, Literal

from precompute.datasets.jonckheere_critical_values import JONCKHEERE_CRITICAL_VALUES, JonckheereKey
from precompute.datasets.jonckheere_critical_values.listing import listing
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
        if bool(self.trials) == bool(self.n) or (self.trials and (self.n0 or self.k)):
            raise InputError("a grid of Jonckheere's critical values needs either trials, or n with any n0 and k")
        ns, ks = self.n or [], self.k or [1]
        checks.count("the number of designs", len(self.n0 or [0]) * len(ns) * len(ks), 0, MAX_TREND_DESIGNS)
        designs = self.trials or [(n0, *[n] * k) for n in ns for n0 in self.n0 or [n] for k in ks]
        for sizes in designs:
            checks.count("the number of groups", len(sizes), 2, MAX_ARMS + 1)
            if untied_work(sizes) > MAX_UNTIED_WORK:
                raise InputError(
                    f"groups of {listed(sizes)} take {untied_work(sizes):,} additions to count, "
                    f"beyond the limit of {MAX_UNTIED_WORK:,}"
                )
        return designs

    def grids(self) -> list[Grid]:
        keys = [JonckheereKey.of(*each, DEFAULT_ALPHA) for each in product(self.alternative, self.designs())]
        alternatives, trials, _ = zip(*keys, strict=True)
        axes = axis("alternative", alternatives), axis("trials", trials), axis("alpha", self.alpha)
        return [Grid(JONCKHEERE_CRITICAL_VALUES, axes)]

    def printed(self) -> Iterable[Any]:
        return ((side, sizes, alpha) for sizes, alpha, side in product(self.designs(), self.alpha, self.alternative))
