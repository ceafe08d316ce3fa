"""Koch and Hothorn's search (section 3.2) in vectorised NumPy: the baseline for constants. It proves nothing."""

import math
from statistics import NormalDist

import numpy as np
from scipy.special import gammaln

_RATES = np.arange(1, 101)[:, None] / 101


def _pmf(n: int) -> np.ndarray:
    x = np.arange(n + 1)
    log_choose = gammaln(n + 1) - gammaln(x + 1) - gammaln(n - x + 1)
    return np.asarray(np.exp(log_choose + x * np.log(_RATES) + (n - x) * np.log1p(-_RATES)))


def search(n0: int, n: int, k: int, alpha: float, statistic: str, alternative: str) -> float:
    """Steps of 0.01 from the normal quantile, until the size at 100 values of π is at most alpha."""
    p0, p = np.arange(n0 + 1)[:, None] / n0, np.arange(n + 1) / n
    pooled = (p0 * n0 + p * n) / (n0 + n)
    variance: np.ndarray = {
        "pooled": pooled * (1 - pooled) * (1 / n + 1 / n0),
        "unpooled": p * (1 - p) / n + p0 * (1 - p0) / n0,
        "difference": np.ones(1),
    }[statistic]
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.nan_to_num((p - p0) / np.sqrt(variance), posinf=np.inf, neginf=-np.inf)
    control, below = _pmf(n0), np.hstack([np.zeros((100, 1)), np.cumsum(_pmf(n), axis=1)])
    two_sided = alternative == "two-sided"
    t = NormalDist().inv_cdf(1 - alpha / (2 if two_sided else 1))
    t *= math.sqrt(0.25 / n + 0.25 / n0) if statistic == "difference" else 1
    largest = values[np.isfinite(values)].max()
    while t <= largest:
        accepted = below[:, (values < t).sum(axis=1)]
        if two_sided:
            accepted = accepted - below[:, (values <= -t).sum(axis=1)]
        if 1 - np.einsum("ij,ij->i", control, accepted**k).min() <= alpha:
            break
        t += 0.01
    return t
