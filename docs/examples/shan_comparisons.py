"""Recompute the size and power comparisons of Shan, Ma, Hutson and Wilding (2011), Figures 2 to 5."""

from itertools import product

import numpy as np

import lookup

EXACT = ("conditional", "sup", "berger-boos", "e+m")
COMMON_RATES = [step / 100 for step in range(1, 100)]
SLOPES = [step / 20 for step in range(1, 31)]


def sizes() -> None:
    print("Size at alpha = 0.05, greater: the certified peak, and the mean over rates 0.01 ... 0.99")
    for scores, n in product([(0, 1, 3), (0, 1, 3, 4)], (20, 50)):
        cells = []
        for method in ("asymptotic", *EXACT):
            curve = lookup.size_curve(
                [n] * len(scores), COMMON_RATES, scores=scores, alternative="greater", method=method
            )
            over = f", above alpha at {sum(size > 0.05 for size in curve.sizes)} rates" if curve.size > 0.05 else ""
            cells.append(f"{method} {curve.size:.4f} ({np.mean(curve.sizes):.4f}{over})")
        print(f"  scores {scores}, n = {n}: " + "; ".join(cells))


def powers(n: int, score_sets: list[tuple[int, ...]]) -> None:
    print(f"Power of e+m less that of the other, in points, over slopes 0.05 ... 1.5; n = {n}")
    for scores, baseline in product(score_sets, (0.05, 0.1, 0.2, 0.45)):
        rates = [lookup.logistic_rates(baseline, slope, scores) for slope in SLOPES]
        power = {
            method: np.array(
                [
                    lookup.power([n] * len(scores), each, scores=scores, alternative="greater", method=method).power
                    for each in rates
                ]
            )
            for method in EXACT
        }
        gains = {method: 100 * (power["e+m"] - power[method]) for method in EXACT[:3]}
        cells = [f"{method} {gain.min():+.1f} to {gain.max():+.1f}" for method, gain in gains.items()]
        print(f"  scores {scores}, first rate {baseline}: " + "; ".join(cells))


if __name__ == "__main__":
    sizes()
    for size in (20, 50):
        powers(size, [(0, 1, 2, 3), (0, 1, 2, 4), (0, 2, 3, 4)])
        powers(size, [(0, 1, 3)])
