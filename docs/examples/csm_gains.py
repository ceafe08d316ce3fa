"""The mean power of an arm by the default test and by Barnard's CSM test, from their exact tables in counts.

The test is one-sided at 0.05, in a single step. The two true rates are uniform on control < arm. There the chance of
the counts x0 and x is a ratio of whole numbers, so nothing is simulated or integrated by rule.
"""

from itertools import product
from math import comb

import lookup


def mean_chance(x0: int, n0: int, x: int, n: int) -> float:
    """Return the mean probability of a table: 2·P(Beta(x0 + 1, n0 − x0 + 1) < Beta(x + 1, n − x + 1)) / cells."""
    ways = sum(comb(x0 + count, x0) * comb(n0 - x0 + n + 1 - count, n0 - x0) for count in range(x + 1))
    return 2 * ways / comb(n0 + n + 2, n0 + 1) / ((n0 + 1) * (n + 1))


def mean_power(n0: int, n: int, k: int, statistic: str) -> float:
    table = lookup.table(n0=n0, n=n, k=k, statistic=statistic, alternative="greater", counts=True)
    rows = [row for row in table.to_dict()["rows"] if row["k"] == k and row["at_least"] is not None]
    return sum(mean_chance(row["control"], n0, x, n) for row in rows for x in range(row["at_least"], n + 1))


def main() -> None:
    for ratio in (1, 2):
        designs = [(ratio * n, n, k) for n, k in product(range(5, 21), range(1, 5))]
        powers = {design: (mean_power(*design, "pooled"), mean_power(*design, "csm")) for design in designs}
        default, csm = (sum(column) / len(designs) for column in zip(*powers.values(), strict=True))
        print(f"n0 = {ratio}·n, mean of {len(designs)} designs: default {default:.3f}, csm {csm:.3f}")
        for (n0, n, k), (default, csm) in powers.items():
            if default > csm + 1e-12:
                print(f"  the default is ahead at n0 = {n0}, n = {n}, k = {k}: {default:.4f} against {csm:.4f}")
    for design in ((10, 10, 3), (20, 10, 3), (40, 10, 1), (40, 20, 3), (50, 50, 1), (50, 50, 3), (100, 50, 3)):
        print(f"n0, n, k = {design}: default {mean_power(*design, 'pooled'):.3f}, csm {mean_power(*design, 'csm'):.3f}")


if __name__ == "__main__":
    main()
