"""The second proof: a mean-value bound from the derivative of g (Suissa and Shuster, 1985).

It shares neither its binomial probabilities nor its subdivision with the convexity bound.
"""

import numpy as np

from precompute.exact.arithmetic.binomial_rows import PMF_ERROR, scaled_pmf
from precompute.exact.arithmetic.lane_weights import SCALE
from precompute.exact.supremum.convexity import Goal
from precompute.kernels.lanes import Floats
from precompute.model.records import Enclosure
from precompute.model.rounding import LEAST_DOUBLE

_CHUNK = 256
_UNIT = SCALE * SCALE


def enclose(profile: Floats, error: float, low: float, high: float, goal: Goal) -> Enclosure:
    """Enclose the supremum of g over the rates [low, high] by bisection."""
    error += PMF_ERROR
    floor = max(goal.floor * _UNIT * (1 - 4 * error), 0.25 * (LEAST_DOUBLE * _UNIT))
    cap = float(profile.max()) * SCALE  # g is an average of the profile
    best, peak = max(zip(_values(profile, np.array([low, high])).tolist(), (low, high), strict=True))
    upper = best
    left = np.array([low])
    right = np.array([high])
    while len(left):
        middle = (left + right) / 2
        values = np.empty(len(left))
        slopes = np.empty(len(left))
        for start in range(0, len(left), _CHUNK):
            part = slice(start, start + _CHUNK)
            values[part] = _values(profile, middle[part])
            slopes[part] = _slope_bounds(profile, error, left[part], right[part])
        if values.max() > best:
            best = float(values.max())
            peak = float(middle[values.argmax()])
        if best * (1 - error) > goal.ceiling * _UNIT:
            upper = cap
            break
        bounds = np.minimum(values + slopes * np.maximum(middle - left, right - middle), cap)
        split = (bounds > max(best * (1 + max(goal.width, error)), floor)) & (right - left > 1e-15)
        upper = max(upper, best, float(bounds[~split].max(initial=0.0)))
        left = np.append(left[split], middle[split])
        right = np.append(middle[split], right[split])
    lower = max(best * (1 - error) / _UNIT - LEAST_DOUBLE, 0.0)
    return Enclosure(lower, min(upper * (1 + error) / _UNIT + LEAST_DOUBLE, 1.0), peak)


def _values(profile: Floats, rates: Floats) -> Floats:
    return np.asarray((scaled_pmf(len(profile) - 1, rates[:, None]) * profile).sum(axis=1))


def _slope_bounds(profile: Floats, error: float, left: Floats, right: Floats) -> Floats:
    """Bound |g′| on each interval, from g′ = N·Σ (h(s + 1) − h(s))·b(s; N − 1, π).

    Each b(s; N − 1, ·) rises to its peak at s / (N − 1) and then falls.
    """
    n = len(profile) - 2
    steps = np.diff(profile)
    slack = 2 * error * (profile[1:] + profile[:-1])
    most = scaled_pmf(n, np.clip(np.arange(n + 1) / n, left[:, None], right[:, None]))
    least = np.minimum(scaled_pmf(n, left[:, None]), scaled_pmf(n, right[:, None]))
    rising = (steps * np.where(steps > 0, most, least)).sum(axis=1)
    falling = (steps * np.where(steps > 0, least, most)).sum(axis=1)
    bounds: Floats = (n + 1) * (np.maximum(rising, -falling) + (slack * most).sum(axis=1))
    return bounds
