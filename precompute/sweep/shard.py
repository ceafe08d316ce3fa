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
from precompute.sweep.grid import keys_at
from precompute.sweep.masks import union
from precompute.sweep.plan import Gap, Plan

SHORTEST_SECONDS, _USUAL_SECONDS = 0.05, 5.0  # the usual shard fills a file, which spares it a merge
# On a large cluster shards grow, so that the driver and the scheduler see about this many a second, or at most that.
_USUAL_RATE, _HIGHEST_RATE = 25, 100
_MOST_BYTES = 160 << 20  # of a shard: they stay in its worker's memory, and may pass through the driver's
_FILE_BYTES = 16 << 20
_ROWS_AS_OBJECTS = 1 << 15


@dataclass(frozen=True)
class Shard:
    block: bytes  # its dataset, axes and mask, pickled once for all its shards
    ranks: range  # among the block's missing keys
    seconds: float
    size: float  # estimated bytes

    @property
    def dataset(self) -> Dataset:
        dataset: Dataset = pickle.loads(self.block)[0]
        return dataset

    def __str__(self) -> str:
        dataset, axes, places = self._expanded()
        first = dataset.key_from_columns(next(writer.to_rows(keys_at(dataset, axes, places[:1]))))
        return f"{len(self.ranks):,} keys of {dataset.name} from {dataset.describe(first)}"

    def files(self) -> Iterator[bytes]:
        """Its rows, in Parquet files no larger than a merged one."""
        dataset, axes, places = self._expanded()
        count = max(len(places) * len(dataset.columns) / merging.MERGED_VALUES, self.size / _FILE_BYTES)
        for some in np.array_split(places, min(math.ceil(count), len(places))):
            keys = keys_at(dataset, axes, some)
            yield writer.encode(dataset, keys, results_of(dataset, keys))

    def _expanded(self) -> tuple[Dataset, list[pa.Table], np.ndarray]:
        dataset, axes, mask = pickle.loads(self.block)
        start, stop = self.ranks.start, self.ranks.stop
        if mask is None:
            return dataset, axes, np.arange(start, stop)
        return dataset, axes, np.flatnonzero(union([mask], math.prod(map(len, axes))))[start:stop]


def results_of(dataset: Dataset, keys: pa.Table) -> pa.Table:
    if dataset.compute_columns and (results := dataset.compute_columns(keys)) is not None:
        return results
    tables = []
    for start in range(0, len(keys), _ROWS_AS_OBJECTS):
        some = map(dataset.key_from_columns, writer.to_rows(keys[start : start + _ROWS_AS_OBJECTS]))
        # Plain tuples of floats drop out of the garbage collector's sight; named ones do not.
        tables.append(writer.to_table(dataset.results, list(map(tuple, dataset.compute(some)))))
    return pa.concat_tables(tables)


def shard_seconds(threads: int, total: float, uncut: float) -> float:
    """Several for each thread, and shorter ones at the end, so that all threads finish together."""
    threads = max(threads, 1)
    shortest = max(SHORTEST_SECONDS, min(threads / _HIGHEST_RATE, total / threads))
    longest = max(min(total / (8 * threads), _USUAL_SECONDS), threads / _USUAL_RATE)
    return max(shortest, min(uncut / (2 * threads), longest))


class Cutter:
    """Cuts each shard when it is wanted, for the cluster as it is then."""

    def __init__(self, plan: Plan) -> None:
        self._gaps, self._total, self._uncut = deque(plan.gaps), plan.seconds, plan.seconds
        self._rank, self._block = 0, b""
        self._chance = random.Random(0)
        self._estimated = self._measured = _USUAL_SECONDS

    @property
    def finished(self) -> bool:
        return not self._gaps

    def took(self, shard: Shard, seconds: float) -> None:
        """The estimates are for another machine."""
        self._estimated, self._measured = self._estimated + shard.seconds, self._measured + seconds

    def cut(self, threads: int) -> tuple[Dataset, Values, Shard]:
        gap, start, pace = self._gaps[0], self._rank, self._measured / self._estimated
        if start == 0:
            self._block = pickled((gap.grid.dataset, gap.grid.axes_of(gap.block), gap.mask))
        length = shard_seconds(threads, pace * self._total, pace * self._uncut)
        if length > _USUAL_SECONDS:  # equal shards of a large cluster would all end at once, and wait for the scheduler
            length *= self._chance.uniform(0.6, 1.4)
        stop = _stop(gap, start, length / pace)
        seconds = float(np.diff(np.interp([start, stop], gap.ranks, gap.seconds))[0])
        self._rank, self._uncut = stop % int(gap.ranks[-1]), self._uncut - seconds
        if self._rank == 0:
            self._gaps.popleft()
        size = gap.size * (stop - start) / int(gap.ranks[-1])
        return gap.grid.dataset, gap.block.partition, Shard(self._block, range(start, stop), seconds, size)


def _stop(gap: Gap, start: int, seconds: float) -> int:
    """Of the next shard, if the rest of the gap is shared evenly."""
    count, before = int(gap.ranks[-1]), float(np.interp(start, gap.ranks, gap.seconds))
    rest = gap.seconds[-1] - before
    stop = round(np.interp(before + rest / max(round(rest / seconds), 1), gap.seconds, gap.ranks))
    most = math.ceil((count - start) / math.ceil(max(gap.size, 1) * (count - start) / count / _MOST_BYTES))
    return max(start + 1, min(stop, start + most))
