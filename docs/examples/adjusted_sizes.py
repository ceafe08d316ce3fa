"""The true size of tests of tanks, by simulation, and of stratified tests, by enumeration.

python adjusted_sizes.py [FIGURE]
"""

import sys
from collections import defaultdict
from itertools import product

import numpy as np
from scipy.stats import binom

import lookup

ALPHA, TANKS, FISH, RATE = 0.05, 4, 20, 0.1
DOSES = np.repeat(range(5), TANKS)
CORRELATIONS = (0, 0.05, 0.1, 0.2)
METHODS = {"pooled": "tanks pooled", "rao-scott": "Rao-Scott", "permutation": "tanks permuted"}


def rejects(dead: np.ndarray, method: str) -> bool:
    if method == "pooled":
        return lookup.trend(dead.reshape(-1, TANKS).sum(1), [TANKS * FISH] * 5, alternative="greater").reject
    table = {"dose": DOSES, "tank": range(len(dead)), "dead": dead, "n": [FISH] * len(dead)}
    return bool(lookup.analyze("trend", table, clusters="tank", method=method, alternative="greater").reject)


def simulated_sizes(correlation: float, studies: int) -> dict[str, float]:
    """Each tank has a rate of its own, from one beta distribution for all doses."""
    draw, shape = np.random.default_rng(0), (studies, len(DOSES))
    spread = 1 / correlation - 1 if correlation else 0
    rates = draw.beta(RATE * spread, (1 - RATE) * spread, shape) if correlation else np.full(shape, RATE)
    deaths = draw.binomial(FISH, rates)
    return {method: sum(rejects(dead, method) for dead in deaths) / studies for method in METHODS}


def enumerated_size(method: str, size: int, doses: tuple[int, ...] = (0, 1, 4)) -> float:
    """Of the trend in two strata with this many a group: the largest over a grid of the strata's two rates."""
    counts = np.array(list(product(range(size + 1), repeat=len(doses))))
    alike = defaultdict(list)  # a test sees only a stratum's total and score sum
    for row, outcome in enumerate(counts):
        alike[outcome.sum(), outcome @ doses].append(row)
    chances = binom.pmf(counts[:, :, None], size, np.linspace(0.01, 0.99, 99)).prod(1)
    table = {"stratum": np.repeat(["a", "b"], len(doses)), "dose": doses * 2, "trials": [size] * 2 * len(doses)}
    decisions, sizes = {}, 0
    for (one, rows), (other, more) in product(alike.items(), repeat=2):
        if (key := (one[0], other[0], one[1] + other[1])) not in decisions:
            data = table | {"successes": [*counts[rows[0]], *counts[more[0]]]}
            decisions[key] = lookup.analyze(
                "trend", data, strata="stratum", method=method, alternative="greater"
            ).reject
        if decisions[key]:
            sizes += np.outer(chances[rows].sum(0), chances[more].sum(0))
    return float(np.max(sizes))


def draw_sizes(sizes: list[dict[str, float]], studies: int, file: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.2), layout="constrained")
    ax = figure.subplots()
    for (method, label), marker in zip(METHODS.items(), "s^o", strict=True):
        size = np.array([each[method] for each in sizes])
        ax.errorbar(CORRELATIONS, size, 1.96 * np.sqrt(size * (1 - size) / studies), marker=marker, label=label)
    ax.axhline(ALPHA, color="0.5", linestyle="--", linewidth=1, label=f"α = {ALPHA}")
    ax.set(xlabel="correlation within a tank", ylabel="true size", xticks=CORRELATIONS, ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(file, dpi=90)


if __name__ == "__main__":
    STUDIES = 4_000
    found = [simulated_sizes(correlation, STUDIES) for correlation in CORRELATIONS]
    for correlation, sizes in zip(CORRELATIONS, found, strict=True):
        print(f"correlation {correlation}:", ", ".join(f"{METHODS[name]} {size:.3f}" for name, size in sizes.items()))
    for method in ("conditional", "asymptotic"):
        print(f"two strata of 3 × 5, {method}: {enumerated_size(method, 5):.4f}")
    if sys.argv[1:]:
        draw_sizes(found, STUDIES, sys.argv[1])
