import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lookup
from lookup.analysis.planning.size_search import Search
from precompute.model.errors import LimitError

BOSCHLOO = {"statistic": "fisher", "alternative": "greater", "alpha": 0.025}


def boschloo_power(n, rates):
    """From scipy's tails, and the size on a grid of rates."""
    control, arm = np.ogrid[: n + 1, : n + 1]
    total = (control + arm).ravel()
    ways = stats.binom.pmf(np.arange(n + 1), n, 0.5)
    given = np.outer(ways, ways).ravel() / stats.binom.pmf(np.arange(2 * n + 1), 2 * n, 0.5)[total]
    by_total = np.zeros((2 * n + 1, n + 1))
    by_total[control + arm, arm] = given.reshape(n + 1, n + 1)
    pvalues = np.cumsum(by_total[:, ::-1], axis=1)[:, ::-1][control + arm, arm]
    null = stats.binom.pmf(np.arange(2 * n + 1), 2 * n, np.linspace(0.001, 0.999, 999)[:, None])
    low, high = 0.0, 1.0
    for _ in range(30):
        middle = (low + high) / 2
        size = (null @ np.bincount(total, given * (pvalues.ravel() <= middle))).max()
        low, high = (middle, high) if size <= 0.025 else (low, middle)
    first, second = (stats.binom.pmf(np.arange(n + 1), n, rate) for rate in rates)
    return first @ (pvalues <= low * (1 - 1e-9)) @ second


@pytest.mark.slow
@pytest.mark.parametrize(("rates", "target", "n"), [([0.1, 0.2], 0.8, 205), ([0.4, 0.5], 0.9, 520)])
def test_boschloos_sample_size_needs_no_max_n(rates, target, n):
    found = lookup.sample_size(rates, power=target, **BOSCHLOO)
    assert found.n == n and found.power == approx(boschloo_power(n, rates), abs=1e-9)
    assert boschloo_power(n - 1, rates) < target


@pytest.mark.slow
def test_a_sample_size_of_thousands():
    """The normal approximation gives 16,092, but the exact constant is above the normal one."""
    rates = [0.1, 0.11]
    found = lookup.sample_size(rates, power=0.9, alpha=0.1)

    def summed(n):
        control, arm = np.ogrid[1300:2000, 1450:2150]
        z = abs(arm - control) / np.sqrt((arm + control) * (1 - (arm + control) / (2 * n)))
        weights = stats.binom.pmf(control, n, rates[0]) * stats.binom.pmf(arm, n, rates[1])
        return weights[z >= lookup.critical_value(n, n, alpha=0.1).threshold * (1 - 1e-13)].sum()

    assert found.n == 16_330 and found.power == approx(summed(found.n), abs=1e-9)
    assert summed(16_100) < summed(found.n - 1) < 0.9 <= found.power
    powers = dict(zip(found.tried, found.powers, strict=True))
    assert all((power >= 0.9) == (n >= found.n) for n, power in powers.items())
    assert found.searched_to == max(powers) >= 1.2 * found.stable_n and "nothing is proven" in str(found)


def test_max_n_asks_for_every_size_and_steps_agree_with_it():
    plan = {"rates": [0.1, 0.13, 0.18], "method": "asymptotic"}
    stepped, whole = lookup.sample_size(**plan), lookup.sample_size(**plan, max_n=400)
    assert whole.tried is None and len(whole.powers) == whole.searched_to
    assert (stepped.n, stepped.stable_n) == (whole.n, whole.stable_n) and len(stepped.tried) < 60
    assert stepped.powers == tuple(whole.powers[n - 1] for n in stepped.tried)


@pytest.mark.parametrize("seed", range(30))
def test_a_search_survives_a_bad_guess_and_a_limit(seed):
    draw = random.Random(seed)
    crossing, period = 10 ** draw.uniform(1, 5), draw.randint(2, 7)
    limit = draw.choice([10**9, int(1.05 * crossing) + 20])

    def power_at(n):
        if n > limit:
            raise LimitError("too large")
        return stats.norm.cdf(2.8 * math.sqrt((n - 1.5 * (n % period) + 10) / (crossing + 10)) - 1.96)

    search = Search(power_at, 0.8, 1.96, crossing * 3 ** draw.uniform(-2, 1), 10**9)
    tried = search.run(200, lambda *_: None)
    least = next(n for n in range(max(int(crossing) - 20, 1), limit) if power_at(n) >= 0.8)
    assert min(n for n in tried if search.powers[n] >= 0.8) == least
    assert least > 200 or tried == list(range(1, tried[-1] + 1))
