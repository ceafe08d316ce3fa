import dataclasses
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import make_read_only, obey_permissions, parquet_files, python

import lookup
from lookup.catalog.rows import cache
from precompute.model.options import ALTERNATIVES, METHODS, STATISTICS


def as_computed(result):
    return dataclasses.replace(result, source="computed")


@pytest.mark.parametrize("method", METHODS)
def test_a_hit_equals_a_miss(tmp_path, method):
    saving, strict = lookup.Catalog(tmp_path, on_miss="save"), lookup.Catalog(tmp_path, on_miss="error")
    for statistic, alternative, n in product(STATISTICS, ALTERNATIVES, (7, (6, 3))):
        options = {"statistic": statistic, "alternative": alternative, "method": method}
        saving.critical_value(8, n, 2, **options)
        hit = strict.critical_value(8, n, 2, **options)
        assert hit.source == "store"
        assert as_computed(hit) == lookup.critical_value(8, n, 2, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", ["unpooled", "fisher", "total-pooled"])
def test_stored_tails_give_the_computed_pvalues(tmp_path, statistic, method):
    draw, saving = random.Random(1), lookup.Catalog(tmp_path, on_miss="save")
    for alternative in ALTERNATIVES:
        options = {"statistic": statistic, "alternative": alternative, "method": method}
        for _ in range(4):
            counts = [draw.randint(0, n) for n in (7, 2, 6)], (7, 2, 6)
            saving_result = lookup.many_to_one(*counts, store=saving, **options)
            hit = lookup.many_to_one(*counts, store=tmp_path, **options)
            assert as_computed(hit) == as_computed(saving_result) == lookup.many_to_one(*counts, **options)
            assert hit.source == "store" or max(hit.raw_pvalues) == 1 or alternative == "central"


def test_a_tail_answers_down_to_its_cutoff_and_never_interpolates(tmp_path):
    lookup.Catalog(tmp_path, on_miss="save").p_value(3, 20, 15, 2)
    for t in np.linspace(0, 7, 141):
        found = lookup.p_value(t, 20, 15, 2, store=tmp_path)
        assert as_computed(found) == lookup.p_value(t, 20, 15, 2)
        assert found.source == ("store" if found.pvalue <= 0.1 else found.source)
    assert lookup.p_value(0.5, 20, 15, 2, store=tmp_path).source == "computed"
    lookup.Catalog(tmp_path, on_miss="save").p_value(0.5, 20, 15, 2)
    assert lookup.p_value(0.5, 20, 15, 2, store=tmp_path).source == "store"


def test_neighbouring_keys_are_misses(store):
    assert lookup.critical_value(12, 9, store=store).source == "store"
    for arguments in ({"alpha": 0.050000001}, {"k": 3}, {"bound": "suissa-shuster"}, {"alternative": "central"}):
        assert lookup.critical_value(12, 9, store=store, **arguments).source == "computed"
    assert lookup.critical_value(12 + 128, 9, store=store).source == "computed"


def test_on_miss(tmp_path, store, monkeypatch):
    lookup.critical_value(5, 5, store=tmp_path / "absent")
    assert not (tmp_path / "absent").exists()
    strict = lookup.Catalog(store, on_miss="error")
    for miss in (
        lambda: strict.critical_value(33, 5),
        lambda: strict.p_value(2, 33, 5),
        lambda: strict.critical_values({"n": [33]}),
    ):
        with pytest.raises(lookup.NotStoredError, match="n0 = 33"):
            miss()
    monkeypatch.setenv("EXACTCRIT_STORE", str(store))
    assert lookup.critical_value(12, 9).source == "store"
    assert pickle.loads(pickle.dumps(strict)).critical_value(12, 9).source == "store"


def test_a_long_lived_catalog_sees_new_rows(store):
    catalog = lookup.Catalog(store)
    assert catalog.critical_value(12, 30).source == "computed"
    lookup.Catalog(store, on_miss="save").critical_value(12, 30)
    assert catalog.critical_value(12, 30).source == "store"


def test_a_hit_imports_nothing_heavy(store):
    lookup.Catalog(store, on_miss="save").p_value(3, 12, 9)
    code = """if True:
        import sys, lookup
        from lookup.cli import main
        assert lookup.critical_value(12, 9, store=sys.argv[1]).source == "store"
        assert lookup.many_to_one([1, 8], [12, 9], store=sys.argv[1]).source == "store"
        assert main(["critical", "--n0", "12", "--n", "9", "--store", sys.argv[1]]) == 0
        assert "numpy" not in sys.modules or sys.modules["duckdb"].__version__ < "2"  # which loads it to bind a value
        assert lookup.critical_values({"n0": [12], "n": [9]}, store=sys.argv[1])["source"][0].as_py() == "store"
        assert not {"numba", "scipy", "dask", "distributed"} & set(sys.modules)
    """
    result = python(code, store)
    assert result.returncode == 0, result.stderr


def test_a_read_only_store(store):
    make_read_only(store)
    code = """if True:
        import sys, lookup
        catalog = lookup.Catalog(sys.argv[1], on_miss="save")
        print(catalog.critical_value(12, 9).source, catalog.critical_value(12, 30).source)
    """
    result = python(code, store, preexec_fn=obey_permissions)
    assert result.stdout == "store computed\n"
    assert "not saved" in result.stderr


@pytest.mark.parametrize("name", ['it\'s "here"', "a[1]", "a*", "a?b", "n=7/k=9", "dé jà", "a\\b", "{a,b}%20#"])
def test_awkward_paths(tmp_path, name):
    lookup.Catalog(tmp_path / "a1", on_miss="save").critical_value(3, 3)
    lookup.Catalog(tmp_path / name, on_miss="save").critical_value(12, 9)
    strict = lookup.Catalog(tmp_path / name, on_miss="error")
    assert as_computed(strict.critical_value(12, 9)) == lookup.critical_value(12, 9)
    assert strict.sql("SELECT n, k FROM critical_values").to_pylist() == [{"n": 9, "k": 1}]
    assert lookup.verify_store(tmp_path / name).ok


@pytest.mark.parametrize("files_bytes", [1, cache.FILES_BYTES])
def test_many_threads_with_a_cache_that_keeps_evicting(store, monkeypatch, files_bytes):
    monkeypatch.setattr(cache, "ANSWERS_BYTES", 1)
    monkeypatch.setattr(cache, "FILES_BYTES", files_bytes)
    catalog, keys = lookup.Catalog(store), list(product(range(5, 17), (1, 2))) * 8

    def ask(key):
        batch = catalog.critical_values({"n0": [12], "n": [key[0]], "k": [key[1]]})
        return catalog.critical_value(12, *key).value, batch["value"][0].as_py()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(ask, keys)) == [(lookup.critical_value(12, *key).value,) * 2 for key in keys]


def test_lookups_after_a_fork(store):
    code = """if True:
        import os, sys, lookup
        catalog = lookup.Catalog(sys.argv[1], on_miss="error")
        catalog.critical_value(12, 9)
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
        print(catalog.critical_value(12, 9, 2).value, catalog.sql("SELECT count(*) AS n FROM critical_values")["n"][0])
    """
    result = python(code, store)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines() == [f"{lookup.critical_value(12, 9, 2).value} 20"] * 2


@pytest.mark.parametrize("container", [dict, pd.DataFrame, pa.table])
def test_a_batch_equals_single_calls_in_the_order_given(store, container):
    draw = random.Random(2)
    rows = [
        {
            "n0": 12,
            "n": draw.randint(3, 16),
            "k": draw.randint(1, 2),
            "alternative": draw.choice(["two-sided", "two-sided", "less", "greater"]),
            "method": draw.choice(["sup", "sup", "conditional"]),
        }
        for _ in range(60)
    ]
    columns = container({name: [row[name] for row in rows] for name in rows[0]})
    found = lookup.critical_values(columns, store=store)
    assert found.to_pylist() == [lookup.critical_value(**row, store=store).to_dict() for row in rows]
    assert set(found["source"].to_pylist()) == {"store", "computed"}
    assert lookup.critical_values(found, store=store) == found


def test_batches_with_unequal_arms_duplicates_and_no_rows(store):
    lookup.Catalog(store, on_miss="save").critical_values({"n0": 12, "n": [[6, 4], 9, 40]})
    lookup.Catalog(store.with_name("other"), on_miss="save").critical_values({"n0": 12, "n": [9, 41]})
    [duplicate] = parquet_files(store.with_name("other"))
    duplicate.rename(parquet_files(store)[0].with_name(duplicate.name))
    found = lookup.critical_values({"n0": 12, "n": [9, [4, 6], (6, 4), 9]}, store=store)
    assert found["n"].to_pylist() == [[9], [4, 6], [6, 4], [9]]
    assert found["source"].to_pylist() == ["store"] * 4
    assert found["value"][1].as_py() == lookup.critical_value(12, [4, 6]).value
    assert len(lookup.critical_values({"n0": [], "n": []}, store=store)) == 0
    assert len(lookup.p_values({"t": [], "n": []}, store=store)) == 0


def test_a_batch_of_pvalues():
    keys = {"t": [2.5, -1.0, 2.5, 0.03], "n0": [9, 9, 9, 8], "n": 7, "total": [None, 8, None, None]}
    keys |= {"method": ["sup", "e+m", "sup", "sup"], "alternative": ["greater", "less", "central", "less"]}
    keys |= {"statistic": ["pooled"] * 3 + ["fisher"]}
    frame = pd.DataFrame(keys)
    singles = [
        lookup.p_value(**{**row, "total": total}).to_dict()
        for row, total in zip(frame.to_dict("records"), keys["total"], strict=True)
    ]
    assert lookup.p_values(frame).to_pylist() == singles


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"n": [10, 0]}, "row 1 .*at least 1, got 0"),
        ({"n": [1, True]}, "row 1 .*got True"),
        ({"n": np.array([10, 7.5])}, "got 7.5"),
        (pa.table({"n": [10, None]}), "row 1 .*got None"),
        ({"n": [10], "alpah": [0.01]}, "did you mean alpha"),
        ({"n0": [10]}, "column n is missing"),
        ({"n": [10, 11], "k": [1]}, "differ in length"),
        ({"n": [10, 5000], "method": "e+m"}, "row 1 .*beyond the limit"),
        ([10], "must be an Arrow table"),
    ],
)
def test_bad_batches(keys, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.critical_values(keys)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be at least 1, got 0"),
        ({"n": 7.9}, "whole number, got 7.9"),
        ({"n0": True}, "got True"),
        ({"n": np.True_}, "whole number"),
        ({"n": "10"}, "got '10'"),
        ({"n": math.inf}, "got inf"),
        ({"n": 10**400}, "at most 100,000"),
        ({"n": []}, "1 to 50 arms"),
        ({"n": [4, 5], "k": 3}, "k is 3, but n lists 2"),
        ({"k": 51}, "at most 50, got 51"),
        ({"alpha": 5}, "got 5; for 5% write 0.05"),
        ({"alpha": 0}, "between 0 and 1"),
        ({"alpha": math.nan}, "nan"),
        ({"statistic": "wald"}, "'wald'; choose from pooled, unpooled"),
        ({"store": 3}, "path of a folder"),
        ({"store": __file__}, "is a file"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.critical_value(**{"n0": 10, "n": 10, **arguments})


def test_numpy_values_and_whole_floats_are_accepted():
    assert lookup.critical_value(np.int16(10), 12.0, np.float64(2), alpha=np.float32(0.05)) == lookup.critical_value(
        10, 12, 2
    )


def test_pvalues_that_need_more_than_t():
    with pytest.raises(lookup.InputError, match="needs total"):
        lookup.p_value(2, 10, 10, method="e+m")
    with pytest.raises(lookup.InputError, match="no outcome with that total"):
        lookup.p_value(4, 10, 10, method="conditional", total=2)
    with pytest.raises(lookup.InputError, match="use many_to_one"):
        lookup.p_value(2, 10, 10, 2, method="e+m", total=9, alternative="central")


def test_sql(store):
    catalog = lookup.Catalog(store)
    assert catalog.sql("SELECT count(*) AS n FROM critical_values WHERE k = ?", [2]).to_pylist() == [{"n": 10}]
    assert len(catalog.sql("FROM p_values")) == 0
    with pytest.raises(lookup.InputError, match="nonsense"):
        catalog.sql("SELECT nonsense FROM critical_values")


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(lookup, name).__doc__ for name in lookup.__all__)
    assert not hasattr(lookup, "nonsense")


@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_batch_on_several_threads_equals_single_calls(monkeypatch, threads):
    monkeypatch.setenv("EXACTCRIT_THREADS", threads)
    draw = random.Random(1)
    keys = [
        {"n0": draw.randint(1, 400), "n": draw.choice([7, 150, 300]), "k": draw.randint(1, 3), "alternative": side}
        for side in draw.choices(["two-sided", "greater", "less", "central"], k=300)
    ]
    keys += keys[:5]
    columns, t = (
        {name: [key[name] for key in keys] for name in keys[0]},
        [draw.choice([0, 99, draw.gauss(0, 3)]) for _ in keys],
    )
    assert lookup.critical_values(columns).to_pylist() == [lookup.critical_value(**key).to_dict() for key in keys]
    expected = [lookup.p_value(value, **key).to_dict() for value, key in zip(t, keys, strict=True)]
    assert lookup.p_values(columns | {"t": t}).to_pylist() == expected
