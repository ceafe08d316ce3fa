"""What a rank test that rejects little may be hiding: groups or resamples too few, or a response of another shape."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from lookup.analysis.dose_response import Shape, shape_of_means
from lookup.analysis.ranks.procedures import PROCEDURES
from lookup.analysis.ranks.ties import Samples
from precompute.model import checks, sides
from precompute.model.rank_design import DOSE_RANK_TESTS, least_pvalue
from precompute.model.wording import listed
from precompute.permutation.pooled import Pooled
from precompute.permutation.standardised import mean_ranks

if TYPE_CHECKING:
    from lookup.analysis.ranks.rank_test import RankSpecification

_MOST_SUBJECTS = 1_000  # of a design that is examined


def too_small(specification: "RankSpecification", sizes: tuple[int, ...]) -> str | None:
    """Return a sentence if no data without ties could make the test of groups of these sizes reject."""
    if sum(sizes) > _MOST_SUBJECTS:
        return None
    least = _least_pvalue(specification, sizes)
    if least <= checks.typed_decimal(specification.alpha):
        return None
    pvalue = "p-value" if specification.test in DOSE_RANK_TESTS or len(sizes) == 2 else "adjusted p-value"
    return (
        f"Groups of {listed(sizes)} are too small for this test: without ties it can never reject at alpha = "
        f"{specification.alpha}, as the least {pvalue} is {float(least):.3g}."
    )


def _least_pvalue(specification: "RankSpecification", sizes: tuple[int, ...]) -> Fraction:
    if not specification.is_asymptotic:
        return least_pvalue(specification.test, sizes, specification.alternative)
    if specification.test not in DOSE_RANK_TESTS:
        sizes = (sizes[0], *sorted(sizes[1:]))
    sign = -1 if specification.alternative == "less" else 1
    wholly_apart = [[sign * (_MOST_SUBJECTS * group + each) for each in range(n)] for group, n in enumerate(sizes)]
    return min(PROCEDURES[specification.test](wholly_apart, specification.counting(), True).adjusted_pvalues)


def too_few_resamples(specification: "RankSpecification", arms: int) -> str | None:
    """Return a sentence if the drawn splits are too few for a p-value, which is at least 1 / (resamples + 1)."""
    level = sides.level_per_direction(checks.typed_decimal(specification.alpha), specification.alternative)
    if specification.test == "wilcoxon":
        level /= arms
    needed = math.ceil(1 / level) - 1
    if specification.resamples >= needed:
        return None
    return (
        f"{specification.resamples:,} resamples can never reject at alpha = {specification.alpha}; "
        f"that takes {needed:,} or more."
    )


def shape_of_ranks(groups: tuple[str, ...], samples: Samples, alternative: str) -> Shape:
    pooled = Pooled.from_samples(samples)
    sd = math.sqrt(pooled.margins.rank_variance)
    return shape_of_means(
        groups, mean_ranks(pooled), pooled.margins.sizes, sd=sd, df=math.inf, alternative=alternative, subject="ranks"
    )
