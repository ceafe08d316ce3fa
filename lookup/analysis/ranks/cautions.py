"""What a rank test that rejects little may be hiding: groups or resamples too few, or a response of another shape."""

import math
from fractions import Fraction

from lookup.analysis.dose_steps import shape_caution
from lookup.analysis.ranks.procedures import PROCEDURES, Samples
from precompute.model.rank_design import DOSE_RANK_TESTS, least_pvalue
from precompute.model.wording import listed
from precompute.permutation.pooled import Pooled
from precompute.permutation.pvalues import Request
from precompute.permutation.standardised import mean_ranks

_MOST_SUBJECTS = 1_000  # of a design that is examined


def too_small(test: str, sizes: tuple[int, ...], request: Request, alpha: Fraction, asymptotic: bool) -> str | None:
    if sum(sizes) > _MOST_SUBJECTS:
        return None
    if asymptotic:
        in_order = sizes if test in DOSE_RANK_TESTS else (sizes[0], *sorted(sizes[1:]))
        sign = -1 if request.alternative == "less" else 1
        apart = [[sign * (_MOST_SUBJECTS * group + each) for each in range(n)] for group, n in enumerate(in_order)]
        least = min(PROCEDURES[test](apart, request, True).adjusted_pvalues)
    else:
        least = least_pvalue(test, sizes, request.alternative)
    if least <= alpha:
        return None
    return (
        f"Groups of {listed(sizes)} are too small for this test: without ties it can never reject at alpha = "
        f"{float(alpha)}, as the least adjusted p-value is {float(least):.3g}."
    )


def too_few(test: str, arms: int, request: Request, alpha: Fraction) -> str | None:
    """Where splits were drawn."""
    needed = math.ceil((2 if request.alternative == "central" else 1) * (arms if test == "wilcoxon" else 1) / alpha) - 1
    if request.resamples >= needed:
        return None
    return f"{request.resamples:,} resamples can never reject at alpha = {float(alpha)}; that takes {needed:,} or more."


def other_shape(groups: tuple[str, ...], samples: Samples, alternative: str) -> str | None:
    pooled = Pooled.of(samples)
    spread = math.sqrt(pooled.margins.rank_variance), math.inf
    return shape_caution(groups, mean_ranks(pooled), pooled.margins.sizes, spread, alternative, ("ranks", "Steel's"))
