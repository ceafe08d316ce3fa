"""How a sweep grows with its grid and with its workers."""

import json
from pathlib import Path

from benchmarks.measure import EXACTCRIT, Run, duration, report, run
from benchmarks.standard import swept


def _sweep(store: Path, levels: int) -> tuple[Run, float]:
    """The grid grows along alpha, within 0.05 … 0.051, so that every constant costs alike."""
    alphas = ",".join(f"{0.05 + 0.001 * index / levels:.7f}" for index in range(levels))
    grid = ["--n0", "11:60", "--n", "11:60", "--k", "1:4", "--alpha", alphas, "--alternative", "greater,two-sided"]
    sweep = run([EXACTCRIT, "sweep", *grid, "--store", str(store), "--workers", "2", "--json"])
    return sweep, sweep.seconds / json.loads(sweep.output)["computed"]


def measure(folder: Path) -> None:
    two, one = swept(folder)[1], swept(folder, 1)[1]
    detail = f"{duration(two.seconds)}; one worker {duration(one.seconds)}"
    report("standard job, two workers against one", detail, one.seconds / two.seconds, "×", least=1.7)

    (small, small_cost), (large, large_cost) = _sweep(folder / "small", 25), _sweep(folder / "large", 250)
    detail = f"{large.megabytes:.0f} MB; {small.megabytes:.0f} MB"
    report(
        "driver's memory, 5 million constants against 500,000", detail, large.megabytes / small.megabytes, "×", most=2
    )
    detail = f"{duration(large_cost)}; {duration(small_cost)}"
    report("time a constant, the same two sweeps", detail, large_cost / small_cost, "×", most=1.2)
