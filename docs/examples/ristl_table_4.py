"""Recompute rows of Table 4 of Ristl, Xi, Glimm and Posch: two independent endpoints, 15 a group."""

import lookup

PUBLISHED = {
    "bonferroni": (72.3, 72.3, 34.8, 53.6, 53.6),
    "tarone": (72.3, 72.3, 34.8, 53.6, 53.6),
    "bonferroni-alpha": (82.7, 82.7, 36.5, 60.0, 59.2),
    "bonferroni-power": (82.7, 82.7, 36.5, 60.0, 59.2),
    "bonferroni-greedy": (82.7, 82.7, 36.5, 59.8, 59.3),
    "minp": (81.5, 81.5, 35.9, 58.8, 58.6),
    "greedy": (93.2, 84.3, 36.5, 60.4, 60.4),
    "optimal-power": (95.7, 83.9, 36.5, 60.2, 60.1),
}


def recomputed(method: str) -> tuple[float, ...]:
    found = lookup.endpoints_power([15, 15], [0.265] * 2, [0.735] * 2, method=method)
    return tuple(round(100 * value, 1) for value in (found.power, found.any, found.all, *found.each))


if __name__ == "__main__":
    print("Percent rejecting: the global hypothesis, either endpoint, both, the first, the second")
    for method, published in PUBLISHED.items():
        print(f"{method:18} {recomputed(method)}  published {published}", flush=True)
