"""A made-up SEND study, from its transport files to its four tables."""

import runpy
import statistics
import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import duration, report, run, slowdown
from benchmarks.studies import barnard_seconds

_MAKER = Path(__file__).resolve().parents[1] / "docs" / "examples" / "made_up_send.py"
# Each run is a new process, so that no result is remembered. A study of other sizes loads the libraries first.
_STUDY = """
import sys, time, warnings, lookup
warnings.simplefilter("ignore")
for folder in sys.argv[1:]:
    started = time.perf_counter()
    for domain in ("mi", "om", "bw", "lb"):
        lookup.study(folder, domain=domain, test=None if domain == "mi" else "ntp").render()
print(time.perf_counter() - started)
"""


def measure(folder: Path) -> None:
    maker, draw = runpy.run_path(str(_MAKER)), np.random.default_rng(0)

    def timed(name: str, **design: int) -> tuple[float, int]:
        data = maker["data_sets"](**design)
        command = [sys.executable, "-c", _STUDY, str(_MAKER.parent / "send"), str(maker["write"](data, folder / name))]
        return statistics.median(float(run(command).output) for _ in range(3)), sum(map(len, data.values()))

    usual, records = timed("usual", main=15, recovery=8, more=40, days=14)
    theirs, work = (
        barnard_seconds(draw),
        f"a SEND study of 152 animals and {records:,} records: mi, and om, bw and lb by `ntp`",
    )
    report(
        work, f"{duration(usual)}; `barnard_exact` at n = 200 {duration(theirs)}", usual / theirs, " calls", most=200
    )
    for name, design in (
        ("organs, tests and days", {"main": 15, "recovery": 8, "more": 418, "days": 140}),
        ("animals", {"main": 150, "recovery": 80, "more": 40, "days": 14}),
    ):
        larger, many = timed(name, **design)
        slowdown(f"{many / records:.1f} times the records, by more {name}", larger, "the study above", usual, 12)
