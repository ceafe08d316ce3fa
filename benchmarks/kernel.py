"""How near the hot loop comes to the machine's arithmetic limit, and whether its code is vectorised."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import report, side_by_side
from precompute.exact.arithmetic.lane_weights import Batch, new_tables
from precompute.exact.staircase.edges import new_region
from precompute.exact.staircase.pvalues import staircase_at
from precompute.exact.supremum.probability import probability
from precompute.kernels.lanes import WIDTH, Integers, counting, lane, splat
from precompute.kernels.native import uncached

_ARMS = 3


def _independent_chains(rounds: int, x: float) -> float:
    """As many multiplications as additions, none fused, as in the kernels: 12 vector operations a round."""
    a, b, c, d, e, f = splat(1.0), splat(2.0), splat(3.0), splat(4.0), splat(5.0), splat(6.0)
    g, h, i, j, k, m = splat(7.0), splat(8.0), splat(9.0), splat(10.0), splat(11.0), splat(12.0)
    step = splat(x) + counting() * splat(1e-14)
    for _ in range(rounds):
        a, b, c, d, e, f = a * step, b * step, c * step, d * step, e * step, f * step
        g, h, i, j, k, m = g + step, h + step, i + step, j + step, k + step, m + step
    total, result = a + b + c + d + e + f + g + h + i + j + k + m, 0.0
    for index in range(WIDTH):
        result += lane(total, index)
    return result


def _evaluations(groups: Integers, rounds: int) -> tuple[float, int]:
    """Evaluate g at ever new rates, and count the vector operations."""
    region, tables = (
        new_region(groups, np.full(1, _ARMS)),
        new_tables(groups, False, np.empty(0), np.zeros(1, np.uint8)),
    )
    staircase_at(0, groups, False, region.edges, 2.0, False)
    total, operations = 0.0, 0
    for index in range(rounds):
        total += lane(probability(region, tables, Batch(0.45 + index * 1e-9, 1e-4, 72)), 0)
        control, arm = tables.windows[1] - tables.windows[0] + 1, tables.windows[3] - tables.windows[2] + 1
        weights = 3 * control + (3 * arm if groups[0] != groups[1] else 0)  # equal groups share theirs
        operations += weights + arm * 3 // 2 + (3 + 2 * _ARMS) * control  # the tails, and the sum over x0
    return total, operations


def measure(folder: Path) -> None:
    chains, evaluations = uncached(_independent_chains), uncached(_evaluations)
    for n0, n in ((50, 50), (40, 60), (1_000, 1_000)):
        groups = np.array([n0, n])
        ours, limit = side_by_side(partial(evaluations, groups, 2_000), partial(chains, 1_000_000, 1 + 1e-12))
        rate, peak = WIDTH * evaluations(groups, 2_000)[1] / ours / 1e9, WIDTH * 12e6 / limit / 1e9
        detail = f"{rate:.1f} of {peak:.1f} GFLOP/s without fused multiply-add"
        report(
            f"evaluating g, k = {_ARMS}, groups of {n0:,} and {n:,}: share of the peak",
            detail,
            100 * rate / peak,
            "%",
        )

    code = evaluations.inspect_asm(evaluations.signatures[0])
    packed, scalar = (len(re.findall(rf"\bv?(?:mul|add|sub){kind}\b", code)) for kind in ("pd", "sd"))
    widest = next((name for name in ("zmm", "ymm", "xmm") if name in code), "no x86")
    report("its machine code", f"{widest} registers; {scalar} scalar instructions", packed, " packed instructions")
