"""No row is ever absent, however mergers interleave, encode and stop."""

import random
import shutil
import threading
from functools import cache
from itertools import permutations

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import forge, parquet_files, stored_rows, write_by_hash

import lookup
from precompute.datasets.critical_values import CRITICAL_VALUES
from precompute.store import merging, verification
from precompute.store.backends.local import LocalStore
from precompute.store.compaction import Compactor, compact
from precompute.store.layout import matches_its_name, partition_folder
from precompute.store.reader import StoreReader
from precompute.sweep.tasks import MergeTask, commit_all

PARTITION = ("pooled", "two-sided", "sup")
FOLDER = partition_folder(CRITICAL_VALUES, PARTITION)
CODECS = ["zstd", "snappy", "none", "lz4"]

pytestmark = pytest.mark.filterwarnings("ignore::lookup.StoreWarning")


@pytest.fixture
def encoder(monkeypatch):
    """Each thread writes other bytes for equal rows, as two versions of pyarrow do."""
    own, real = threading.local(), pq.ParquetWriter

    def write(sink, schema, **options):
        return real(sink, schema, **options | {"compression": getattr(own, "codec", "zstd")})

    monkeypatch.setattr(pq, "ParquetWriter", write)
    return own


@pytest.fixture(scope="module")
def pieces(tmp_path_factory):
    """Files of rows that overlap, contain each other and share their range of keys."""
    files = []
    for sizes in ([5, 6], [7, 8], [5, 8], [5, 6, 7, 8], [6, 7], [9]):
        store = tmp_path_factory.mktemp("piece")
        lookup.Catalog(store, on_miss="save").critical_values({"n0": 12, "n": sizes})
        files += parquet_files(store)
    return files


class Stopped(BaseException):
    pass


class Merger(LocalStore):
    """A process that takes one step on the store, a listing, a reading, a write or a removal, when it is let."""

    def __init__(self, root, work):
        super().__init__(root)
        self.finished, self.stopped, self.error = False, False, None
        self._let, self._waits = threading.Semaphore(0), threading.Semaphore(0)
        threading.Thread(target=self._run, args=[work], daemon=True).start()
        self._waits.acquire()

    def _run(self, work):
        try:
            work(self)
        except Stopped:
            pass
        except Exception as error:
            self.error = error
        self.finished = True
        self._waits.release()

    def step(self):
        self._let.release()
        self._waits.acquire()
        assert self.error is None

    def _when_let(self):
        self._waits.release()
        self._let.acquire()
        if self.stopped:
            raise Stopped

    def names(self, folder, **options):
        self._when_let()
        return super().names(folder)

    def opened(self, files, **options):
        self._when_let()
        return super().opened(files)

    def write(self, file, content):
        self._when_let()
        super().write(file, content)

    def remove(self, file):
        self._when_let()
        return super().remove(file)


def compaction(store):
    compactor = Compactor(StoreReader(store), CRITICAL_VALUES, PARTITION)
    for _ in range(2):
        compactor.run(compactor.merges(add_notes=True))


def save(store):
    compactor = Compactor(StoreReader(store), CRITICAL_VALUES, PARTITION)
    compactor.run(compactor.crowded_merges())


def sweep(store):
    """A merge whose parts the driver carries to a worker, which wrongly believes that they share no row."""
    names = StoreReader(store).listing(CRITICAL_VALUES, PARTITION)[:3]
    with store.opened([f"{FOLDER}/{name}" for name in names]) as paths:
        parts = {path.name: path.read_bytes() for path in paths if path.exists()}
    delivery = MergeTask(CRITICAL_VALUES, PARTITION, list(parts), True, parts)(None)
    commit_all(store, FOLDER, delivery.uncommitted, delivery.replaced)


@cache
def _rows_in(content):
    return {repr(row) for row in pq.ParquetFile(pa.BufferReader(content)).read().to_pylist()}


def sound_rows(store):
    return set().union(*(_rows_in(file.read_bytes()) for file in parquet_files(store) if matches_its_name(file)))


@pytest.mark.slow
def test_no_row_is_absent_at_any_step_of_mergers_that_differ_and_stop(tmp_path, pieces, encoder, monkeypatch):
    monkeypatch.setattr("precompute.store.compaction._FILES_A_TIER", 2)
    monkeypatch.setattr("precompute.store.merging.broken_rules", lambda *_: [])  # none is broken, and they are slow
    for seed in range(40):
        chance, store = random.Random(seed), tmp_path / str(seed)
        (store / FOLDER).mkdir(parents=True)
        files = [shutil.copy(piece, store / FOLDER) for piece in chance.sample(pieces, chance.randint(2, 4))]
        if seed % 3 == 0:  # without a note, and with each row twice
            write_by_hash(store / FOLDER, pa.concat_tables([pq.ParquetFile(files[0]).read()] * 2))
        left_alone = [store / FOLDER / f"{'f' * 64}.parquet"]
        left_alone.append(forge(parquet_files(store)[0], keep=True, numerics_version=lambda _: 0))
        shutil.copy(pieces[3], left_alone[0])
        rows, mergers = sound_rows(store), []
        for codec in CODECS:
            work = chance.choice([compaction, compaction, save, sweep])
            mergers.append(Merger(store, lambda own, c=codec, w=work: (setattr(encoder, "codec", c), w(own))))
        while running := [merger for merger in mergers if not merger.finished]:
            merger = chance.choice(running)
            merger.stopped = chance.random() < 0.02
            for _ in range(chance.choice([1, 1, 4])):
                if not merger.finished:
                    merger.step()
                    assert sound_rows(store) == rows, seed
        compact(LocalStore(store), [CRITICAL_VALUES])
        assert sound_rows(store) == rows and len(set(parquet_files(store)) - set(left_alone)) == 1
        assert all(file.exists() for file in left_alone)


@pytest.mark.parametrize("codecs", list(permutations(CODECS[:2])))
@pytest.mark.parametrize("fresh", [False, True])
def test_two_mergers_never_remove_each_others_file(store, encoder, codecs, fresh, monkeypatch):
    place, rows = LocalStore(store), stored_rows(store)

    def merges():
        names = [file.name for file in parquet_files(store)]
        for encoder.codec in codecs:
            yield merging.merge(StoreReader(place), CRITICAL_VALUES, PARTITION, names, fresh=fresh)

    for files_left in (2, 1):
        removals = []
        monkeypatch.setattr(place, "remove_all", removals.extend)  # slow: they land after both commits
        for merged in list(merges()):
            merging.replace(place, FOLDER, *merged)
        for file in removals:
            place.remove(file)
            assert stored_rows(store) == rows
        assert len(parquet_files(store)) == files_left or fresh


def test_a_merge_mends_a_damaged_file_of_its_name_and_a_repair_under_way_leaves_it(store, tmp_path, monkeypatch):
    rows, twin = stored_rows(store), shutil.copytree(store, tmp_path / "twin")
    lookup.compact_store(twin)
    (store / FOLDER / parquet_files(twin)[0].name).write_bytes(b"damaged")
    monkeypatch.setattr(verification, "_sample_shares", lambda *_: lookup.compact_store(store) and {})
    report = lookup.verify_store(store, repair=True)
    assert (len(report.problems), report.set_aside) == (1, 0)
    assert (stored_rows(store), len(parquet_files(store))) == (rows, 1)
