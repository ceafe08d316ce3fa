"""A store stays quick and whole: files are passed over by their keys, kept few, and never merged with bad ones."""

import os
import random
import shutil
import warnings
from itertools import product
from pathlib import Path

import pytest
from support import ROOT, forge, parquet_files, stored_rows

import lookup
from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.store import reader, verification
from precompute.store.backends import store_at
from precompute.store.extent import noted_extent


@pytest.fixture
def inspected(monkeypatch):
    """The files that have been hashed."""
    files, inspect = [], reader.inspect
    monkeypatch.setattr(reader, "inspect", lambda *arguments: files.append(arguments[2]) or inspect(*arguments))
    return files


def save(store, designs, **options):
    """Gives the new file."""
    before, (n0, n) = parquet_files(store), zip(*designs, strict=True)
    lookup.Catalog(store, on_miss="save").critical_values({"n0": n0, "n": n, **options})
    [file] = set(parquet_files(store)) - set(before)
    return file


def test_a_lookup_hashes_only_the_files_that_can_hold_its_key(tmp_path, inspected):
    designs = list(product(range(5, 9), range(5, 11)))
    holders = {}
    for start in range(0, 24, 4):  # runs like a sweep's, which begin and end within an n0
        holders |= dict.fromkeys(designs[start : start + 4], save(tmp_path, designs[start : start + 4]))
    other_level = save(tmp_path, designs, alpha=0.01)
    for design, file in holders.items():
        inspected.clear()
        assert lookup.Catalog(tmp_path).critical_value(*design).source == "store"
        assert inspected == [file]
    inspected.clear()
    catalog = lookup.Catalog(tmp_path)
    assert catalog.critical_value(9, 5).source == "computed" and inspected == []
    found = catalog.critical_values({"n0": [5, 8], "n": [5, 10]})
    assert found["source"].to_pylist() == ["store"] * 2
    assert sorted(inspected) == sorted([holders[5, 5], holders[8, 10]])
    inspected.clear()
    assert lookup.sweep(n="5:20", alpha=0.01, store=tmp_path, dry_run=True).skipped == 4
    assert inspected == [other_level]

    for design in random.Random(1).choices(designs, k=100):  # from six files
        assert catalog.critical_value(*design).to_dict() == lookup.critical_value(*design).to_dict() | {
            "source": "store"
        }


def test_a_damaged_or_carried_note_is_not_believed(store):
    file = parquet_files(store)[0]
    content = file.read_bytes()
    assert noted_extent(CRITICAL_VALUES, content).values == 10 * len(CRITICAL_VALUES.columns)
    for place in range(content.rindex(b"keys of"), len(content)):
        assert (
            noted_extent(CRITICAL_VALUES, content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]) is None
        )
    assert noted_extent(CRITICAL_VALUES, forge(file, n0=lambda _: 13).read_bytes()) is None


def test_compaction_gives_the_files_of_the_first_release_their_notes(tmp_path, inspected):
    store = shutil.copytree(ROOT / "tests" / "stores" / "format-1", tmp_path / "store")
    rows = stored_rows(store)
    lookup.compact_store(store)
    files = parquet_files(store)
    assert stored_rows(store) == rows and lookup.verify_store(store).ok
    lookup.compact_store(store)
    assert parquet_files(store) == files
    inspected.clear()
    assert lookup.critical_value(90, 90, alternative="greater", store=store).source == "computed" and inspected == []


def test_saves_keep_the_files_few(tmp_path, monkeypatch):
    monkeypatch.setattr("precompute.store.compaction._FILES_A_TIER", 4)
    catalog, designs = lookup.Catalog(tmp_path, on_miss="save"), list(product(range(3, 10), repeat=2))
    random.Random(2).shuffle(designs)
    for design in designs:
        assert catalog.critical_value(*design).source == "computed"
        assert len(parquet_files(tmp_path)) <= 3 * 3
    assert {lookup.Catalog(tmp_path).critical_value(*design).source for design in designs[::6]} == {"store"}
    assert len(stored_rows(tmp_path)) == len(designs)


def misplace(store):
    file = save(store, [(12, 9)], statistic="unpooled")
    return file.rename(parquet_files(store)[0].with_name(file.name))


def break_a_rule(store):
    return forge(save(store, [(13, 9)]), size_upper=lambda _: 0.06)


@pytest.mark.parametrize("spoil", [misplace, break_a_rule])
def test_a_bad_file_is_not_merged_so_a_repair_keeps_the_good_rows(store, spoil):
    good, bad = stored_rows(store), spoil(store)
    assert lookup.compact_store(store).files_after == 2 and bad.exists()
    assert {problem.file for problem in lookup.verify_store(store, repair=True).problems} == {str(bad)}
    assert stored_rows(store) == good


def test_files_that_another_process_holds_open_as_on_windows(store, monkeypatch):
    rows, held, unlink, replace = stored_rows(store), parquet_files(store)[:1], Path.unlink, Path.replace

    def unless_held(action, file):
        if file in held:
            raise PermissionError(13, "The process cannot access the file")
        return action()

    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", lambda file, **options: unless_held(lambda: unlink(file, **options), file))
        patch.setattr(Path, "replace", lambda file, target: unless_held(lambda: replace(file, target), target))
        assert lookup.compact_store(store).files_after == 2
        held += parquet_files(store)
        assert lookup.compact_store(store).files_after == 2
    assert lookup.compact_store(store).files_after == 1
    assert stored_rows(store) == rows


def test_verify_fails_on_what_is_no_store(store, tmp_path, cli):
    (tmp_path / "empty").mkdir()
    for path in (tmp_path / "absent", tmp_path / "empty", tmp_path, store / "critical_values"):
        result = cli("store verify --repair --store", path)
        assert (result.status, result.out) == (1, "") and f"{path} is not a store" in result.err
    assert not (tmp_path / "absent").exists()


def test_litter_from_copying_is_not_damage(store):
    file = parquet_files(store)[0]
    names = [f"._{file.name}", f"{file.stem} (1).parquet", f"{file.stem} - Copy.parquet", f"Copy of {file.name}"]
    litter = [*map(file.with_name, names), store / "critical_values" / "._x.parquet", file.parent / ".sync" / file.name]
    for each in litter:
        each.parent.mkdir(exist_ok=True)
        each.write_bytes(file.read_bytes()[:100])
    with warnings.catch_warnings(action="error"):
        assert lookup.Catalog(store).critical_value(12, 9).source == "store"
        assert len(lookup.Catalog(store).sql("FROM critical_values")) == 20
        assert (lookup.store_info(store).damaged_files, lookup.compact_store(store).files_after) == (0, 1)
    report = lookup.verify_store(store, repair=True)
    assert report.ok and sorted(report.litter) == sorted(map(str, litter)) and "Ignored 6 files" in str(report)
    assert all(each.exists() for each in litter)


def test_only_old_probes_of_killed_sweeps_are_removed(store):
    for name in (".old.probe", ".live.probe"):
        (store / name).touch()
    os.utime(store / ".old.probe", (0, 0))
    lookup.compact_store(store)
    assert [file.name for file in store.glob(".*")] == [".live.probe"]


@pytest.mark.filterwarnings("ignore::lookup.StoreWarning")
@pytest.mark.parametrize("damage", ["emptied", "half copied", "a flipped bit"])
@pytest.mark.parametrize("mending", ["in place", "by a repair and a save"])
def test_a_catalog_sees_the_rows_of_a_file_that_is_mended(damage, mending, tmp_path, inspected):
    def sources(catalog):
        return {catalog.critical_value(12, 9).source, catalog.p_value(2.5, 12, 9).source}

    sources(lookup.Catalog(tmp_path, on_miss="save"))
    sound = {file: file.read_bytes() for file in parquet_files(tmp_path)}
    for file, content in sound.items():
        flipped = content[:20] + bytes([content[20] ^ 1]) + content[21:]
        file.write_bytes({"emptied": b"", "half copied": content[: len(content) // 2]}.get(damage, flipped))
    catalog = lookup.Catalog(tmp_path)
    inspected.clear()
    assert sources(catalog) == sources(catalog) == {"computed"}
    assert len(inspected) == len(sound)  # a file that stays damaged is hashed once
    if mending == "in place":
        for file, content in sound.items():
            file.write_bytes(content)
    else:
        lookup.verify_store(tmp_path, repair=True)
        sources(lookup.Catalog(tmp_path, on_miss="save"))
    assert sources(catalog) == {"store"}


@pytest.mark.parametrize("step", ["_sample_shares", "_is_mended", "move"])
@pytest.mark.parametrize("where", ["folder", "url"])
def test_a_repair_finishes_though_another_overtakes_it(step, where, store, monkeypatch):
    damaged, wrong = parquet_files(store)
    damaged.write_bytes(b"damaged")
    forge(wrong, size=lambda size: 1.0)
    root = store if where == "folder" else f"local://{store}"
    owner = type(store_at(root)) if step == "move" else verification
    original = getattr(owner, step)
    others = []

    def overtaken(*arguments):
        monkeypatch.setattr(owner, step, original)
        others.append(lookup.verify_store(root, repair=True))
        return original(*arguments)

    monkeypatch.setattr(owner, step, overtaken)
    report = lookup.verify_store(root, repair=True, sample=3)
    assert (report.set_aside, others[0].set_aside) == (2, 2)
    assert not parquet_files(store) and len(list(store.rglob("*.damaged"))) == 2
