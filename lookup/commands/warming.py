"""Compiling every kernel, by running small cases in several processes. The cache's locks spare them double work."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lookup
from precompute.exact.arithmetic.windows import binomial_window
from precompute.exact.tabulated.pair_levels import PairLevels
from precompute.exact.windowed.rounded_sums import RoundedSums
from precompute.kernels.budget import budget
from precompute.kernels.cache import writable_folder
from precompute.kernels.threads import cores
from precompute.model.design import Design
from precompute.model.errors import ExactcritError
from precompute.model.progress import counted
from precompute.permutation.pooled import Pooled
from precompute.permutation.statistics import kendall
from precompute.permutation.tables import drawn

_MOST_PROCESSES = 3  # with more, all would wait for the first case
_HELPER = f"""
import gc, sys
gc.set_threshold(100_000)
sys.path[:] = sys.argv[2:]
from {__name__} import take_cases
take_cases(sys.argv[1])
gc.freeze()
"""


def small_cases(store: Path) -> list[Callable[[], object]]:
    """Between them they call every kernel. The slowest to compile come first, so that the processes end together.

    Kernels with many helpers in common belong in one case, since each process compiles helpers for itself.
    """
    pair, arms, saving = ([1, 3], [4, 4]), ([1, 2, 3], [4, 4, 4]), lookup.Catalog(store, on_miss="save")
    grades = [0, 1, 1], [1, 2], [2, 2]
    return [
        lambda: (
            lookup.intervals(*pair, store=store),
            lookup.many_to_one(*pair, margin=-0.1, alternative="greater", store=store),
            lookup.critical_value(4, 4, margin=-0.1, alternative="greater", store=store),
        ),
        lambda: lookup.many_to_one(*arms, store=store),
        lambda: lookup.power([4, 3, 4], 0.5, alpha=0.2, statistic="csm", procedure="step-down", store=store),
        lambda: (lookup.power(arms[1], 0.5, store=store), saving.p_value(1.0, 3, 3)),
        lambda: lookup.many_to_one(*arms, statistic="fisher", store=store),
        lambda: lookup.rank_test(*grades, alpha=0.5),
        lambda: [lookup.rank_test(*grades, test=test, alpha=0.5) for test in ("shirley", "steel")],
        lambda: (lookup.trend(*arms), lookup.power(arms[1], 0.5, test="trend", method="estimated")),
        lambda: lookup.power(
            arms[1], 0.5, statistic="fisher", method="conditional", procedure="step-down", store=store
        ),
        lambda: lookup.many_to_one(*arms, method="e+m", store=store),
        lambda: (
            lookup.many_to_one([1, 3], [1001, 1001], statistic="fisher", store=store),
            lookup.power(pair[1], 0.5, statistic="fisher", store=store),
        ),
        lambda: (
            lookup.paired(1, 3, 5, store=store),
            lookup.paired_power(5, 0.1, 0.5, margin=-0.2, alternative="greater", store=store),
        ),
        _single_regions,
        _drawn_splits,
        _rounded_sums,
    ]


def _single_regions() -> object:
    """A public call does without the table only where that would be large."""
    levels = PairLevels("pooled", True, Design.from_sizes(4, [4, 5]))
    return levels.profile(9), levels.profile_by_estimate(6, 9)


def _drawn_splits() -> object:
    """A public call draws only where the design is large."""
    margins = Pooled.from_samples([[0, 1, 1], [1, 2]]).margins
    return kendall(next(drawn(margins, 8, np.random.default_rng(0))))


def _rounded_sums() -> object:
    """A public call rounds only where the doses have very many sums."""
    windows = [binomial_window(3, 0.5, 9)] * 3
    return RoundedSums([0, 1009, 2711], windows, range(3, 6), 40, 1e3, 100).at_least([4], [5000])


def take_cases(shared: str) -> None:
    """Run each case that no other process has begun. A case's folder is the claim to it."""
    budget.before_compiling = budget.before_loading = 0.0
    with TemporaryDirectory(dir=shared) as store, counted(small_cases(Path(store)), "kinds of test") as cases:
        for number, case in enumerate(cases):
            try:
                Path(shared, str(number)).mkdir()
            except FileExistsError:
                continue
            case()


def compile_all() -> Path:
    """Returns the folder that keeps the kernels."""
    if (folder := writable_folder()) is None:
        raise ExactcritError("no folder can keep the kernels; set NUMBA_CACHE_DIR to one that is writable")
    with TemporaryDirectory() as shared, ExitStack() as running:
        command, quiet = [sys.executable, "-c", _HELPER, shared, *sys.path], subprocess.DEVNULL
        helpers = []
        for _ in range(min(cores(), _MOST_PROCESSES) - 1):
            helpers.append(running.enter_context(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)))
            running.callback(helpers[-1].kill)
        _check_numba()
        take_cases(shared)
        if any(helper.wait() for helper in helpers):
            with TemporaryDirectory() as unshared:
                take_cases(unshared)  # does what a helper left undone, or shows its error
    _check_numba()
    return folder


def _check_numba() -> None:
    from precompute.kernels import native, numba_internals

    if native.is_disabled():
        raise ExactcritError("NUMBA_DISABLE_JIT is set, so no kernel can be compiled")
    if numba_internals.faults:
        raise ExactcritError("no kernel can be kept with this version of numba")
