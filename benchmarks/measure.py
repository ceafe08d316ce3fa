"""Timing, memory and the lines of the report."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

JOBS = Path(__file__).parent.parent / "jobs"
EXACTCRIT = str(Path(sys.executable).with_name("exactcrit"))


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def side_by_side(*works: Callable[[], object], rounds: int = 5, least: float = 0.05) -> list[float]:
    """The median time of each, in alternating rounds, after a first call that compiles and imports."""
    medians: list[list[float]] = [[] for _ in works]
    for work in works:
        work()
    for _ in range(rounds):
        for work, times in zip(works, medians, strict=True):
            calls = [seconds(work)]
            while sum(calls) < least:
                calls.append(seconds(work))
            times.append(statistics.fmean(calls))
    return [statistics.median(times) for times in medians]


def duration(value: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e6:.3g} µs"


def report(work: str, detail: str, figure: float, unit: str, *, least: float = 0, most: float = 0) -> None:
    """A row of the Markdown table in docs/performance.md."""
    met = figure >= least and (not most or figure <= most)
    target = f"≥ {least:,g}{unit}" if least else f"≤ {most:,g}{unit}" if most else ""
    shown = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
    print(f"| {work} | {detail} | {shown}{unit} | {target}{'' if met else ', missed'} |", flush=True)


def speedup(work: str, ours: float, baseline: str, theirs: float, least: float = 0) -> None:
    report(work, f"{duration(ours)}; {baseline} {duration(theirs)}", theirs / ours, "× faster", least=least)


def slowdown(work: str, ours: float, baseline: str, theirs: float, most: float = 0) -> None:
    report(work, f"{duration(ours)}; {baseline} {duration(theirs)}", ours / theirs, "× the time", most=most)


class Run(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory of the process
    child_megabytes: float  # and of its largest child
    output: str
    processor_seconds: float  # of the process alone
    family_seconds: float  # and with its children


def run(command: Sequence[str]) -> Run:
    started, before = time.perf_counter(), sum(os.times()[2:4])
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    own = child = 0
    processor = 0.0
    while True:
        with suppress(psutil.Error):
            watched = psutil.Process(process.pid)
            own = max(own, watched.memory_info().rss)
            processor = sum(watched.cpu_times()[:2])
            child = max([child, *(each.memory_info().rss for each in watched.children(recursive=True))])
        with suppress(subprocess.TimeoutExpired):
            output, _ = process.communicate(timeout=0.2)
            break
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} exited with {process.returncode}")
    family = sum(os.times()[2:4]) - before
    return Run(time.perf_counter() - started, own / 1e6, child / 1e6, output, processor, family)
