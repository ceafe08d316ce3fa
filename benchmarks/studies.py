"""A whole study of made-up findings, from its file to its table, beside single calls of scipy."""

import statistics
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import lookup
from benchmarks.measure import JOBS, duration, report, run, seconds

_FINDINGS, _SIZE, _DOSES = 2_000, 50, (0, 10, 30, 100)
# Each run is a new process, so that no result is remembered. A small study of other sizes loads the libraries first.
_STUDY = """
import sys, time, lookup
file, warm_up, store, intervals = sys.argv[1:]
for data in (warm_up, file):
    started = time.perf_counter()
    lookup.study(data, by="finding", store=store, show_intervals=intervals == "True").render()
print(time.perf_counter() - started)
"""


def _written(file: Path, successes: np.ndarray, trials: np.ndarray) -> str:
    rows = (
        f"f{finding},{_DOSES[group]},{x},{trials[finding, group]}\n"
        for (finding, group), x in np.ndenumerate(successes)
    )
    file.write_text("finding,dose,affected,examined\n" + "".join(rows))
    return str(file)


def barnard_seconds(draw: np.random.Generator) -> float:
    tables = [[counts, 200 - counts] for counts in draw.binomial(200, [0.3, 0.4], (10, 2))]
    return seconds(lambda: [stats.barnard_exact(table) for table in tables]) / len(tables)


def measure(folder: Path) -> None:
    draw, shape = np.random.default_rng(0), (_FINDINGS, len(_DOSES))
    full, small = np.full(shape, _SIZE), np.full((20, len(_DOSES)), _SIZE - 9)
    warm_up = _written(folder / "warm-up.csv", draw.binomial(small, 0.3), small)
    # One finding in five rises with the dose.
    effect = (draw.random((_FINDINGS, 1)) < 0.2) * np.linspace(0, 0.3, len(_DOSES))
    rare, common = (
        np.minimum(rates + effect, 1) for rates in (draw.beta(0.5, 6, (_FINDINGS, 1)), draw.random((_FINDINGS, 1)))
    )
    ragged = full - draw.binomial(2, 0.05, shape)
    for kind, rates, trials, intervals, most in (
        ("mostly rare", rare, full, False, 0),
        ("at any rate", common, full, False, 0),
        ("mostly rare, some tissues lost", rare, ragged, False, 0),
        ("at any rate, with intervals", common, full, True, 100),
    ):
        successes = draw.binomial(trials, rates)
        command = [sys.executable, "-c", _STUDY, _written(folder / "study.csv", successes, trials), warm_up]
        command += [str(folder / "empty"), str(intervals)]
        rounds = [(float(run(command).output), barnard_seconds(draw)) for _ in range(3)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        distinct = len(np.unique(np.hstack([successes, trials]), axis=0))
        work = f"`study`, {_FINDINGS:,} findings of 4 × {_SIZE}, {kind} ({distinct:,} distinct)"
        report(
            work, f"{duration(ours)}; `barnard_exact` at n = 200 {duration(theirs)}", ours / theirs, " calls", most=most
        )
    handbook = lookup.table(JOBS / "quick.toml", store=folder / "empty").render("pdf")
    report("the quick job's handbook", "as PDF", len(handbook) / 1e6, " MB")
