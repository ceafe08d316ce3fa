"""Binomial coefficients and probabilities for the tabulated methods."""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np

from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.kernels.compiler import inlined
from precompute.kernels.lanes import Floats

# Relative error of `scaled_pmf` up to N = 2,000: a few roundings of exponents under 5,000.
PMF_ERROR = 1e-11


_Part = TypeVar("_Part", float, Floats)


@lru_cache(maxsize=64)
def exact_row(n: int) -> tuple[int, ...]:
    row = [1]
    for x in range(n):
        row.append(row[-1] * (n - x) // (x + 1))
    return tuple(row)


@lru_cache(maxsize=64)
def centred_row(n: int, shift: int | None = None) -> Floats:
    """C(n, x) / 2^(n // 2), or over 2^shift: products of these for up to 2,000 subjects fit a double."""
    divisor = 1 << (n // 2 if shift is None else shift)
    return np.array([count / divisor for count in exact_row(n)])


def scaled_share(part: _Part, whole: float) -> _Part:
    """SCALE·part / whole, in the order that neither overflows nor underflows early."""
    return part * (SCALE / whole) if whole > 1.0 else part / whole * SCALE


compiled_share = inlined(scaled_share)


@lru_cache(maxsize=8)
def _log_row(n: int) -> Floats:
    return np.array([math.log(count) for count in exact_row(n)])


def scaled_pmf(n: int, rates: Floats) -> Floats:
    """Binomial probabilities times SCALE, for x = 0 … n along the last axis, which `rates` broadcasts to."""
    x = np.arange(n + 1)
    with np.errstate(divide="ignore", invalid="ignore", under="ignore"):
        successes = np.where(x > 0, x * np.log(rates), 0.0)
        failures = np.where(x < n, (n - x) * np.log1p(-rates), 0.0)
        pmf: Floats = np.exp(_log_row(n) + successes + failures + math.log(SCALE))
    return pmf


def sum_error(terms: int, subjects: int) -> float:
    """Relative error of a sum of `terms` sums of products of rows, all positive: the roundings on any path."""
    return (terms + 8 * subjects + 100) * 2.0**-53
