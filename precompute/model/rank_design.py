"""Group sizes of rank tests: the work of their law without ties, and the least p-values that they allow."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

DOSE_RANK_TESTS = ("jonckheere", "shirley")  # these take the groups in order of dose
RANK_TESTS = (*DOSE_RANK_TESTS, "steel", "wilcoxon", "dunn")


def splits(sizes: Sequence[int]) -> int:
    return math.prod(map(math.comb, accumulate(sizes), sizes))


def pair_count(sizes: Sequence[int]) -> int:
    """Of subjects from different groups."""
    return (sum(sizes) ** 2 - sum(size * size for size in sizes)) // 2


def untied_work(sizes: Sequence[int]) -> int:
    return (sum(sizes) - max(sizes)) * pair_count(sizes)


@lru_cache(maxsize=256)
def least_pvalue(test: str, sizes: tuple[int, ...], alternative: str) -> Fraction:
    """The least adjusted p-value of data without ties, where the groups that matter lie wholly apart."""
    n0, *arms = sizes
    sides, largest = 1 if alternative in ("greater", "less") else 2, max(arms)
    if test == "jonckheere":
        least = Fraction(sides, splits(sizes))
    elif test == "shirley":
        least = Fraction(sides, splits([n0, sum(arms[:-1]), arms[-1]]))
    elif test == "wilcoxon":
        least = Fraction(sides * len(arms), splits([n0, largest]))
    elif alternative == "two-sided":
        least = _any_apart(n0, largest, arms.count(largest), both_ways=True)
    else:
        least = sides * _any_apart(n0, largest, arms.count(largest), both_ways=False)
    return min(least, Fraction(1))


def _any_apart(n0: int, n: int, arms: int, *, both_ways: bool) -> Fraction:
    """The chance that some arm lies wholly above the control, or either way, by inclusion and exclusion."""
    terms = (
        Fraction(
            (-1) ** (apart + 1) * math.comb(arms, apart) * math.comb(apart, below),
            splits([below * n, n0, (apart - below) * n]),
        )
        for apart in range(1, arms + 1)
        for below in range(apart + 1 if both_ways else 1)
    )
    return sum(terms, Fraction(0))
