"""What a job lacks, block by block, and what that will cost. The counts are exact; the cost is from a sample."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from precompute.model.errors import StoreError
from precompute.store import engine, merging
from precompute.store.dataset import Values
from precompute.store.reader import ATTEMPTS, StoreReader, passed_over
from precompute.sweep.grid import Block, Grid
from precompute.sweep.overlap import Overlap, overlaps
from precompute.sweep.places import keys_at, pack_mask, unpack_masks
from precompute.sweep.survey import StoredKeys, Survey, may_hold_keys

RunSurveys = Callable[[list[Survey]], Iterable[tuple[Survey, StoredKeys | None]]]
_File = tuple[Values, str]  # its partition and its name

_SAMPLE_IN_ALL = 1 << 16
_LEAST_SAMPLE_PER_BLOCK = 1 << 9


class MissingKeys(NamedTuple):
    """The missing keys of a block. They are counted by rank: 0 is the first that is missing."""

    grid: Grid
    block: Block
    mask: bytes | None  # None if all are missing
    ranks: np.ndarray  # ascending, from 0 to their number
    seconds: np.ndarray  # estimated, for the keys before each of these ranks
    size: float  # estimated bytes

    @property
    def key_count(self) -> int:
        return int(self.ranks[-1])


class _Sample(NamedTuple):
    """Some of a block's missing keys, whose costs stand for those of the rest."""

    block: Block
    mask: bytes | None
    ranks: np.ndarray
    places: np.ndarray  # in the grid: of a key between each two ranks


class Plan:
    """The number of distinct keys that a job requests, those that the store lacks, and their cost."""

    def __init__(self, grids: list[Grid], reader: StoreReader, run_surveys: RunSurveys) -> None:
        self.requested = 0
        self.missing_by_block: list[MissingKeys] = []
        stored_masks = _stored_masks(grids, reader, run_surveys)
        block_count = sum(len(grid.blocks) for grid in grids)
        sample_size = max(_SAMPLE_IN_ALL // max(block_count, 1), _LEAST_SAMPLE_PER_BLOCK)
        for index, grid in enumerate(grids):
            earlier = overlaps(grid, grids[:index])
            samples = []
            for block in grid.blocks:
                requested, is_missing = _requested_and_missing(block, earlier, stored_masks[index, block.start])
                self.requested += requested
                if is_missing is None or is_missing.any():
                    samples.append(_sample(block, is_missing, sample_size))
            if samples:
                self.missing_by_block.extend(_with_costs(grid, samples))
        self.missing = sum(keys.key_count for keys in self.missing_by_block)
        self.seconds = float(sum(keys.seconds[-1] for keys in self.missing_by_block))
        self.bytes = float(sum(keys.size for keys in self.missing_by_block))


def _requested_and_missing(
    block: Block, earlier: list[Overlap], stored_masks: list[bytes]
) -> tuple[int, np.ndarray | None]:
    """Return how many of a block's keys no earlier grid has, and which of those the store lacks.

    The second is None if nothing is taken out of the block, which spares an array as large as it.
    """
    shared_with_each = [overlap.within(block) for overlap in earlier]
    repeated = [shared for shared in shared_with_each if shared is not None]
    if not repeated and not stored_masks:
        return block.size, None
    is_requested = np.ones([len(span) for span in block.spans], bool)
    for shared in repeated:
        is_requested &= ~shared
    is_missing = is_requested.ravel()
    if stored_masks:
        is_missing = is_missing & ~unpack_masks(stored_masks, block.size)
    return int(np.count_nonzero(is_requested)), is_missing


def _stored_masks(
    grids: list[Grid], reader: StoreReader, run_surveys: RunSurveys
) -> dict[tuple[int, int], list[bytes]]:
    """Return the masks of the stored keys, by the grid's index and the block's start."""
    masks = defaultdict(list)
    surveyed_files: list[set[_File]] = [set() for _ in grids]
    warned: set[str] = set()
    for _ in range(ATTEMPTS):
        grid_indices = {}
        for index, grid in enumerate(grids):
            for survey in _surveys(grid, reader, surveyed_files[index]):
                grid_indices[survey] = index
        is_complete = True
        for survey, found in run_surveys(list(grid_indices)):
            if found is None:  # merged meanwhile, into a file that the next listing shows
                is_complete = False
                continue
            index = grid_indices[survey]
            surveyed_files[index].update((survey.partition, name) for name in survey.names)
            for start, mask in found.masks.items():
                masks[index, start].append(mask)
            for message in set(found.warnings) - warned:
                warned.add(message)
                passed_over(message)
        if is_complete:
            return masks
    raise StoreError(f"cannot read {reader.root}: its files keep disappearing")


def _surveys(grid: Grid, reader: StoreReader, surveyed: set[_File]) -> Iterator[Survey]:
    """Yield surveys of the files that may hold keys of the grid, and have not been surveyed yet."""
    blocks_by_partition = defaultdict(list)
    for block in grid.blocks:
        blocks_by_partition[block.partition].append(range(block.start, block.start + block.size))
    for partition, blocks in blocks_by_partition.items():
        values_by_file = {}
        for name, extent in reader.extents(grid.dataset, partition).items():
            if (partition, name) in surveyed:
                continue
            if extent is None:  # without a note of its range, a file may hold any key, and its size is a guess
                values_by_file[name] = merging.MERGED_VALUES // 8
            elif may_hold_keys(extent, grid):
                values_by_file[name] = extent.values
        for names in merging.packed(values_by_file.items()):
            values = sum(values_by_file[name] for name in names)
            yield Survey(grid.dataset, partition, axes=grid.axis_tables, blocks=blocks, names=names, values=values)


def _sample(block: Block, is_missing: np.ndarray | None, size: int) -> _Sample:
    """Return one missing key from each of up to `size` equal runs.

    It is drawn at random: a fixed step could keep time with an axis.
    """
    count = block.size if is_missing is None else int(np.count_nonzero(is_missing))
    runs = min(count, size)
    ranks = np.arange(runs + 1) * count // runs
    drawn = np.random.default_rng(block.start).integers(ranks[:-1], ranks[1:])
    if is_missing is None:
        return _Sample(block, None, ranks, block.start + drawn)
    return _Sample(block, pack_mask(is_missing), ranks, block.start + np.flatnonzero(is_missing)[drawn])


def _with_costs(grid: Grid, samples: list[_Sample]) -> Iterator[MissingKeys]:
    """Yield each sampled block's missing keys, with the dataset's estimates of their time and their bytes."""
    keys = keys_at(grid.dataset, grid.axis_tables, np.concatenate([sample.places for sample in samples]))
    with engine.registered("keys", keys):
        query = f"SELECT ({grid.dataset.seconds})::DOUBLE, ({grid.dataset.size})::DOUBLE AS size FROM keys"
        estimates = np.array(list(engine.cursor().execute(query).fetchnumpy().values()))
    ends = np.cumsum([len(sample.places) for sample in samples])
    for sample, costs in zip(samples, np.split(estimates, ends[:-1], axis=1), strict=True):
        run_lengths = np.diff(sample.ranks)
        seconds, sizes = np.maximum(costs, 1e-9) * run_lengths
        seconds_before = np.cumsum(np.r_[0, seconds])
        yield MissingKeys(grid, sample.block, sample.mask, sample.ranks, seconds_before, float(sizes.sum()))
