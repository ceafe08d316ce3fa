"""An exact answer to "is the size at most alpha?", for when alpha lies inside every enclosure."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from precompute.exact.arithmetic.binomial_rows import exact_row


def size_at_most(counts: Sequence[int | Fraction], alpha: Fraction) -> bool:
    """`counts[s]` is C(N, s) times the profile: for groups, the rejecting sequences of results with s successes.

    In the odds θ, (alpha − g)·(1 + θ)^N is a polynomial. It stays non-negative for θ > 0 exactly when it
    starts positive and has no positive root of odd multiplicity.
    """
    totals = exact_row(len(counts) - 1)
    denominator = alpha.denominator * math.lcm(*(count.denominator for count in counts))
    slack = [int(denominator * (alpha * every - count)) for every, count in zip(totals, counts, strict=True)]
    if slack[0] < 0:
        return False
    # A root of multiplicity m is a root of the first m of: p, gcd(p, p′), the gcd of that and its derivative, …
    odd_roots, sign = 0, 1
    while len(slack) > 1:
        chain = _sturm_chain(slack)
        odd_roots += sign * (_sign_changes([p[0] for p in chain]) - _sign_changes([p[-1] for p in chain]))
        slack = chain[-1]
        sign = -sign
    return odd_roots == 0


def _sturm_chain(polynomial: list[int]) -> list[list[int]]:
    chain = [polynomial, [power * c for power, c in enumerate(polynomial)][1:]]
    while remainder := _remainder(chain[-2], chain[-1]):
        content = math.gcd(*remainder)
        chain.append([-c // content for c in remainder])
    return chain


def _remainder(dividend: list[int], divisor: list[int]) -> list[int]:
    """A positive multiple of the remainder, lowest power first."""
    lead = divisor[-1]
    rest = dividend
    while len(rest) >= len(divisor):
        top = rest[-1] if lead > 0 else -rest[-1]
        shifted = [0] * (len(rest) - len(divisor)) + divisor
        rest = [abs(lead) * c - top * d for c, d in zip(rest, shifted, strict=True)]
        while rest and rest[-1] == 0:
            rest.pop()
    return rest


def _sign_changes(values: list[int]) -> int:
    return sum(one != other for one, other in pairwise(value > 0 for value in values if value))
