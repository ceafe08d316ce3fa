"""The unit of work: a range of a block, which the driver cuts and only the worker expands."""

import math
import pickle
import random
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from precompute.store import merging, writer
from precompute.store.dataset import Dataset, Values
from precompute.sweep.dask_internals import pickled
from precompute.sweep.places import keys_at, unpack_masks
from precompute.sweep.plan import MissingKeys, Plan

SHORTEST_SECONDS = 0.05
_USUAL_SECONDS = 5.0  # the usual shard fills a file, which spares it a merge
# On a large cluster shards grow, so that the driver and the scheduler see about this many a second, or at most that.
_USUAL_RATE = 25
_HIGHEST_RATE = 100
_SPARE_WORK = 1.5  # left for each other thread beside a long shard, in its length; the estimates are rough
_MOST_BYTES = 160 << 20  # of a shard: they stay in its worker's memory, and may pass through the driver's
_FILE_BYTES = 16 << 20
_ROWS_AS_OBJECTS = 1 << 15  # at once


@dataclass(frozen=True)
class Shard:
    """Consecutive missing keys of one block, with the estimates of their cost."""

    block: bytes  # its dataset, axes and mask, pickled once for all its shards
    ranks: range  # among the block's missing keys
    seconds: float
    size: float  # bytes

    @property
    def dataset(self) -> Dataset:
        dataset: Dataset = pickle.loads(self.block)[0]
        return dataset

    def __str__(self) -> str:
        dataset, axes, places = self._expand()
        [columns] = writer.to_rows(keys_at(dataset, axes, places[:1]))
        first_key = dataset.key_from_columns(columns)
        return f"{len(self.ranks):,} keys of {dataset.name} from {dataset.describe(first_key)}"

    def compute_files(self) -> Iterator[bytes]:
        """Compute the shard's rows, and yield them in Parquet files no larger than a merged one."""
        dataset, axes, places = self._expand()
        files_by_values = len(places) * len(dataset.columns) / merging.MERGED_VALUES
        files_by_bytes = self.size / _FILE_BYTES
        file_count = min(math.ceil(max(files_by_values, files_by_bytes)), len(places))
        for file_places in np.array_split(places, file_count):
            keys = keys_at(dataset, axes, file_places)
            yield writer.encode(dataset, keys, results_of(dataset, keys))

    def _expand(self) -> tuple[Dataset, list[pa.Table], np.ndarray]:
        """Return the dataset, the block's axes, and the places of the shard's keys in the block."""
        dataset, axes, mask = pickle.loads(self.block)
        if mask is None:
            return dataset, axes, np.arange(self.ranks.start, self.ranks.stop)
        block_size = math.prod(map(len, axes))
        missing_places = np.flatnonzero(unpack_masks([mask], block_size))
        return dataset, axes, missing_places[self.ranks.start : self.ranks.stop]


def results_of(dataset: Dataset, keys: pa.Table) -> pa.Table:
    """Return the result columns of these keys: computed as columns if the dataset can do so, and else row by row."""
    if dataset.compute_columns is not None:
        results = dataset.compute_columns(keys)
        if results is not None:
            return results
    tables = []
    for start in range(0, len(keys), _ROWS_AS_OBJECTS):
        batch = map(dataset.key_from_columns, writer.to_rows(keys[start : start + _ROWS_AS_OBJECTS]))
        # Plain tuples of floats drop out of the garbage collector's sight; named ones do not.
        rows = list(map(tuple, dataset.compute(batch)))
        tables.append(writer.to_table(dataset.results, rows))
    return pa.concat_tables(tables)


def shard_seconds(threads: int, total: float, uncut: float) -> float:
    """Return how long the next shard should take, in a sweep of `total` seconds of which `uncut` are in no shard yet.

    Each thread gets several shards, and shorter ones at the end, so that all threads finish together.
    """
    threads = max(threads, 1)
    shortest = max(SHORTEST_SECONDS, min(threads / _HIGHEST_RATE, total / threads))
    longest = max(min(total / (8 * threads), _USUAL_SECONDS), threads / _USUAL_RATE)
    return max(shortest, min(uncut / (2 * threads), longest))


class ShardCutter:
    """Cuts each shard when it is wanted, for the cluster as it is then."""

    def __init__(self, plan: Plan) -> None:
        self._blocks = deque(plan.missing_by_block)
        self._total_seconds = plan.seconds
        self._uncut_seconds = plan.seconds
        self._next_rank = 0  # in the first of the blocks
        self._pickled_block = b""
        self._random = random.Random(0)
        # The time of the finished shards. Both start above 0, so that the first few do not decide their ratio.
        self._estimated_seconds = _USUAL_SECONDS
        self._measured_seconds = _USUAL_SECONDS

    @property
    def finished(self) -> bool:
        return not self._blocks

    def record_time(self, shard: Shard, seconds: float) -> None:
        """Note how long a shard took. That corrects the estimates, which are for another machine."""
        self._estimated_seconds += shard.seconds
        self._measured_seconds += seconds

    def cut(self, threads: int) -> tuple[Dataset, Values, Shard]:
        """Return the next shard for a cluster of this many threads, after its dataset and its partition."""
        missing = self._blocks[0]
        grid = missing.grid
        start = self._next_rank
        if start == 0:
            self._pickled_block = pickled((grid.dataset, grid.block_axes(missing.block), missing.mask))
        if start == 0 and self._goes_whole(missing, threads):
            stop = missing.key_count
        else:
            stop = _stop_rank(missing, start, self._next_seconds(threads))
        seconds = _seconds_before(missing, stop) - _seconds_before(missing, start)
        size = missing.size * (stop - start) / missing.key_count

        self._uncut_seconds -= seconds
        self._next_rank = stop
        if stop == missing.key_count:
            self._blocks.popleft()
            self._next_rank = 0
        return grid.dataset, missing.block.partition, Shard(self._pickled_block, range(start, stop), seconds, size)

    def _goes_whole(self, missing: MissingKeys, threads: int) -> bool:
        """Return whether a block fills a file, and is quick enough for one shard. That spares its parts a merge."""
        if threads == 0:  # nothing is known of the cluster yet
            return False
        values = missing.key_count * len(missing.grid.dataset.columns)
        if not merging.MERGED_VALUES / 2 < values <= merging.MERGED_VALUES or missing.size > _FILE_BYTES:
            return False
        seconds = float(missing.seconds[-1])
        others_stay_busy = self._uncut_seconds - seconds > _SPARE_WORK * seconds * (threads - 1)
        return others_stay_busy and seconds * self._slowdown <= _USUAL_SECONDS

    @property
    def _slowdown(self) -> float:
        return self._measured_seconds / self._estimated_seconds

    def _next_seconds(self, threads: int) -> float:
        """Return the length of the next shard, in the plan's estimated seconds."""
        slowdown = self._slowdown
        seconds = shard_seconds(threads, slowdown * self._total_seconds, slowdown * self._uncut_seconds)
        if seconds > _USUAL_SECONDS:
            # Equal shards of a large cluster would all end at once, and wait for the scheduler.
            seconds *= self._random.uniform(0.6, 1.4)
        return seconds / slowdown


def _seconds_before(missing: MissingKeys, rank: int) -> float:
    """Return the estimated time of the block's missing keys before this one."""
    return float(np.interp(rank, missing.ranks, missing.seconds))


def _stop_rank(missing: MissingKeys, start: int, seconds: float) -> int:
    """Return where the shard from `start` ends, if the block's rest is cut evenly into shards of about `seconds`."""
    seconds_done = _seconds_before(missing, start)
    seconds_left = missing.seconds[-1] - seconds_done
    shards_by_time = max(round(seconds_left / seconds), 1)
    stop_by_time: int = round(np.interp(seconds_done + seconds_left / shards_by_time, missing.seconds, missing.ranks))

    keys_left = missing.key_count - start
    bytes_left = max(missing.size, 1) * keys_left / missing.key_count
    shards_by_bytes = math.ceil(bytes_left / _MOST_BYTES)
    stop_by_bytes = start + math.ceil(keys_left / shards_by_bytes)
    return max(start + 1, min(stop_by_time, stop_by_bytes))
