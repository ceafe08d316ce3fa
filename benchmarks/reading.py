"""A million subjects in a file, beside a bare process that only reads and groups them."""

import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.measure import report, run, slowdown

_GROUPS, _SUBJECTS = 10, 1_000_000
_BARE = """
import sys, pyarrow.csv
pyarrow.csv.read_csv(sys.argv[1]).group_by("dose").aggregate([("y", "sum"), ("y", "count")])
"""
# Arrow imports pandas where it is installed, which would flatter the ratio.
_HIDE_PANDAS = """
import sys
class Finder:
    def find_spec(self, name, *_):
        if name == "pandas":
            raise ImportError
sys.meta_path.insert(0, Finder())
"""
_SUMMARIES = """
import sys
from lookup.readers.inputs import summaries
summaries(sys.argv[1])
"""


def measure(folder: Path) -> None:
    draw = np.random.default_rng(0)
    responses = _written(folder / "responses.csv", draw.binomial(1, 0.1, _SUBJECTS).tolist())
    values = _written(folder / "values.csv", draw.normal(30, 3, _SUBJECTS).round(4).tolist())
    analyze = ["-m", "lookup.cli", "analyze"]
    _compare(
        "`analyze trend`, a million subjects with ids", [*analyze, "trend", "--method", "asymptotic"], responses, 3
    )
    _compare("reading a million measurements with ids", ["-c", _SUMMARIES], values)
    further = _written(folder / "further.csv", draw.normal(30, 3, _SUBJECTS).round(4).tolist(), further=True)
    _compare("the same with five columns that have no role", ["-c", _SUMMARIES], further)
    _compare("`analyze dunnett` of the million, with scipy and nine p-values", [*analyze, "dunnett"], values)


def _written(file: Path, ys: Sequence[float], *, further: bool = False) -> Path:
    lines = ["subject,dose,y", *(f"S{i},{i % _GROUPS},{y}" for i, y in enumerate(ys))]
    if further:
        cells = (
            f",{'FM'[i // 10 % 2]},site {i % 7},{20 + i % 53},{i * 7919 % 100_003 / 100},S1" for i in range(len(ys))
        )
        lines = [line + more for line, more in zip(lines, [",sex,site,age,baseline,study", *cells], strict=True)]
    file.write_text("\n".join(lines) + "\n")
    return file


def _compare(work: str, command: list[str], file: Path, most: float = 0) -> None:
    commands = command, ["-c", _HIDE_PANDAS + _BARE]
    ours, bare = zip(*([run([sys.executable, *words, str(file)]) for words in commands] for _ in range(5)), strict=True)
    our_time, bare_time = (statistics.median(each.seconds for each in runs) for runs in (ours, bare))
    slowdown(work, our_time, "a bare `pyarrow.csv` process", bare_time, most)
    report("its memory", "peak resident memory", max(each.megabytes for each in ours), " MB")
