"""The first run after installing: a new process, and no compiled kernel."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import EXACTCRIT, seconds, side_by_side, slowdown, speedup
from precompute.kernels.threads import cores

_EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"
_SCIPY = "from scipy import stats; stats.barnard_exact([[4, 8], [36, 12]])"
_COMMANDS = (
    "analyze study findings.csv --by sex,organ,finding",
    "analyze many-to-one mice.csv",
    "analyze noec daphnia.csv",
    "analyze intervals cure.csv",
    "critical --n0 40 --n 20 --k 3",
    "sample-size --rates 0.1,0.4",
)
_CALLS = (
    "many_to_one([4, 1, 6, 8], [40, 20, 20, 20])",
    "many_to_one([2, 5, 8, 14], [50] * 4, statistic='fisher')",
    "trend([2, 5, 8, 14], [50] * 4, [0, 1.5, 4.7, 15])",
    "critical_value(200, 200, k=3)",
)


def _without_kernels(folder: Path, *command: str, **settings: str) -> None:
    with TemporaryDirectory(dir=folder) as empty:
        settings |= {"NUMBA_CACHE_DIR": empty, "XDG_CACHE_HOME": empty, "EXACTCRIT_STORE": empty}
        subprocess.run(command, env=os.environ | settings, cwd=_EXAMPLES, check=True, capture_output=True)


def first_runs(folder: Path) -> None:
    python = partial(_without_kernels, folder, sys.executable, "-c")
    runs = {command: partial(_without_kernels, folder, EXACTCRIT, *command.split()) for command in _COMMANDS}
    runs |= {f"lookup.{call}": partial(python, f"import lookup; lookup.{call}") for call in _CALLS}
    theirs, *ours = side_by_side(partial(python, _SCIPY), *runs.values(), rounds=3)
    for name, time in zip(runs, ours, strict=True):
        slowdown(f"the first `{name}`", time, "a one-line scipy process", theirs, 3)


def warm_up(folder: Path) -> None:
    command = partial(_without_kernels, folder, EXACTCRIT, "warm-up")
    one, two = (seconds(partial(command, EXACTCRIT_THREADS=count)) for count in "12")
    speedup("`exactcrit warm-up` on two cores", two, "on one", one, 1.6 if cores() > 1 else 0)


def measure(folder: Path) -> None:
    first_runs(folder)
    warm_up(folder)
