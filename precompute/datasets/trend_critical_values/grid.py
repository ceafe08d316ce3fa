"""Grids of trend designs in a job file."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal

from precompute.datasets.trend_critical_values import TREND_CRITICAL_VALUES
from precompute.datasets.trend_critical_values.listing import listing
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ARMS, MAX_TREND_DESIGNS
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, Options
from precompute.model.trend import TREND_METHODS, TrendDesign, check_scores, check_trend_options, check_trend_size
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives, Arms, Bounds, Flag, Probabilities, SizeLists, Sizes
from precompute.sweep.grid import Axis, Grid, axis

Described = tuple[tuple[int, ...], tuple[float, ...]]


class TrendSpec(fields.GridSpec):
    """Critical values of the trend tests: a first group of n0 (default n) and k more of n, or whole `trials` lists.

    `scores` lists sets of scores, and sets k; without it the scores are 0, 1, 2, ...
    """

    stored = TREND_CRITICAL_VALUES
    lister = staticmethod(listing)
    flags = (
        Flag("trials", "Trend, Dunnett, Williams, Jonckheere: all group sizes; repeatable.", "N,N,...", True),
        Flag("scores", "Trend: the groups' scores; repeatable.", "X,X,...", True),
    )

    dataset: Literal["trend_critical_values"]
    n0: Sizes = None
    n: Sizes = None
    k: Arms = None
    trials: SizeLists = None
    scores: Annotated[list[tuple[float, ...]] | None, fields.vectors(checks.finite)] = None
    alpha: Probabilities = (DEFAULT_ALPHA,)
    alternative: Alternatives = ("two-sided",)
    method: Annotated[Sequence[str], fields.words(TREND_METHODS)] = ("sup",)
    beta: Probabilities = (DEFAULT_BETA,)
    bound: Bounds = ("convex",)

    def options(self) -> list[Options]:
        combinations = product(self.alternative, self.method, self.beta, self.bound)
        return list(dict.fromkeys(check_trend_options(*combination) for combination in combinations))

    def designs(self) -> list[Described]:
        """Each design's sizes, and its scores as written."""
        if self.trials:
            if self.n0 or self.n or self.k:
                raise InputError("trials lists each group's size: give it without n0, n or k")
            for sizes in self.trials:
                checks.count("the number of groups", len(sizes), 2, MAX_ARMS + 1)
            written: Sequence[object] = self.scores or [None]
            return [(sizes, check_scores(scores, len(sizes))) for sizes in self.trials for scores in written]
        if not self.n or not (self.k or self.scores):
            raise InputError("a trend grid needs trials; or n, with k (the groups after the first) or scores")
        if self.scores and self.k and {len(scores) - 1 for scores in self.scores} != set(self.k):
            raise InputError(f"k is {self.k}, which does not match the scores: k + 1 groups need k + 1 scores")
        score_sets = [
            check_scores(each, len(each)) for each in self.scores or [check_scores(None, k + 1) for k in self.k or []]
        ]
        if (count := len(self.n0 or [0]) * len(self.n) * len(score_sets)) > MAX_TREND_DESIGNS:
            raise InputError(f"the grid has {count:,} trend designs, beyond the limit of {MAX_TREND_DESIGNS:,}")
        return [
            ((n0, *[n] * (len(scores) - 1)), scores) for n in self.n for n0 in self.n0 or [n] for scores in score_sets
        ]

    def grids(self) -> list[Grid]:
        described = self.designs()
        largest = described if self.trials else {scores: (sizes, scores) for sizes, scores in described}.values()
        for each in largest:
            check_trend_size(TrendDesign.of(*each))
        designs = list(dict.fromkeys(TrendDesign.of(*each) for each in described))
        stored = list(dict.fromkeys(options.unmirrored()[1:] for options in self.options()))
        axes = Axis(Options._fields[1:], stored), Axis(TrendDesign._fields, designs), axis("alpha", self.alpha)
        return [Grid(TREND_CRITICAL_VALUES, axes)]

    def printed(self) -> Iterable[Any]:
        return product(self.designs(), self.alpha, self.options())
