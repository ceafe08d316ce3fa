"""Rows found by single queries and in whole files, against pyarrow's reading of the same files."""

import random
import tracemalloc
from itertools import product
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from support import parquet_files, python, write_by_hash

import lookup
from lookup.catalog.rows import Rows, cache
from lookup.catalog.rows.small_file import SmallFile
from precompute.datasets.registry import DATASETS

RELEASED = sorted((Path(__file__).parents[2] / "stores").iterdir())


@pytest.fixture
def queries(monkeypatch):
    """The keys that DuckDB was asked for one by one."""
    asked = []
    query = cache._query
    monkeypatch.setattr(cache, "_query", lambda *arguments: asked.append(arguments[2]) or query(*arguments))
    return asked


@pytest.fixture
def no_file_is_small(monkeypatch):
    monkeypatch.setattr(cache, "SMALL_VALUES", 0)


@pytest.fixture(params=["single queries", "large files", "small files"])
def each_way(request, monkeypatch):
    monkeypatch.setattr(cache, "QUERIES_A_FILE", 10**6 if request.param == "single queries" else 0)
    monkeypatch.setattr(cache, "SMALL_VALUES", 10**9 if request.param == "small files" else 0)


def save_grid(store, alpha=0.05):
    designs = list(product(range(2, 12), range(2, 12), (1, 3)))
    n0, n, k = zip(*designs, strict=True)
    lookup.Catalog(store, on_miss="save").critical_values({"n0": n0, "n": n, "k": k, "alpha": alpha})
    random.Random(1).shuffle(designs)
    return designs


@pytest.fixture(scope="module")
def newer_datasets(tmp_path_factory):
    """A store of the datasets that no released one has."""
    saving = lookup.Catalog(tmp_path_factory.mktemp("newer"), on_miss="save")
    lookup.many_to_one([1, 3, 4], [5, 6, 4], statistic="csm", store=saving)
    lookup.paired(1, 6, 12, store=saving)
    lookup.paired(1, 6, 12, method="e+m", store=saving)
    lookup.compact_store(saving.path)
    return Path(saving.path)


def test_these_stores_have_every_dataset(newer_datasets):
    assert {folder.name for store in (*RELEASED, newer_datasets) for folder in store.iterdir()} >= DATASETS.keys()


@pytest.mark.parametrize("store", [*RELEASED, None])
def test_stored_rows_are_found_each_way(store, each_way, newer_datasets):
    store = store or newer_datasets
    rows = Rows(store, "error")
    files = parquet_files(store)
    assert files
    for file in files:
        dataset = DATASETS[file.relative_to(store).parts[0]]
        for stored in pq.ParquetFile(file).read().to_pylist()[:5]:
            found = rows.find(dataset, tuple(stored[name] for name in dataset.key_names))
            assert repr(list(found)) == repr([stored[name] for name in dataset.result_names])


@pytest.mark.parametrize("is_small", [False, True])
def test_scattered_hits_take_few_queries_and_neighbours_are_misses(tmp_path, queries, is_small, monkeypatch):
    if not is_small:
        monkeypatch.setattr(cache, "SMALL_VALUES", 0)
    catalog = lookup.Catalog(tmp_path)
    for design in save_grid(tmp_path):
        expected = lookup.critical_value(*design).to_dict() | {"source": "store"}
        assert catalog.critical_value(*design).to_dict() == expected
    for design in ((5, 5, 2), (5, 1, 1), (5, 12, 1), (5, 14, 1), (1, 5, 3), (12, 2, 1)):
        assert catalog.critical_value(*design).source == "computed"
    assert len(queries) == (0 if is_small else cache.QUERIES_A_FILE)


def test_files_that_do_not_fit_together_are_not_read_again_and_again(tmp_path, queries, no_file_is_small, monkeypatch):
    monkeypatch.setattr(cache, "FILES_BYTES", 30_000)  # room for one
    designs = save_grid(tmp_path)[:40]
    save_grid(tmp_path, 0.1)
    rows = Rows(tmp_path, "error")
    for design, alpha in product(designs, (0.05, 0.1)):
        key = ("pooled", "two-sided", "sup", 0.0, "convex", *design, "", alpha)
        assert rows.find(DATASETS["critical_values"], key).size == lookup.critical_value(*design, alpha=alpha).size
        assert sum(file.size for file in rows.find.__self__._files.entries.values()) <= cache.FILES_BYTES
    assert 3 * cache.QUERIES_A_FILE < len(queries) < 50


@pytest.mark.parametrize("order", [[("n0", "ascending")], [("k", "ascending"), ("n", "descending")]])
def test_a_file_in_another_order_is_still_served(tmp_path, order):
    designs = save_grid(tmp_path)[:20]
    [file] = parquet_files(tmp_path)
    write_by_hash(file.parent, pq.ParquetFile(file).read().sort_by(order))
    file.unlink()
    catalog = lookup.Catalog(tmp_path, on_miss="error")
    for design in designs:
        assert catalog.critical_value(*design).size == lookup.critical_value(*design).size


@pytest.mark.parametrize("method", ["sup", "conditional"])
@pytest.mark.parametrize("merged", [False, True])
def test_the_longest_tail_answers(tmp_path, method, merged, each_way):
    catalog = lookup.Catalog(tmp_path)
    for successes in ([1, 8], [4, 5]):  # the second needs a longer tail
        computed = lookup.many_to_one(successes, [9, 9], method=method, store=lookup.Catalog(tmp_path, on_miss="save"))
        if merged:
            lookup.compact_store(tmp_path)
        hit = lookup.many_to_one(successes, [9, 9], method=method, store=catalog)
        assert (computed.source, hit.source) == ("computed", "store")
        assert hit.raw_pvalues == computed.raw_pvalues


def test_a_small_file_is_charged_for_the_memory_that_it_takes(tmp_path):
    save_grid(tmp_path)
    [file] = parquet_files(tmp_path)
    SmallFile(DATASETS["critical_values"], file)  # loads DuckDB
    tracemalloc.start()
    try:
        rows = SmallFile(DATASETS["critical_values"], file)
        taken, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert rows.size / 3 < taken < rows.size


def test_a_table_of_stored_constants_loads_neither_numpy_nor_arrow(tmp_path):
    grid = {"dataset": "jonckheere_critical_values", "n0": 9, "n": "2:30"}
    lookup.table(**grid, store=lookup.Catalog(tmp_path, on_miss="save"))
    code = f"""if True:
        import sys, lookup
        lookup.table(**{grid}, store=lookup.Catalog(sys.argv[1], on_miss="error"))
        print(sorted({{"numpy", "pyarrow"}} & sys.modules.keys()))
    """
    assert python(code, tmp_path).stdout == "[]\n"
