"""Plans and shards against keys listed one by one."""

import random
from itertools import chain, product

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT

import lookup
from lookup.catalog.catalog import rows_of
from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.datasets.registry import SPECS
from precompute.store import writer
from precompute.store.backends import store_at
from precompute.store.reader import StoreReader
from precompute.sweep.job import grids_of, read_job
from precompute.sweep.plan import Plan
from precompute.sweep.shard import ShardCutter


def listed(job):
    for grid in grids_of(read_job(job, SPECS)):
        names = [name for axis in grid.axes for name in axis.names]
        for parts in product(*(axis.values for axis in grid.axes)):
            yield tuple(map(dict(zip(names, chain(*parts), strict=True)).get, grid.dataset.key_names))


def random_grid(draw):
    sizes = [draw.sample(range(2, 8), draw.randint(2, 5)) for _ in range(2)]
    designs = [{"n0": sizes[0], "n": sizes[1], "k": draw.choice(["1:2", "2:3"])}, {"n": sizes[1], "k": "1:3"}]
    designs.append({"n0": sizes[0], "arms": [[3, 3], [3, 4], [5, 5, 5]]})
    options = {"alpha": draw.sample([0.1, 0.01, 0.05], 2), "statistic": draw.choice(["pooled", "pooled,unpooled"])}
    return draw.choice(designs) | options


@pytest.mark.parametrize("block_keys", [5, 13, 40, 1 << 22])
def test_shards_hold_each_missing_key_once_whatever_the_overlaps_and_blocks(tmp_path, monkeypatch, block_keys):
    monkeypatch.setattr("precompute.sweep.grid.BLOCK_KEYS", block_keys)
    draw, store = random.Random(block_keys), store_at(tmp_path)
    job = {"grid": [random_grid(draw) for _ in range(4)]}
    wanted = set(listed(job))
    stored = set(draw.sample(sorted(wanted), 20)) | set(listed(random_grid(draw)))
    keys = [CRITICAL_VALUES.key_from_columns(key) for key in stored]
    rows_of(lookup.Catalog(tmp_path, on_miss="save")).get_all(CRITICAL_VALUES, keys)

    plan = Plan(
        grids_of(read_job(job, SPECS)), StoreReader(store), lambda surveys: [(s, s.run(store)) for s in surveys]
    )
    assert (plan.requested, plan.missing) == (len(wanted), len(wanted - stored))
    monkeypatch.setattr("precompute.sweep.shard.shard_seconds", lambda *_: 1e-4)
    monkeypatch.setattr("precompute.store.merging.MERGED_VALUES", 100)
    cutter, found = ShardCutter(plan), []
    while not cutter.finished:
        _, partition, shard = cutter.cut(1)
        for content in shard.compute_files():
            rows = list(writer.to_rows(pq.ParquetFile(pa.BufferReader(content)).read(CRITICAL_VALUES.key_names)))
            assert {row[:3] for row in rows} == {partition} and len(rows) <= 6
            found += rows
    assert sorted(found) == sorted(wanted - stored)


def test_a_dry_run_on_900_million_keys_counts_exactly_and_estimates_closely(store):
    job = {"grid": [{"n": "1:30000:1000"}, {"n0": "1:30000", "n": "1:30000"}]}
    summary = lookup.sweep(job, store=store, dry_run=True)
    assert (summary.requested, summary.skipped) == (900_000_000, 10)
    mean_power = 30_000**1.2 * (2**3.2 - 2) / (2.2 * 3.2)  # of (n0 + n)^1.2, by its integral over the square
    assert summary.estimated_seconds == pytest.approx(9e8 * 1.5e-8 * mean_power * 3, rel=0.01)


@pytest.mark.parametrize(("threads", "whole_blocks"), [(2, 4), (100, 0)])
def test_a_block_that_fills_a_file_is_one_shard_while_other_threads_have_work(tmp_path, threads, whole_blocks):
    grids = grids_of(read_job(ROOT / "jobs" / "standard.toml", SPECS))
    cutter = ShardCutter(Plan(grids, StoreReader(store_at(tmp_path)), lambda surveys: []))
    lengths = []
    while not cutter.finished:
        lengths.append(len(cutter.cut(threads)[2].ranks))
    assert sum(lengths) == 6 * 235_224
    assert lengths.count(235_224) == whole_blocks
