"""Lookups on the standard store."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import duckdb
import pyarrow as pa

import lookup
from benchmarks.measure import EXACTCRIT, report, run, side_by_side, slowdown, speedup
from benchmarks.standard import KEY_NAMES, random_keys, swept

_RESULTS = "value, below, threshold, size, size_upper, pi"
_EVERY_SLICE = """
import itertools, sys, time, lookup
statistics, alternatives = ("pooled", "unpooled", "difference"), ("greater", "two-sided")
sizes, alphas = (50, 100), (0.01, 0.025, 0.05, 0.1)
for n0, n, k, alpha, s, a in itertools.product(sizes, sizes, range(1, 7), alphas, statistics, alternatives):
    found = lookup.critical_value(n0, n, k, alpha=alpha, statistic=s, alternative=a, store=sys.argv[1])
    assert found.source == "store"
time.sleep(0.5)
"""


def measure(folder: Path) -> None:
    store = str(swept(folder)[0])
    files = f"read_parquet('{store}/critical_values/**/*.parquet', hive_partitioning = false)"
    database = duckdb.connect()
    database.execute(f"CREATE TABLE constants AS FROM {files}")

    keys = random_keys(100_000)
    point = f"SELECT {_RESULTS} FROM constants WHERE " + " AND ".join(f"{name} = ?" for name in KEY_NAMES)

    def hits() -> None:
        for n0, n, k, alpha, statistic, alternative in keys:
            lookup.critical_value(n0, n, k, alpha=alpha, statistic=statistic, alternative=alternative, store=store)

    ours, theirs = side_by_side(hits, lambda: [database.execute(point, key).fetchall() for key in keys[:300]])
    speedup("warm hit, 100,000 random keys", ours / len(keys), "a point query in memory", theirs / 300, 50)

    table = pa.table(list(zip(*keys, strict=True)), names=KEY_NAMES)
    database.register("keys", table)
    join = f"SELECT keys.*, {_RESULTS} FROM keys JOIN {files} USING ({', '.join(KEY_NAMES)})"
    ours, theirs = side_by_side(
        lambda: lookup.critical_values(table, store=store), lambda: database.sql(join).to_arrow_table()
    )
    slowdown("batch of 100,000 hits", ours, "a bare join on the same files", theirs, 2)

    command = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    ours, theirs = side_by_side(
        lambda: command([EXACTCRIT, "critical", "--n0", "40", "--n", "20", "--k", "3", "--store", store]),
        lambda: command([sys.executable, "-c", "import duckdb"]),
        rounds=15,
    )
    slowdown("`exactcrit critical`, a hit in a new process", ours, "`import duckdb`", theirs, 3)

    memory = run([sys.executable, "-c", _EVERY_SLICE, store]).megabytes
    report("a lookup process with the whole store cached", "peak resident memory", memory, " MB", most=300)
