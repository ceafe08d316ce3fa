"""Grids of trend designs in a job file."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple

from precompute.datasets.critical_values.grid import unused_beta
from precompute.datasets.thresholds import Constant
from precompute.datasets.trend_critical_values import TREND_CRITICAL_VALUES, TrendKey
from precompute.datasets.trend_critical_values.listing import listing
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_ARMS, MAX_TREND_DESIGNS
from precompute.model.options import DEFAULT_ALPHA, DEFAULT_BETA, Options
from precompute.model.trend import TREND_METHODS, TrendDesign, check_scores, check_trend_options, check_trend_size
from precompute.model.wording import listed
from precompute.sweep import fields
from precompute.sweep.fields import Alternatives, Arms, Bounds, Flag, Probabilities, SizeLists, Sizes
from precompute.sweep.grid import Axis, Grid, axis


class WrittenDesign(NamedTuple):
    """Each group's size, and its score as the job gives it."""

    trials: tuple[int, ...]
    scores: tuple[float, ...]

    def stored(self) -> TrendDesign:
        return TrendDesign.from_scores(self.trials, self.scores)


class TrendSpec(fields.GridSpec):
    """Critical values of the trend tests: a first group of n0 (default n) and k more of n, or whole `trials` lists.

    `scores` lists sets of scores, and sets k; without it the scores are 0, 1, 2, ...
    """

    stored = TREND_CRITICAL_VALUES
    lister = staticmethod(listing)
    flags = (
        Flag(
            "trials", "Trend, Dunnett, Williams, Jonckheere: all group sizes; repeatable.", "N,N,...", repeatable=True
        ),
        Flag("scores", "Trend: the groups' scores; repeatable.", "X,X,...", repeatable=True),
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
        """Return each distinct test that the options name."""
        combinations = product(self.alternative, self.method, self.beta, self.bound)
        return list(dict.fromkeys(check_trend_options(*combination) for combination in combinations))

    def unused_keys(self) -> dict[str, str]:
        return unused_beta(self.method)

    def designs(self) -> list[WrittenDesign]:
        """Return every design of the grid."""
        if self.trials:
            return self._listed_designs(self.trials)
        if not self.n or not (self.k or self.scores):
            raise InputError("a trend grid needs trials; or n, with k (the groups after the first) or scores")
        score_sets = self._score_sets()
        count = fields.count_size_pairs(self.n0, self.n) * len(score_sets)
        if count > MAX_TREND_DESIGNS:
            raise InputError(f"the grid has {count:,} trend designs, beyond the limit of {MAX_TREND_DESIGNS:,}")
        return [
            WrittenDesign((n0,) + (n,) * (len(scores) - 1), scores)
            for n0, n in fields.size_pairs(self.n0, self.n)
            for scores in score_sets
        ]

    def _listed_designs(self, trials: list[tuple[int, ...]]) -> list[WrittenDesign]:
        if self.n0 or self.n or self.k:
            raise InputError("trials lists each group's size: give it without n0, n or k")
        for sizes in trials:
            checks.count("the number of groups", len(sizes), 2, MAX_ARMS + 1)
        score_sets: Sequence[object] = self.scores or [None]
        return [WrittenDesign(sizes, check_scores(scores, len(sizes))) for sizes in trials for scores in score_sets]

    def _score_sets(self) -> list[tuple[float, ...]]:
        """Return the sets of scores that were given, or else 0, 1, …, k for each k."""
        if not self.scores:
            return [check_scores(None, k + 1) for k in self.k or []]
        if self.k and {len(scores) - 1 for scores in self.scores} != set(self.k):
            raise InputError(f"k is {listed(self.k)}, which does not match the scores: every group needs a score")
        return [check_scores(scores, len(scores)) for scores in self.scores]

    def _check_limits(self, designs: list[WrittenDesign]) -> None:
        if not self.trials:  # the sizes ascend, so the last design with each set of scores is its largest
            last_by_scores = {design.scores: design for design in designs}
            designs = list(last_by_scores.values())
        for design in designs:
            check_trend_size(design.stored())

    def grids(self) -> list[Grid]:
        designs = self.designs()
        self._check_limits(designs)
        designs_axis = Axis(TrendDesign._fields, list(dict.fromkeys(design.stored() for design in designs)))
        tests = [options.unmirrored() for options in self.options()]
        distinct_tests = dict.fromkeys((test.alternative, test.method, test.beta, test.bound) for test in tests)
        tests_axis = Axis(("alternative", "method", "beta", "bound"), list(distinct_tests))
        return [Grid(TREND_CRITICAL_VALUES, (tests_axis, designs_axis, axis("alpha", self.alpha)))]

    def printed(self) -> Iterable[Any]:
        for design, alpha, options in product(self.designs(), self.alpha, self.options()):
            key = TrendKey(options.unmirrored(), design.stored(), alpha)
            yield Constant(key, options, alpha, trials=design.trials, scores=design.scores)
