"""Lookups scattered over a job of each dataset, in a new process with a cold cache, against computing them there."""

import pickle
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from benchmarks.measure import EXACTCRIT, JOBS, run, seconds, slowdown
from benchmarks.standard import ALPHAS, ALTERNATIVES, STATISTICS, swept

Arguments = dict[str, Any]

_NEW_PROCESS = """
import pickle, sys, lookup
call, store = getattr(lookup, sys.argv[1]), lookup.Catalog(sys.argv[2], on_miss=sys.argv[3])
for arguments in pickle.load(sys.stdin.buffer):
    call(**arguments, store=store)
"""
_draw = Random(1)
_between = _draw.randint
_one_of = _draw.choice


def _constant() -> Arguments:
    design = {"n0": _between(2, 100), "n": _between(2, 100), "k": _between(1, 6)}
    return {**design, "alpha": _one_of(ALPHAS), "statistic": _one_of(STATISTICS), "alternative": _one_of(ALTERNATIVES)}


def _pvalue() -> Arguments:
    n = _between(10, 60)
    return {"t": _draw.uniform(2.5, 4), "n0": n, "n": n, "k": _between(1, 4), "alternative": _one_of(ALTERNATIVES)}


def _margin_constant() -> Arguments:
    n = _between(10, 200)
    alternative, sign = _one_of([("greater", -1), ("less", 1)])
    margin = sign * _one_of([0.05, 0.1, 0.15, 0.2])
    return {"n0": n, "n": n, "k": _between(1, 3), "alpha": 0.025, "alternative": alternative, "margin": margin}


def _interval() -> Arguments:
    n = _one_of([5, 10, 15, 20, 25, 50])
    successes = [_between(0, n), _between(0, n)]
    return {"successes": successes, "trials": [n, n], "measure": _one_of(["difference", "ratio"])}


def _trend_constant() -> Arguments:
    scores = _one_of([[0, 1, 2], [0, 1, 3], [0, 1, 2, 3], [0, 1, 2, 4]])
    test = {"alternative": _one_of(ALTERNATIVES), "method": _one_of(["sup", "conditional", "e+m"])}
    return {"trials": [_between(5, 25)] * len(scores), "scores": scores, "alpha": _one_of(ALPHAS[:3]), **test}


def _dunnett_constants() -> Arguments:
    test = {"alternative": _one_of(ALTERNATIVES), "procedure": _one_of(["single-step", "step-down"])}
    return {"k": _between(2, 8), "df": _between(5, 30), "alpha": _one_of(ALPHAS[:3]), **test}


def _williams_constants() -> Arguments:
    return {"k": _between(1, 10), "df": _between(3, 120), "alpha": _one_of(ALPHAS[:3])}


def _rank_constant() -> Arguments:
    design = {"n0": _between(2, 30), "n": _between(2, 30)}
    return {"dataset": "jonckheere_critical_values", **design, "alpha": _one_of(ALPHAS[:3])}


def _csm_analysis() -> Arguments:
    trials = [_between(1, 100), _between(1, 100)]
    successes = [_between(0, n) for n in trials]
    return {"successes": successes, "trials": trials, "statistic": "csm", "alternative": _one_of(ALTERNATIVES)}


def _paired_analysis() -> Arguments:
    pairs = _between(5, 1_000)
    discordant = {"control_only": _between(0, pairs // 4), "treatment_only": _between(0, pairs // 4)}
    return {**discordant, "pairs": pairs, "alpha": _one_of(ALPHAS[:3]), "alternative": _one_of(ALTERNATIVES)}


def _paired_constant() -> Arguments:
    test = {"alpha": _one_of(ALPHAS[:3]), "alternative": _one_of(ALTERNATIVES)}
    return {"dataset": "paired_critical_values", "pairs": _between(5, 1_000), **test}


class _Job(NamedTuple):
    name: str
    call: str
    draw: Callable[[], Arguments]
    lookups: int  # fewer where computing is slow


_JOBS = (
    _Job("standard", "critical_value", _constant, 1_000),
    _Job("p-values", "p_value", _pvalue, 1_000),
    _Job("margins", "critical_value", _margin_constant, 1_000),
    _Job("intervals", "intervals", _interval, 1_000),
    _Job("ranks", "table", _rank_constant, 1_000),
    _Job("trend", "trend_critical_value", _trend_constant, 200),
    _Job("csm", "many_to_one", _csm_analysis, 200),
    _Job("pairs", "table", _paired_constant, 1_000),
    _Job("dunnett", "dunnett_constants", _dunnett_constants, 200),
    _Job("williams", "williams_constants", _williams_constants, 200),
)


def _filled(folder: Path, job: str) -> Path:
    if job == "standard":
        return swept(folder)[0]
    store = folder / job
    run([EXACTCRIT, "sweep", str(JOBS / f"{job}.toml"), "--store", str(store)])
    return store


def _in_a_new_process(call: str, lookups: bytes, store: Path, on_miss: str) -> float:
    command = [sys.executable, "-c", _NEW_PROCESS, call, str(store), on_miss]
    return seconds(partial(subprocess.run, command, input=lookups, check=True))


def _with_and_without(call: str, arguments: list[Arguments], store: Path, on_miss: str) -> tuple[float, float]:
    """Return the median time of the calls with this store, and with an empty one."""
    lookups = pickle.dumps(arguments)
    filled = []
    empty = []
    for _ in range(5):
        filled.append(_in_a_new_process(call, lookups, store, on_miss))
        empty.append(_in_a_new_process(call, lookups, store.with_name("empty"), "compute"))
    return statistics.median(filled), statistics.median(empty)


def measure(folder: Path) -> None:
    for job in _JOBS:
        arguments = [job.draw() for _ in range(job.lookups)]
        hits, computed = _with_and_without(job.call, arguments, _filled(folder, job.name), "error")
        work = f"{job.lookups:,} hits scattered over `{job.name}.toml`, in a new process"
        slowdown(work, hits, "computing them there", computed, 1)

    # `paired` computes its p-value in any case, and so needs no rule.
    arguments = [_paired_analysis() for _ in range(1_000)]
    filled, empty = _with_and_without("paired", arguments, folder / "pairs", "compute")
    slowdown("1,000 calls of `paired` beside that job's store", filled, "without a store", empty)
