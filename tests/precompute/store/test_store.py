"""A store that is damaged, foreign, old or new never gives a wrong number."""

import dataclasses
import os
import shutil
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT, forge, parquet_files, stored_rows, write_by_hash

import lookup
from precompute.datasets.registry import DATASETS


def truncate(file):
    file.write_bytes(file.read_bytes()[:-20])
    return file


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 4] ^= 1
    file.write_bytes(content)
    return file


def replace_with_foreign(file):
    file.unlink()
    return write_by_hash(file.parent, pa.table({"n0": [12], "n": [9], "value": [0.1]}))


def drop_a_column(file):
    file.unlink()
    return write_by_hash(file.parent, pa.table({"format_version": [1], "numerics_version": [1]}))


def break_the_link(file):
    file.unlink()
    file.symlink_to("nowhere")
    return file


@pytest.mark.parametrize("damage", [truncate, flip_a_bit, replace_with_foreign, drop_a_column, break_the_link])
def test_a_bad_file_is_named_passed_over_and_set_aside(store, damage, cli):
    bad = damage(parquet_files(store)[0])
    keys = {"n0": 12, "n": 9, "k": [1, 2]}
    with pytest.warns(lookup.StoreWarning, match=bad.name):
        found = lookup.Catalog(store).critical_values(keys)
    assert sorted(found["source"].to_pylist()) == ["computed", "store"]
    assert found["value"] == lookup.critical_values(keys)["value"]

    singles = [cli(f"critical --n0 12 --n 9 --k {k} --json --store", store) for k in (1, 2)]
    assert [single.json()["value"] for single in singles] == found["value"].to_pylist()
    assert any(bad.name in single.err for single in singles)

    checked = cli("store verify --store", store)
    assert checked.status == 1 and bad.name in checked.out
    assert cli("store verify --repair --store", store).status == 0
    assert cli("store verify --store", store).status == 0
    assert len(parquet_files(store)) == 1
    assert [file.name[:64] for file in (store / "quarantine").rglob("*.damaged")] == [bad.stem]


def test_damage_after_the_first_use_is_noticed(store):
    catalog = lookup.Catalog(store)
    catalog.critical_value(12, 9, 1)
    for file in parquet_files(store):
        flip_a_bit(file)
    with pytest.warns(lookup.StoreWarning):
        assert catalog.critical_value(12, 9, 2).source == "computed"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"size_upper": lambda _: 0.06}, "size_upper <= alpha"),
        ({"below": lambda value: value + 1}, "below < threshold"),
        ({"statistic": lambda _: "unpooled"}, "its partition"),
        ({"k": lambda k: 5 - 2 * k}, "out of order in k"),
        (
            {
                "keep": True,
                "alpha": lambda _: 0.2,
                "k": lambda _: 2,
                "below": lambda _: 8.0,
                "threshold": lambda _: 8.5,
                "value": lambda _: 9.0,
            },
            "out of order in alpha",
        ),
        ({"keep": True, "value": lambda value: value + 1e-4}, "conflicting"),
    ],
)
def test_verify_finds_rows_that_break_an_invariant(store, change, cause):
    forged = [forge(file, **change) for file in parquet_files(store)]
    report = lookup.verify_store(store)
    assert not report.ok
    assert {problem.file for problem in report.problems if cause in problem.cause} >= set(map(str, forged))
    lookup.verify_store(store, repair=True)
    assert lookup.verify_store(store).ok


def test_only_the_second_proof_finds_a_plausible_wrong_row(store):
    assert lookup.verify_store(store, sample=100).to_dict()["problems"] == []
    forge(parquet_files(store)[0], value=lambda value: value + 1e-4)
    assert lookup.verify_store(store).ok
    report = lookup.verify_store(store, sample=100)
    assert (report.sampled, len(report.problems)) == (20, 10)


def test_verify_finds_a_stray_file(store):
    shutil.copy(parquet_files(store)[0], store / "critical_values" / "copy.parquet")
    assert [problem.cause for problem in lookup.verify_store(store).problems] == ["it lies outside every partition"]


def test_a_newer_format_is_refused_with_both_versions(store, cli):
    forge(parquet_files(store)[0], format_version=lambda _: 7)
    before = parquet_files(store)
    for command in ("critical --n 9", "store verify --repair", "store compact", "sweep --n 9"):
        result = cli(f"{command} --store", store)
        assert result.status == 1
        assert "format version 7" in result.err and "format version 1" in result.err
    assert parquet_files(store) == before


def test_rows_of_other_numerics_are_retired(store):
    for file in parquet_files(store):
        forge(file, numerics_version=lambda _: 0, value=lambda _: 99.0)
    assert lookup.critical_value(12, 9, store=store).source == "computed"
    info = lookup.store_info(store)
    assert (info.rows, info.retired_files) == (0, 2)
    assert lookup.sweep(n0=12, n=9, store=store, dry_run=True).missing == 1


def test_compaction_keeps_every_row_and_clears_old_leftovers(store, cli):
    folder, before = parquet_files(store)[0].parent, stored_rows(store)
    forge(parquet_files(store)[0], keep=True)
    for name in (".old.tmp", ".live.tmp"):
        (folder / name).write_text("half a file")
    os.utime(folder / ".old.tmp", (0, 0))
    assert cli("store compact --json --store", store).json() == {
        "store": str(store),
        "files_before": 3,
        "files_after": 1,
    }
    assert stored_rows(store) == before
    assert [file.name for file in folder.glob(".*")] == [".live.tmp"]
    assert cli("store info --json --store", store).json()["rows"] == 20


def test_a_merge_is_bounded_by_its_values(tmp_path, monkeypatch):
    catalog = lookup.Catalog(tmp_path, on_miss="save")
    for n in range(5, 13):
        catalog.critical_value(12, n)
    before, columns = stored_rows(tmp_path), pq.read_metadata(parquet_files(tmp_path)[0]).num_columns
    monkeypatch.setattr("precompute.store.merging.MERGED_VALUES", 3 * columns)
    lookup.compact_store(tmp_path)
    assert sorted(pq.read_metadata(file).num_rows for file in parquet_files(tmp_path)) == [2, 3, 3]
    assert stored_rows(tmp_path) == before


@pytest.mark.slow
def test_reads_while_another_process_writes_and_compacts(store):
    code = """if True:
        import sys, lookup
        catalog = lookup.Catalog(sys.argv[1], on_miss="save")
        for n in range(20, 60):
            catalog.critical_value(12, n)
            lookup.compact_store(sys.argv[1])
    """
    expected, reads = lookup.critical_value(12, 9, 2).value, 0
    with subprocess.Popen([sys.executable, "-c", code, store]) as writer:
        while writer.poll() is None:
            catalog = lookup.Catalog(store, on_miss="error")
            assert catalog.critical_value(12, 9, 2).value == expected
            assert catalog.critical_values({"n0": [12], "n": [9], "k": [2]})["value"][0].as_py() == expected
            assert len(catalog.sql("FROM critical_values")) >= 20
            reads += 1
    assert writer.returncode == 0 and reads > 3
    assert len(stored_rows(store)) == 60


def test_a_store_of_format_1_opens_whole():
    """tests/stores/format-1 was written by release 0.1.0. Never regenerate it."""
    old = ROOT / "tests" / "stores" / "format-1"
    info = lookup.store_info(old)
    assert info.rows == len(stored_rows(old))
    assert {part.dataset for part in info.partitions} <= set(DATASETS)
    report = lookup.verify_store(old, sample=info.rows)
    assert report.ok and report.sampled == info.rows
    hit = lookup.Catalog(old, on_miss="error").critical_value(10, 10, 2, alternative="greater")
    assert dataclasses.astuple(hit)[10:13] == pytest.approx((2.23606797749979, 1.9518001458970664, 2.0))
    assert lookup.Catalog(old, on_miss="error").p_value(2.5, 6, 6).source == "store"


def test_a_released_store_with_every_dataset_opens_whole():
    """tests/stores/format-1-all-datasets was written by the last release called 0.1.0. Never regenerate it."""
    old = ROOT / "tests" / "stores" / "format-1-all-datasets"
    info, report = lookup.store_info(old), lookup.verify_store(old, sample=11)
    assert info.rows == len(stored_rows(old)) == 11 and len({part.dataset for part in info.partitions}) == 6
    assert report.ok
    calls = [
        lambda store: lookup.critical_value(9, 9, 2, alternative="greater", store=store),
        lambda store: lookup.critical_value(10, 10, alternative="greater", margin=-0.1, store=store),
        lambda store: lookup.trend_critical_value([6] * 3, [0, 1, 3], store=store),
    ]
    stored = lookup.Catalog(old, on_miss="error")
    assert [call(stored).threshold for call in calls] == [call(None).threshold for call in calls]
    assert stored.p_value(2.5, 6, 6).pvalue == pytest.approx(lookup.p_value(2.5, 6, 6).pvalue, rel=1e-8)
    assert lookup.intervals([1, 4], [5, 5], store=stored).lower == pytest.approx(lookup.intervals([1, 4], [5, 5]).lower)
    assert lookup.dunnett_constants(2, df=20, store=stored).values == pytest.approx((2.085963, 2.378690), abs=1e-5)


def test_a_store_of_all_eight_datasets_opens_whole():
    """tests/stores/format-1-release-0.2.0 was written by that release. Never regenerate it."""
    old = ROOT / "tests" / "stores" / "format-1-release-0.2.0"
    info = lookup.store_info(old)
    assert info.rows == len(stored_rows(old)) == len({part.dataset for part in info.partitions}) == 8
    report = lookup.verify_store(old, sample=8)
    assert report.ok and report.sampled == 8
    calls = [
        lambda store: lookup.critical_value(9, 9, 2, alternative="greater", store=store).threshold,
        lambda store: lookup.critical_value(10, 10, alternative="greater", margin=-0.1, store=store).threshold,
        lambda store: lookup.trend_critical_value([6] * 3, [0, 1, 3], store=store).threshold,
        lambda store: lookup.p_value(2.5, 6, 6, store=store).pvalue,
        lambda store: lookup.intervals([1, 4], [5, 5], store=store).lower,
        lambda store: lookup.dunnett_constants(2, df=20, store=store).values,
        lambda store: lookup.williams_constants(3, df=20, store=store).values,
    ]
    hits_only = lookup.Catalog(old, on_miss="error")
    for call in calls:
        assert call(hits_only) == pytest.approx(call(None), rel=1e-8)
    ranks = {"dataset": "jonckheere_critical_values", "n": 4, "k": 2}
    assert lookup.table(**ranks, store=hits_only).to_dict() == lookup.table(**ranks).to_dict()
